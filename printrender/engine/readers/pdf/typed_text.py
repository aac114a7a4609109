"""What people type into a PDF and it has no sound appearance for: notes, and the values of fields."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import pikepdf
from pikepdf import Stream

from printrender.engine.readers.pdf.fonts.description import Font
from printrender.engine.readers.pdf.objects import elements, entry, flags, inherited, prints, text, values

_MULTILINE, _PASSWORD, _COMBO, _COMB = 1 << 12, 1 << 13, 1 << 17, 1 << 24  # ISO 32000-1 12.7.4.
_FONT = re.compile(r"(/[^\s/]+)\s+(\d{1,3}(?:\.\d*)?)\s+Tf")
_POINTS = re.compile(r"(\d{1,3}(?:\.\d+)?)\s*pt")
_COLOUR = re.compile(r"(?:[\d.]+\s+){4}k\b|(?:[\d.]+\s+){3}rg\b|[\d.]+\s+g\b", re.ASCII)
_NOTE_SIZE = 12
_MAX_LENGTH = 20_000  # More than a page can show.


class Typed(NamedTuple):
    note: Any
    text: str
    font: Font
    size: float  # 0 is whatever fits.
    colour: str  # As an operator with its operands.
    alignment: int  # 0, 1 and 2 are left, centre and right.
    wraps: bool = True
    cells: int = 0  # Of a comb, which has one for each letter.

    @property
    def self_contained(self) -> bool:
        """It has an appearance, and that has its fonts."""
        fonts = values(entry(self.note, "/AP", "/N", "/Resources", "/Font"))
        return any(not Font(font).absent for font in fonts)


def find(document: pikepdf.Pdf, page: Any) -> Iterator[Typed]:
    """Fields that PDFium draws whole are left to it."""
    form = entry(document.Root, "/AcroForm")
    for note in filter(prints, elements(entry(page, "/Annots"))):
        kind, drawn = entry(note, "/Subtype"), isinstance(entry(note, "/AP", "/N"), Stream)
        if kind == "/FreeText" and not drawn:
            typed = _typed(note, form, text(entry(note, "/Contents")))
            styled = _POINTS.search(text(entry(note, "/DS")))
            yield typed._replace(size=typed.size or (float(styled[1]) if styled else 0) or _NOTE_SIZE)
        elif kind == "/Widget" and (not drawn or entry(form, "/NeedAppearances") is True):
            options = flags(inherited(note, "/Ff"))
            typed = _typed(note, form, _value(note, options))
            if typed.text.strip() and not _simple(typed):
                listing = inherited(note, "/FT") == "/Ch" and not options & _COMBO
                cells = flags(inherited(note, "/MaxLen")) if options & _COMB else 0
                yield typed._replace(wraps=listing or bool(options & _MULTILINE), cells=max(0, cells))


def _value(field: Any, options: int) -> str:
    kind, value = inherited(field, "/FT"), inherited(field, "/V")
    if kind == "/Btn":
        return ""
    if kind == "/Ch":
        pairs = (elements(option) for option in elements(inherited(field, "/Opt")))
        shown = {text(pair[0]): text(pair[1]) for pair in pairs if len(pair) == 2}
        return "\n".join(shown.get(text(each), text(each)) for each in elements(value) or [value])
    return "*" * len(text(value)) if options & _PASSWORD else text(value)


def _typed(note: Any, form: Any, words: str) -> Typed:
    look = (text(inherited(note, "/DA")) or text(entry(form, "/DA")))[:200]
    named, colour = _FONT.search(look), _COLOUR.search(look)
    holders = (inherited(note, "/DR"), entry(form, "/DR")) if named else ()
    fonts = (entry(holder, "/Font", named[1]) for holder in holders if named)
    alignment = inherited(note, "/Q")
    return Typed(
        note,
        unicodedata.normalize("NFC", words[:_MAX_LENGTH]),
        Font(next((font for font in fonts if font is not None), None)),
        float(named[2]) if named else 0,
        colour[0] if colour else "0 g",
        flags(entry(form, "/Q") if alignment is None else alignment) % 3,
    )


def _simple(typed: Typed) -> bool:
    """An embedded font may hold only the letters of the blank form."""
    font = typed.font
    western = len(typed.text.encode("cp1252", "ignore")) == len(typed.text)
    whole = font.dictionary is None or (font.absent and not font.composite)
    fully_encoded = typed.text.isascii() or font.dictionary is None or font.encoding == "/WinAnsiEncoding"
    return western and whole and fully_encoded
