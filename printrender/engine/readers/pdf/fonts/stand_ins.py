"""Giving a font that is not embedded glyphs of ours, each as wide as the PDF expects."""

import ctypes
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from typing import Any

import pikepdf
import pypdfium2 as pdfium
import pypdfium2.raw as raw
import uharfbuzz as hb
from pikepdf import Dictionary, Name

from printrender.engine.font_files import EM, Face
from printrender.engine.readers import typefaces
from printrender.engine.readers.pdf.fonts.choice import Choice
from printrender.engine.readers.pdf.fonts.codes import Letter
from printrender.engine.readers.pdf.fonts.description import Font
from printrender.engine.readers.pdf.objects import entry
from printrender.engine.readers.shaping import Shaper
from printrender.engine.readers.typefaces import Glyph

_WIDEST = 1.1  # A glyph is stretched no further than this, and centred in what is left.
_SYMBOL_AREA = 0xF000
# The ticks, boxes, bullets and arrows that forms and lists take from Wingdings.
_WINGDINGS = dict(
    zip(b" (*JLlnoquv\x9f\xa1\xa7\xa8\xd8\xdf\xe0\xfb\xfc\xfd\xfe", " ☎✉☺☹●■□❑◆❖•○▪◻➢←→✗✓☒☑", strict=True)
)


class StandIns:
    def __init__(self, document: pikepdf.Pdf, choice: Choice) -> None:
        self._document, self._choice = document, choice
        self.missing: set[str] = set()  # Characters that became boxes.
        self.unlike: set[str] = set()  # Fonts whose stand-in may show something else.

    def embed(self, font: Font, letters: Iterable[Letter], dictionaries: Iterable[Any]) -> None:
        glyphs = self._glyphs(font, list(letters)[: typefaces.MAX_GLYPHS])
        codes = () if font.composite else list(glyphs)
        descriptor = typefaces.descriptor(self._document, list(glyphs.values()), codes)
        entries = self._composite(font, glyphs, descriptor) if font.composite else self._simple(font, glyphs)
        for dictionary in dictionaries:
            dictionary.BaseFont = descriptor.FontName
            for key, value in entries.items():
                dictionary[key] = value
            if not font.composite:
                dictionary.FontDescriptor = descriptor
                if "/Encoding" in dictionary:
                    del dictionary.Encoding

    def _simple(self, font: Font, glyphs: Mapping[int, Glyph]) -> dict[str, Any]:
        widths = [glyphs[code].width if code in glyphs else font.width(code) or 0 for code in range(256)]
        to_unicode = self._document.make_stream(typefaces.to_unicode(glyphs, octets=1))
        return {
            "/Subtype": Name.TrueType,
            "/FirstChar": 0,
            "/LastChar": 255,
            "/Widths": self._document.make_indirect(pikepdf.Array(widths)),
            "/ToUnicode": to_unicode,
        }

    def _composite(self, font: Font, glyphs: Mapping[int, Glyph], descriptor: Any) -> dict[str, Any]:
        numbers = {cid: number for number, cid in enumerate(glyphs, start=1)}
        table = b"".join(numbers.get(cid, 0).to_bytes(2) for cid in range(max(glyphs) + 1))
        own = Dictionary(font.own)  # Another font may share it, and show other letters.
        own.Subtype, own.BaseFont, own.FontDescriptor = Name.CIDFontType2, descriptor.FontName, descriptor
        own.CIDToGIDMap = self._document.make_stream(table)
        return {"/DescendantFonts": [self._document.make_indirect(own)]}

    def _glyphs(self, font: Font, letters: list[Letter]) -> dict[int, Glyph]:
        namesake, found = self._choice.namesake(font), {}
        for code, text in letters:
            if namesake and (number := _own_number(font, namesake, code, text)):
                found[code] = typefaces.glyph(namesake, number, text)
        rest = {code: text for code, text in letters if code not in found}
        if font.pictorial and font.family == "wingdings":
            rest = {code: _WINGDINGS.get(code, "") for code in rest}
        if (font.pictorial and "".join(rest.values()).strip()) or not all(rest.values()):
            self.unlike.add(font.name or "without a name")
        shaper = self._choice.shaper(font)
        inked = {character for text in rest.values() for character in text if _inked(character)}
        lacking = {character for character in inked if not shaper.face_for(character)}
        self.missing |= lacking
        main = shaper.face_for("".join(inked - lacking))  # One font for them all looks best.
        for code, text in rest.items():
            drawable = text and lacking.isdisjoint(text)
            found[code] = _drawn(text, main, shaper, font.vertical) if drawable else typefaces.box(text=text)
        return {code: _fitted(found[code], _width(font, code, text)) for code, text in letters if code >= 0}


def _inked(character: str) -> bool:
    return unicodedata.category(character) not in ("Zs", "Zl", "Zp", "Cc", "Cf")


def _own_number(font: Font, face: Face, code: int, text: str) -> int | None:
    """Of the glyph in the very font, where the PDF gives it by number and not by letter."""
    if not font.composite:
        by_code = face.font.get_nominal_glyph(_SYMBOL_AREA + code) or face.font.get_nominal_glyph(code)
        return by_code if font.pictorial else None
    if font.ordering != "Identity" or text:
        return None
    table = entry(font.own, "/CIDToGIDMap")
    return int.from_bytes(table.read_bytes()[2 * code :][:2]) if isinstance(table, pikepdf.Stream) else code


def _drawn(text: str, face: Face | None, shaper: Shaper, vertical: bool) -> Glyph:
    inked = "".join(filter(_inked, text))
    if len(inked) == 1 and (face := face or shaper.face_for(inked)):
        return typefaces.glyph(face, _number(face, inked, vertical), text)
    outline: list[Any] = []
    width = 0.0
    for part in shaper.line(inked):  # One code may stand for several letters, as that of a ligature does.
        outline += part.moved(width).outline
        width += part.width
    return Glyph(outline, width if inked else EM / 4, text)


def _number(face: Face, character: str, vertical: bool) -> int:
    """In a column, brackets and dashes are turned."""
    if not vertical:
        return int(face.font.get_nominal_glyph(ord(character)))
    buffer = hb.Buffer()
    buffer.add_codepoints([ord(character)])
    buffer.guess_segment_properties()
    hb.shape(face.font, buffer, {"vert": True})
    return int(buffer.glyph_infos[-1].codepoint)


def _fitted(glyph: Glyph, width: float | None) -> Glyph:
    if width is None:
        return glyph
    if width > 0 and glyph.width > 0:
        stretch = min(_WIDEST, width / glyph.width)
        glyph = glyph.moved((min(width, 4 * EM) - glyph.width * stretch) / 2, stretch=stretch)
    return glyph._replace(width=width)


def _width(font: Font, code: int, text: str) -> float | None:
    """The standard fonts need state none. In them a letter with an accent is as wide as it is without."""
    if (stated := font.width(code)) is not None or not font.standard or len(text) != 1:
        return stated
    if font.standard == "Courier":
        return 600
    if not text.encode("cp1252", "ignore"):
        with suppress(KeyError):
            text = unicodedata.lookup(unicodedata.name(text, "").partition(" WITH ")[0])
    return _standard_width(font, text) if text.encode("cp1252", "ignore") else None


def _standard_width(font: Font, character: str) -> float | None:
    slant = "Italic" if font.standard == "Times" else "Oblique"
    variant = "Bold" * font.style.bold + slant * font.style.italic or "Roman" * (font.standard == "Times")
    with closing(pdfium.PdfDocument.new()) as document:
        handle = raw.FPDFText_LoadStandardFont(document, f"{font.standard}-{variant}".rstrip("-").encode())
        raw.FPDFFont_GetGlyphWidth(handle, ord(character), EM, width := ctypes.c_float())
        raw.FPDFFont_Close(handle)
    return round(width.value) or None
