"""One small fixed-pitch font for a document, with each character from the first font that has it."""

import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pymupdf_fonts
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.boundsPen import ControlBoundsPen
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.pens.transformPen import TransformPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont

from printrender.engine import progress
from printrender.engine.readers.text.pagination import cells

NAME = "PrintsvcMono"
EM, CELL, ASCENT, DESCENT = 1000, 600, 930, -240
_MAX_GLYPHS = 65000
# Cascadia Mono, Fira Mono, FiraGO, Noto Sans, and Noto's symbols and mathematics.
_BUNDLED = ("cascadia", "fimo", "figo", "notos", "symbol2", "symbol1", "math")
_SYSTEM = ("/usr/share/fonts", "/usr/local/share/fonts", "/Library/Fonts", "/System/Library/Fonts")
_JOINING = range(0xFB50, 0xFEFD)  # Arabic letters, which must reach their neighbours.


class Font(NamedTuple):
    data: bytes  # TrueType.
    characters: list[str]  # Glyph 1 is the first of them.
    missing: list[str]  # Drawn as empty boxes.


def build(characters: Collection[str], folders: Sequence[str | Path]) -> Font:
    ordered = sorted(characters)[:_MAX_GLYPHS]
    glyphs = {character: TTGlyphPen(None).glyph() for character in ordered if character.isspace()}
    sources = _sources(folders)
    while len(glyphs) < len(ordered) and (source := next(sources, None)):
        with suppress(Exception):  # One broken font on the machine must not stop the printing of text.
            known, outlines = source.getBestCmap(), source.getGlyphSet()
            for character in ordered:
                if character not in glyphs and ord(character) in known:
                    glyphs[character] = _glyph(
                        character, outlines, known[ord(character)], source["head"].unitsPerEm
                    )
        progress.page_done()

    names = [".notdef", *(f"g{number}" for number in range(len(ordered)))]
    drawn = [_box(), *(glyphs[character] if character in glyphs else _box() for character in ordered)]
    builder = FontBuilder(EM, isTTF=True)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(
        {ord(character): name for character, name in zip(ordered, names[1:], strict=True)}
    )
    builder.setupGlyf(dict(zip(names, drawn, strict=True)))
    widths = [CELL, *map(advance, ordered)]
    builder.setupHorizontalMetrics(
        {
            name: (width, getattr(glyph, "xMin", 0))
            for name, width, glyph in zip(names, widths, drawn, strict=True)
        }
    )
    builder.setupHorizontalHeader(ascent=ASCENT, descent=DESCENT)
    builder.setupNameTable({"familyName": NAME, "styleName": "Regular", "psName": NAME})
    builder.setupPost(keepGlyphNames=False)
    file = io.BytesIO()
    builder.save(file)
    return Font(file.getvalue(), ordered, sorted(set(characters) - glyphs.keys()))


def advance(character: str) -> int:
    return CELL * cells(character)


@cache
def _bundled(name: str) -> TTFont:
    return TTFont(io.BytesIO(pymupdf_fonts.myfont(name)))


def _sources(folders: Sequence[str | Path]) -> Iterator[TTFont]:
    yield from map(_bundled, _BUNDLED)
    for folder in (*folders, *_SYSTEM):
        for path in sorted(Path(folder).rglob("*.[oOtT][tT][fFcC]"), key=_plainest_first):
            with suppress(Exception), open(path, "rb") as file:
                font = TTFont(file, fontNumber=0, lazy=True)
                if (
                    "CBDT" not in font and "sbix" not in font and "COLR" not in font
                ):  # Those have no plain outlines.
                    yield font


def _plainest_first(path: Path) -> tuple[bool, str]:
    styles = ("bold", "italic", "oblique", "light", "thin", "black", "serif")
    return any(style in path.stem.lower() for style in styles), path.name


def _glyph(character: str, outlines: Any, name: str, em: int) -> Any:
    """Centred in its cells and narrowed if need be. A combining mark is centred on the cell before."""
    outline = DecomposingRecordingPen(outlines)
    outlines[name].draw(outline)
    scale, room, width = EM / em, advance(character), outlines[name].width
    if room and width:
        stretch = ord(character) in _JOINING or (room == CELL and width * scale > 0.95 * CELL)
        across = room / width if stretch else min(scale, room / width)
        shift = (room - width * across) / 2
    else:
        bounds = ControlBoundsPen(None)
        outline.replay(bounds)
        left, _, right, _ = bounds.bounds or (0, 0, 0, 0)
        across, shift = scale, (room or -CELL) / 2 - scale * (left + right) / 2
    pen = TTGlyphPen(None)
    outline.replay(TransformPen(Cu2QuPen(pen, max_err=1), (across, 0, 0, scale, shift, 0)))
    return pen.glyph()


def _box() -> Any:
    pen = TTGlyphPen(None)
    for first, *others in (
        ((80, 0), (80, 700), (520, 700), (520, 0)),
        ((130, 50), (470, 50), (470, 650), (130, 650)),
    ):
        pen.moveTo(first)
        for corner in others:
            pen.lineTo(corner)
        pen.closePath()
    return pen.glyph()
