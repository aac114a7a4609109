"""What the parent asks of a child, and what it learns from one. Lengths are in points."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ippcaps.printer.raster import Raster as Raster
from ippcaps.sizes import PAGE_TOLERANCE

Size = tuple[float, float]
Margins = tuple[float, float, float, float]  # Left, top, right, bottom.
Ask = Callable[..., object]  # Runs a function of engine.tasks in a child. Its answer is not to be trusted.

PORTRAIT, LANDSCAPE, REVERSE_LANDSCAPE, REVERSE_PORTRAIT = 3, 4, 5, 6
SIDEWAYS = (LANDSCAPE, REVERSE_LANDSCAPE)
ONE_SIDED, LONG_EDGE, SHORT_EDGE = "one-sided", "two-sided-long-edge", "two-sided-short-edge"
A4 = (595.28, 841.89)
POINTS = 72 / 2540  # In a hundredth of a millimetre.
TOLERANCE = PAGE_TOLERANCE * POINTS


class Input(NamedTuple):
    path: Path
    format: str
    page: Size = A4  # Text has no pages of its own, and is set on these.
    margin: float = 0  # The least that text must keep clear.
    may_turn: bool = False  # No orientation was asked, so a wide report may be set in landscape.
    may_pass: bool = True  # False where it is converted anyway, so that nobody asks whether it is ordinary.
    endless: bool = (
        False  # On a roll: the height of `page` is the most, and the text decides how much is used.
    )


class Survey(NamedTuple):
    pages: int
    size: Size  # Of the first page, as it is shown.
    uniform: bool = True  # All pages have that size, upright or turned.
    ordinary: bool = True  # Nothing in the file that printers are known to trip over.
    grey: bool = False  # Known to have no colour.
    pixels: tuple[int, int] = (0, 0)  # Of a picture.
    measured: bool = True  # False for a picture that does not say how large it is.
    raster_type: str = ""  # These three are of a raster document whose pages all agree.
    resolution: tuple[int, int] = (0, 0)
    sides: str = ""


class Layout(NamedTuple):
    """How pages go on one kind of sheet."""

    size: Size
    margins: Margins
    sides: str = ONE_SIDED
    number_up: int = 1
    scaling: str = "auto"
    orientation: int | None = None  # None turns each page to suit the paper.
    landscape: int = LANDSCAPE  # Which way it is then turned.
    quality: int = 0
    media_name: str = ""
    media_type: str = ""
    media_source: str = ""
    media_color: str = ""
    roll: bool = False  # The paper is cut to suit the page, which is turned only if that makes it larger.


class Side(NamedTuple):
    layout: Layout
    pages: tuple[tuple[int, int], ...]  # Indexes of input and page. There are none on a blank side.
    back: bool = False


class Look(NamedTuple):
    """How a side is shown on a screen."""

    dpi: float = 0  # 0 leaves it to suit the paper.
    upright: bool = False  # Turned as a reader would hold it, and not as it feeds.
    guides: bool = False  # With a dashed line at the printer's margins.
    grey: bool = False


def same_size(one: Size, other: Size) -> bool:
    return all(abs(a - b) <= TOLERANCE for a, b in zip(one, other, strict=True))


def same_shape(one: Size, other: Size) -> bool:
    return same_size(one, other) or same_size(one, (other[1], other[0]))


def contrary(page: Size, orientation: int) -> bool:
    """Whether landscape is asked of a page that is not wide, or portrait of one that is."""
    return (orientation in SIDEWAYS) != (page[0] > page[1])
