"""One poll of what the printer may have of a job. A document goes again only on the printer's word."""

import time
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone

from ippcaps.printer import protocol
from ippcodec import Attributes
from ippgateway.outbound import devices, evidence, pacing, refusals
from ippgateway.outbound.client import BadReply, ConnectionLost, PrinterClient, PrinterError, Refused
from ippgateway.outbound.evidence import Report
from jobs.delivery import outcomes, retries
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Printer, Seen, Step
from jobs.models.jobs import Turn
from jobs.states import HELD_AT_PRINTER, PRINTER_STOPPED, UNFINISHED, WAITING, PrinterState, State

_AT_ONCE = (0.005, 0.01, 0.02)  # Pauses after an upload. A print server, say, is done with the job by then.
_POLLS_TO_APPEAR = 5  # About 1.5 s for a printer to list a job whose reply was lost, or to abort a cut one.
_POLLS_BEFORE_STATUS = 4  # A job that takes this long may be waiting for paper.
_POLLS_TO_START = 10  # About 10 s. A job that is still pending then may never have got its document.


class Progress(NamedTuple):
    reasons: list[str]
    message: str
    stalled: bool = False


def follow(lease: Lease, *, just_sent: Delivery | None) -> None:
    deliveries = lease.at_printer
    if just_sent and lease.upcoming:  # A printer that holds a job's many parts gets them all first.
        deliveries = [each for each in deliveries if each.turn != Turn.ASIDE]
    if outcomes.must_stop(lease.job):  # The last first, or it would begin in place of the one before.
        deliveries.reverse()
    with devices.connected(lease.printer) as client:
        poll = _Poll(lease, client)
        said = [poll.run(each, just_sent=each is just_sent) for each in deliveries if lease.held]
    if lease.held and (progress := next(filter(None, said), None)):
        outcomes.progress(lease, progress.reasons, progress.message, stalled=progress.stalled)


def _too_long(since: datetime | None) -> bool:
    return since is not None and pacing.seconds_since(since) > settings.OUTCOME_TIMEOUT


def _slow(delivery: Delivery) -> bool:
    return delivery.polls >= _POLLS_BEFORE_STATUS or pacing.standstill(delivery) > 1


class _Poll:
    """Its methods give what there is to say of a delivery that is still under way."""

    def __init__(self, lease: Lease, client: PrinterClient) -> None:
        self.lease, self.client, self.name = lease, client, lease.printer.name

    @cached_property
    def _status(self) -> tuple[Printer, Attributes]:
        printer, status = devices.ask(self.lease.printer)
        if printer.uri == self.lease.printer.uri:  # What was sent is asked after where it went.
            self.lease.printer = printer
        return printer, status

    def run(self, delivery: Delivery, *, just_sent: bool) -> Progress | None:
        try:
            found = evidence.search(self.client, self.lease.job, delivery, just_sent=just_sent)
            for pause in _AT_ONCE if just_sent and not self.lease.behind_another else ():
                if found.report is None or found.report.state not in UNFINISHED or found.report.impressions:
                    break
                time.sleep(pause)
                found = evidence.search(self.client, self.lease.job, delivery, just_sent=True)
            if found.report is None or found.report.state is None:
                return self._not_found(delivery, found)
            return self._found(delivery, found.report)
        except PrinterError as error:
            return self._silent(delivery, error)

    def _silent(self, delivery: Delivery, error: PrinterError) -> Progress | None:
        lease, printer = self.lease, None
        if delivery.silent_since is None:
            lease.record(delivery, silent_since=timezone.now())
        if isinstance(error, Refused | BadReply | ConnectionLost):  # It may be just this question that fails.
            with suppress(PrinterError):
                printer, _ = self._status
        else:
            devices.note_failure(lease.printer, error)
        working = printer is not None and printer.state == PrinterState.PROCESSING
        if _too_long(delivery.silent_since) and not working:
            why = "does not say how the job went" if printer else "has stopped answering"
            outcomes.unknown(lease, f"{self.name} {why} (PRINTSVC_OUTCOME_TIMEOUT).", delivery)
            return None
        message = f"Waiting to hear how the job went. {error}"
        if printer is None or printer.state == PrinterState.STOPPED:
            return Progress([PRINTER_STOPPED], message, stalled=True)
        if _slow(delivery) and delivery.turn != Turn.ASIDE:
            if not working and pacing.may_be_passed(delivery):
                self._set_turn(delivery, Turn.ASIDE)
            elif delivery.step == Step.SENT:
                self._set_turn(delivery, Turn.PRINTING)
        return Progress(["queued-in-device"], message)

    def _set_turn(self, delivery: Delivery, turn: Turn) -> None:
        if turn != delivery.turn:
            self.lease.record(delivery, turn=turn, aside_at=timezone.now() if turn == Turn.ASIDE else None)

    def _not_found(self, delivery: Delivery, found: evidence.Search) -> Progress | None:
        lease, withdrawn, why = self.lease, delivery.step == Step.WITHDRAWING, ""
        emptied = delivery.stop_accepted and withdrawn and delivery.seen == Seen.EMPTY
        if emptied or delivery.seen == Seen.REFUSED:
            self._send_again(delivery)
        elif delivery.stop_accepted and not withdrawn:
            outcomes.canceled(lease, delivery)
        elif delivery.step != Step.SENT:
            if delivery.polls >= _POLLS_TO_APPEAR:
                why = f"Sending was interrupted, and {self.name} cannot say what became of it."
        elif found.id_reused or self._restarted(delivery):
            why = f"{self.name} restarted after it took the job, and has no record of it."
        elif delivery.silent_since or lease.job.state == State.PROCESSING_STOPPED:
            why = f"{self.name} was stopped or silent, and now has no record of the job."
        elif found.earlier_prints and lease.behind_another and delivery.seen != Seen.BEGUN:
            why = f"{self.name} dropped the job before its turn."
        elif delivery.turn == Turn.ASIDE:
            why = f"{self.name} never finished the job, and now has no record of it."
        else:
            outcomes.printed(lease, delivery, unconfirmed=outcomes.NO_REPORT)
        if why:
            outcomes.unknown(lease, why, delivery)
        return None

    def _restarted(self, delivery: Delivery) -> bool:
        return evidence.restarted(delivery, protocol.up_time(self._status[1]), timezone.now())

    def _send_again(self, delivery: Delivery) -> None:
        """The only way back from a document that may have left. What the printer said earlier counts too."""
        lease = self.lease
        if delivery.printed_some or (delivery.step == Step.WITHDRAWING and delivery.seen == Seen.BEGUN):
            outcomes.unknown(lease, "Sending was interrupted, but the printer had begun to print.", delivery)
            return
        with lease.writing() as job:
            why, overtaken = (
                "The document did not reach the printer whole.",
                retries.overtaken(lease, delivery),
            )
            lease.record(delivery, step=Step.READY)
            if overtaken and not outcomes.is_over(job):
                why += " Later jobs have gone ahead, so it was not sent again. Print it anew."
                outcomes.abort(lease, ["submission-interrupted"], why)
                return
            if delivery.seen == Seen.REFUSED:
                retries.wait(lease, [], f"{self.name} could not take the job just then.")
            else:
                retries.try_again(lease, why)
            if job.turn != Turn.ALONE:
                retries.rejoin(lease)

    def _found(self, delivery: Delivery, report: Report) -> Progress | None:
        lease = self.lease
        if report.state in UNFINISHED:
            self._remember(delivery, report)
            return self._under_way(delivery, report)
        with lease.writing():
            self._remember(delivery, report)
            if report.state == State.COMPLETED:
                self._completed(delivery, report)
            elif report.state == State.ABORTED:
                self._aborted(delivery, report)
            elif delivery.step == Step.WITHDRAWING and not outcomes.must_stop(lease.job):
                self._send_again(delivery)
            else:
                outcomes.canceled(lease, delivery)
        return None

    def _remember(self, delivery: Delivery, report: Report) -> None:
        identity = {"remote_id": report.id, "remote_uuid": report.uuid, "remote_traits": report.traits}
        news: dict[str, object] = {
            n: value for n, value in identity.items() if value and not getattr(delivery, n)
        }
        if delivery.seen == Seen.BEGUN or report.started or report.state == State.PROCESSING:
            seen = Seen.BEGUN
        else:
            seen = Seen.EMPTY if report.awaits_document else Seen.LISTED
        if seen != delivery.seen:
            news |= {"seen": seen, "moved_at": timezone.now()}
        if news or delivery.silent_since:
            with self.lease.writing():
                self.lease.record(delivery, silent_since=None, **news)
                outcomes.count(self.lease, delivery, report.impressions, report.sheets)
        else:
            outcomes.count(self.lease, delivery, report.impressions, report.sheets)

    def _completed(self, delivery: Delivery, report: Report) -> None:
        lease = self.lease
        if delivery.step != Step.SENT and report.has_no_document and delivery.seen != Seen.BEGUN:
            self._send_again(delivery)  # Some printers "complete" an empty job when they tire of waiting.
        elif delivery.cut_short or evidence.lost_its_end(delivery, report):
            why = "The printer got only part of the document, yet calls the job completed."
            outcomes.unknown(lease, why, delivery)
        elif report.reasons & {"job-completed-with-errors", *evidence.UNPRINTABLE}:
            outcomes.printed(lease, delivery, trouble=f"The printer reports errors. {report.message}".strip())
        elif evidence.end_is_unproven(delivery):
            outcomes.printed(lease, delivery, unconfirmed=outcomes.NO_COUNT)
        else:
            if (
                (report.impressions or 0)
                < (delivery.impressions_completed or 0)
                < (delivery.impressions or 0)
            ):
                # The printer has dropped its counter, and the count from half-way is not what came out.
                lease.record(delivery, impressions_completed=delivery.impressions)
            if delivery.failed_encoding:
                self.client.endpoint.quirks[delivery.failed_encoding] = False
            outcomes.printed(lease, delivery)

    def _aborted(self, delivery: Delivery, report: Report) -> None:
        lease, why = self.lease, f"{self.name} aborted the job. {report.message}".strip()
        if outcomes.must_stop(lease.job):
            outcomes.canceled(lease, delivery)
        elif delivery.step != Step.SENT and report.printed_nothing:
            self._send_again(delivery)
        elif delivery.step != Step.SENT:
            outcomes.unknown(lease, "Sending was interrupted, and the printer aborted the job.", delivery)
        elif report.reasons & evidence.UNPRINTABLE and report.printed_nothing and not delivery.printed_some:
            refusals.refused_as_unprintable(lease, self.client, delivery, report.causes, why)
        else:
            outcomes.abort(lease, report.causes or ["errors-detected"], why, delivery)

    def _stranded(self, delivery: Delivery, report: Report) -> bool:
        """Whether the printer's job seems to wait for a document, or the rest of one, that will never come.

        Withdrawing it also shuts out a sender that is only frozen.
        """
        if delivery.step == Step.SENT:
            return False
        if report.state in WAITING and delivery.seen != Seen.BEGUN:
            if report.awaits_document or delivery.cut_short:
                return True
            if self.lease.behind_another and delivery.polls:  # Its time to start has not come.
                self.lease.record(delivery, polls=min(delivery.polls, _POLLS_TO_APPEAR))
            return delivery.polls >= _POLLS_TO_START
        if delivery.cut_short:
            return delivery.printed_some or delivery.polls >= _POLLS_TO_APPEAR
        return report.awaits_document and _too_long(delivery.started_at)

    def _under_way(self, delivery: Delivery, report: Report) -> Progress | None:
        lease, printer = self.lease, self.lease.printer
        if _too_long(delivery.stop_asked_at):
            outcomes.unknown(lease, f"{self.name} does not end the job (PRINTSVC_OUTCOME_TIMEOUT).", delivery)
            return None
        stranded = self._stranded(delivery, report)
        if (stranded or outcomes.must_stop(lease.job)) and not delivery.stop_accepted:
            self._stop(delivery, withdraw=stranded)
        halted = report.state in (State.PROCESSING_STOPPED, State.PENDING_HELD)
        if halted or _slow(delivery) or not printer.ready:
            printer, _ = self._status
        stopped = halted or printer.state == PrinterState.STOPPED
        if not stopped and lease.job.state == State.PROCESSING_STOPPED and len(lease.at_printer) == 1:
            lease.record(delivery, moved_at=timezone.now())
        self._set_turn(delivery, pacing.turn_of(lease, delivery, report))
        if stranded:
            return None
        if printer.state == PrinterState.STOPPED or report.state == State.PROCESSING_STOPPED:
            message = printer.message or report.message or f"{self.name} has stopped the job."
            return Progress([*report.causes, PRINTER_STOPPED], message, stalled=True)
        if pacing.is_held(report, delivery):
            message = f"{self.name} is holding the job. {report.message or 'Release it there.'}"
            return Progress([*report.causes, HELD_AT_PRINTER], message, stalled=True)
        if delivery.turn == Turn.ASIDE and (
            report.state == State.PROCESSING or printer.state == PrinterState.IDLE
        ):
            return self._stuck(delivery, printer)
        if report.state in WAITING:
            return Progress(["queued-in-device"], f"Waiting its turn on {self.name}.")
        return Progress(["job-printing"], f"Printing on {self.name}.")

    def _stop(self, delivery: Delivery, *, withdraw: bool) -> None:
        lease, step = self.lease, Step.WITHDRAWING if withdraw else delivery.step
        lease.record(delivery, step=step, stop_asked_at=delivery.stop_asked_at or timezone.now())
        with suppress(Refused):  # It has just ended, or cannot be canceled. The next poll tells.
            if delivery.remote_id is not None:
                self.client.cancel_job(delivery.remote_id, lease.job.user_name)
                now = timezone.now()  # Its time to stop runs from here, though a dead worker asked long ago.
                lease.record(delivery, stop_accepted=True, stop_asked_at=now, moved_at=now, polls=0)

    def _stuck(self, delivery: Delivery, printer: Printer) -> Progress | None:
        lease, why = (
            self.lease,
            f"{self.name} has stopped work on the job, but does not say that it has ended",
        )
        since = delivery.aside_at, delivery.moved_at
        if printer.state != PrinterState.IDLE or not _too_long(max(filter(None, since), default=None)):
            return Progress(["queued-in-device"], f"{why}. Other jobs go on.")
        counted, expected = delivery.impressions_completed or 0, delivery.impressions
        if expected and counted >= expected and not delivery.cut_short:
            outcomes.printed(lease, delivery, unconfirmed=outcomes.NO_REPORT)
        else:
            outcomes.unknown(lease, f"{why} (PRINTSVC_OUTCOME_TIMEOUT).", delivery)
        return None
