"""The sheets that a job will come out as, worked out as for printing but with nothing drawn or sent."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ippcaps import Device
from ippcodec import Attributes
from printrender import children, plan
from printrender.inspection import survey
from printrender.job_layout import JobLayout
from printrender.layout import passthrough, sheets
from printrender.layout.batches import Batch
from printrender.layout.order import Step
from printrender.layout.page_setup import PageSetup
from printrender.layout.sheets import Document, Sheet
from printrender.model import Cover, Limits, Part, Source
from printrender.parts import Parts

_COPYING = ("copies", "multiple-document-handling", "sheet-collate")
_REMEMBERED = 256


@dataclass(frozen=True)
class Pile:
    steps: list[Step]  # From the top. Only a document that we cannot read is a Part.
    documents: dict[int, Document]  # By number. The cover is 0.
    warnings: list[str]  # Drawing may bring up more.
    device: Device

    @property
    def batches(self) -> list[Batch]:
        return [step for step in self.steps if isinstance(step, Batch)]

    @property
    def whole(self) -> bool:
        """False if it has a document of unknown length, whose sheets are not among these."""
        return not any(isinstance(step, Part) for step in self.steps)

    @property
    def count(self) -> int:
        """Of sheets, with every copy."""
        return sum(len(batch.sheets) * batch.copies for batch in self.batches)

    def sheet(self, index: int) -> Sheet:
        for batch in self.batches:
            if 0 <= index < len(batch.sheets) * batch.copies:
                return batch.sheets[index % len(batch.sheets) if batch.collated else index // batch.copies]
            index -= len(batch.sheets) * batch.copies
        raise IndexError(index)


@contextmanager
def laid_out(
    sources: Sequence[Source],
    ticket: Attributes,
    printer: Attributes,
    folder: Path,
    *,
    limits: Limits,
    cover: Cover,
) -> Iterator[Pile]:
    """The pile of `plan_job` with these arguments. Its inputs last until the block ends."""
    parts = Parts(Device(printer), Path(folder).absolute(), limits, children.carry_on)
    job = _Rehearsal(ticket.copy(), parts)
    try:
        steps = job.pile(sources, cover)
        notes = [warning for step in steps if isinstance(step, Batch) for warning in step.warnings]
        yield Pile(steps, parts.documents, list(dict.fromkeys(notes + job.warnings)), parts.device)
    finally:
        for path in parts.files:
            path.unlink(missing_ok=True)


class _Rehearsal(JobLayout):
    """It comes again with each change of option, so what a child said of a document is remembered."""

    def _survey(self, document: plan.Input) -> plan.Survey:
        return _surveyed(document, self.parts.limits, version(document))

    def _ask(self, task: str, *arguments: object) -> object:
        if isinstance(arguments[0], plan.Input):
            return answer(task, arguments, self.parts.limits, version(arguments[0]))
        return super()._ask(task, *arguments)

    def _as_it_is(self, document: Document, copies: int, *, collated: bool = True) -> Step | None:
        """The sheets that the printer would make of it. Its margins need no look: they change no count."""
        if not document.survey or not self.order.suits(document):
            return None
        if (part := passthrough.as_it_is(document, self.device, copies, collated=collated)) is None:
            return None
        self.parts.note_colour(document.setup)
        copying = Attributes(option for option in part.attributes if option.name in _COPYING)
        return Batch(sheets.one_copy([document], 1, 1, run_on=False), True, copying)

    def _unread(self, document: Document, copies: int, *, collated: bool) -> Sequence[Step]:
        parts = super()._unread(document, copies, collated=collated)
        if document.survey is None:
            return parts
        # The printer takes nothing that we could make, so it does the layout, or the job has a warning.
        return [
            Batch(sheets.one_copy([document], 1, 1, run_on=False), True, Attributes.of({"copies": copies}))
        ]


def in_grey(setup: PageSetup, pile: Pile) -> bool:
    """Whether such a sheet comes out without colour, whatever is on it."""
    if setup.needs_grey_pixels:
        return pile.device.takes_raster
    return pile.device.prints_grey(setup.attributes)


def version(document: plan.Input) -> tuple[int, int]:
    status = document.path.stat()
    return status.st_size, status.st_mtime_ns


@lru_cache(_REMEMBERED)
def _surveyed(document: plan.Input, limits: Limits, version: object) -> plan.Survey:
    return survey(document, limits)


@lru_cache(_REMEMBERED // 8)  # These may list every page.
def answer(task: str, arguments: tuple[object, ...], limits: Limits, version: object) -> object:
    return children.run(task, *arguments, limits=limits)
