"""From sheets to the printer jobs that carry them: none is larger than the printer takes."""

import math
import secrets
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path

from ippcaps import Device
from ippcaps.formats import PDF
from ippcaps.printer.raster import dots_per_inch
from ippcaps.repair import one
from ippcodec import Attributes, Resolution
from printrender import plan
from printrender.errors import UNPRINTABLE, DocumentError
from printrender.layout import sheets
from printrender.layout.batches import Batch
from printrender.layout.page_setup import PageSetup
from printrender.layout.sheets import Document
from printrender.making import make
from printrender.model import Limits, Part, Recipe

_HEADER = 2048  # More than a page's header, and the file's.
_ROOM = 0.9  # The share of the limit that a piece of a PDF aims for, as each has the fonts again.
_LONG_RUN = 20  # Sheets. A further printer job for so many costs less than waiting to measure them.
_LEAST_FOR_A_SET = 300  # The resolution below which a set is rather stapled in parts.


class _TooLarge(Exception):
    def __init__(self, sides: int) -> None:
        self.sides = sides


@dataclass
class Parts:
    device: Device
    folder: Path
    limits: Limits
    check: Callable[[], None]
    turn: Callable[[], AbstractContextManager[object]] = nullcontext
    documents: dict[int, Document] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    _known: dict[object, Part | int] = field(default_factory=dict)  # So that like copies share a file.

    def new_file(self, suffix: str) -> Path:
        self.files.append(self.folder / f"{secrets.token_hex(8)}.{suffix}")
        return self.files[-1]

    def too_large(self, what: str, format: str, advice: str) -> DocumentError:
        most = self.device.most_octets(format) / 1024
        return DocumentError(
            UNPRINTABLE,
            f"{what} is larger than the {most:,.0f} KiB that the printer takes in one job. "
            f"{advice}, or use another printer.",
        )

    def note_colour(self, used: PageSetup) -> None:
        if used.needs_grey_pixels:
            self.warnings.append(
                "The printer cannot be told to print in monochrome, and may have used colour."
            )

    def of(self, batch: Batch) -> list[Part]:
        """In the order of its sheets. Nothing is drawn, unless only that can tell whether they fit."""
        self.warnings += batch.warnings
        found, waiting = [], self._sure_to_fit(batch)[::-1]
        while waiting:
            batch = waiting.pop()
            if isinstance(fitted := self._fitted(batch), Part):
                found.append(fitted)
            else:
                waiting += reversed(self._smaller(batch, fitted))
        return found

    def _sure_to_fit(self, batch: Batch) -> list[Batch]:
        """Long runs of raster that need no measuring, and so can be sent as they are drawn; else itself."""
        if batch.as_pdf or batch.sheets[0].setup.finishes_sets:
            return [batch]
        raster = self._raster(batch)
        layouts = {sheet.setup.layout for sheet in batch.sheets}
        sheet = max(_at_worst([layout], raster) for layout in layouts) * (1 + batch.sheets[0].setup.duplex)
        count = int(min(len(batch.sheets), self.device.most_octets(raster.format) / sheet))
        return batch.in_pieces(count) if count >= _LONG_RUN else [batch]

    def _fitted(self, batch: Batch) -> Part | int:
        """If it is too large, about how many of its sides would fit."""
        sides = tuple(sheets.sides(batch.sheets, pad_last=bool(batch.set_sheets)))
        raster = None if batch.as_pdf else self._raster(batch)
        if (sides, raster) not in self._known:
            inputs = {number: self.documents[number].input for side in sides for number, _ in side.pages}
            path, format = (self.new_file("raster"), raster.format) if raster else (self.new_file("pdf"), PDF)
            new = Part(path, format, Attributes(), None, True, Recipe(inputs, sides, raster))
            in_doubt = self.device.most_octets(format) < (
                _at_worst((s.layout for s in sides), raster) if raster else math.inf
            )
            self._known[sides, raster] = self._measured(new, len(sides)) if in_doubt else new
        if isinstance(part := self._known[sides, raster], int):
            return part
        attributes = batch.attributes
        if raster:
            self._state_resolution(batch, raster, attributes)
        else:
            self.note_colour(batch.sheets[0].setup)
            if self.device.lists("print-scaling", "none"):
                attributes.put("print-scaling", "none")  # The pages are already the size of the paper.
        return replace(part, attributes=attributes, impressions=len(sides) * attributes.first("copies", 1))

    def _measured(self, part: Part, sides: int) -> Part | int:
        most = self.device.most_octets(part.format)

        def on_side(count: int, size: int) -> None:
            if size > most:
                raise _TooLarge(count - 1)

        try:
            with self.turn():
                self.warnings += make(part, limits=self.limits, check=self.check, on_side=on_side)
            if (size := part.path.stat().st_size) > most:
                raise _TooLarge(int(sides * _ROOM * most / size))
        except _TooLarge as error:
            part.path.unlink()
            return error.sides
        return replace(part, recipe=None)

    def _smaller(self, batch: Batch, sides: int) -> list[Batch]:
        """What to try in its place, when only about so many sides fit."""
        single, finished = len(batch.sheets) == 1, batch.sheets[0].setup.finishes_sets
        if not single and (copies := batch.copies_apart()):
            return copies
        if (single or finished) and (coarser := self._coarser(batch, 0 if single else _LEAST_FOR_A_SET)):
            return [coarser]
        if single:
            raise self.too_large("One sheet", PDF if batch.as_pdf else "", "Make its pictures smaller")
        if finished:
            self.warnings.append(
                "The document is too large for one job at this printer, and was finished in parts."
            )
        count = max(1, min(len(batch.sheets) - 1, sides // (1 + batch.sheets[0].setup.duplex)))
        if batch.as_pdf:
            return batch.in_pieces(count)
        # Of raster, only the sides that were drawn have been measured.
        return [replace(batch, sheets=batch.sheets[:count]), replace(batch, sheets=batch.sheets[count:])]

    def _coarser(self, batch: Batch, least: int) -> Batch | None:
        if batch.as_pdf:  # Raster drops the detail of a photograph that would not show. Its copies are ours.
            if least or not self.device.takes_raster:
                return None
            return replace(batch, as_pdf=False, sheets=batch.sheets * batch.copies, copying=Attributes())
        now = self._raster(batch)
        (listed,) = (offer.resolutions for offer in self.device.rasters if offer.format == now.format)
        lower = [dpi for dpi in listed if min(dpi) >= least and math.prod(dpi) < math.prod(now.resolution)]
        return replace(batch, resolution=max(lower, key=math.prod)) if lower else None

    def _raster(self, batch: Batch) -> plan.Raster:
        numbers = {number for sheet in batch.sheets for pages in sheet.sides for number, _ in pages}
        surveys = [found for number in sorted(numbers) if (found := self.documents[number].survey)]
        raster = self.device.raster(
            batch.sheets[0].setup.ticket,
            grey_source=all(found.grey for found in surveys),
            source_dpi=next((found.resolution for found in surveys if found.resolution[0]), None),
        )
        return raster._replace(resolution=batch.resolution or raster.resolution)

    def _state_resolution(self, batch: Batch, raster: plan.Raster, attributes: Attributes) -> None:
        attributes.remove("printer-resolution")
        if listed := self.device.listed_resolution(raster.resolution):
            attributes.put("printer-resolution", listed)
        asked, (x, y) = one(batch.sheets[0].setup.ticket, "printer-resolution", Resolution), raster.resolution
        if batch.resolution:
            self.warnings.append(
                f"Printed at {x}x{y} dpi, to keep within the size of job that the printer takes."
            )
        elif asked and dots_per_inch(asked) != raster.resolution:
            self.warnings.append(f"Printed at {x}x{y} dpi, the nearest that the printer takes as raster.")


def _at_worst(layouts: Iterable[plan.Layout], raster: plan.Raster) -> float:
    """Octets, if nothing compresses: with a code before every pixel. PWG 5102.4 4.4."""
    (x, y), (space, _, bits) = raster.resolution, raster.type.partition("_")
    pixel = (1 + (4 if space == "cmyk" else 3 if space.endswith("rgb") else 1)) * int(bits) / 8
    sizes = (layout.size for layout in layouts)
    return sum(_HEADER + (3 + pixel * width * x / 72) * height * y / 72 for width, height in sizes)
