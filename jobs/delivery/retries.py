"""When a job is sent again: only after a try that printed nothing. `outcomes.unknown` takes the others."""

import logging
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from jobs import broker, lifecycle
from jobs.delivery import outcomes
from jobs.delivery.lease import Lease
from jobs.fleet import printer_health
from jobs.states import Move
from jobs.storage import spool

log = logging.getLogger(__name__)


def wait(lease: Lease, reasons: list[str], message: str, *, at_least: float = 0.0) -> None:
    """Nothing of the present delivery has printed, and the printer cannot take it now.

    The job goes back to its queue, where another member may take it. Once a part of it has printed, it
    keeps its printer instead, so that its sheets stay together.
    """
    with lease.writing() as job:
        if job.cancel_reason:
            outcomes.canceled(lease)
            return
        delay = printer_health.back_off(job.printer_id or 0, at_least=at_least)
        if lifecycle.partly_printed(job):
            outcomes.progress(lease, reasons or ["printer-stopped"], message, stalled=True)
            lease.pause(delay)
        else:
            lifecycle.apply(job, Move.GIVE_BACK, reasons, message)
            broker.enqueue(broker.DISPATCH, job.queue_id or 0, delay=delay + 0.01)


def try_again(lease: Lease, why: str) -> None:
    """As `wait`, for a failure that the job itself may have caused. These are counted."""
    with lease.writing() as job:
        job.attempts += 1
        job.save(update_fields=["attempts"])
        if job.attempts < settings.MAX_ATTEMPTS or job.cancel_reason:
            wait(
                lease,
                [],
                f"{why} Nothing printed, so it will be sent again.",
                at_least=2 ** min(job.attempts - 2, 5),
            )
        else:
            message = f"{why} Gave up after {job.attempts} tries (PRINTSVC_MAX_ATTEMPTS)."
            outcomes.abort(lease, ["printsvc-too-many-attempts"], message)


def spool_failed(lease: Lease, error: OSError, *, its_own_doing: bool) -> None:
    """The job steps aside, as those behind it may need no conversion. One that fills the disk is counted."""
    log.error("job=%d cannot use the spool: %s", lease.job.id, error)
    why = f"The server cannot prepare the document: {error.strerror}."
    with lease.writing() as job:
        job.attempts += its_own_doing
        job.save(update_fields=["attempts"])
        delay = 2 ** min(job.attempts + 1, 6)
        if job.attempts >= settings.MAX_ATTEMPTS:
            outcomes.abort(
                lease, ["printsvc-too-many-attempts"], f"{why} Print fewer pages or copies at a time."
            )
        elif job.cancel_reason or job.deliveries.exists():
            wait(lease, ["resources-are-not-ready"], why, at_least=delay)
        else:
            spool.discard_work(job.id)
            later = timezone.now() + timedelta(seconds=delay)
            lifecycle.apply(job, Move.GIVE_BACK, ["resources-are-not-ready"], why, due_at=later)
