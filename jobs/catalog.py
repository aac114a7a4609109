"""Queues with their printers and capabilities, kept in memory and never stale.

Each look-up reads two revision marks from the queue's row. Whatever changes a queue or one of its printers
replaces a mark in the same transaction, so every process notices. `revision` guards what is costly to
build (the offer); `status_revision` guards state and supplies.
"""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Count, QuerySet
from django.utils import timezone

import ippcaps
from ippcaps.explain import explain
from ippcodec import Attributes, from_json
from jobs.errors import NotFound
from jobs.models import GroupTerms, Job, Member, Prices, Printer, PrinterAttribute, Queue
from jobs.models.attributes import read_rows
from jobs.models.jobs import Turn
from jobs.models.named import new_revision
from jobs.states import IN_FLIGHT, UNFINISHED, PrinterState, State
from jobs.storage import database
from printrender import office


@dataclass
class Setup:
    """The slow-changing side of a queue, worked out when first needed."""

    queue: Queue
    printers: list[Printer]
    memo: dict[str, Any] = field(default_factory=dict)  # What is derived, such as encoded attributes.

    @cached_property
    def defaults(self) -> Attributes:
        return from_json(self.queue.defaults)

    @cached_property
    def enforced(self) -> Attributes:
        return from_json(self.queue.enforced)

    @cached_property
    def offer(self) -> ippcaps.Offer:
        return ippcaps.build_offer(
            [device(printer) for printer in self.printers],
            defaults=self.defaults,
            enforced=self.enforced,
            allow_raw=self.queue.allow_raw,
            converted=office.formats() if settings.OFFICE_DOCUMENTS else (),
        )

    @cached_property
    def prices(self) -> dict[int, Prices]:
        """By the printer's id, for those that have any."""
        return {row.printer_id: row for row in Prices.objects.filter(printer__in=self.printers)}

    @cached_property
    def rules(self) -> dict[int, Attributes]:
        """What each group enforces, by its id. A change to that reconfigures every queue."""
        terms = GroupTerms.objects.exclude(enforced={}).values_list("group_id", "enforced")
        return {group_id: from_json(enforced) for group_id, enforced in terms}

    def ticket(self, attributes: Attributes, *, origins: bool = False) -> Attributes:
        """A job's options with this queue's defaults beneath them and its enforced options on top."""
        return ippcaps.resolve(attributes, defaults=self.defaults, enforced=self.enforced, origins=origins)


@dataclass(frozen=True)
class Workload:
    jobs: int = 0  # Every unfinished job.
    printing: int = 0


@dataclass
class QueueView:
    """A queue as it is now. Threads share it: change nothing in it but `memo`."""

    queue: Queue
    printers: list[Printer]  # In order of preference.
    group_ids: frozenset[int]
    setup: Setup
    memo: dict[str, Any] = field(default_factory=dict)  # Lasts until state or supplies change.

    @property
    def offer(self) -> ippcaps.Offer:
        return self.setup.offer

    @cached_property
    def printer(self) -> Printer | None:
        """The member that speaks for the queue: the first that is ready, else the first."""
        return next((p for p in self.printers if p.ready), self.printers[0] if self.printers else None)

    @property
    def stopped(self) -> bool:
        return self.queue.paused or self.printer is None or not self.printer.ready

    def state(self, workload: Workload) -> PrinterState:
        if self.printer is None or not self.printer.ready:
            return PrinterState.STOPPED
        if workload.printing:
            return PrinterState.PROCESSING
        return PrinterState.STOPPED if self.queue.paused else PrinterState(self.printer.state)

    def reasons(self, workload: Workload) -> list[str]:
        """printer-state-reasons; empty for "none"."""
        pause = ["moving-to-paused" if workload.printing else "paused"] if self.queue.paused else []
        return list(
            dict.fromkeys(pause + (self.printer.reasons if self.printer else ["printsvc-no-printer"]))
        )

    @property
    def message(self) -> str:
        if self.queue.paused:
            return "The queue is paused."
        if self.printer is None:
            return "The queue has no printer."
        # The error itself, with its address or fingerprint, is for those who may see the printer.
        return self.printer.message if self.printer.reachable else explain(self.printer.reasons[0]).text


_views: dict[int, QueueView] = {}
_devices: dict[int, tuple[str, Attributes]] = {}


def _select(clause: str, *parameters: object) -> list[QueueView]:
    # Plain SQL, since this runs for every request and the ORM would cost more than the rest of one.
    with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
        columns = "id, revision, status_revision, state_changed_at"
        cursor.execute(f"SELECT {columns} FROM jobs_queue {clause}", parameters)  # type: ignore[arg-type]
        rows = cursor.fetchall()
    found = {
        queue_id: _as_of(view, changed_at if changed_at.tzinfo else changed_at.replace(tzinfo=UTC))
        for queue_id, *marks, changed_at in rows
        if (view := _views.get(queue_id)) and marks == [view.queue.revision, view.queue.status_revision]
    }
    if len(found) < len(rows):
        found |= _load([row[0] for row in rows if row[0] not in found])
    return [found[row[0]] for row in rows if row[0] in found]


def _as_of(view: QueueView, state_changed_at: datetime) -> QueueView:
    """A queue that begins or stops printing changes nothing but this time, which is not worth a reload."""
    if view.queue.state_changed_at != state_changed_at:
        queue = copy.copy(view.queue)
        queue.state_changed_at = state_changed_at
        view = _views[queue.id] = replace(view, queue=queue, memo={})
    return view


def _load(queue_ids: list[int]) -> dict[int, QueueView]:
    # The marks are read first, or along with the rest: old marks on new content are safe.
    queues: dict[int, Queue] = {}
    printers: dict[int, list[Printer]] = {queue_id: [] for queue_id in queue_ids}
    for member in Member.objects.filter(queue_id__in=queue_ids).select_related("queue", "printer"):
        queues.setdefault(member.queue_id, member.queue)
        printers[member.queue_id].append(member.printer)
    queues |= Queue.objects.in_bulk(printers.keys() - queues.keys())
    same = {
        queue.id: old
        for queue in queues.values()
        if (old := _views.get(queue.id)) and old.queue.revision == queue.revision
    }
    groups: dict[int, set[int]] = {queue_id: set() for queue_id in queues.keys() - same.keys()}
    for row in Queue.groups.through.objects.filter(queue_id__in=groups).values("queue_id", "group_id"):
        groups[row["queue_id"]].add(row["group_id"])
    loaded = {}
    for queue in queues.values():
        if old := same.get(queue.id):
            loaded[queue.id] = QueueView(queue, printers[queue.id], old.group_ids, old.setup)
        else:
            setup = Setup(queue, printers[queue.id])
            loaded[queue.id] = QueueView(queue, printers[queue.id], frozenset(groups[queue.id]), setup)
    _views.update(loaded)
    return loaded


def by_name(name: str) -> QueueView:
    views = _select("WHERE key = %s", name.lower()) if name.isascii() and name.isprintable() else []
    if not views:
        raise NotFound(f"There is no queue named {name[:127]!r}.")
    return views[0]


def by_id(queue_id: int | None) -> QueueView:
    if not (views := _select("WHERE id = %s", queue_id)):
        raise NotFound("The queue no longer exists.")
    return views[0]


def default() -> QueueView:
    """The queue that an admin marked, else the oldest."""
    if not (views := _select("ORDER BY is_default DESC, id LIMIT 1")):
        raise NotFound("There are no queues yet. Add a printer first.")
    return views[0]


def every() -> list[QueueView]:
    """All queues by name, in a fixed number of queries."""
    return _select("ORDER BY key")


def several(queue_ids: Iterable[int | None]) -> dict[int, QueueView]:
    ids = list({queue_id for queue_id in queue_ids if queue_id is not None})
    views = _select(f"WHERE id IN ({', '.join(['%s'] * len(ids))})", *ids) if ids else []
    return {view.queue.id: view for view in views}


def device(printer: Printer) -> Attributes:
    """What the printer said of itself, unrepaired. Shared between threads."""
    revision, attributes = _devices.get(printer.id, ("", Attributes()))
    if revision != printer.revision:
        attributes = read_rows(PrinterAttribute.objects.filter(printer_id=printer.id))
        _devices[printer.id] = (printer.revision, attributes)
    return attributes


_WORKLOAD = (
    f"SELECT COUNT(*), COUNT(*) FILTER (WHERE state >= {State.PROCESSING:d} AND turn <> '{Turn.ASIDE}') "
    f"FROM jobs_job WHERE state IN ({', '.join(f'{state:d}' for state in UNFINISHED)}) AND queue_id = %s"
)


def workload(queue_id: int) -> Workload:
    with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
        cursor.execute(_WORKLOAD, [queue_id])
        return Workload(*cursor.fetchone())


def workloads() -> dict[int, Workload]:
    """For each queue that has unfinished jobs."""
    loads: dict[int, Workload] = {}
    counts = (
        Job.objects.filter(state__in=UNFINISHED)
        .values_list("state", "turn", "queue_id")
        .annotate(Count("id"))
    )
    for state, turn, queue_id, count in counts:
        load = loads.get(queue_id, Workload())
        printing = count if state in IN_FLIGHT and turn != Turn.ASIDE else 0
        loads[queue_id] = Workload(load.jobs + count, load.printing + printing)
    return loads


def mark_reconfigured(queues: QuerySet[Queue]) -> None:
    _mark(queues, revision=new_revision(), config_changed_at=timezone.now())


def mark_status_changed(queues: QuerySet[Queue], *, state: bool = True) -> None:
    _mark(queues, status_revision=new_revision(), **({"state_changed_at": timezone.now()} if state else {}))


def _mark(queues: QuerySet[Queue], **marks: Any) -> None:
    # Locked in order, as two printers may share several queues.
    database.update(Queue.objects.filter(id__in=database.locked(queues.order_by("id"))), **marks)
