"""Converting jobs before their turn: one at a time in each worker, within PRINTSVC_CONVERT_AHEAD of disk.

A fault that is found here waits for the turn of the job, whose options may yet be changed.
"""

from django.conf import settings
from django.db.models import Max, OuterRef, Q, QuerySet, Subquery

import printrender
from jobs import catalog, lifecycle
from jobs.delivery import conversion, dispatch, drafts
from jobs.delivery.lease import stopping
from jobs.errors import NotFound
from jobs.models import Delivery, Event, Job, Queue, Step
from jobs.models.deliveries import UNSENT
from jobs.models.jobs import PRINT_ORDER
from jobs.states import WAITING, State
from jobs.storage import spool
from jobs.storage.compiled import Query, Slot
from jobs.storage.database import locked, release_connection, update, write_rows

_NEXT_IN_LINE = 2
_BATCH = 20
_UNCLAIMED = Query(lambda: Job.objects.filter(id=Slot("job"), processing_at=None).only("id"))


def convert() -> None:
    keep_drafts()
    used = None
    for job in _next_jobs() if settings.CONVERT_AHEAD else []:
        if stopping.is_set() or not _UNCLAIMED.first(job=job.id):  # A backlog moves faster than this list.
            continue
        used = _disk_used() if used is None else used
        if (room := _allowed(job) - used) <= 0 or spool.nearly_full():
            continue
        for draft in _start(job.id, drafts.Room(room)):
            release_connection()
            while not draft.wait(seconds=1):
                keep_drafts()
        keep_drafts()
        used = None


def keep_drafts() -> None:
    """Write down what this process has made, for whoever sends it. Stop making what nobody wants."""
    if not (ours := drafts.every()):
        return
    unmade = Delivery.objects.filter(
        job_id__in={draft.job_id for draft in ours}, job__completed_at=None, size=None
    )
    wanted = set(unmade.values_list("file", flat=True))
    for draft in ours:
        if draft.file in wanted and not draft.over:
            continue
        if draft.file in wanted:
            with write_rows():
                if not locked(Job.objects.filter(id=draft.job_id), skip=True).first():
                    continue
                conversion.keep(draft, list(unmade.filter(file=draft.file)))
        drafts.forget(draft)
    release_connection()


def trim() -> None:
    """A job that was given back brings files that were made without a bound. Those over it go, last first.

    The first in each queue keeps them, or a busy printer would have it converted again and again.
    """
    given_back = Job.objects.filter(id__in=_on_disk().values("job_id")).exclude(processing_at=None)
    if not (jobs := list(given_back.order_by(*PRINT_ORDER).reverse())):
        return
    front = _front(1)
    for job in sorted(jobs, key=lambda job: job.state == State.PENDING):
        if job.id in front or _disk_used() <= _allowed(job):
            continue
        with write_rows():
            if locked(Job.objects.filter(id=job.id, state__in=WAITING), skip=True).first():
                steps = list(job.deliveries.values_list("step", flat=True))
                # The rest of a job that is partly out might not be the same a second time.
                if Step.RASTERISE not in steps and (len(steps) == 1 or set(steps) <= set(UNSENT)):
                    job.deliveries.filter(file__startswith=spool.WORK).update(size=None)
                    spool.discard_work(job.id)


def _on_disk() -> QuerySet[Delivery]:
    return Delivery.objects.filter(job__state__in=WAITING, file__startswith=spool.WORK, size__gt=0)


def _disk_used() -> int:
    return sum(size or 0 for _, size in _on_disk().order_by().values_list("file", "size").distinct())


def _allowed(job: Job) -> int:
    """Held jobs may wait for a day, and must leave room for those that are about to print."""
    return settings.CONVERT_AHEAD // (2 if job.state == State.PENDING_HELD else 1)


def _front(count: int) -> list[int]:
    """The first so many of each queue."""
    line = (
        Job.objects.filter(state=State.PENDING, queue_id=OuterRef("id")).order_by(*PRINT_ORDER).values("id")
    )
    places = [Subquery(line[place : place + 1]) for place in range(count)]
    return [job_id for job_ids in Queue.objects.values_list(*places) for job_id in job_ids if job_id]


def _next_jobs() -> list[Job]:
    """The front of each queue, then the held jobs whose printer is known. None has been tried before."""
    fresh = Job.objects.filter(state__in=WAITING, processing_at=None, open_until=None)
    if not fresh.exists():
        return []
    views = catalog.every()
    current = [dispatch.preparation(view, printer) for view in views for printer in view.printers]
    fresh = fresh.exclude(prepared_for__in=current)
    front = _front(_NEXT_IN_LINE)
    single = [view.queue.id for view in views if len(view.printers) == 1]
    held = fresh.filter(Q(pinned=True) | Q(queue_id__in=single), state=State.PENDING_HELD)
    return [*fresh.filter(id__in=front).order_by(*PRINT_ORDER), *held.order_by("id")[:_BATCH]]


def _last_change(job_id: int) -> int | None:
    return Event.objects.filter(job_id=job_id).aggregate(last=Max("id"))["last"]


def _start(job_id: int, room: drafts.Room) -> list[drafts.Draft]:
    waiting = Job.objects.filter(id=job_id, state__in=WAITING, processing_at=None)
    with write_rows():
        try:
            job = locked(waiting, skip=True).get()
            view = catalog.by_id(job.queue_id)
        except (Job.DoesNotExist, NotFound):
            return []
        printer = dispatch.likely_printer(job, view)
        if printer is None or job.prepared_for == (prepared_for := dispatch.preparation(view, printer)):
            return []
        lifecycle.discard_deliveries(job)
        update(waiting, prepared_for=prepared_for)  # Whatever comes of it, it is tried only once.
        as_of = _last_change(job_id)
    try:
        prepared = conversion.plan(job, printer, keep_drafts, view.setup)
        planned = conversion.rows(job, prepared)
    except (printrender.DocumentError, conversion.DocumentMissing, NotFound, OSError):
        return []  # The job meets it again in its turn, unless it is changed before.
    room.left -= sum({row.file: row.size or 0 for row in planned if row.file.startswith(spool.WORK)}.values())
    with write_rows():
        same = locked(waiting.filter(prepared_for=prepared_for)).first() and _last_change(job_id) == as_of
        if not same or job.deliveries.exists():
            return []
        if room.left < 0:
            spool.discard_work(job_id)
            return []
        Delivery.objects.bulk_create(planned)
        update(waiting, pages=prepared.pages or job.pages)
    return drafts.start(job_id, prepared.parts, room)
