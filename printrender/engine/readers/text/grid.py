"""The grid of character cells that a text is set on: its size of type, its margins, and which way up."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from printrender.engine.readers import directions
from printrender.engine.readers.text import pagination
from printrender.plan import Input, Size

PITCH = 0.6  # A cell's width, in ems.
_MARGIN, _FONT_SIZE, _READABLE = 36, 10, 6
_LINES = 66  # Reports written for line printers expect this many on A4 and on Letter.
_MIN_COLUMNS = 16
_TIGHT, _USUAL, _TALL = 1.08, 1.2, 1.6  # Leading, in ems.
_STACKING = re.compile("[\u0900-\u109f\u1780-\u17ff]")  # From Devanagari to Myanmar, and Khmer.
_COLUMNS = re.compile(r"[^\s.!?:]  +\S|\S   +\S|[|\u2500-\u257f]|[-=_*.]{8}")
_BOX = re.compile("[\u2500-\u257f]")
_WORD = re.compile(r"[^\W\d_]")


class Grid(NamedTuple):
    page: Size
    margin: float
    font_size: float
    leading: float
    right_to_left: bool = False  # Lines start at the right.

    @property
    def columns(self) -> int:
        return int(max(1, self.page[0] - 2 * self.margin) / (self.font_size * PITCH) + 0.001)

    @property
    def rows(self) -> int:
        return int(max(1, self.page[1] - 2 * self.margin) / self.leading + 0.001)


def suiting(document: Input, lines: Iterable[str]) -> Grid:
    """Prose is wrapped. A report is set smaller instead, and then turned, while it stays readable."""
    usual = _grid(document, document.page, 0)
    columns, seen = usual.columns, Counter[str]()
    wide = Counter[int]()  # Lines that would lose their shape if they were wrapped, by their widths.
    for line in filter(None, lines):
        seen["lines"] += 1
        if not line.isascii():
            seen["stacking"] += bool(_STACKING.search(line))
            seen["boxes"] += bool(_BOX.search(line))
            seen["right to left"] += directions.starts_right_to_left(line)
        for piece in line.split("\f") if 2 * len(line) > columns or "\t" in line else ():
            if (width := pagination.width(piece := pagination.expanded(piece).rstrip())) > columns:
                tabular = bool(_COLUMNS.search(piece.lstrip()))
                if tabular or not _is_prose(piece):
                    wide[width] += 1
                    seen["tabular"] += tabular

    grid = usual
    # One long address in a letter does not make it a report.
    if seen["tabular"] > 1 or 4 * wide.total() >= seen["lines"]:
        turned = [document.page[::-1]] * (document.may_turn and document.page[0] < document.page[1])
        fits = (
            (width, _grid(document, page, width))
            for width in sorted(wide, reverse=True)
            for page in (document.page, *turned)
        )
        width, fitted = next((fit for fit in fits if fit[1].font_size >= _READABLE), (0, usual))
        if 2 * sum(count for each, count in wide.items() if each <= width) >= wide.total():
            grid = fitted
    if 4 * seen["stacking"] > seen["lines"]:
        grid = grid._replace(leading=min(_TALL * grid.font_size, max(1, grid.page[1] - 2 * grid.margin)))
    # A frame that is drawn with characters cannot be mirrored.
    return grid._replace(right_to_left=2 * seen["right to left"] > seen["lines"] and not seen["boxes"])


def _grid(document: Input, page: Size, report_columns: int) -> Grid:
    margin = max(document.margin, min(_MARGIN, min(page) / 12))
    width, height = (max(1, side - 2 * margin) for side in page)
    size = min(_FONT_SIZE, width / max(_MIN_COLUMNS, report_columns) / PITCH, height / _USUAL)
    tight = height / _LINES
    if report_columns and tight / _TIGHT >= _READABLE:
        size = min(size, tight / _TIGHT)
        return Grid(page, margin, size, tight if tight <= 2 * size else _USUAL * size)
    return Grid(page, margin, size, tight if _TIGHT <= tight / size <= _USUAL else _USUAL * size)


def _is_prose(line: str) -> bool:
    words = line.split()
    if line.isascii() and len(line) > 16 * len(words):
        return False
    letters = len(_WORD.findall(line)) + sum(pagination.cells(c) == 0 for c in line if not c.isascii())
    return letters >= 0.8 * sum(map(len, words)) or bool(_STACKING.search(line))
