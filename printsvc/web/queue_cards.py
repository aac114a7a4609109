"""A queue as pages show it: its state in a word, and its troubles in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from jobs import access, catalog, queues
from jobs.access import Actor
from jobs.catalog import QueueView, Workload
from jobs.explain import explain
from jobs.models import Queue
from jobs.states import PrinterState


class Trouble(NamedTuple):
    text: str
    advice: str
    tone: str


_CLOSED = Trouble("Not accepting jobs.", "Choose another queue.", "error")


def troubles(reasons: Iterable[str], *, stopped: bool, message: str = "") -> list[Trouble]:
    """For printer-state-reasons, the worst first. A printer's `message` says the worst more exactly."""
    worst_first = sorted(dict.fromkeys(map(explain, reasons)), key=lambda words: words.severity != "error")
    found = [Trouble(*words) for words in worst_first if words.severity != "info"]
    if found:
        return [found[0]._replace(text=message or found[0].text), *found[1:]]
    return [Trouble(message or "The printer has stopped.", "", "error")] if stopped else []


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
        message = "" if self.queue.paused else self.view.message
        found = troubles(self.view.reasons(self.workload), stopped=self.view.stopped, message=message)
        return found if self.queue.accepting else [_CLOSED, *found]

    @property
    def backlog(self) -> str:
        count = self.workload.jobs
        return f"{count:,} job{'s' * (count != 1)} in the queue." if count else "The queue is empty."


def queue_cards(views: Iterable[QueueView]) -> list[QueueCard]:
    loads = catalog.workloads()
    return [QueueCard(view, loads.get(view.queue.id, Workload())) for view in views]


def chosen_queue(actor: Actor, asked: str | None, last_used: str | None = None) -> QueueView | None:
    """The queue asked for, never another in its place. Else the last used, the default, or the oldest."""
    if asked:
        view = catalog.by_name(asked)
        access.require_print(actor, view)
        return view
    usable = queues.visible(actor)
    return min(
        usable, key=lambda v: (v.queue.name != last_used, not v.queue.is_default, v.queue.id), default=None
    )
