"""Rows of text as the content of PDF pages, in one font that is made for the document.

Most characters have cells of their own. A field with letters that join or run right to left is shaped
instead, and starts at its own column, so that tables stay in line.
"""

import re
from collections.abc import Iterator, Sequence

from printrender.engine.font_files import EM
from printrender.engine.readers import directions, typefaces
from printrender.engine.readers.shaping import Shaper
from printrender.engine.readers.text.grid import PITCH, Grid
from printrender.engine.readers.text.pagination import cells, width
from printrender.engine.readers.typefaces import Glyph
from printrender.engine.writers.pdf import operands

_CELL = round(EM * PITCH)
_SHAPED = re.compile(
    "[\u0590-\u109f\u1700-\u1c7f\ua800-\uab2f\uabc0-\uabff\ufb1d-\ufdff\ufe70-\ufefc"
    "\U00010800-\U00011fff\U0001e800-\U0001edff]"
)
_FIELD = re.compile("[|\u2500-\u257f]+|[^ |\u2500-\u257f]+(?: [^ |\u2500-\u257f]+)*")
_WHOLE, _TABLE = re.compile("[^ ].*"), re.compile("[^ ]   +[^ ]|[|\u2500-\u257f]|^[\\W\\d]*$")
_DESCENT = 0.22  # Of the leading.


class Typesetter:
    def __init__(self, grid: Grid, shaper: Shaper) -> None:
        self.glyphs: list[Glyph] = []  # In the order of their codes.
        self._grid, self._shaper = grid, shaper
        self.missing = self._shaper.missing
        self._cell_codes: dict[int, str] = {}  # By character, for str.translate.
        self._shaped_codes: dict[int, str] = {}  # By the identity of the glyph.
        self._in_cells(" ")

    def content(self, rows: Sequence[str]) -> bytes:
        """It calls the font /Text."""
        grid = self._grid
        start = b"BT /Text %s Tf %s TL %s Td\n" % (
            operands([grid.font_size]),
            operands([grid.leading]),
            operands([grid.margin, grid.page[1] - grid.margin + _DESCENT * grid.leading]),
        )
        return start + "".join(f"T* {self._row(row)}\n" for row in rows).encode() + b"ET"

    def _row(self, row: str) -> str:
        if not self._grid.right_to_left and (row.isascii() or not _SHAPED.search(row)):
            return f"<{self._in_cells(row)}> Tj"
        shown, pen = [], 0.0
        for left, length, scale, codes in sorted(self._fields(row)):
            shown.append(f"[{pen - left:.1f}] TJ {100 * scale:.3f} Tz <{codes}> Tj 100 Tz")
            pen = left + length
        return " ".join(shown)

    def _fields(self, row: str) -> Iterator[tuple[float, float, float, str]]:
        """Where each starts and how long it is, in the font's units; how much it is narrowed; its codes."""
        # A sentence that runs against the rest must not be cut in two by a doubled space.
        whole = directions.starts_right_to_left(row) != self._grid.right_to_left and not _TABLE.search(row)
        pieces = (_WHOLE if whole else _FIELD).finditer(row)
        fields = [(width(row[: found.start()]), found[0]) for found in pieces]
        # A field that needs more than its cells may reach to one cell before the next.
        limits = [*(column - 1 for column, _ in fields[1:]), self._grid.columns]
        for (column, text), limit in zip(fields, limits, strict=False):
            if _SHAPED.search(text):
                backwards = self._grid.right_to_left and bool(directions.RIGHT_TO_LEFT.search(text))
                glyphs = self._shaper.line(text, backwards or None)
                codes, natural = "".join(map(self._shaped_code, glyphs)), sum(g.width for g in glyphs)
            elif self._grid.right_to_left and not any(map(str.isalnum, text)):  # A rule, with its crossings.
                codes, natural = self._in_cells(text[::-1]), _CELL * width(text)
            else:
                codes, natural = self._in_cells(text), _CELL * width(text)
            length = min(natural, _CELL * max(width(text), limit - column, 1))
            left: float = _CELL * column
            if self._grid.right_to_left:
                left = _CELL * self._grid.columns - left - length
            yield left, length, length / natural if natural else 1, codes

    def _in_cells(self, text: str) -> str:
        for character in sorted(set(text)):
            if ord(character) not in self._cell_codes:
                self._cell_codes[ord(character)] = self._new_code(self._fitted(character))
        return text.translate(self._cell_codes)

    def _shaped_code(self, glyph: Glyph) -> str:
        if id(glyph) not in self._shaped_codes:
            self._shaped_codes[id(glyph)] = self._new_code(glyph)
        return self._shaped_codes[id(glyph)]

    def _new_code(self, glyph: Glyph) -> str:
        if len(self.glyphs) == typefaces.MAX_GLYPHS:
            self.missing.update(glyph.text)
            return "0000"
        self.glyphs.append(glyph)
        return f"{len(self.glyphs):04x}"

    def _fitted(self, character: str) -> Glyph:
        """Centred in its cells and narrowed if need be. A combining mark is centred on the cell before."""
        room = _CELL * cells(character)
        if character.isspace() or "\u200c" <= character <= "\u200f":
            return Glyph((), room, character)
        if (face := self._shaper.face_for(character)) is None:
            self.missing.add(character)
            return typefaces.box(room, character)
        number = face.font.get_nominal_glyph(ord(character))
        glyph = typefaces.glyph(face, number, character)
        if room and glyph.width:
            # Lines that draw boxes must reach their neighbours.
            fills = room == _CELL and glyph.width > 0.95 * _CELL
            stretch = room / glyph.width if fills else min(1, room / glyph.width)
            glyph = glyph.moved((room - glyph.width * stretch) / 2, stretch=stretch)
        elif ink := face.font.get_glyph_extents(number):
            glyph = glyph.moved((room or -_CELL) / 2 - ink.x_bearing - ink.width / 2)
        return glyph._replace(width=room)
