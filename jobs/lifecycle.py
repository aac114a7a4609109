"""The one place where a job's state is written. Call it inside a transaction, on a job from `lock`."""

import logging
from collections.abc import Iterable
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from ippcodec.validity import clean_text
from jobs import broker, queue_events
from jobs.charging import billing
from jobs.errors import NotFound, NotPossible
from jobs.models import Delivery, Event, Job, Member, Printer, Queue
from jobs.models.deliveries import UNSENT
from jobs.models.jobs import Turn
from jobs.states import ENDED, HOLDS, IN_FLIGHT, Move, State
from jobs.storage import database, spool
from jobs.storage.compiled import Query, Slot
from jobs.storage.database import append, insert, locked, update

LAST_ID = 2**31 - 1

_PASSED_OVER = Job.objects.filter(state=State.PENDING, passed_over=True)
_MEMBERSHIPS: Query[Any] = Query(
    lambda: Member.objects.filter(printer_id=Slot("printer")).annotate(
        has_passed_over=Exists(_PASSED_OVER.filter(queue_id=OuterRef("queue_id"))),
    )
)

log = logging.getLogger(__name__)


def load(job_id: int) -> Job:
    return _one(Job.objects.all(), job_id)


def lock(job_id: int) -> Job:
    """The job, which nobody else can change until this transaction ends."""
    return _one(locked(Job.objects.all()), job_id)


def _one(jobs: QuerySet[Job], job_id: int) -> Job:
    job = jobs.filter(id=job_id).first() if 0 < job_id <= LAST_ID else None
    if job is None:
        raise NotFound(f"There is no job {job_id}.")
    return job


def begin(job: Job, queue: Queue, holds: list[str], *, by: str, message: str = "") -> None:
    job.state = State.PENDING_HELD if holds else State.PENDING
    job.reasons = holds
    insert(job)
    _record(job, "job.created", message, by)
    if not holds and not queue.paused:
        broker.enqueue(broker.DISPATCH, queue.id)


def require(job: Job, move: Move) -> None:
    if job.state not in move.sources:
        raise NotPossible(f"Job {job.id} is {job.state_keyword}, so that is no longer possible.")


def apply(
    job: Job,
    move: Move,
    reasons: Iterable[str] | None = None,
    message: str = "",
    *,
    by: str = "",
    **fields: Any,
) -> None:
    """Make a move, with the other `fields` that change along with it. `reasons=None` keeps the reasons."""
    require(job, move)
    before, turn, queue_id, printer_id = job.state, job.turn, job.queue_id, job.printer_id
    state, in_doubt = move.target or job.state, job.outcome_unknown
    now = timezone.now()
    fields |= {"state": state, "reasons": list(dict.fromkeys(job.reasons if reasons is None else reasons))}
    message = clean_text(message, 1023)
    if move is not Move.AMEND:
        fields["message"] = message
    if move is Move.CLAIM:
        fields["processing_at"] = job.processing_at or now
    if state not in IN_FLIGHT:
        fields = {
            "lease": "",
            "due_at": None,
            "cancel_reason": "",
            "turn": Turn.ALONE,
            "ending": None,
        } | fields
    if state in ENDED:
        fields |= {"completed_at": now, "open_until": None, "held_until": None, "expires_at": None}

    if not database.change_if(job, {"state": before, "lease": job.lease}, **fields):
        raise NotPossible(f"Job {job.id} has just changed. Try again.")
    _record(job, move.event, message, by)
    if (state in IN_FLIGHT) != (before in IN_FLIGHT):
        database.lock(Printer, job.printer_id)  # Its condition is part of the queue's state.
        if queue_id is not None and turn != Turn.ASIDE:
            queue_events.printing_changed(queue_id, job.id, printing=state in IN_FLIGHT)
    if state in ENDED and job.cost is not None:
        billing.settle(job, in_doubt=in_doubt)

    if state == State.PENDING and job.queue_id is not None:
        broker.enqueue(broker.DISPATCH, job.queue_id)
    if state in ENDED:
        spool.discard_work(job.id)
    if before in IN_FLIGHT and state not in IN_FLIGHT and printer_id is not None:
        make_way(printer_id, turn)


def note(job: Job, message: str) -> None:
    """News too small for an event, such as the page that is being sent."""
    database.change(job, message=clean_text(message, 1023))


def set_turn(job: Job, turn: Turn) -> None:
    if turn != (before := job.turn) and job.printer_id is not None:
        database.lock(Printer, job.printer_id)
        database.change(job, turn=turn)
        if job.queue_id is not None and Turn.ASIDE in (before, turn):
            queue_events.printing_changed(job.queue_id, job.id, printing=before == Turn.ASIDE)
        make_way(job.printer_id, before)


def make_way(printer_id: int, turn: str) -> None:
    """A job that had this turn needs less of the printer now. Call it under the printer's lock."""
    if turn == Turn.PRINTING:  # The next was told "busy", or waits at the printer and is about to begin.
        update(Printer.objects.filter(id=printer_id).exclude(retry_at=None), retry_at=None)
        behind = Job.objects.filter(state__in=IN_FLIGHT, printer_id=printer_id, turn=Turn.ALONE, lease="")
        for job_id in locked(behind, skip=True).values_list("id", flat=True):
            update(Job.objects.filter(id=job_id), due_at=timezone.now())
            broker.enqueue(broker.ADVANCE, job_id)
    reconsider(printer_id)


def reconsider(printer_id: int) -> None:
    """A printer has come free, or has changed. Jobs that were passed over get their turn back."""
    for member in _MEMBERSHIPS.all(printer=printer_id):
        if member.has_passed_over:
            # One that somebody is changing comes due by itself.
            theirs = locked(_PASSED_OVER.filter(queue_id=member.queue_id), skip=True)
            update(Job.objects.filter(id__in=theirs), due_at=None, passed_over=False)
        broker.enqueue(broker.DISPATCH, member.queue_id)


def holds(job: Job) -> list[str]:
    return [reason for reason in job.reasons if reason in HOLDS]


def set_holds(job: Job, wanted: Iterable[str], message: str = "", *, by: str = "", **fields: Any) -> None:
    """Give a waiting job exactly these holds. With none left, it may print."""
    require(job, Move.HOLD)
    wanted = list(wanted)
    if set(wanted) - set(holds(job)):
        move = Move.HOLD
    elif not wanted and job.state == State.PENDING_HELD:
        move = Move.RELEASE
    else:
        move = Move.AMEND
    apply(job, move, wanted, message, by=by, **fields)


def lift(job: Job, *lifted: str, message: str = "", by: str = "", **fields: Any) -> None:
    set_holds(job, [hold for hold in holds(job) if hold not in lifted], message, by=by, **fields)


def partly_printed(job: Job) -> bool:
    """Whether any of it is out, or at the printer."""
    return Delivery.objects.filter(job=job).exclude(step__in=UNSENT).exists()


def discard_deliveries(job: Job) -> None:
    """Forget what was prepared for a printer, so that the job is prepared anew."""
    Delivery.objects.filter(job=job).delete()
    database.change(job, prepared_for="")
    spool.discard_work(job.id)


def _record(job: Job, kind: str, message: str, by: str) -> None:
    event = Event(
        kind=kind,
        job_id=job.id,
        queue_id=job.queue_id,
        printer_id=job.printer_id,
        subject=job.queue_name,
        state=job.state,
        reasons=job.reasons,
        message=message,
        actor=by,
    )
    append(event)
    line = partial(
        log.info, "job=%d %s state=%s reasons=%s", job.id, kind, job.state_keyword, ",".join(job.reasons)
    )
    transaction.on_commit(line)
