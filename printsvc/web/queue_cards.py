"""A queue as pages show it: its state in a word, and its troubles in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass

from jobs import catalog
from jobs.catalog import QueueView, Workload
from jobs.fleet import queues
from jobs.models import Queue
from jobs.people import access
from jobs.people.access import Actor
from printsvc.web.printer_cards import Badge, PrinterCard, Trouble, state_badge, troubles

_CLOSED = Trouble("Not accepting jobs.", "Choose another queue.", "error")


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
    def names(self) -> list[str]:
        return [self.name, self.byline, *(printer.name for printer in self.view.printers)]

    @property
    def jobs(self) -> int:
        return self.workload.jobs

    @property
    def members(self) -> list[PrinterCard]:
        return [PrinterCard(printer) for printer in self.view.printers]

    @property
    def badge(self) -> Badge:
        if not self.queue.accepting:
            return Badge("Closed", "error")
        if self.queue.paused:
            return Badge("Paused", "warning")
        return state_badge(self.view.state(self.workload), self.view.printer)

    @property
    def label(self) -> str:
        return self.badge.label

    @property
    def tone(self) -> str:
        return self.badge.tone

    @property
    def troubles(self) -> list[Trouble]:
        speaker = None if self.queue.paused else self.view.printer
        found = troubles(self.view.reasons(self.workload), speaker, stopped=self.view.stopped)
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
