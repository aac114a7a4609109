"""When a job is sent again: only after a try that printed nothing. `outcomes.unknown` takes the others."""

import logging
from datetime import timedelta

from django.conf import settings
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from jobs import broker, lifecycle
from jobs.delivery import outcomes
from jobs.delivery.lease import Lease, in_the_way
from jobs.fleet import printer_health
from jobs.models import Delivery, Event, Job, Printer
from jobs.models.deliveries import UNSENT
from jobs.models.jobs import Turn
from jobs.states import HELD_AT_PRINTER, IN_FLIGHT, Move
from jobs.storage.database import lock

_UNTIL_IT_ENDS = 60.0  # For a printer with no room beside our last job. See lifecycle.make_way.

log = logging.getLogger(__name__)


def wait(lease: Lease, reasons: list[str], message: str, *, at_least: float = 0.0) -> None:
    """Nothing of the present delivery has printed, and the printer cannot take it now.

    The job goes back to its queue, where another member may take it. Once a part of it has printed, it
    keeps its printer instead, so that its sheets stay together.
    """
    with lease.writing() as job:
        if outcomes.is_over(job):
            return
        printer, begun = lease.printer, lifecycle.partly_printed(job)
        lock(Printer, printer.id)
        if not begun and printer.ready and _behind_another_job(lease):
            at_least = max(at_least, _UNTIL_IT_ENDS)
        delay = printer_health.back_off(printer.id, at_least=at_least)
        printer.retry_at = timezone.now() + timedelta(seconds=delay)
        if not begun:
            lifecycle.apply(job, Move.GIVE_BACK, reasons, message)
            broker.enqueue(broker.DISPATCH, job.queue_id or 0, delay=delay + 0.01)
        elif not lease.at_printer:  # Or else those are followed meanwhile.
            outcomes.progress(lease, reasons or ["printer-stopped"], message, stalled=True)
            lease.pause(delay)


def _behind_another_job(lease: Lease) -> bool:
    return in_the_way(lease.printer.id).filter(turn=Turn.PRINTING).exclude(id=lease.job.id).exists()


def try_again(lease: Lease, why: str) -> None:
    """As `wait`, for a failure that the job itself may have caused. These are counted."""
    with lease.writing() as job:
        lease.record(job, attempts=job.attempts + 1)
        if job.attempts < settings.MAX_ATTEMPTS or outcomes.is_over(job):
            wait(
                lease,
                [],
                f"{why} Nothing printed, so it will be sent again.",
                at_least=2 ** min(job.attempts - 2, 5),
            )
        else:
            message = f"{why} Gave up after {job.attempts} tries (PRINTSVC_MAX_ATTEMPTS)."
            outcomes.abort(lease, ["printsvc-too-many-attempts"], message)


def overtaken(lease: Lease, delivery: Delivery) -> bool:
    """Whether a second try would come out after something that was meant to follow. Inside `writing`."""
    job, since = lease.job, delivery.started_at
    sent_since = Delivery.objects.filter(started_at__gt=since).exclude(step__in=UNSENT)
    if sent_since.filter(job_id=job.id, number__gt=delivery.number).exists():
        return True
    if job.turn == Turn.ALONE:
        return False
    said = Event.objects.filter(job_id=job.id, created_at__gt=since).values_list("reasons", flat=True)
    if any(HELD_AT_PRINTER in reasons for reasons in said):  # The printer itself let others pass.
        return False
    lock(Printer, lease.printer.id)
    recent = Q(completed_at=None) | Q(completed_at__gt=since)
    others = Job.objects.filter(recent, printer_id=lease.printer.id).exclude(id=job.id)
    followed = Exists(sent_since.filter(job_id=OuterRef("id")))
    return others.filter(followed | Q(state__in=IN_FLIGHT, turn=Turn.ALONE)).exists()


def rejoin(lease: Lease) -> None:
    """A job that had made way for others must be sent again, so it needs a new turn."""
    with lease.writing() as job:
        if not outcomes.is_over(job):
            pinned = job.pinned or lifecycle.partly_printed(job)
            lifecycle.apply(job, Move.GIVE_BACK, [], "It will be sent again.", pinned=pinned)


def spool_failed(lease: Lease, error: OSError, *, its_own_doing: bool) -> None:
    """The job steps aside, as those behind it may need no conversion. One that fills the disk is counted."""
    log.error("job=%d cannot use the spool: %s", lease.job.id, error)
    why = f"The server cannot prepare the document: {error.strerror}."
    with lease.writing() as job:
        lease.record(job, attempts=job.attempts + its_own_doing)
        delay = 2 ** min(job.attempts + 1, 6)
        if job.attempts >= settings.MAX_ATTEMPTS:
            outcomes.abort(
                lease, ["printsvc-too-many-attempts"], f"{why} Print fewer pages or copies at a time."
            )
        elif outcomes.is_over(job) or lifecycle.partly_printed(job):
            wait(lease, ["resources-are-not-ready"], why, at_least=delay)
        else:
            lifecycle.discard_deliveries(job)
            later = timezone.now() + timedelta(seconds=delay)
            lifecycle.apply(job, Move.GIVE_BACK, ["resources-are-not-ready"], why, due_at=later)
