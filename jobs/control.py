"""What people do to a job once it exists."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.db.models import F, QuerySet
from django.utils import timezone

import ippcaps
from ippcodec import Attributes, attribute
from ippcodec.validity import clean_text
from jobs import broker, catalog, holds, lifecycle
from jobs.catalog import QueueView
from jobs.charging import billing, rules, terms
from jobs.errors import Forbidden, Invalid, NotFound, NotPossible, SignInRequired
from jobs.fleet import release_points
from jobs.intake import documents, pricing, selection, submission
from jobs.intake.pricing import Pricer
from jobs.models import Delivery, Job, JobAttribute, Step
from jobs.models.attributes import job_rows
from jobs.models.deliveries import UNSENT
from jobs.models.jobs import PRINT_ORDER
from jobs.people import access, audit, throttle
from jobs.people.access import Actor, Role
from jobs.states import (
    AWAITING_PIN,
    AWAITING_RELEASE,
    HELD_UNTIL,
    INCOMING,
    OUTCOME_UNKNOWN,
    STOPPING,
    SUCCEEDED,
    UNFINISHED,
    WAITING,
    Move,
    State,
)
from jobs.storage import retention
from jobs.storage.database import locked, write, write_rows

ACTIONS = ("cancel", "hold", "release", "move")
_HOLD_OPTIONS = ("job-hold-until", "job-hold-until-time")
_PERSONAL_HOLDS = (AWAITING_PIN, AWAITING_RELEASE)


@contextmanager
def _controlling(actor: Actor, job_id: int) -> Iterator[Job]:
    with write_rows():
        job = lifecycle.lock(job_id)
        access.require_control(actor, job)
        with audit.controlling(actor, job):
            yield job


def _repricing(actor: Actor, job_id: int, work: Callable[[Job, Pricer], None]) -> Job:
    """As `_controlling`, for work that may change the price. It may be undone and run again."""

    def attempt(pricer: Pricer) -> Job:
        with _controlling(actor, job_id) as job:
            if job.anonymous and actor.role < Role.OPERATOR and terms.sign_in_required():
                # It belongs to no account, so no rule or allowance would bear on it.
                raise Forbidden(
                    f"Job {job.id} was sent without the sign-in that is needed now. Send it again."
                )
            work(job, pricer)
            return job

    return pricing.run(attempt)


def _set_terms(
    job: Job, pricer: Pricer, view: QueueView, options: Attributes, *, pinned: bool = False
) -> tuple[Attributes, list[str]]:
    """Store options under the owner's rules, and reserve their price. Gives them, and what was ruled."""
    options, ruled = rules.impose(job.owner_id, view, options)
    pricer.reserve(job, view, options, list(job.documents.all()), pinned=pinned)
    _store_options(job, options)
    return options, ruled


def _require_settled(job: Job) -> None:
    if job.outcome_unknown:
        raise NotPossible(f"Job {job.id} may have printed. First say whether it did.")


def _store_options(job: Job, options: Attributes) -> None:
    JobAttribute.objects.filter(job=job).delete()
    JobAttribute.objects.bulk_create(job_rows(job.id, options))


def _drop_hold_options(job: Job) -> None:
    JobAttribute.objects.filter(job=job, name__in=_HOLD_OPTIONS).delete()


def cancel(actor: Actor, job_id: int) -> Job:
    """A job in flight ends only once its printer has been told."""
    with _controlling(actor, job_id) as job:
        lifecycle.require(job, Move.CANCEL)
        reason = "job-canceled-by-user" if access.owns(actor, job) else "job-canceled-by-operator"
        if job.waiting:
            doubt = "Canceled. It may have printed before that." if job.outcome_unknown else ""
            lifecycle.apply(job, Move.CANCEL, [reason], doubt, by=actor.name)
        elif job.cancel_reason:
            raise NotPossible(f"Job {job.id} is already being canceled.")
        else:
            due_at = job.due_at if job.lease else timezone.now()
            reasons = [*job.reasons, STOPPING]
            note = "Asked to cancel."
            lifecycle.apply(
                job, Move.AMEND, reasons, note, by=actor.name, cancel_reason=reason, due_at=due_at
            )
            broker.enqueue(broker.ADVANCE, job.id)
        return job


def cancel_each(actor: Actor, jobs: QuerySet[Job]) -> None:
    """Those in flight go last, or each would make way for another."""
    for job_id in list(
        jobs.filter(state__in=UNFINISHED).order_by("state", "-id").values_list("id", flat=True)
    ):
        with suppress(NotPossible, NotFound):  # It ended meanwhile.
            cancel(actor, job_id)


def hold(actor: Actor, job_id: int, until: Attributes | None = None) -> Job:
    """`until` has job-hold-until or job-hold-until-time. Without it, the job waits to be released."""
    return change(actor, job_id, until or Attributes([attribute("job-hold-until", "indefinite")]))


def release(actor: Actor, job_id: int, printer: str = "") -> Job:
    """With `printer`, it comes out there, and costs what it does there."""
    with _controlling(actor, job_id) as job:
        if job.state != State.PENDING_HELD:
            raise NotPossible(f"Job {job.id} is {job.state_keyword}, not held.")
        _require_settled(job)
        if AWAITING_PIN in job.reasons and actor.user is None:
            raise SignInRequired(f"Job {job.id} needs its PIN.")
        if AWAITING_PIN in job.reasons and job.anonymous and actor.role < Role.OPERATOR:
            raise Forbidden(f"Job {job.id} needs its PIN.")
        _drop_hold_options(job)
        fields = _bind(job, printer)
        fields.update(held_until=None, expires_at=None)
        lifecycle.lift(job, HELD_UNTIL, *_PERSONAL_HOLDS, by=actor.name, **fields)
        return job


def _bind(job: Job, printer_name: str) -> dict[str, Any]:
    """The fields that keep a job to that printer, if one is named."""
    if not printer_name:
        return {}
    printer = release_points.require_able(job, catalog.by_id(job.queue_id), printer_name)
    billing.reserve(job, billing.quotes_of(job), printer.id)
    return {"printer_id": printer.id, "printer_name": printer.name, "pinned": True}


def release_with_pin(actor: Actor, queue: str, job_id: int, pin: bytes, printer: str = "") -> Job:
    """Whoever may use the queue and knows a job's number and PIN can release it."""
    view = catalog.by_name(queue)
    access.require_print(actor, view)
    with throttle.attempt(f"pin:{job_id}", actor.address) as attempt, write_rows():
        held = locked(Job.objects.filter(queue=view.queue, state=State.PENDING_HELD))
        job = held.filter(id=job_id).first() if 0 < job_id <= lifecycle.LAST_ID else None
        if job and AWAITING_PIN in job.reasons and holds.pin_matches(job, pin):
            attempt.succeeded = True
            note, fields = "Released with its PIN.", _bind(job, printer)
            lifecycle.lift(job, *_PERSONAL_HOLDS, message=note, by=actor.name, expires_at=None, **fields)
            return job
    raise Forbidden(f"No job {job_id} is waiting for that PIN.")


def change(
    actor: Actor, job_id: int, options: Attributes, *, remove: Iterable[str] = (), name: str | None = None
) -> Job:
    """Set or remove options of a waiting job, all or none (RFC 3380 4.2)."""
    remove = list(remove)
    if not {"page-ranges", "page-set"}.isdisjoint(options.names()):
        _require_pages(actor, lifecycle.load(job_id), options, remove)

    def work(job: Job, pricer: Pricer) -> None:
        lifecycle.require(job, Move.HOLD)
        _require_settled(job)
        view = catalog.by_id(job.queue_id)
        merged, touched = _changed(job, view, options, remove)
        if touched - {"job-priority", *_HOLD_OPTIONS}:
            _prepare_anew(job)
            merged, ruled = _set_terms(job, pricer, view, merged, pinned=job.pinned)
        else:
            if name is not None and not lifecycle.partly_printed(job):  # It may be on a cover.
                lifecycle.discard_deliveries(job)
            merged, ruled = rules.impose(job.owner_id, view, merged, only=touched)
            _store_options(job, merged)

        ticket = view.setup.ticket(merged)
        wanted, held_until = lifecycle.holds(job), job.held_until
        if not touched.isdisjoint(_HOLD_OPTIONS):
            timed, held_until = holds.for_time(ticket)
            wanted = [reason for reason in wanted if reason != HELD_UNTIL] + timed
        named = sorted(touched - set(_HOLD_OPTIONS) | ({"job-name"} if name is not None else set()))
        lifecycle.set_holds(
            job,
            wanted,
            f"Changed {', '.join(named)}." if named else "",
            by=actor.name,
            held_until=held_until,
            priority=ticket.first("job-priority", 50) if "job-priority" in touched else job.priority,
            name=clean_text(name or "").strip() or job.name,
            warnings=list(dict.fromkeys([*job.warnings, *ruled])),
        )

    return _repricing(actor, job_id, work)


def _changed(
    job: Job, view: QueueView, options: Attributes, remove: list[str]
) -> tuple[Attributes, set[str]]:
    """The job's options after the change, and the names that it touches."""
    accepted = submission.check_options(view, options, strict=True).accepted
    touched = {*accepted.names(), *remove}
    dropped = touched | {rival for option in accepted.names() for rival in ippcaps.rivals(option)}
    merged = Attributes([*(a for a in job.attributes if a.name not in dropped), *accepted])
    submission.check_options(view, merged, strict=False)
    return merged, touched


def _require_pages(actor: Actor, job: Job, options: Attributes, remove: list[str]) -> None:
    access.require_control(actor, job)
    if job.waiting and INCOMING not in job.reasons:
        view = catalog.by_id(job.queue_id)
        selection.require_pages(view, _changed(job, view, options, remove)[0], list(job.documents.all()))


def _prepare_anew(job: Job) -> None:
    if lifecycle.partly_printed(job):
        raise NotPossible(f"Part of job {job.id} has printed, so it can only go on as it is.")
    lifecycle.discard_deliveries(job)


def restart(actor: Actor, job_id: int, until: Attributes | None = None) -> Job:
    """Print an ended job again under the same id (RFC 8011 4.3.7)."""

    def work(job: Job, pricer: Pricer) -> None:
        documents.reusable(job)
        view = submission.open_queue(actor, catalog.by_id(job.queue_id).queue.name)
        hold = submission.check_options(view, until or Attributes(), strict=True).accepted
        kept = (option for option in job.attributes if option.name not in _HOLD_OPTIONS)
        options, ruled = _set_terms(job, pricer, view, Attributes([*kept, *hold]))
        lifecycle.discard_deliveries(job)
        reasons, timers = holds.at_start(job, view.queue, view.setup.ticket(options))
        fresh: dict[str, Any] = timers | dict.fromkeys(
            ["processing_at", "completed_at", "impressions_completed", "sheets_completed"]
        )
        lifecycle.apply(
            job,
            Move.RESTART,
            reasons,
            by=actor.name,
            position=time.time_ns() // 1000,
            attempts=0,
            pinned=False,
            warnings=ruled,
            **fresh,
        )
        if not reasons:
            lifecycle.set_holds(job, [], by=actor.name)

    return _repricing(actor, job_id, work)


def settle(actor: Actor, job_id: int, *, printed: bool) -> Job:
    """A person's answer to an unknown outcome: "it printed", or "print again"."""
    with _controlling(actor, job_id) as job:
        if not job.outcome_unknown:
            raise NotPossible(f"The outcome of job {job.id} is not in doubt.")
        remaining = list(Delivery.objects.filter(job=job).exclude(step=Step.DONE))
        doubted = [delivery.id for delivery in remaining if delivery.step not in UNSENT]
        doubted = doubted or [delivery.id for delivery in remaining[:1]]  # As after a restore.
        if not printed:
            billing.keep_doubt(job)
        # The person's word replaces a count that broke off half-way.
        outcome = {"step": Step.DONE, "impressions_completed": None} if printed else {"step": Step.READY}
        Delivery.objects.filter(id__in=doubted).update(doubted=False, **outcome)
        if printed and len(remaining) == len(doubted):
            lifecycle.apply(
                job, Move.COMPLETE, [SUCCEEDED], f"{actor.name} saw that it printed.", by=actor.name
            )
        else:
            note = "That part printed; the rest follows." if printed else "To be printed again."
            pinned = job.pinned or lifecycle.partly_printed(job)
            lifecycle.lift(job, OUTCOME_UNKNOWN, message=note, by=actor.name, attempts=0, pinned=pinned)
        return job


def move(actor: Actor, job_id: int, queue: str) -> Job:
    access.require(actor, Role.OPERATOR)

    def work(job: Job, pricer: Pricer) -> None:
        lifecycle.require(job, Move.HOLD)
        _require_settled(job)
        view = submission.open_queue(actor, queue)
        submission.check_options(view, job.attributes, strict=True)
        documents.require_formats(view, list(job.documents.all()))
        _prepare_anew(job)
        _, ruled = _set_terms(job, pricer, view, job.attributes)
        # A job that awaits its owner goes on waiting: a move must not put it in an open tray.
        wanted, expires_at = lifecycle.holds(job), job.expires_at
        if view.queue.requires_release and AWAITING_RELEASE not in wanted:
            wanted, expires_at = [*wanted, AWAITING_RELEASE], holds.for_release(job, view.queue)[1]
        lifecycle.set_holds(
            job,
            wanted,
            f"Moved from {job.queue_name} to {view.queue.name}.",
            by=actor.name,
            queue_id=view.queue.id,
            queue_name=view.queue.name,
            expires_at=expires_at,
            pinned=False,
            warnings=list(dict.fromkeys([*job.warnings, *ruled])),
        )

    return _repricing(actor, job_id, work)


def act(actor: Actor, job_id: int, action: str, queue: str = "") -> Job:
    """One of ACTIONS, by name, for acting on many jobs at once. `queue` is where to move it."""
    if action == "move":
        return move(actor, job_id, queue)
    return {"cancel": cancel, "hold": hold, "release": release}[action](actor, job_id)


def reorder(actor: Actor, job_id: int, *, before: int | None) -> Job:
    """Put a waiting job just ahead of another in its queue, or last. It takes on its neighbour's priority."""
    access.require(actor, Role.OPERATOR)
    with write(), _controlling(actor, job_id) as job:  # It changes the others too.
        lifecycle.require(job, Move.HOLD)
        others = Job.objects.filter(queue=job.queue, state__in=WAITING).exclude(id=job.id)
        if before is None:
            if (neighbour := others.order_by(*PRINT_ORDER).last()) is None:
                return job
            position = neighbour.position + 1
        else:
            if not 0 < before <= lifecycle.LAST_ID or not (neighbour := others.filter(id=before).first()):
                raise Invalid("before", f"Job {before} is not another waiting job of {job.queue_name}.")
            position = neighbour.position
            others.filter(position__gte=position).update(position=F("position") + 1)
        if neighbour.priority != job.priority:
            options = job.attributes
            options.put("job-priority", neighbour.priority)
            _store_options(job, options)
        note = "Moved to the end of the queue." if before is None else f"Moved ahead of job {before}."
        lifecycle.apply(
            job, Move.AMEND, None, note, by=actor.name, priority=neighbour.priority, position=position
        )
        return job


def purge(actor: Actor, queue: str) -> None:
    """Cancel a queue's jobs, and erase those that have ended, with their history (RFC 8011 4.2.9)."""
    access.require(actor, Role.OPERATOR)
    purged = catalog.by_name(queue).queue
    jobs = Job.objects.filter(queue=purged)
    with write_rows():  # First, as the rest takes many transactions.
        audit.record(actor, "queue.purged", purged.name, {"jobs": jobs.count()})
    cancel_each(actor, jobs)
    retention.erase(jobs)
