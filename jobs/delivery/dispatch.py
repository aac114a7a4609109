"""Which job goes next, and to which printer. Order is priority, then arrival, across a printer's queues."""

import heapq
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any, Generic

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

import ippcaps
from jobs import broker, catalog, lifecycle
from jobs.catalog import QueueView
from jobs.delivery.lease import Lease, in_the_way
from jobs.models import Job, Member, Printer
from jobs.models.jobs import PRINT_ORDER, Turn
from jobs.states import ABORTED_BY_SYSTEM, AWAITING_PIN, AWAITING_RELEASE, Move, State
from jobs.storage.compiled import NOW, M, Query, Slot
from jobs.storage.database import FirstToAsk, lock, locked, unless_held_up, update, write_rows

_BATCH = 20
_LOOK_AGAIN = timedelta(seconds=30)  # For a job that was passed over. See lifecycle.reconsider.


def _startable() -> QuerySet[Job]:
    return Job.objects.filter(Q(due_at=None) | Q(due_at__lte=NOW), state=State.PENDING)


def _free_members() -> QuerySet[Member]:
    """Members of running queues whose printer can take a job, and is not being left alone.

    A pool waits for one that has none of ours, as nobody knows which will be done first.
    """
    in_a_pool = Member.objects.filter(queue_id=OuterRef("queue_id")).exclude(id=OuterRef("id"))
    return _with_room(Member.objects.filter(queue__paused=False)).filter(Q(shared=False) | ~Exists(in_a_pool))


def _with_room(members: QuerySet[Member]) -> QuerySet[Member, Any]:
    """Those whose printer has no job of ours, or just one, which it is printing."""
    ours = in_the_way(OuterRef("printer_id"))
    return members.annotate(shared=Exists(ours)).filter(
        Q(printer__retry_at=None) | Q(printer__retry_at__lte=NOW),
        ~Exists(ours.filter(turn=Turn.ALONE)),
        ~Exists(ours.order_by()[1:]),
    )


def _has_work() -> Exists:
    return Exists(_startable().filter(queue_id=OuterRef("queue_id")))


_WITH_WORK = Query(lambda: _free_members().filter(_has_work()))
_WITH_WORK_IN_QUEUE = Query(lambda: _free_members().filter(_has_work(), queue_id=Slot("queue")))
_FREE_IN_QUEUE = Query(lambda: _free_members().filter(queue_id=Slot("queue")))
_WITH_ROOM: Query[Any] = Query(
    lambda: _with_room(Member.objects.filter(printer_id=Slot("printer"), queue__paused=False)).filter(
        _has_work()
    )
)
_FRONT = Query(
    lambda: (
        _startable()
        .filter(queue_id=Slot("queue"))
        .only("queue", "printer", "pinned", "priority", "position")
        .order_by(*PRINT_ORDER)[:_BATCH]
    )
)


def _job() -> QuerySet[Job]:
    return _startable().filter(id=Slot("job"), queue_id=Slot("queue"))


class _Wanted(Generic[M]):
    """A row that a claim locks."""

    def __init__(self, rows: Callable[[], QuerySet[M]], unclaimed: FirstToAsk) -> None:
        self._waiting = Query(lambda: locked(rows()))
        self._unclaimed = Query(lambda: locked(rows().filter(unclaimed)))

    def lock(self, *, in_a_pool: bool, **values: Any) -> M | None:
        """A pool goes on to the next if another claim has this one, or a frozen process.

        It does wait for any other writer, or a status check could change the order of jobs or of printers.
        """
        if not in_a_pool:
            return self._waiting.first(**values)
        with unless_held_up():
            return self._unclaimed.first(**values)
        return None


_PRINTER = _Wanted(lambda: Printer.objects.filter(id=Slot("printer")), FirstToAsk(1, Slot("printer")))
_JOB = _Wanted(_job, FirstToAsk(2, Slot("job")))
_JOB_IF_FREE = Query(lambda: locked(_job(), skip=True))


def queues_with_work() -> list[int]:
    return list(dict.fromkeys(member.queue_id for member in _WITH_WORK.all()))


def claim(queue_id: int) -> Lease | None:
    """Start one job on a free printer of this queue. It may be another queue's job, if that comes first."""
    free = [member.printer_id for member in _WITH_WORK_IN_QUEUE.all(queue=queue_id)]
    unsuited: dict[int, Job] = {}
    for printer_id in free:
        with write_rows():
            printer = _PRINTER.lock(in_a_pool=len(free) > 1, printer=printer_id)
            if printer and (lease := _claim_for(printer, unsuited)):
                if len(free) > 1:
                    broker.enqueue(broker.DISPATCH, queue_id)
                return lease
    if sum(map(_pass_over, unsuited.values())) >= _BATCH:
        broker.enqueue(broker.DISPATCH, queue_id)  # They have stepped aside, so the next look goes deeper.
    return None


def _claim_for(printer: Printer, unsuited: dict[int, Job]) -> Lease | None:
    """Under the printer's lock, so that nobody else gives it a job, or brings an earlier one back."""
    shared = {member.queue_id: bool(member.shared) for member in _WITH_ROOM.all(printer=printer.id)}
    if shared and not printer.ready:
        # The answer sets the next time. Until it comes, nobody asks again.
        update(Printer.objects.filter(id=printer.id), retry_at=timezone.now() + timedelta(seconds=10))
        broker.enqueue(broker.REFRESH, printer.id)
        return None
    views = catalog.several(shared)
    front = _in_print_order(views)
    for waiting in front:
        view = views[waiting.queue_id or 0]
        candidates = _candidates(waiting, view)
        if printer not in candidates:
            unsuited[waiting.id] = waiting
            continue
        job = _JOB.lock(in_a_pool=len(candidates) > 1, job=waiting.id, queue=view.queue.id)
        if job and printer in _members(job, view):
            prepared = _start(job, view, printer)
            lease = Lease(job, printer, shared=shared[view.queue.id], awaited=len(front) > 1)
            if not prepared:
                lease.setup, lease.deliveries = view.setup, []
            return lease
    return None


def _in_print_order(queue_ids: Iterable[int]) -> list[Job]:
    """The front of the merged queues."""
    fronts = [_FRONT.all(queue=queue_id) for queue_id in queue_ids]
    return list(heapq.merge(*fronts, key=lambda job: (-job.priority, job.position, job.id)))[:_BATCH]


def _members(job: Job, view: QueueView) -> list[Printer]:
    return [printer for printer in view.printers if not job.pinned or printer.id == job.printer_id]


def _candidates(job: Job, view: QueueView) -> list[Printer]:
    """The members best able to print the job, in order of preference."""
    candidates = [printer for printer in _members(job, view) if printer.ready]
    if len(candidates) > 1 or view.queue.wait_for_media:
        ticket = view.setup.ticket(job.attributes)
        loaded = [p for p in candidates if not ippcaps.missing_media(ticket, catalog.device(p))]
        candidates = loaded if loaded or view.queue.wait_for_media else candidates
        candidates = [p for p in candidates if not any(r.endswith("-error") for r in p.reasons)] or candidates
    return candidates


def likely_printer(job: Job, view: QueueView) -> Printer | None:
    return next(iter(_candidates(job, view) or _members(job, view)), None)


def _pass_over(waiting: Job) -> bool:
    """If the job's printers are busy, or none has its paper, the jobs behind it need not wait."""
    members = Member.objects.filter(queue_id=waiting.queue_id or 0)
    with write_rows(), unless_held_up():
        # A printer that comes free after this finds the job marked, and gives it its turn back.
        for printer_id in members.order_by("printer_id").values_list("printer_id", flat=True):
            lock(Printer, printer_id)
        job = _JOB_IF_FREE.first(job=waiting.id, queue=waiting.queue_id)
        if job is None:
            return False
        view = catalog.by_id(job.queue_id)
        if not _members(job, view):
            _lost_its_printer(job)
        elif {printer.id for printer in _candidates(job, view)} & {
            member.printer_id for member in _FREE_IN_QUEUE.all(queue=view.queue.id)
        }:
            return False
        else:
            update(Job.objects.filter(id=job.id), due_at=timezone.now() + _LOOK_AGAIN, passed_over=True)
        return True
    return False


def _lost_its_printer(job: Job) -> None:
    """Its owner chose where it comes out, so they choose again. The rest of a pile can go nowhere else."""
    if lifecycle.partly_printed(job):
        reasons = [ABORTED_BY_SYSTEM, "printsvc-no-printer"]
        lifecycle.apply(job, Move.ABORT, reasons, "The printer that it was bound to has left the queue.")
        return
    why = f"{job.printer_name or 'Its printer'} has left the queue. Release the job at another printer."
    expires_at = timezone.now() + timedelta(seconds=settings.RELEASE_TIMEOUT)
    holds = [AWAITING_PIN] * bool(job.pin_hash) + [AWAITING_RELEASE]
    lifecycle.set_holds(job, holds, why, pinned=False, expires_at=expires_at)


def preparation(view: QueueView, printer: Printer) -> str:
    """A job's `prepared_for`. Its deliveries are good for as long as this stays the same."""
    return f"{printer.id}:{view.queue.revision}"


def _start(job: Job, view: QueueView, printer: Printer) -> bool:
    """Whether it may have deliveries already."""
    prepared_for = preparation(view, printer)
    if job.prepared_for not in ("", prepared_for) and not lifecycle.partly_printed(job):
        lifecycle.discard_deliveries(job)
    prepared = bool(job.prepared_for)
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
    return prepared
