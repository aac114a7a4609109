"""What the writers need from a document of any format."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from printrender.engine import margins
from printrender.engine.geometry import Box, Matrix, Placement, place
from printrender.plan import Layout, Side, Size, Survey

if TYPE_CHECKING:
    import numpy as np
    import pikepdf


class Reader(ABC):
    warnings: Sequence[str] = ()
    sharp = False  # It is painted for a printer that has only black dots.
    edges: margins.Edges = margins.Edges.UNKNOWN

    @cached_property
    def guard(self) -> margins.Guard:
        return margins.Guard(self.edges)

    @abstractmethod
    def survey(self) -> Survey:
        """Goes through the whole document, and refuses one that is damaged or beyond the limits."""

    def count(self) -> int:
        """The pages, with the refusals of `survey`."""
        return self.survey().pages

    @abstractmethod
    def size(self, index: int) -> Size:
        """Of a page as it is shown, in points."""

    def adapt(self, layout: Layout) -> Layout:
        """The layout as it applies to this kind of document."""
        return layout

    @abstractmethod
    def paint(self, index: int, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
        """Draw a page on rows of RGBX pixels. The matrix leads from its points to them."""

    @abstractmethod
    def forms(
        self, indexes: Collection[int], into: "pikepdf.Pdf", scratch: Path
    ) -> Iterator[tuple[int, "pikepdf.Object"]]:
        """Pages as form XObjects that cover (0, 0) to their size. `scratch` lasts until `into` is saved."""

    def rest(self) -> None:  # noqa: B027
        """Give up what is kept for the page last painted."""

    def close(self) -> None:
        self.rest()


def placements(readers: Mapping[int, Reader], side: Side) -> list[tuple[Reader, int, Placement]]:
    pages = [(readers[number], index) for number, index in side.pages]
    if not pages:
        return []
    (first, index), layout = pages[0], pages[0][0].adapt(side.layout)
    placed = list(place(layout, [reader.size(index) for reader, index in pages]))
    placed[0] = first.guard.kept_whole(
        placed[0], index, first.size(index), layout, partial(first.paint, index)
    )
    return [(*page, placement) for page, placement in zip(pages, placed, strict=True)]
