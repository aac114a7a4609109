"""What a worker can make of a job that it holds: go on, end it, or ask a person."""

from collections.abc import Iterable

from django.db.models import Sum

from ippcodec.validity import clean_text
from jobs import broker, lifecycle
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Job, Step
from jobs.states import ABORTED_BY_SYSTEM, OUTCOME_UNKNOWN, STOPPING, SUCCEEDED, UNCONFIRMED, Move

_UNCONFIRMED_WARNING = "The printer took the document, but did not report how the job ended."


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


def document_missing(lease: Lease) -> None:
    message = "The document is missing from the server's spool, or is damaged. Send it again."
    abort(lease, ["printsvc-document-missing", "document-access-error"], message)


def _leave_printer(job: Job, move: Move, reasons: list[str], message: str) -> None:
    lifecycle.apply(job, move, reasons, message)
    # Its state and supplies have probably changed.
    broker.enqueue(broker.REFRESH, job.printer_id or 0, delay=1.0)
