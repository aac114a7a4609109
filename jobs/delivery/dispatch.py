"""Which job goes next, and to which printer. Order is priority, then arrival, across a printer's queues."""

import heapq
import logging
from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

import ippcaps
from jobs import broker, catalog, lifecycle
from jobs.catalog import QueueView
from jobs.delivery.lease import Lease
from jobs.models import Job, Member, Printer
from jobs.models.jobs import PRINT_ORDER
from jobs.states import ABORTED_BY_SYSTEM, IN_FLIGHT, Move, State
from jobs.storage.database import write

_BATCH = 20
_LOOK_AGAIN = timedelta(seconds=30)  # For a job that was passed over. See lifecycle.reconsider.

log = logging.getLogger(__name__)


def _startable() -> QuerySet[Job]:
    return Job.objects.filter(Q(due_at=None) | Q(due_at__lte=timezone.now()), state=State.PENDING)


def _free_members() -> QuerySet[Member]:
    """Members of running queues whose printer has no job of ours, and is not being left alone."""
    return Member.objects.filter(
        Q(printer__retry_at=None) | Q(printer__retry_at__lte=timezone.now()), queue__paused=False
    ).exclude(
        printer_id__in=Job.objects.filter(state__in=IN_FLIGHT, printer__isnull=False).values("printer_id")
    )


def queues_with_work() -> list[int]:
    waiting = Exists(_startable().filter(queue_id=OuterRef("queue_id")))
    return list(_free_members().filter(waiting).order_by().values_list("queue_id", flat=True).distinct())


def claim(queue_id: int) -> Lease | None:
    """Start one job on a free printer of this queue. It may be another queue's job, if that comes first."""
    if (
        not _startable().filter(queue_id=queue_id).exists()
        or not _free_members().filter(queue_id=queue_id).exists()
    ):
        return None
    with write():
        ours = Member.objects.filter(queue_id=queue_id).values("printer_id")
        rivals = Member.objects.filter(printer_id__in=ours).values("queue_id")
        free = set(_free_members().filter(queue_id__in=rivals).values_list("queue_id", "printer_id"))
        views = catalog.several(queue for queue, _ in free)
        free_ids = {printer for _, printer in free}
        if queue_id in views:
            _ask_after_stopped_printers(views[queue_id], free_ids)
        able = [view for view in views.values() if any(p.ready and p.id in free_ids for p in view.printers)]
        for job in _in_print_order(able):
            view = views[job.queue_id or 0]
            if printer := _choose(job, view, free_ids):
                if len(free_ids) > 1:
                    broker.enqueue(broker.DISPATCH, queue_id)
                return _start(job, view, printer)
    return None


def _ask_after_stopped_printers(view: QueueView, free_ids: set[int]) -> None:
    for printer in view.printers:
        if printer.id in free_ids and not printer.ready:
            # The answer sets the next time. Until it comes, nobody asks again.
            Printer.objects.filter(id=printer.id).update(retry_at=timezone.now() + timedelta(seconds=10))
            broker.enqueue(broker.REFRESH, printer.id)


def _in_print_order(views: list[QueueView]) -> Iterator[Job]:
    """The front of the merged queues. Jobs that are passed over step aside, so the next poll goes deeper."""
    fronts = [_startable().filter(queue_id=view.queue.id).order_by(*PRINT_ORDER)[:_BATCH] for view in views]
    merged = heapq.merge(*fronts, key=lambda job: (-job.priority, job.position, job.id))
    for count, job in enumerate(merged, start=1):
        yield job
        if count == _BATCH:
            broker.enqueue(broker.DISPATCH, job.queue_id or 0)
            return


def _choose(job: Job, view: QueueView, free_ids: set[int]) -> Printer | None:
    """The first free one among the members best able to print the job."""
    members = [printer for printer in view.printers if not job.pinned or printer.id == job.printer_id]
    if not members:
        reasons = [ABORTED_BY_SYSTEM, "printsvc-no-printer"]
        lifecycle.apply(job, Move.ABORT, reasons, "The printer that it was bound to has left the queue.")
        return None
    candidates = [printer for printer in members if printer.ready]
    if len(candidates) > 1 or view.queue.wait_for_media:
        ticket = view.setup.ticket(job.attributes)
        loaded = [p for p in candidates if not ippcaps.missing_media(ticket, catalog.device(p))]
        candidates = loaded if loaded or view.queue.wait_for_media else candidates
        candidates = [p for p in candidates if not any(r.endswith("-error") for r in p.reasons)] or candidates
    if chosen := next((printer for printer in candidates if printer.id in free_ids), None):
        return chosen
    # Its printer is busy, or none has its paper. The jobs behind it need not wait.
    Job.objects.filter(id=job.id).update(due_at=timezone.now() + _LOOK_AGAIN, passed_over=True)
    return None


def _start(job: Job, view: QueueView, printer: Printer) -> Lease:
    prepared_for = f"{printer.id}:{view.queue.revision}"
    if job.prepared_for not in ("", prepared_for) and not lifecycle.partly_printed(job):
        lifecycle.discard_deliveries(job)
    lifecycle.apply(
        job,
        Move.CLAIM,
        ["job-outgoing"],
        f"Sending to {printer.name}.",
        printer_id=printer.id,
        printer_name=printer.name,
        prepared_for=prepared_for,
        passed_over=False,
        **Lease.terms(),
    )
    return Lease(job)
