"""A queue as pages show it: its state in a word, and its troubles in plain words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jobs.explain import explain

from jobs import access, catalog
from jobs.access import Actor
from jobs.catalog import QueueView, Workload
from jobs.models import Queue
from jobs.states import PrinterState


class Trouble(NamedTuple):
    text: str
    advice: str
    tone: str


def troubles(reasons: Iterable[str], *, stopped: bool) -> list[Trouble]:
    """For printer-state-reasons, the worst first."""
    found = []
    for reason in reasons:
        words = explain(reason)
        mild = reason.endswith(("-warning", "-report")) or "paused" in reason
        found.append(Trouble(words.text, words.advice, "error" if stopped and not mild else "warning"))
    return sorted(dict.fromkeys(found), key=lambda trouble: trouble.tone != "error")


@dataclass(frozen=True)
class QueueCard:
    view: QueueView
    workload: Workload

    @property
    def queue(self) -> Queue:
        return self.view.queue

    @property
    def name(self) -> str:
        return self.queue.name

    @property
    def location(self) -> str:
        return self.queue.location

    @property
    def byline(self) -> str:
        model = self.view.printer.make_and_model if self.view.printer else ""
        return " · ".join(filter(None, [self.location, self.queue.description or model]))

    @property
    def _badge(self) -> tuple[str, str]:
        printer = self.view.printer
        if not self.queue.accepting:
            return "Closed", "error"
        if self.queue.paused:
            return "Paused", "warning"
        if printer and not printer.reachable:
            return "Offline", "error"
        return {
            PrinterState.IDLE: ("Ready", "ok"),
            PrinterState.PROCESSING: ("Printing", "busy"),
            PrinterState.STOPPED: ("Stopped", "error"),
        }[self.view.state(self.workload)]

    @property
    def label(self) -> str:
        return self._badge[0]

    @property
    def tone(self) -> str:
        return self._badge[1]

    @property
    def troubles(self) -> list[Trouble]:
        closed = (
            [] if self.queue.accepting else [Trouble("Not accepting jobs.", "Choose another queue.", "error")]
        )
        found = troubles(self.view.reasons(self.workload), stopped=self.view.stopped)
        if not found and self.view.stopped:
            found = [Trouble(self.view.message or "The printer has stopped.", "", "error")]
        return closed + found

    @property
    def backlog(self) -> str:
        count = self.workload.jobs
        return f"{count:,} job{'s' * (count != 1)} in the queue." if count else "The queue is empty."


def queue_cards(views: Iterable[QueueView]) -> list[QueueCard]:
    loads = catalog.workloads()
    return [QueueCard(view, loads.get(view.queue.id, Workload())) for view in views]


def usable_queues(actor: Actor) -> list[QueueView]:
    return [view for view in catalog.every() if access.may_print(actor, view)]


def chosen_queue(
    actor: Actor, usable: Sequence[QueueView], asked: str | None, last_used: str | None = None
) -> QueueView | None:
    """The queue asked for, and never another in its place. Else the last one used, the default, or the first."""
    if asked:
        view = catalog.by_name(asked)
        access.require_print(actor, view)
        return view
    return min(
        usable, key=lambda v: (v.queue.name != last_used, not v.queue.is_default, v.queue.id), default=None
    )
