"""What the parent may need to know of a document beyond its survey."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from printrender.engine import progress
from printrender.engine.geometry import Box, Matrix
from printrender.engine.reader import Reader, placements
from printrender.plan import Side, Size

if TYPE_CHECKING:
    import pikepdf

# Seconds of processor time for looking at the margins of a document that could go to its printer at once.
_PATIENCE = 2.0
_OFF_CENTRE = 0.1  # As a part of the side. Uneven margins move a lone page by less.


def sizes(reader: Reader, pages: int) -> list[Size]:
    found = []
    for index in range(pages):
        found.append(reader.size(index))
        progress.page_done()
    return found


def look_at_margins(reader: Reader, sides: Sequence[Side]) -> tuple[bool, list[str]]:
    """Looks at the first and the last side, then at ever closer ones, until it has seen all or time is up."""
    deadline, last = time.process_time() + _PATIENCE, len(sides) - 1
    for seen, position in enumerate(sorted(range(len(sides)), key=lambda n: (0 < n < last, -(n & -n))), 1):
        side = sides[position]
        placements({number: reader for number, _ in side.pages}, side)
        reader.rest()
        progress.page_done()
        if reader.guard.shrunk:
            break
        if seen < len(sides) and time.process_time() > deadline:
            return False, [
                *reader.guard.warnings,
                f"Only {seen} of the {len(sides)} pages were checked for ink in the printer's margins. "
                "If another lost its edge, print it again with print-scaling at fit.",
            ]
    return reader.guard.shrunk, reader.guard.warnings


def skim(reader: Reader, indexes: Sequence[int]) -> None:
    """Draws a pixel of each page, for its warnings. By the second, a PDF has checked all its letters."""
    import numpy as np

    deadline, dot = time.process_time() + _PATIENCE, np.zeros((1, 1), np.uint32)
    for position, index in enumerate(indexes):
        reader.paint(index, dot, Matrix(), Box(0, 0, 1, 1))
        progress.page_done()
        if position and time.process_time() > deadline:
            break


def done_by_pdftopdf(path: Path) -> list[str]:
    """The options whose trace CUPS's filter has left. It draws page 7 of its input as the form /X7."""
    import pikepdf

    try:
        with pikepdf.open(path) as document:
            numbers = []
            for page in document.pages:
                numbers += sorted(int(name[2:]) for name in page.Resources.get("/XObject", {}).keys())  # noqa: SIM118
                progress.page_done()
            done = ["number-up"] * _off_centre(document.pages[0])
    except (pikepdf.PdfError, LookupError, AttributeError, TypeError, ValueError):
        return []  # It is not as pdftopdf writes it.
    if numbers and max(numbers) > len(set(numbers)):
        done += ["page-ranges", "page-set"]
    return done + ["page-delivery"] * (numbers[:1] > numbers[-1:])


def _off_centre(page: "pikepdf.Page") -> bool:
    """Whether its first form is. That shows number-up even where there was only one page."""
    import pikepdf

    matrix = Matrix()
    for step in pikepdf.parse_content_stream(page, "cm Do"):
        operands: list[Any] = list(step.operands)
        if str(step.operator) == "cm":
            matrix = Matrix(*map(float, operands)).then(matrix)
            continue
        form: Any = page.Resources.XObject[operands[0]]
        drawn = Matrix(*map(float, form.get("/Matrix", ()))).then(matrix).box(Box(*map(float, form.BBox)))
        side = Box(*map(float, page.mediabox.as_list()))
        offsets = ((drawn[n] + drawn[n + 2] - side[n] - side[n + 2]) / 2 for n in (0, 1))
        return any(
            abs(offset) > _OFF_CENTRE * length for offset, length in zip(offsets, side.size, strict=True)
        )
    return False
