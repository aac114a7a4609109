"""One poll of a delivery that the printer may have. A document goes again only on the printer's word."""

from contextlib import suppress
from datetime import datetime

from django.conf import settings
from django.utils import timezone

from ippgateway.outbound import devices, evidence, refusals
from ippgateway.outbound.client import PrinterClient, PrinterError, Refused
from ippgateway.outbound.evidence import Report
from jobs.delivery import outcomes, retries
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Printer, Seen, Step
from jobs.states import PRINTER_STOPPED, UNFINISHED, WAITING, PrinterState, State

_FIRST_POLL, _LONGEST_POLL = 0.05, 2.0
_POLLS_TO_APPEAR = 5  # About 1.5 s for a printer to list a job whose reply was lost.
_POLLS_BEFORE_STATUS = 4  # A job that takes this long may be waiting for paper.
_POLLS_TO_START = 10  # About 10 s. A job that is still pending then may never have got its document.


def follow(lease: Lease, printer: Printer, delivery: Delivery, *, just_sent: bool) -> None:
    with devices.connected(printer) as client:
        try:
            found = evidence.search(client, lease.job, delivery, just_sent=just_sent)
            if found.report is None or found.report.state is None:
                _not_found(lease, printer, delivery, id_reused=found.id_reused)
            else:
                _found(lease, printer, client, delivery, found.report)
        except PrinterError as error:
            _silent(lease, printer, delivery, error)


def _look_again(lease: Lease, delivery: Delivery) -> None:
    delay = min(_FIRST_POLL * 2 ** min(delivery.polls, 16), _LONGEST_POLL)
    lease.pause(delay, polled=delivery)


def _too_long(since: datetime | None) -> bool:
    return since is not None and (timezone.now() - since).total_seconds() > settings.OUTCOME_TIMEOUT


def _silent(lease: Lease, printer: Printer, delivery: Delivery, error: PrinterError) -> None:
    if delivery.silent_since is None:
        lease.record(delivery, silent_since=timezone.now())
    if _too_long(delivery.silent_since):
        outcomes.unknown(lease, f"{printer.name} has stopped answering (PRINTSVC_OUTCOME_TIMEOUT).")
        return
    if not isinstance(error, Refused):
        devices.note_failure(printer, error)
    outcomes.progress(lease, [PRINTER_STOPPED], f"Waiting to hear how the job went. {error}", stalled=True)
    _look_again(lease, delivery)


def _not_found(lease: Lease, printer: Printer, delivery: Delivery, *, id_reused: bool) -> None:
    withdrawn = delivery.step == Step.WITHDRAWING
    if delivery.stop_accepted and withdrawn and delivery.seen == Seen.EMPTY:
        _send_again(lease, delivery)
    elif delivery.stop_accepted and not withdrawn:
        outcomes.canceled(lease)
    elif delivery.step != Step.SENT:
        if delivery.polls < _POLLS_TO_APPEAR:
            _look_again(lease, delivery)
        else:
            outcomes.unknown(
                lease, f"Sending was interrupted, and {printer.name} cannot say what became of it."
            )
    elif id_reused or _restarted(printer, delivery):
        outcomes.unknown(lease, f"{printer.name} restarted after it took the job, and has no record of it.")
    elif delivery.silent_since or lease.job.state == State.PROCESSING_STOPPED:
        outcomes.unknown(lease, f"{printer.name} was stopped or silent, and now has no record of the job.")
    else:
        outcomes.printed(lease, delivery, confirmed=False)


def _restarted(printer: Printer, delivery: Delivery) -> bool:
    _, status = devices.ask(printer)
    return evidence.restarted(delivery, evidence.number(status, "printer-up-time"), timezone.now())


def _send_again(lease: Lease, delivery: Delivery) -> None:
    """The only way back from a document that may have left. What the printer said earlier counts too."""
    if delivery.printed_some or (delivery.step == Step.WITHDRAWING and delivery.seen == Seen.BEGUN):
        outcomes.unknown(lease, "Sending was interrupted, but the printer had begun to print.")
        return
    with lease.writing():
        lease.record(delivery, step=Step.READY)
        retries.try_again(lease, "The document did not reach the printer whole.")


def _found(lease: Lease, printer: Printer, client: PrinterClient, delivery: Delivery, report: Report) -> None:
    with lease.writing():
        _remember(lease, delivery, report)
        if report.state == State.COMPLETED:
            _completed(lease, delivery, report)
        elif report.state == State.ABORTED:
            _aborted(lease, printer, delivery, report)
        elif report.state == State.CANCELED and delivery.step == Step.WITHDRAWING:
            _send_again(lease, delivery)
        elif report.state == State.CANCELED:
            outcomes.canceled(lease)
    if report.state in UNFINISHED:
        _under_way(lease, printer, client, delivery, report)


def _remember(lease: Lease, delivery: Delivery, report: Report) -> None:
    identity = {"remote_id": report.id, "remote_uuid": report.uuid, "remote_traits": report.traits}
    news = {name: value for name, value in identity.items() if value and not getattr(delivery, name)}
    if delivery.seen == Seen.BEGUN or report.started or report.state == State.PROCESSING:
        seen = Seen.BEGUN
    else:
        seen = Seen.EMPTY if report.awaits_document else Seen.LISTED
    if news or delivery.silent_since or seen != delivery.seen:
        lease.record(delivery, silent_since=None, seen=seen, **news)
    outcomes.count(lease, delivery, report.impressions, report.sheets)


def _completed(lease: Lease, delivery: Delivery, report: Report) -> None:
    if delivery.step != Step.SENT and report.has_no_document and delivery.seen != Seen.BEGUN:
        _send_again(lease, delivery)  # Some printers "complete" an empty job when they tire of waiting.
    elif delivery.cut_short:
        outcomes.unknown(lease, "The printer got only part of the document, yet calls the job completed.")
    elif report.reasons & {"job-completed-with-errors", *evidence.UNPRINTABLE}:
        outcomes.printed(lease, delivery, trouble=f"The printer reports errors. {report.message}".strip())
    else:
        outcomes.printed(lease, delivery)


def _aborted(lease: Lease, printer: Printer, delivery: Delivery, report: Report) -> None:
    why = f"{printer.name} aborted the job. {report.message}".strip()
    unprintable = sorted(report.reasons & evidence.UNPRINTABLE)
    if lease.job.cancel_reason:
        outcomes.canceled(lease)
    elif delivery.step != Step.SENT and report.printed_nothing:
        _send_again(lease, delivery)
    elif delivery.step != Step.SENT:
        outcomes.unknown(lease, "Sending was interrupted, and part of the document may have printed.")
    elif unprintable and report.printed_nothing and not delivery.printed_some:
        refusals.refused_as_unprintable(lease, printer, delivery, unprintable, why)
    else:
        outcomes.abort(lease, unprintable or ["errors-detected"], why)


def _stranded(delivery: Delivery, report: Report) -> bool:
    """Whether the printer's job seems to wait for a document that will never come.

    Withdrawing it also shuts out a sender that is only frozen.
    """
    if delivery.step == Step.SENT:
        return False
    if report.state in WAITING and delivery.seen != Seen.BEGUN:
        return report.awaits_document or delivery.cut_short or delivery.polls >= _POLLS_TO_START
    return report.awaits_document and _too_long(delivery.started_at)


def _under_way(
    lease: Lease, printer: Printer, client: PrinterClient, delivery: Delivery, report: Report
) -> None:
    if _too_long(delivery.stop_asked_at):
        outcomes.unknown(lease, f"{printer.name} does not end the job (PRINTSVC_OUTCOME_TIMEOUT).")
        return
    stranded = _stranded(delivery, report)
    if (stranded or lease.job.cancel_reason) and not delivery.stop_accepted:
        step = Step.WITHDRAWING if stranded else delivery.step
        lease.record(delivery, step=step, stop_asked_at=delivery.stop_asked_at or timezone.now())
        with suppress(Refused):  # It has just ended, or cannot be canceled. The next poll tells.
            if delivery.remote_id is not None:
                client.cancel_job(delivery.remote_id, lease.job.user_name)
                lease.record(delivery, stop_accepted=True, polls=0)
    elif not stranded:
        _report_progress(lease, printer, delivery, report)
    _look_again(lease, delivery)


def _report_progress(lease: Lease, printer: Printer, delivery: Delivery, report: Report) -> None:
    halted = report.state in (State.PROCESSING_STOPPED, State.PENDING_HELD)
    if halted or not printer.ready or delivery.polls >= _POLLS_BEFORE_STATUS:
        printer, _ = devices.ask(printer)
    if halted or printer.state == PrinterState.STOPPED:
        message = printer.message or report.message or f"{printer.name} has stopped the job."
        outcomes.progress(lease, [PRINTER_STOPPED], message, stalled=True)
    elif report.state == State.PENDING:
        outcomes.progress(lease, ["queued-in-device"], f"Waiting its turn on {printer.name}.")
    else:
        outcomes.progress(lease, ["job-printing"], f"Printing on {printer.name}.")
