"""What a worker can make of a job that it holds: go on, end it, or ask a person."""

from collections.abc import Iterable

from django.utils import timezone

from ippcodec.validity import clean_text
from jobs import broker, lifecycle
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Job, Seen, Step
from jobs.models.deliveries import UNSENT
from jobs.states import ABORTED_BY_SYSTEM, OUTCOME_UNKNOWN, STOPPING, SUCCEEDED, UNCONFIRMED, Move

# Why a completed job is unconfirmed.
NO_REPORT = "The printer took the document, but did not report how the job ended."
NO_COUNT = (
    "The printer calls the job completed, but neither answered the upload nor counted its sides. "
    "Check that the last page is there."
)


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
            lease.record(delivery, moved_at=timezone.now(), **changed)
            totals = {name: sum(getattr(each, name) or 0 for each in lease.deliveries) for name in changed}
            lease.record(job, **{name: min(total, 2**31 - 1) for name, total in totals.items()})


def warn(job: Job, warnings: Iterable[str]) -> None:
    for warning in (clean_text(warning, 1023) for warning in warnings):
        if warning not in job.warnings:
            lifecycle.apply(job, Move.AMEND, None, warning, warnings=[*job.warnings, warning])


def printed(lease: Lease, delivery: Delivery, *, unconfirmed: str = "", trouble: str = "") -> None:
    """One delivery is out. With the last, so is the job."""
    with lease.writing() as job:
        lease.record(delivery, step=Step.DONE)
        warn(job, filter(None, [unconfirmed, trouble]))
        if any(each.step != Step.DONE for each in lease.deliveries):
            return
        if why := next((each for each in (NO_COUNT, NO_REPORT) if each in job.warnings), None):
            reasons, message = [UNCONFIRMED], why
        elif trouble:
            reasons, message = ["job-completed-with-errors"], trouble
        else:
            late = " The cancel came too late." if job.cancel_reason else ""
            reasons, message = [SUCCEEDED], f"Printed on {job.printer_name}.{late}"
        _leave_printer(lease, Move.COMPLETE, reasons, message)


def canceled(lease: Lease, stopped: Delivery | None = None) -> None:
    """At someone's request, or else at the printer's own panel."""
    with lease.writing() as job:
        if stopped:
            lease.record(stopped, step=Step.STOPPED)
        _decide(lease, Move.CANCEL, [job.cancel_reason or "job-canceled-at-device"], "")


def abort(lease: Lease, reasons: list[str], message: str, stopped: Delivery | None = None) -> None:
    with lease.writing():
        if stopped:
            lease.record(stopped, step=Step.STOPPED)
        _decide(lease, Move.ABORT, [*reasons, ABORTED_BY_SYSTEM], message)


def unknown(lease: Lease, why: str, doubted: Delivery | None = None) -> None:
    """The document may have printed, so only a person may send it again. The queue moves on."""
    with lease.writing():
        for delivery in [doubted] if doubted else lease.at_printer:
            lease.record(delivery, doubted=True)
        _decide(lease, Move.DOUBT, [OUTCOME_UNKNOWN], why)


def document_missing(lease: Lease) -> None:
    message = "The document is missing from the server's spool, or is damaged. Send it again."
    abort(lease, ["printsvc-document-missing", "document-access-error"], message)


def is_over(job: Job) -> bool:
    """Whether nothing more of it is to be sent."""
    return bool(job.cancel_reason or job.ending)


def must_stop(job: Job) -> bool:
    """Whether what the printer has of it is to be canceled there."""
    return bool(job.cancel_reason or (job.ending and job.ending[0] != Move.DOUBT.name))


def _decide(lease: Lease, move: Move, reasons: list[str], message: str) -> None:
    """The first cause stands, unless it was only a doubt."""
    job = lease.job
    if not job.ending or (job.ending[0] == Move.DOUBT.name and move is not Move.DOUBT):
        lease.record(job, ending=[move.name, reasons, message])
    if not lease.at_printer:
        conclude(lease)


def conclude(lease: Lease) -> None:
    """End a job that `is_over`, once the printer has nothing more of it. Say how much of it is out."""
    with lease.writing() as job:
        name, reasons, message = job.ending or (Move.CANCEL.name, [job.cancel_reason], "")
        move, out = Move[name], _how_much(lease)
        if move is Move.DOUBT and job.cancel_reason:
            move, reasons = Move.CANCEL, [job.cancel_reason]
            words = [message, "It may have printed before the cancel.", out]
        elif move is Move.DOUBT:
            words = [message, out, "Look at the printer, and say whether it printed."]
        elif move is Move.CANCEL:
            begun = job.impressions_completed or any(each.step == Step.DONE for each in lease.deliveries)
            words = ["Canceled after part of it had printed." if begun else "Canceled." * bool(out), out]
        else:
            words = [clean_text(message, 900), out]
        _leave_printer(lease, move, reasons, " ".join(filter(None, words)))


def _how_much(lease: Lease) -> str:
    total, counted, most = lease.job.impressions, lease.job.impressions_completed, 0
    for delivery in lease.deliveries:
        if delivery.step in UNSENT:
            continue
        if delivery.step == Step.STOPPED and delivery.impressions_completed is not None:
            most += delivery.impressions_completed
        elif delivery.step != Step.STOPPED or delivery.seen == Seen.BEGUN:
            sent = delivery.impressions if delivery.impressions_sent is None else delivery.impressions_sent
            if sent is None or total is None:
                return "Some or all of it may have printed."
            most += max(sent, delivery.impressions_completed or 0)
    if not most:
        return ""
    of_all = f" of its {total}" if total and total >= most else ""
    if most == counted:
        return f"The printer counted {counted}{of_all} {'side' if (total or most) == 1 else 'sides'}."
    at_most = "Some or all of it" if most >= (total or 0) else f"Up to {most}{of_all} sides"
    return f"{at_most} may have printed" + (f": the printer counted {counted}." if counted else ".")


def _leave_printer(lease: Lease, move: Move, reasons: list[str], message: str) -> None:
    lifecycle.apply(lease.job, move, reasons, message)
    # Its state and supplies have probably changed. The next job, if there is one, asks for itself.
    broker.enqueue(broker.REFRESH, lease.job.printer_id or 0, delay=5.0 if lease.awaited else 1.0)
