"""Finding what a page would lose in the printer's margins, by drawing only that part of it."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING

from printrender.engine.geometry import Box, Matrix, Placement, printable_area, shrunk
from printrender.plan import Layout, Size, same_shape

if TYPE_CHECKING:
    import numpy as np

Paint = Callable[["np.ndarray", Matrix, Box], None]

_SCALE = 2  # Pixels in a point: enough to see a full stop.
_MAX_PIXELS = 1 << 22  # Of one strip, which is deep where a page is far larger than its paper.
_RASTER_ROWS = 256  # Drawn at a time, so that a raster page is never held whole.
_CONTRAST = 32  # Of 255. Less is a gradient, or the grain of scanned paper.
_SHORTFALL = 3  # Pixels by which a background may stop before the page does.
_SLACK = 0.5  # Points that rounding may put beyond the printable area.
_MAX_NAMED = 10


class Edges(Enum):
    """What is known of a kind of document's pages."""

    UNKNOWN = auto()
    CLEAR = auto()  # We set them, within the margins.
    # By a client, dot for dot. Scaling would blur its halftones, and one page shows which margins it kept.
    LAID_OUT = auto()


class Guard:
    """Keeps one document's ink out of the margins, and remembers where it could not."""

    def __init__(self, edges: Edges) -> None:
        self.shrunk, self._edges = False, edges
        self._cut: set[int] = set()
        self._inks: dict[tuple[int, Layout], Box | None] = {}  # So that copies are not looked at again.

    def kept_whole(
        self, placed: Placement, index: int, size: Size, layout: Layout, paint: Paint
    ) -> Placement:
        """`paint` draws that page."""
        is_dots = self._edges is Edges.LAID_OUT and same_shape(size, layout.size)
        if self._edges is Edges.CLEAR or layout.scaling == "fill" or (is_dots and self._inks):
            return placed
        printable, outline = printable_area(layout), placed.matrix.box(Box(0, 0, *size))
        if (index, layout) not in self._inks:
            rows = _RASTER_ROWS if self._edges is Edges.LAID_OUT else _MAX_PIXELS
            self._inks[index, layout] = _ink_beyond(printable, outline, placed.matrix, paint, rows)
        if (ink := self._inks[index, layout]) is None:
            return placed
        if is_dots or layout.scaling == "none":
            self._cut.add(index)
            return placed
        self.shrunk = True
        return shrunk(placed, size, ink, printable)

    @property
    def warnings(self) -> list[str]:
        if not self._cut:
            return []
        if self._edges is Edges.LAID_OUT:
            return [
                "The raster has ink in the printer's margins, which was cut off. Print from PDF to keep it."
            ]
        numbers = ", ".join(str(index + 1) for index in sorted(self._cut)[:_MAX_NAMED])
        more = f" and {len(self._cut) - _MAX_NAMED} more" if len(self._cut) > _MAX_NAMED else ""
        return [
            f"Part of page{'s' * (len(self._cut) > 1)} {numbers}{more} lies in the printer's margins, and "
            "was cut off. With print-scaling at auto, such a page is shrunk to fit."
        ]


def _ink_beyond(printable: Box, page: Box, matrix: Matrix, paint: Paint, rows: int) -> Box | None:
    """The printable area, grown to hold the marks outside it. None if there are none.

    `matrix` puts the page at `page` on the side. A background or a rule that merely runs off the paper is no
    mark: the margin takes nothing from it that the reader would miss.
    """
    strips = [
        page._replace(right=min(page.right, printable.left)),
        page._replace(bottom=min(page.bottom, printable.top)),
        page._replace(left=max(page.left, printable.right)),
        page._replace(top=max(page.top, printable.bottom)),
    ]
    strips_by_edge = {edge: strip for edge, strip in enumerate(strips) if min(strip.size) > _SLACK}
    if not strips_by_edge:
        return None
    scale = min(_SCALE, *(math.sqrt(_MAX_PIXELS / math.prod(s.size)) for s in strips_by_edge.values()))
    edges = list(printable)
    for edge, pixels in _drawn(strips_by_edge, scale, matrix, paint, rows).items():
        inwards = (pixels if edge % 2 else pixels.T)[:: 1 if edge < 2 else -1]
        if (blank := _blank_rows(inwards)) is not None:
            reach = page[edge] + max(0, blank - 1) / scale * (1 if edge < 2 else -1)
            if abs(reach - printable[edge]) > _SLACK + 1.5 / scale:
                edges[edge] = reach
    return Box(*edges) if Box(*edges) != printable else None


def _drawn(
    strips: dict[int, Box], scale: float, matrix: Matrix, paint: Paint, rows: int
) -> dict[int, "np.ndarray"]:
    import numpy as np

    drawn, pieces = {}, []
    for edge, strip in strips.items():
        width, height = (max(1, round(side * scale)) for side in strip.size)
        drawn[edge] = np.full((height, width), 0xFFFFFFFF, np.uint32)
        pieces += [(strip.top + top / scale, edge, top) for top in range(0, height, rows)]
    for y, edge, top in sorted(pieces):  # Down the page, so that both sides use the same rows of an image.
        band = drawn[edge][top : top + rows]
        to_band = Matrix(scale, 0, 0, scale, -strips[edge].left * scale, -y * scale)
        paint(band, matrix.then(to_band), Box(0, 0, *band.shape[::-1]))
    return drawn


def _blank_rows(pixels: "np.ndarray") -> int | None:
    """How many rows, from the page's edge inwards, come before the first mark. None if there is no mark."""
    import numpy as np

    if (pixels == pixels[0]).all():
        return None
    colours = np.ascontiguousarray(pixels).view(np.uint8).reshape(*pixels.shape, 4)[..., :3].astype(np.int16)
    if len(colours) > _SHORTFALL:
        colours[:_SHORTFALL] = np.minimum(colours[:_SHORTFALL], colours[_SHORTFALL])
    changing = (np.abs(np.diff(colours, axis=0)) > _CONTRAST).any(axis=(0, 2))
    inked = (colours[:, changing] < 255 - _CONTRAST).any(axis=(1, 2))
    return int(inked.argmax()) if inked.any() else None
