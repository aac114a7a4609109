"""An appearance for a Line, Polygon or PolyLine annotation. ISO 32000-1 12.5.6.7 and 12.5.6.9."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pikepdf import Array, Dictionary

from printrender.engine.geometry import Box, Matrix
from printrender.engine.readers.pdf.objects import number
from printrender.engine.writers.pdf import operands

Point = tuple[float, float]

_COLOUR_OPERATORS = {1: b"g", 3: b"rg", 4: b"k"}
_ENDING_SIZE = 6  # In line widths. The standard leaves it open.
_CIRCLE = [(math.cos(step * math.pi / 12) / 2, math.sin(step * math.pi / 12) / 2) for step in range(24)]
# Table 176: the corners of each ending for a line that arrives from the left, and whether it is closed.
_ENDINGS: dict[str, tuple[Sequence[Point], bool]] = {
    "/Square": ([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)], True),
    "/Circle": (_CIRCLE, True),
    "/Diamond": ([(-0.5, 0), (0, -0.5), (0.5, 0), (0, 0.5)], True),
    "/OpenArrow": ([(-0.87, -0.5), (0, 0), (-0.87, 0.5)], False),
    "/ClosedArrow": ([(-0.87, -0.5), (0, 0), (-0.87, 0.5)], True),
    "/ROpenArrow": ([(0.87, -0.5), (0, 0), (0.87, 0.5)], False),
    "/RClosedArrow": ([(0.87, -0.5), (0, 0), (0.87, 0.5)], True),
    "/Butt": ([(0, -0.5), (0, 0.5)], False),
    "/Slash": ([(-0.25, -0.43), (0.25, 0.43)], False),
}


class Appearance(NamedTuple):
    content: bytes
    box: Box  # Around all of it. The annotation's own Rect is often too tight, and would clip it.


class _Path(NamedTuple):
    points: Sequence[Point]
    closed: bool = False


def appearance(note: Dictionary) -> Appearance | None:
    """None if the annotation does not say where it is."""
    is_line, closed = note.get("/Subtype") == "/Line", note.get("/Subtype") == "/Polygon"
    coordinates = _numbers(note.get("/L" if is_line else "/Vertices"))
    points = list(zip(coordinates[::2], coordinates[1::2], strict=False))
    if len(points) < 2:
        return None
    width, dashes = _border(note)
    leaders: list[_Path] = []
    if is_line:
        points, leaders = _on_leaders(note, points[0], points[1])
    paths = [_Path(points, closed), *leaders]
    endings = [] if closed else list(_endings(note, points, _ENDING_SIZE * max(1, width)))

    stroke = _colour(note.get("/C", Array([0]))).upper() if width > 0 else b""
    fill = _colour(note.get("/IC"))
    # PDFium gives the name GS to the opacity of an annotation that has one.
    steps = [b"/GS gs"] * (number(note.get("/CA"), 1) < 1)
    steps += [stroke, fill, b"1 j %s w" % operands([max(0, width)])]
    for pattern, group in ((dashes, paths), ([], endings)):
        steps.append(b"[%s] 0 d" % operands(pattern))
        steps += [_painted(path, stroked=bool(stroke), filled=bool(fill) and path.closed) for path in group]
    xs, ys = zip(*(point for path in (*paths, *endings) for point in path.points), strict=True)
    room = abs(width) + 1
    return Appearance(b"\n".join(steps), Box(min(xs) - room, min(ys) - room, max(xs) + room, max(ys) + room))


def _numbers(listed: object) -> list[float]:
    """None of them, unless all are numbers."""
    found = [number(entry, math.nan) for entry in listed] if isinstance(listed, Array) else []
    return found if all(map(math.isfinite, found)) else []


def _colour(listed: object) -> bytes:
    """Sets it for filling. Empty for no colour."""
    parts = _numbers(listed)
    return (
        b"%s %s" % (operands(parts), _COLOUR_OPERATORS[len(parts)])
        if len(parts) in _COLOUR_OPERATORS
        else b""
    )


def _border(note: Dictionary) -> tuple[float, list[float]]:
    """The width and the dashes. 12.5.4."""
    style, border = note.get("/BS"), note.get("/Border")
    width, dashes = 1.0, []
    if isinstance(style, Dictionary):
        width = number(style.get("/W"), 1)
        dashes = (_numbers(style.get("/D")) or [3]) if style.get("/S") == "/D" else []
    elif isinstance(border, Array) and len(border) > 2:
        width, dashes = number(border[2], 1), _numbers(border[3]) if len(border) > 3 else []
    return width, dashes if any(dashes) and min(dashes) >= 0 else []


def _heading(start: Point, end: Point) -> Matrix:
    """Puts the origin at the end, with x running on in the line's direction."""
    angle = math.atan2(end[1] - start[1], end[0] - start[0])
    return Matrix(math.cos(angle), math.sin(angle), -math.sin(angle), math.cos(angle), *end)


def _on_leaders(note: Dictionary, start: Point, end: Point) -> tuple[list[Point], list[_Path]]:
    """A dimension line stands off from the points that it measures. Figure 60."""
    length = number(note.get("/LL"), 0)
    if not length:
        return [start, end], []
    gap, beyond = (math.copysign(number(note.get(name), 0), length) for name in ("/LLO", "/LLE"))
    to_page, feet = _heading(start, end), (-math.dist(start, end), 0)
    leaders = [_Path([to_page.point(x, gap), to_page.point(x, length + beyond)]) for x in feet]
    return [to_page.point(x, length) for x in feet], leaders


def _endings(note: Dictionary, points: Sequence[Point], size: float) -> Iterator[_Path]:
    names = note.get("/LE")
    for name, (tip, *rest) in zip(
        names if isinstance(names, Array) else (), (points, points[::-1]), strict=False
    ):
        if ending := next((shape for known, shape in _ENDINGS.items() if name == known), None):
            corners, closed = ending
            before = next((point for point in rest if point != tip), tip)
            to_page = Matrix(a=size, d=size).then(_heading(before, tip))
            yield _Path([to_page.point(*corner) for corner in corners], closed)


def _painted(path: _Path, *, stroked: bool, filled: bool) -> bytes:
    first, *others = map(operands, path.points)
    paint = (b"B" if filled else b"S") if stroked else (b"f" if filled else b"n")
    return b" ".join([first, b"m", *(b"%s l" % point for point in others), *[b"h"] * path.closed, paint])
