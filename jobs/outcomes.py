"""What a worker can make of a job that it holds: go on, wait, try again, give up, or ask a person."""

import logging
from collections.abc import Iterable
from datetime import timedelta

from django.conf import settings
from django.db.models import Sum
from django.utils import timezone

from ippcodec.validity import clean_text
from jobs import lifecycle, printer_health, spool, wake
from jobs.lease import Lease
from jobs.models import Delivery, Job, Step
from jobs.states import ABORTED_BY_SYSTEM, OUTCOME_UNKNOWN, STOPPING, SUCCEEDED, UNCONFIRMED, Move

_UNCONFIRMED_WARNING = "The printer took the document, but did not report how the job ended."

log = logging.getLogger(__name__)


def progress(lease: Lease, reasons: list[str], message: str, *, stalled: bool = False) -> None:
    """Say how a job in flight is doing, if that has changed."""
    move = Move.STALL if stalled else Move.PROCEED
    message = clean_text(message, 1023)
    said = [reason for reason in lease.job.reasons if reason != STOPPING]
    if (lease.job.state, said, lease.job.message) != (move.target, reasons, message):
        with lease.writing() as job:
            lifecycle.apply(job, move, reasons + [STOPPING] * bool(job.cancel_reason), message)


def count(lease: Lease, delivery: Delivery, impressions: int | None, sheets: int | None) -> None:
    """Keep the printer's counters. Some printers drop or reset them once a job has ended."""
    counters = {"impressions_completed": impressions, "sheets_completed": sheets}
    known = {name: -1 if (n := getattr(delivery, name)) is None else n for name in counters}
    changed = {name: n for name, n in counters.items() if n is not None and n > known[name]}
    if changed:
        with lease.writing() as job:
            lease.record(delivery, **changed)
            totals = job.deliveries.aggregate(**{f"sum_{name}": Sum(name) for name in counters})
            for name in changed:
                setattr(job, name, min(totals[f"sum_{name}"], 2**31 - 1))
            job.save(update_fields=list(changed))


def warn(job: Job, warnings: Iterable[str]) -> None:
    for warning in (clean_text(warning, 1023) for warning in warnings):
        if warning not in job.warnings:
            lifecycle.apply(job, Move.AMEND, None, warning, warnings=[*job.warnings, warning])


def printed(lease: Lease, delivery: Delivery, *, confirmed: bool = True, trouble: str = "") -> None:
    """One delivery is out. With the last, so is the job."""
    with lease.writing() as job:
        lease.record(delivery, step=Step.DONE)
        warn(job, [_UNCONFIRMED_WARNING] * (not confirmed) + [trouble] * bool(trouble))
        if job.deliveries.exclude(step=Step.DONE).exists():
            return
        if _UNCONFIRMED_WARNING in job.warnings:
            reasons, message = [UNCONFIRMED], _UNCONFIRMED_WARNING
        elif trouble:
            reasons, message = ["job-completed-with-errors"], trouble
        else:
            late = " The cancel came too late." if job.cancel_reason else ""
            reasons, message = [SUCCEEDED], f"Printed on {job.printer_name}.{late}"
        _leave_printer(job, Move.COMPLETE, reasons, message)


def canceled(lease: Lease, message: str = "") -> None:
    """At someone's request, or else at the printer's own panel."""
    with lease.writing() as job:
        if not message and (job.impressions_completed or lifecycle.partly_printed(job)):
            message = "Canceled after part of it had printed."
        _leave_printer(job, Move.CANCEL, [job.cancel_reason or "job-canceled-at-device"], message)


def abort(lease: Lease, reasons: list[str], message: str) -> None:
    with lease.writing() as job:
        _leave_printer(job, Move.ABORT, [*reasons, ABORTED_BY_SYSTEM], message)


def unknown(lease: Lease, why: str) -> None:
    """The document may have printed, so only a person may send it again. The queue moves on."""
    with lease.writing() as job:
        if job.cancel_reason:
            canceled(lease, f"{why} It may have printed before the cancel.")
        else:
            _leave_printer(
                job, Move.DOUBT, [OUTCOME_UNKNOWN], f"{why} Look at the printer, and say whether it printed."
            )


def wait(lease: Lease, reasons: list[str], message: str, *, at_least: float = 0.0) -> None:
    """Nothing of the present delivery has printed, and the printer cannot take it now.

    The job goes back to its queue, where another member may take it. Once a part of it has printed, it
    keeps its printer instead, so that its sheets stay together.
    """
    with lease.writing() as job:
        if job.cancel_reason:
            canceled(lease)
            return
        delay = printer_health.back_off(job.printer_id or 0, at_least=at_least)
        if lifecycle.partly_printed(job):
            progress(lease, reasons or ["printer-stopped"], message, stalled=True)
            lease.pause(delay)
        else:
            lifecycle.apply(job, Move.GIVE_BACK, reasons, message)
            wake.ring(wake.DISPATCH, job.queue_id or 0, delay=delay + 0.01)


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
            abort(lease, ["printsvc-too-many-attempts"], message)


def document_missing(lease: Lease) -> None:
    message = "The document is missing from the server's spool, or is damaged. Send it again."
    abort(lease, ["printsvc-document-missing", "document-access-error"], message)


def spool_failed(lease: Lease, error: OSError, *, its_own_doing: bool) -> None:
    """The job steps aside, as those behind it may need no conversion. One that fills the disk is counted."""
    log.error("job=%d cannot use the spool: %s", lease.job.id, error)
    why = f"The server cannot prepare the document: {error.strerror}."
    with lease.writing() as job:
        job.attempts += its_own_doing
        job.save(update_fields=["attempts"])
        delay = 2 ** min(job.attempts + 1, 6)
        if job.attempts >= settings.MAX_ATTEMPTS:
            abort(lease, ["printsvc-too-many-attempts"], f"{why} Print fewer pages or copies at a time.")
        elif job.cancel_reason or job.deliveries.exists():
            wait(lease, ["resources-are-not-ready"], why, at_least=delay)
        else:
            spool.discard_work(job.id)
            later = timezone.now() + timedelta(seconds=delay)
            lifecycle.apply(job, Move.GIVE_BACK, ["resources-are-not-ready"], why, due_at=later)


def _leave_printer(job: Job, move: Move, reasons: list[str], message: str) -> None:
    lifecycle.apply(job, move, reasons, message)
    wake.ring(wake.REFRESH, job.printer_id or 0, delay=1.0)  # Its state and supplies have probably changed.
