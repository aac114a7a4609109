"""Where pages go on a side. Coordinates run right and down from the top left corner."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from printrender import plan
from printrender.plan import Layout, Size

_GUTTER = 0.01  # Between pages that share a side, as a part of its shorter edge.
_WORTH_TURNING = 1.02  # How much larger a page must come out.
_GRIDS = {2: (2, 1), 4: (2, 2), 6: (3, 2), 9: (3, 3), 16: (4, 4)}
_TURNS = {plan.PORTRAIT: 0, plan.LANDSCAPE: 1, plan.REVERSE_PORTRAIT: 2, plan.REVERSE_LANDSCAPE: 3}


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def size(self) -> Size:
        return self.right - self.left, self.bottom - self.top

    @property
    def empty(self) -> bool:
        return min(self.size) <= 0

    def within(self, other: "Box") -> "Box":
        left, top = max(self.left, other.left), max(self.top, other.top)
        return Box(left, top, min(self.right, other.right), min(self.bottom, other.bottom))

    def rounded(self) -> tuple[int, int, int, int]:
        return round(self.left), round(self.top), round(self.right), round(self.bottom)


class Matrix(NamedTuple):
    """As in PDF: x' = ax + cy + e, and y' = bx + dy + f."""

    a: float = 1
    b: float = 0
    c: float = 0
    d: float = 1
    e: float = 0
    f: float = 0

    def then(self, other: "Matrix") -> "Matrix":
        a, b, c, d, e, f = self
        linear = other._replace(e=0, f=0)
        return Matrix(*linear.point(a, b), *linear.point(c, d), *other.point(e, f))

    def inverse(self) -> "Matrix":
        a, b, c, d, e, f = self
        area = a * d - b * c
        return Matrix(e=-e, f=-f).then(Matrix(d / area, -b / area, -c / area, a / area))

    def point(self, x: float, y: float) -> tuple[float, float]:
        return self.a * x + self.c * y + self.e, self.b * x + self.d * y + self.f

    def box(self, box: Box) -> Box:
        (x0, y0), (x1, y1) = self.point(box.left, box.top), self.point(box.right, box.bottom)
        return Box(min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


class Placement(NamedTuple):
    matrix: Matrix  # From the page to the side.
    clip: Box


def upside_down(height: float) -> Matrix:
    """Between these coordinates and PDF's, either way."""
    return Matrix(d=-1, f=height)


def turned(size: Size, turns: int) -> Matrix:
    """Turns something of this size anticlockwise by quarters, keeping it at the origin."""
    width, height = size
    return (
        Matrix(),
        Matrix(0, -1, 1, 0, 0, width),
        Matrix(-1, 0, 0, -1, width, height),
        Matrix(0, 1, -1, 0, height, 0),
    )[turns % 4]


def printable_area(layout: Layout) -> Box:
    (width, height), (left, top, right, bottom) = layout.size, layout.margins
    return Box(left, top, width - right, height - bottom)


def place(layout: Layout, pages: Sequence[Size]) -> Iterator[Placement]:
    """By the pages' sizes alone. One that keeps its size may reach into the margins: see `shrunk`."""
    printable = printable_area(layout)
    if layout.number_up > 1:
        yield from _several(layout, pages, printable)
        return
    (page,), (width, height) = pages, layout.size
    turns = _turns(layout, page)
    across, down = _after(page, turns)
    paper = Box(0, 0, width, height)
    same = plan.same_size((across, down), layout.size)
    if layout.scaling == "fill":  # PWG 5100.13 6.2.5
        scale, area = max(width / across, height / down), paper
    elif layout.scaling == "none" or (layout.scaling != "fit" and same):
        scale, area = 1, paper
    elif layout.scaling != "fit" and across <= width + plan.TOLERANCE and down <= height + plan.TOLERANCE:
        scale, area = 1, printable
    else:
        scale, area = _fitting((across, down), printable.size), printable
    matrix = _centred(page, turns, scale, area)
    if same and scale == 1:  # Half of a rounding error would only blur the page.
        matrix = turned(page, turns)
    yield Placement(matrix, matrix.box(Box(0, 0, *page)).within(printable))


def shrunk(placed: Placement, page: Size, ink: Box, printable: Box) -> Placement:
    """On the way from where the page is to where it would fit whole, as far as brings `ink` inside."""
    outline = placed.matrix.box(Box(0, 0, *page))
    scale = min(1, _fitting(outline.size, printable.size))
    whole = Matrix(e=-outline.left, f=-outline.top).then(_centred(outline.size, 0, scale, printable))
    edges = zip(ink, printable, whole.box(ink), strict=True)
    way = min(1, max((limit - now) / (then - now) for now, limit, then in edges if now != limit))
    matrix = placed.matrix.then(Matrix(*(a + way * (b - a) for a, b in zip(Matrix(), whole, strict=True))))
    return Placement(matrix, matrix.box(Box(0, 0, *page)).within(printable))


def _turns(layout: Layout, page: Size) -> int:
    """An orientation says how the result is held. A page that has it already is turned only to suit paper."""
    asked = layout.orientation
    if asked and plan.contrary(page, asked):
        return _TURNS[asked]
    if layout.roll or asked in (plan.PORTRAIT, plan.REVERSE_PORTRAIT):
        most = math.inf if layout.scaling in ("fit", "fill") else 1
        upright, sideways = (min(most, _fitting(_after(page, n), layout.size)) for n in (0, 1))
        turn = sideways > upright * _WORTH_TURNING
    else:
        turn = bool(_suiting(page, layout.size, layout))
    if asked in plan.SIDEWAYS:
        return _TURNS[asked] - (not turn)
    return _TURNS[asked or plan.PORTRAIT] + _TURNS[layout.landscape] * turn


def _several(layout: Layout, pages: Sequence[Size], printable: Box) -> Iterator[Placement]:
    """Left to right, then down, on the side held whichever way makes the first page largest."""
    more, fewer = _GRIDS[layout.number_up]
    gutter = _GUTTER * min(layout.size)

    def cell(turns: int, columns: int, rows: int) -> Size:
        width, height = _after(printable.size, turns)
        return (width + gutter) / columns - gutter, (height + gutter) / rows - gutter

    sideways = _TURNS[layout.orientation if layout.orientation in plan.SIDEWAYS else layout.landscape]
    upright = 2 if layout.orientation == plan.REVERSE_PORTRAIT else 0
    grids = [(turns, *grid) for turns in (upright, sideways) for grid in ((more, fewer), (fewer, more))]
    turns, columns, rows = max(grids, key=lambda grid: _fitting(pages[0], cell(*grid)))
    width, height = cell(turns, columns, rows)
    to_side = turned(_after(printable.size, turns), turns).then(Matrix(e=printable.left, f=printable.top))
    for position, page in enumerate(pages):
        x, y = position % columns * (width + gutter), position // columns * (height + gutter)
        own = _suiting(page, pages[0], layout)
        scale = _fitting(_after(page, own), (width, height))
        matrix = _centred(page, own, scale, Box(x, y, x + width, y + height)).then(to_side)
        yield Placement(matrix, matrix.box(Box(0, 0, *page)))


def _suiting(page: Size, space: Size, layout: Layout) -> int:
    return _TURNS[layout.landscape] if (page[0] - page[1]) * (space[0] - space[1]) < 0 else 0


def _after(size: Size, turns: int) -> Size:
    return (size[1], size[0]) if turns % 2 else size


def _fitting(size: Size, space: Size) -> float:
    return min(space[0] / size[0], space[1] / size[1])


def _centred(page: Size, turns: int, scale: float, area: Box) -> Matrix:
    across, down = _after(page, turns)
    x, y = (area.left + area.right - across * scale) / 2, (area.top + area.bottom - down * scale) / 2
    return turned(page, turns).then(Matrix(scale, 0, 0, scale, x, y))
