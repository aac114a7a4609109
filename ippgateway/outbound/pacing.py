"""When the printer may be handed more, and when it is asked again."""

import threading
import time
from datetime import datetime

from django.conf import settings
from django.utils import timezone

from ippgateway.outbound.client import quirks
from ippgateway.outbound.evidence import Report
from jobs import lifecycle
from jobs.delivery import conversion, outcomes
from jobs.delivery.lease import Lease, stopping
from jobs.models import Delivery, Printer, Seen, Step
from jobs.models.jobs import Turn
from jobs.states import PrinterState, State
from jobs.storage.database import release_connection

_FIRST_POLL, _QUICKEST_POLL, _LONGEST_POLL, _LONGEST_POLL_ASIDE = 0.05, 0.1, 2.0, 10.0
# Seconds without progress for which an idle printer may call a job unfinished. The longer is for one that
# may be waking up, or that always says "idle" and is in mid-job.
_SHORT_GRACE, _LONG_GRACE = 2.0, 10.0
LINGER = 1.0  # For so long, a worker keeps a job between quick polls, which spares the database.

_lingering = threading.Semaphore(max(1, settings.WORKER_THREADS // 4))


def seconds_since(moment: datetime | None) -> float:
    return (timezone.now() - moment).total_seconds() if moment else 0.0


def standstill(delivery: Delivery) -> float:
    return seconds_since(delivery.moved_at or delivery.started_at)


def is_held(report: Report, delivery: Delivery) -> bool:
    """Some printers hold a job while it arrives, and say so for a moment more."""
    return report.state == State.PENDING_HELD and not (
        report.awaits_document and standstill(delivery) < _SHORT_GRACE
    )


def is_stuck(delivery: Delivery, report: Report, printer: Printer) -> bool:
    """Whether the printer is doing nothing about an unfinished job, and for no fault of its own."""
    counted, expected = delivery.impressions_completed, delivery.impressions or 0
    at_rest = report.state == State.PROCESSING and not (counted and counted < expected)
    if standstill(delivery) < (_SHORT_GRACE if at_rest else _LONG_GRACE):
        return False
    if report.state == State.PROCESSING_STOPPED:
        return printer.state != PrinterState.STOPPED
    return printer.state == PrinterState.IDLE


def may_be_passed(delivery: Delivery) -> bool:
    """One whose upload was not answered may have to go again, which it cannot once others have passed."""
    return delivery.step == Step.SENT or standstill(delivery) >= _LONG_GRACE


def turn_of(lease: Lease, delivery: Delivery, report: Report) -> Turn:
    """Nothing follows a delivery that may yet be sent again, or the two would change places."""
    sent, printer = delivery.step == Step.SENT, lease.printer
    if delivery.stop_asked_at and seconds_since(delivery.stop_asked_at) < _SHORT_GRACE:
        return Turn(delivery.turn)
    arrived = sent or delivery.seen == Seen.BEGUN or delivery.stop_asked_at
    if arrived and (is_held(report, delivery) or is_stuck(delivery, report, printer)):
        return Turn.ASIDE
    if delivery.turn == Turn.ASIDE and standstill(delivery) >= _SHORT_GRACE and lease.behind_another:
        return Turn.ASIDE  # It is the other that the printer is at work on.
    if sent and report.state == State.PROCESSING and quirks.allows(printer.quirks, quirks.SECOND_JOB):
        unread = report.printed_nothing and not delivery.printed_some
        if delivery.turn == Turn.ASIDE or not (unread and conversion.can_rasterise(delivery, printer)):
            return Turn.PRINTING
    return Turn(delivery.turn)


def _in_the_way(lease: Lease) -> list[Delivery]:
    return [delivery for delivery in lease.at_printer if delivery.turn != Turn.ASIDE]


def may_send_more(lease: Lease) -> bool:
    """Whether the job's next delivery may go while the printer has earlier ones."""
    retry_at, ours = lease.printer.retry_at, _in_the_way(lease)
    return (
        lease.upcoming is not None
        and not outcomes.is_over(lease.job)
        and (retry_at is None or retry_at <= timezone.now())
        and all(delivery.step == Step.SENT for delivery in lease.at_printer)
        and all(delivery.turn == Turn.PRINTING for delivery in ours)
        and len(ours) + lease.shared < 2
    )


def _job_turn(lease: Lease) -> Turn:
    ours, more = _in_the_way(lease), lease.upcoming and not outcomes.is_over(lease.job)
    if not ours and not (more and lease.at_printer[-1].step == Step.SENT):
        return Turn.ASIDE
    if not more and [delivery.turn for delivery in ours] == [Turn.PRINTING]:
        return Turn.PRINTING
    return Turn(lease.job.turn)


def wait(lease: Lease) -> None:
    """Until the next poll of what the printer has: here for a moment, or else by letting go of the job."""
    turn, delay = _job_turn(lease), _delay(lease)
    quick = delay < _LONGEST_POLL / 4 and _eager(lease) and turn == lease.job.turn and not stopping.is_set()
    if quick and time.monotonic() - lease.taken < LINGER and _lingering.acquire(blocking=False):
        release_connection()
        time.sleep(delay)
        _lingering.release()
        return
    with lease.writing() as job:
        lifecycle.set_turn(job, turn)
        for delivery in lease.at_printer:
            lease.record(delivery, polls=delivery.polls + 1)
        lease.pause(delay)


def _eager(lease: Lease) -> bool:
    """Whether something waits for the printer, which would stand idle until we notice that it is free."""
    ours = _in_the_way(lease)
    plain = all(delivery.step == Step.SENT and not delivery.silent_since for delivery in ours)
    return bool(ours) and plain and (lease.awaited or lease.upcoming is not None)


def _delay(lease: Lease) -> float:
    if not (ours := _in_the_way(lease)) and not outcomes.must_stop(lease.job):
        longest = _LONGEST_POLL if lease.upcoming else _LONGEST_POLL_ASIDE
        return min(max(min(map(standstill, lease.at_printer)) / 10, 1.0), longest)
    if not _eager(lease):
        polls = min(delivery.polls for delivery in lease.at_printer)
        return min(_FIRST_POLL * 2 ** min(polls, 16), _LONGEST_POLL)
    counted, expected = ours[0].impressions_completed, ours[0].impressions
    if counted and expected and expected - counted > 2:
        return _LONGEST_POLL / 4
    # So the printer waits for a twentieth of what the last side took, or the whole job if it counts none.
    still = standstill(ours[0])
    return min(max(still / 20, min(still, _QUICKEST_POLL), 0.01), _LONGEST_POLL / 2)
