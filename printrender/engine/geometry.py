"""Where pages go on a side. Coordinates run right and down from the top left corner."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from printrender import plan
from printrender.plan import Layout, Size

_GUTTER = 0.01  # Between pages that share a side, as a part of its shorter edge.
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


def place(layout: Layout, pages: Sequence[Size]) -> Iterator[Placement]:
    width, height = layout.size
    left, top, right, bottom = layout.margins
    printable = Box(left, top, width - right, height - bottom)
    if layout.number_up > 1:
        yield from _several(layout, pages, printable)
        return
    (page,) = pages
    turns = _TURNS[layout.orientation] if layout.orientation else _suiting(page, layout.size, layout)
    across, down = _after(page, turns)
    paper = Box(0, 0, width, height)
    same = plan.same_size((across, down), layout.size)
    if layout.scaling == "fill":  # PWG 5100.13 6.2.5
        scale, area = max(width / across, height / down), paper
    elif layout.scaling == "none" or (layout.scaling != "fit" and same):
        scale, area = 1, paper
    elif layout.scaling != "fit" and across <= width and down <= height:
        scale, area = min(1, _fitting((across, down), printable.size)), printable
    else:
        scale, area = _fitting((across, down), printable.size), printable
    matrix = _centred(page, turns, scale, area)
    if same and scale == 1:  # Half of a rounding error would only blur the page.
        matrix = turned(page, turns)
    yield Placement(matrix, matrix.box(Box(0, 0, *page)).within(printable))


def _several(layout: Layout, pages: Sequence[Size], printable: Box) -> Iterator[Placement]:
    """Left to right, then down, on the side held whichever way makes the first page largest."""
    more, fewer = _GRIDS[layout.number_up]
    gutter = _GUTTER * min(layout.size)

    def cell(turns: int, columns: int, rows: int) -> Size:
        width, height = _after(printable.size, turns)
        return (width + gutter) / columns - gutter, (height + gutter) / rows - gutter

    sideways = _TURNS[layout.orientation if layout.orientation in (4, 5) else layout.landscape]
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
