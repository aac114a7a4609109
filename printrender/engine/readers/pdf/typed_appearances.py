"""Drawing notes and the values of fields, in one font of ours for them all. ISO 32000-1 12.7.3.3."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import pikepdf
from pikepdf import Dictionary, Name

from printrender.engine import progress
from printrender.engine.font_files import EM
from printrender.engine.geometry import turned
from printrender.engine.readers import directions, typefaces
from printrender.engine.readers.pdf.fonts.choice import Choice
from printrender.engine.readers.pdf.objects import elements, entry, flags, number
from printrender.engine.readers.pdf.typed_text import Typed
from printrender.engine.readers.typefaces import Glyph
from printrender.engine.writers.pdf import form, operands
from printrender.plan import Size

_PADDING, _LEADING, _ASCENT, _MIDDLE = 2, 1.15, 0.9, 0.33  # Points, and then parts of the font's size.
_LARGEST_WRAPPED, _SMALLEST = 12, 4
_PIECE = re.compile(r"[^\s\u2e80-\u9fff]+\s*|.", re.DOTALL)  # A line may end after any ideograph.
_UNSEEN = re.compile("[\0-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\ufeff]")
_FILLS = {1: b"g", 3: b"rg", 4: b"k"}
_Shape = Callable[..., list[Glyph]]  # Given text, and perhaps whether it runs right to left.
_Line = tuple[str, bool]  # With its paragraph's direction, which its own first letter may not tell.


def draw(document: pikepdf.Pdf, entries: Iterable[Typed], choice: Choice) -> set[str]:
    """Returns the characters that became boxes."""
    missing: set[str] = set()
    numbered: dict[int, tuple[int, Glyph]] = {}
    resources = document.make_indirect(Dictionary())

    def encoded(glyphs: Sequence[Glyph]) -> bytes:
        codes = (numbered.setdefault(id(each), (len(numbered) + 1, each))[0] for each in glyphs)
        return b"".join(b"%04x" % (code * (code <= typefaces.MAX_GLYPHS)) for code in codes)

    for typed in entries:
        words = _UNSEEN.sub("", typed.text).replace("\t", " ")
        shaper = choice.shaper(typed.font)
        lacking = {character for character in set("".join(words.split())) if not shaper.face_for(character)}
        if not (lacking and typed.self_contained):
            missing |= lacking
            _give_appearance(document, typed._replace(text=words), cache(shaper.line), encoded, resources)
        typed.note.Subtype = Name.Stamp  # Or PDFium would draw it anew.
        progress.page_done()
    glyphs = [glyph for _, glyph in numbered.values()][: typefaces.MAX_GLYPHS]
    resources.Font = Dictionary(Typed=typefaces.embed(document, glyphs))
    return missing


def _give_appearance(
    document: pikepdf.Pdf, typed: Typed, shape: _Shape, encoded: Callable[..., bytes], resources: Any
) -> None:
    left, low, right, high = ([number(n, 0) for n in elements(entry(typed.note, "/Rect"))] + [0] * 4)[:4]
    turns = flags(entry(typed.note, "/MK", "/R") or entry(typed.note, "/Rotate")) // 90
    width, height = abs(right - left), abs(high - low)
    box = (height, width) if turns % 2 else (width, height)
    size, lines = _lines(typed, box, shape)
    steps = [*_frame(typed.note, box), b"BT %s /Typed %s Tf" % (typed.colour.encode(), operands([size]))]
    for x, y, glyphs in _placed(typed, box, size, lines, shape):
        steps.append(b"1 0 0 1 %s Tm <%s> Tj" % (operands([x, y]), encoded(glyphs)))
    appearance = form(document, box, b"\n".join([*steps, b"ET"]), resources)
    appearance.Matrix = list(turned(box, -turns))
    typed.note.AP = Dictionary(N=appearance)


def _frame(note: Any, box: Size) -> Iterator[bytes]:
    line = number(entry(note, "/BS", "/W"), 1)
    rectangle = operands([line / 2, line / 2, box[0] - line, box[1] - line])
    for key, case, paint in (("/BG", bytes.lower, b"f"), ("/BC", bytes.upper, b"S")):
        colour = [number(part, 0) for part in elements(entry(note, "/MK", key))]
        if len(colour) in _FILLS and (line or paint == b"f"):
            ink = b"%s %s" % (operands(colour), case(_FILLS[len(colour)]))
            yield b"%s %s w %s re %s" % (ink, operands([line]), rectangle, paint)


def _lines(typed: Typed, box: Size, shape: _Shape) -> tuple[float, list[_Line]]:
    """Text that would not fit is made smaller, since our letters may be wider than those it was typed in."""
    width, height = (max(1, side - 2 * _PADDING) for side in box)
    if not typed.wraps:
        line = " ".join(typed.text.splitlines())
        fitting = width / max(_length(shape(line)), 0.01)
        return max(_SMALLEST, min(typed.size or height / _LEADING, fitting)), [
            (line, directions.starts_right_to_left(line))
        ]
    size = typed.size or _LARGEST_WRAPPED
    while True:
        lines = [
            (line, directions.starts_right_to_left(part))
            for part in typed.text.splitlines()
            for line in _wrapped(part, width / size, shape)
        ]
        if size * _LEADING * len(lines) <= box[1] or size * 0.9 < _SMALLEST:
            return size, lines
        size *= 0.9


def _wrapped(paragraph: str, room: float, shape: _Shape) -> Iterator[str]:
    line, used = "", 0.0
    for word in _PIECE.findall(paragraph):
        for piece in [word] if _length(shape(word.rstrip())) <= room else word:
            if line and used + _length(shape(piece.rstrip())) > room:
                yield line.rstrip()
                line, used = "", 0.0
            line, used = line + piece, used + _length(shape(piece))
    yield line.rstrip()


def _placed(
    typed: Typed, box: Size, size: float, lines: Sequence[_Line], shape: _Shape
) -> Iterator[tuple[float, float, list[Glyph]]]:
    width, height = box
    spare = max(0, min(_PADDING, height - size * _LEADING * len(lines)))
    y = height - spare - size * _ASCENT if typed.wraps else height / 2 - size * _MIDDLE
    for line, right_to_left in lines:
        if typed.cells:
            letters = list(zip(directions.levels(line, right_to_left), line, strict=True))
            for cell, letter in enumerate(directions.left_to_right(letters)):
                yield (cell + 0.5) * width / typed.cells - size * _length(shape(letter)) / 2, y, shape(letter)
        else:
            glyphs = shape(line, right_to_left)
            room = width - 2 * _PADDING - size * _length(glyphs)
            yield _PADDING + max(0, room) * typed.alignment / 2, y, glyphs
        y -= size * _LEADING


def _length(glyphs: Iterable[Glyph]) -> float:
    return sum(glyph.width for glyph in glyphs) / EM
