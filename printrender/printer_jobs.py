"""From a job's documents and options to what its printer is sent."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from ippcaps import Device
from ippcaps.formats import FORMATS, PDF, TEXT, essence
from ippcaps.keywords import COLLATED, JOINED, JOINED_ON_NEW_SHEETS, UNCOLLATED
from ippcaps.printer.raster import dots_per_inch
from ippcaps.repair import of_type, one
from ippcodec import Attributes, Range, Resolution
from ippcodec.validity import clean_text
from printrender import children, plan
from printrender.errors import UNPRINTABLE, UNSUPPORTED, DocumentError
from printrender.inspection import survey
from printrender.layout import cover as cover_sheet
from printrender.layout import passthrough, sheets
from printrender.layout.batches import Batch, batches
from printrender.layout.page_setup import PageSetup, page_setup
from printrender.layout.sheets import Document
from printrender.model import Cover, Limits, Part, Prepared, Source

_MAX_PARTS = 500


def prepare(
    sources: Sequence[Source],
    ticket: Attributes,
    printer: Attributes,
    folder: Path,
    *,
    limits: Limits,
    cover: Cover,
    as_raster: bool = False,
    check: Callable[[], None] = children.carry_on,
    turn: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Prepared:
    """The printer jobs to send, in order. Converted files are written in `folder`.

    `check` is called while waiting for a child. If it raises, the child is ended and the exception passes.
    `turn()` is entered around each conversion, so that the caller can bound how many run at once.
    """
    ticket = ticket.copy()
    if "output-mode" in ticket and "print-color-mode" not in ticket:  # A Part's attributes, on a retry.
        ticket.put("print-color-mode", ticket.first("output-mode"))
    job = _Job(ticket, Device(printer), Path(folder).absolute(), limits, as_raster, check, turn)
    try:
        return job.prepare(sources, cover)
    except BaseException:
        for path in job.files:
            path.unlink(missing_ok=True)
        raise


@dataclass
class _Job:
    ticket: Attributes
    device: Device
    folder: Path
    limits: Limits
    as_raster: bool
    check: Callable[[], None]
    turn: Callable[[], AbstractContextManager[object]]
    documents: dict[int, Document] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def prepare(self, sources: Sequence[Source], cover: Cover) -> Prepared:
        documents = [self._read(number, source) for number, source in enumerate(sources, start=1)]
        for document in documents:
            document.take_overrides(self.device, len(documents))
        surveys = [document.survey for document in documents]
        pages = sum(found.pages for found in surveys if found) if all(surveys) else None

        sheets.select(documents, of_type(self.ticket, "page-ranges", Range), joined=self._joined)
        wanted = [document for document in documents if document.selected or not document.survey]
        if not wanted:
            longest = pages if self._joined else max((found.pages for found in surveys if found), default=0)
            raise DocumentError(
                UNPRINTABLE,
                f"page-ranges selects no page: the last page is number {longest}. Choose other pages.",
            )

        steps: list[Part | Batch] = []
        for step in (*self._cover(cover, wanted[0]), *self._steps(wanted)):
            last = steps[-1] if steps else None
            if not (isinstance(last, Batch) and isinstance(step, Batch) and last.absorb(step)):
                steps.append(step)
        if len(steps) > _MAX_PARTS:
            raise DocumentError(
                UNPRINTABLE,
                f"The job changes media more than {_MAX_PARTS} times. Print fewer copies at a time.",
            )
        parts = [step if isinstance(step, Part) else self._convert(step) for step in steps]
        for document in self.documents.values():
            for used in (document.setup, *(special for _, special in document.overrides)):
                self.warnings += used.warnings
        return Prepared(parts, pages, list(dict.fromkeys(self.warnings)))

    @property
    def _handling(self) -> str:
        if self.ticket.first("sheet-collate") == "uncollated":
            return UNCOLLATED
        return one(self.ticket, "multiple-document-handling", str) or COLLATED

    @property
    def _joined(self) -> bool:
        return self._handling in (JOINED, JOINED_ON_NEW_SHEETS)

    def _new_file(self, suffix: str) -> Path:
        self.files.append(self.folder / f"{secrets.token_hex(8)}.{suffix}")
        return self.files[-1]

    def _read(self, number: int, source: Source) -> Document:
        document, found = plan.Input(Path(source.path).absolute(), source.format), None
        if essence(source.format) in FORMATS and essence(source.format) != TEXT:
            found = survey(document, self.limits, self.check)
        chosen = page_setup(self.ticket, self.device, found.size if found and found.measured else None)
        if essence(source.format) == TEXT:
            document = _on_paper(document, chosen)
            found = survey(document, self.limits, self.check)
        self.documents[number] = Document(number, document, found, chosen)
        return self.documents[number]

    def _cover(self, cover: Cover, first: Document) -> list[Batch]:
        if (ticket := cover_sheet.ticket_for(self.ticket)) is None:
            return []
        if not self.device.takes_conversions:
            self.warnings.append("There is no cover sheet: the printer takes neither PDF nor raster.")
            return []
        chosen = page_setup(ticket, self.device, first.setup.layout.size)
        width, height = (side / cover_sheet.ENLARGEMENT for side in chosen.layout.size)
        text = plan.Input(self._new_file("txt"), TEXT, (width, height))
        cover_sheet.write(cover, text.path)
        self.documents[0] = Document(0, text, plan.Survey(1, text.page, grey=True), chosen, selected=[0])
        return batches(
            [self.documents[0]], self.device, self.limits, as_pdf=self._as_pdf([self.documents[0]])
        )

    def _steps(self, documents: list[Document]) -> Iterator[Part | Batch]:
        copies = max(1, one(self.ticket, "copies", int) or 1)
        # RFC 8011 5.2.4 leaves several documents uncollated, each of them whole. For one document, CUPS and
        # printers take the same keyword to mean its sheets.
        collated = self._handling != UNCOLLATED or len(self.documents.keys() - {0}) > 1
        interleaved = copies > 1 and self._handling == COLLATED
        if (self._joined or interleaved) and len(self.documents.keys() - {0}) > 1:
            convertible = self.device.takes_conversions and all(d.survey for d in documents)
            if convertible and (self._joined or not documents[0].setup.finishes_sets):
                as_pdf, run_on = self._as_pdf(documents), self._handling == JOINED
                yield from batches(
                    documents, self.device, self.limits, as_pdf=as_pdf, copies=copies, run_on=run_on
                )
                return
            self.warnings.append("Each document was printed by itself, with all its copies together.")
        for document in documents:
            if document.survey is None:
                yield self._unread(document, copies, collated=collated)
            elif not self.as_raster and (
                same := passthrough.as_it_is(document, self.device, copies, collated=collated)
            ):
                self._note_colour(document.setup)
                yield same
            elif not self.device.takes_conversions and self.device.takes(essence(document.input.format)):
                yield self._unread(document, copies, collated=collated)
            else:
                as_pdf = self._as_pdf([document])
                yield from batches(
                    [document], self.device, self.limits, as_pdf=as_pdf, copies=copies, collated=collated
                )

    def _unread(self, document: Document, copies: int, *, collated: bool) -> Part:
        spare = self._new_file("raw")
        part, warnings = passthrough.unread(document, self.device, copies, spare, collated=collated)
        self.warnings += warnings
        return part

    def _as_pdf(self, documents: Sequence[Document]) -> bool:
        pdf = self.device.takes(PDF) and not self.as_raster
        if not self.device.takes_raster:
            if pdf:
                return True
            listed = clean_text(", ".join(self.device.formats)) or "no format"
            raise DocumentError(
                UNSUPPORTED,
                "The printer takes no PDF, PWG raster or Apple raster that the server can make "
                f"(it lists {listed}). Send a format that it lists, or use another printer.",
            )
        return pdf and not any(
            document.setup.needs_grey_pixels
            or not passthrough.fits(self.device, PDF, document.input.path)
            or (document.survey and document.survey.resolution[0])  # Raster stays raster.
            for document in documents
        )

    def _note_colour(self, used: PageSetup) -> None:
        if used.needs_grey_pixels:
            self.warnings.append(
                "The printer cannot be told to print in monochrome, and may have used colour."
            )

    def _convert(self, batch: Batch) -> Part:
        attributes, first = batch.attributes, batch.sheets[0].setup
        sides = list(sheets.sides(batch.sheets, pad_last="job-pages-per-set" in attributes))
        numbers = {number for side in sides for number, _ in side.pages}
        inputs = {number: self.documents[number].input for number in numbers}
        if batch.as_pdf:
            raster, path = None, self._new_file("pdf")
            self._note_colour(first)
            if self.device.lists("print-scaling", "none"):
                attributes.put("print-scaling", "none")  # The pages are already the size of the paper.
        else:
            raster = self._raster(first, numbers, attributes)
            path = self._new_file("raster")
        with self.turn():
            reply = children.run("convert", inputs, sides, raster, path, limits=self.limits, check=self.check)
        self.warnings += batch.warnings
        self.warnings += (
            [clean_text(str(text), 1000) for text in reply[:20]] if isinstance(reply, list) else []
        )
        impressions = len(sides) * attributes.first("copies", 1)
        return Part(path, raster.format if raster else PDF, attributes, impressions, converted=True)

    def _raster(self, used: PageSetup, numbers: set[int], attributes: Attributes) -> plan.Raster:
        """Also makes `attributes` agree with the raster's resolution."""
        surveys = [found for number in sorted(numbers) if (found := self.documents[number].survey)]
        raster = self.device.raster(
            used.ticket,
            grey_source=all(found.grey for found in surveys),
            source_dpi=next((found.resolution for found in surveys if found.resolution[0]), None),
        )
        attributes.remove("printer-resolution")
        for listed in of_type(self.device.attributes, "printer-resolution-supported", Resolution):
            if dots_per_inch(listed) == raster.resolution:
                attributes.put("printer-resolution", listed)
        asked = one(used.ticket, "printer-resolution", Resolution)
        if asked and dots_per_inch(asked) != raster.resolution:
            x, y = raster.resolution
            self.warnings.append(f"Printed at {x}x{y} dpi, the nearest that the printer takes as raster.")
        return raster


def _on_paper(text: plan.Input, used: PageSetup) -> plan.Input:
    width, height = used.layout.size
    turned = used.layout.orientation in (plan.LANDSCAPE, plan.REVERSE_LANDSCAPE)
    return text._replace(page=(height, width) if turned else (width, height), margin=max(used.layout.margins))
