"""From a job's documents and options to its pile: sheets for us to draw, and documents to send whole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path

from ippcaps import Device
from ippcaps.formats import FORMATS, PDF, PICTURES, TEXT, essence
from ippcaps.keywords import COLLATED, JOINED, JOINED_ON_NEW_SHEETS, UNCOLLATED
from ippcaps.repair import one
from ippcodec import Attributes
from ippcodec.validity import clean_text
from printrender import plan
from printrender.concatenated import parted
from printrender.errors import UNPRINTABLE, UNSUPPORTED, DocumentError, too_many_pages
from printrender.inspection import ask, survey
from printrender.layout import client_layout, page_papers, passthrough, sheets
from printrender.layout import cover as cover_sheet
from printrender.layout.batches import Batch, batches, divided, each_copy
from printrender.layout.order import Order, Step
from printrender.layout.page_setup import page_setup, text_on
from printrender.layout.sheets import Document
from printrender.model import Cover, Source
from printrender.parts import Parts

_MAX_PARTS, _MAX_SETS = 500, 2000


class NoPages(DocumentError):
    def __init__(self, options: list[str], last: int) -> None:
        message = (
            f"{' with '.join(options)} selects no page: the last page is number {last}. Choose other pages."
        )
        super().__init__(UNPRINTABLE, message)
        self.options, self.last = options, last


@dataclass
class JobLayout:
    ticket: Attributes
    parts: Parts
    as_raster: bool = False
    in_order: bool = False
    pages: int | None = None  # The documents' own, once they are read.

    @property
    def device(self) -> Device:
        return self.parts.device

    def pile(self, sources: Sequence[Source], cover: Cover) -> list[Step]:
        """From its top."""
        given = len(sources)
        self.parts.warnings += [warning for source in sources for warning in source.warnings]
        sources = [piece for source in sources for piece in parted(source, self.parts.new_file)]
        self.ticket = client_layout.without_repeats(self.ticket, sources, self._ask)
        documents = [self._read(number, source) for number, source in enumerate(sources, start=1)]
        self._gather_pictures(documents)
        for document in documents:
            document.take_overrides(self.device, len(documents))
        surveys = [document.survey for document in documents]
        self.pages = pages = sum(found.pages for found in surveys if found) if all(surveys) else None

        sheets.select(documents, self.ticket, joined=self._joined)
        wanted = [document for document in documents if document.selected or not document.survey]
        if len(sources) > given and (pages or 0) > given * self.parts.limits.max_pages:
            raise too_many_pages(self.parts.limits.max_pages)
        if not wanted:
            longest = pages if self._joined else max((found.pages for found in surveys if found), default=0)
            names = [name for name in ("page-ranges", "page-set") if self.ticket.first(name, "all") != "all"]
            raise NoPages(names, longest or 0)

        for document in wanted:
            page_papers.choose(document, self.device, self._ask)
        steps = self.order.pile(self._cover(cover, wanted[0]), list(self._steps(wanted)))
        sets = self._copies * len(wanted) * wanted[0].setup.finishes_sets
        if len(steps) > _MAX_PARTS + min(sets, _MAX_SETS):
            raise DocumentError(
                UNPRINTABLE,
                f"The job changes media more than {_MAX_PARTS} times, or has more than {_MAX_SETS} sets "
                "to finish. Print fewer copies at a time.",
            )
        return steps

    @property
    def warnings(self) -> list[str]:
        warnings = list(self.parts.warnings)
        for document in self.parts.documents.values():
            for used in (document.setup, *(special for _, special in document.overrides)):
                warnings += used.warnings
        return list(dict.fromkeys(warnings))

    @cached_property
    def order(self) -> Order:
        return Order.of(self.ticket, self.device, settled=self.in_order)

    @property
    def _copies(self) -> int:
        return max(1, one(self.ticket, "copies", int) or 1)

    @property
    def _handling(self) -> str:
        if self.ticket.first("sheet-collate") == "uncollated":
            return UNCOLLATED
        return one(self.ticket, "multiple-document-handling", str) or COLLATED

    @property
    def _joined(self) -> bool:
        return self._handling in (JOINED, JOINED_ON_NEW_SHEETS)

    def _gather_pictures(self, documents: list[Document]) -> None:
        """Whoever asks for four photos to a side means them to share it, unless the job says otherwise."""
        if len(documents) < 2 or documents[0].setup.layout.number_up == 1:
            return
        pictures = [essence(document.input.format) in PICTURES for document in documents]
        unsaid = not any(name in self.ticket for name in ("multiple-document-handling", "sheet-collate"))
        if unsaid and all(pictures):
            self.ticket.put("multiple-document-handling", JOINED)
        apart = not unsaid or documents[0].setup.finishes_sets
        for index, (before, document) in enumerate(pairwise(documents)):
            if pictures[index] and pictures[index + 1] and (self._handling == JOINED or not apart):
                document.runs_on, document.setup = True, before.setup  # Its size must not choose other paper.

    def _ask(self, task: str, *arguments: object) -> object:
        return ask(task, *arguments, limits=self.parts.limits, check=self.parts.check)

    def _survey(self, document: plan.Input) -> plan.Survey:
        return survey(document, self.parts.limits, self.parts.check)

    def _read(self, number: int, source: Source) -> Document:
        may_pass = self.device.takes(essence(source.format)) and not self.as_raster
        document, found = plan.Input(Path(source.path).absolute(), source.format, may_pass=may_pass), None
        if essence(source.format) in FORMATS and essence(source.format) != TEXT:
            found = self._survey(document)
        chosen = page_setup(
            self.ticket, self.device, found and found.size, measured=not found or found.measured
        )
        if essence(source.format) == TEXT:
            document = text_on(document, chosen, self.device)
            found = self._survey(document)
            chosen = page_setup(self.ticket, self.device, found.size) if document.endless else chosen
        self.parts.documents[number] = Document(number, document, found, chosen)
        return self.parts.documents[number]

    def _cover(self, cover: Cover, first: Document) -> list[Batch]:
        if (ticket := cover_sheet.ticket_for(self.ticket)) is None:
            return []
        if not self.device.takes_conversions:
            self.parts.warnings.append("There is no cover sheet: the printer takes neither PDF nor raster.")
            return []
        chosen = page_setup(ticket, self.device, first.setup.layout.size)
        width, height = (side / cover_sheet.ENLARGEMENT for side in chosen.layout.size)
        text = plan.Input(self.parts.new_file("txt"), TEXT, (width, height))
        cover_sheet.write(cover, text.path)
        self.parts.documents[0] = Document(
            0, text, plan.Survey(1, text.page, grey=True), chosen, selected=[0]
        )
        return batches(
            [self.parts.documents[0]],
            self.device,
            self.parts.limits,
            as_pdf=self._as_pdf([self.parts.documents[0]]),
        )

    def _steps(self, documents: list[Document]) -> Iterator[Step]:
        """In the order of reading."""
        copies, several = self._copies, len(self.parts.documents.keys() - {0}) > 1
        finished = documents[0].setup.finishes_sets
        # RFC 8011 5.2.4 leaves several documents uncollated, each of them whole. For one document, CUPS and
        # printers take the same keyword to mean its sheets. Nobody means that for copies to be stapled.
        collated = self._handling != UNCOLLATED or several or finished
        interleaved = copies > 1 and self._handling == COLLATED
        if (self._joined or interleaved or any(d.runs_on for d in documents)) and several:
            convertible = self.device.takes_conversions and all(d.survey for d in documents)
            if convertible and (self._joined or not finished):
                as_pdf, run_on = self._as_pdf(documents), self._handling == JOINED
                yield from batches(
                    documents, self.device, self.parts.limits, as_pdf=as_pdf, copies=copies, run_on=run_on
                )
                return
            if convertible:
                for each in zip(*map(self._sets, documents), strict=True):
                    yield from chain(*each)
                return
            self.parts.warnings.append("Each document was printed by itself, with all its copies together.")
        for document in documents:
            unconvertible = not self.device.takes_conversions and self.device.takes(
                essence(document.input.format)
            )
            if same := self._as_it_is(document, copies, collated=collated):
                yield same
            elif finished and (same := self._as_it_is(document, 1)):
                yield from [same] * copies
            elif document.survey is None or unconvertible:
                yield from self._unread(document, copies, collated=collated)
            else:
                as_pdf = self._as_pdf([document])
                yield from batches(
                    [document],
                    self.device,
                    self.parts.limits,
                    as_pdf=as_pdf,
                    copies=copies,
                    collated=collated,
                )

    def _sets(self, document: Document) -> list[Sequence[Step]]:
        """The printer jobs for each of its copies."""
        if same := self._as_it_is(document, 1):
            return [[same]] * self._copies
        copies, as_pdf = each_copy([document], self.parts.limits, self._copies), self._as_pdf([document])
        return [divided(each, self.device, as_pdf=as_pdf) for each in copies]

    def _as_it_is(self, document: Document, copies: int, *, collated: bool = True) -> Step | None:
        if self.as_raster or not document.survey or not self.order.suits(document):
            return None
        same = passthrough.as_it_is(document, self.device, copies, collated=collated, ask=self._ask)
        if same is None or same.path.stat().st_size > self.device.most_octets(same.format):
            return None
        self.parts.note_colour(document.setup)
        return replace(same, converted=same.path in self.parts.files)  # One of several in a file.

    def _unread(self, document: Document, copies: int, *, collated: bool) -> Sequence[Step]:
        spare = self.parts.new_file("raw")
        by_printer = passthrough.copies_by_printer(self.device, copies, collated=collated, one_sheet=True)
        sets = copies if document.setup.finishes_sets and by_printer is None else 1
        part, warnings = passthrough.unread(document, self.device, copies // sets, spare, collated=collated)
        if part.path.stat().st_size > self.device.most_octets(part.format):
            raise self.parts.too_large("The document", part.format, "Send it in parts or as PDF")
        self.parts.warnings += warnings + self.order.not_applied(document)
        return [part] * sets

    def _as_pdf(self, documents: Sequence[Document]) -> bool:
        pdf = self.device.takes(PDF) and not self.as_raster
        if not self.device.takes_raster:
            if pdf:
                return True
            listed = clean_text(", ".join(self.device.formats).lower()) or "no format"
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
