"""Handing one delivery to the printer. Each step is committed before it is taken."""

import secrets
import time

from django.utils import timezone

from ippcodec import Status, from_json
from ippgateway.outbound import devices, evidence
from ippgateway.outbound.client import (
    BadReply,
    ConnectionLost,
    CredentialsRefused,
    Document,
    PrinterClient,
    PrinterError,
    Refused,
    can_create_job,
)
from ippgateway.outbound.evidence import Report
from jobs import catalog, outcomes, preparation, printer_health, spool
from jobs.lease import CancelRequested, Lease
from jobs.models import Delivery, Printer, Seen, Step

_PRINT_JOB_ONLY = "print_job_only"  # A quirk: it lists Create-Job, which does not work.
_PASSING = {
    Status.BUSY,
    Status.NOT_ACCEPTING_JOBS,
    Status.SERVICE_UNAVAILABLE,
    Status.TEMPORARY_ERROR,
    Status.DEVICE_ERROR,
    Status.TOO_MANY_JOBS,
    Status.PRINTER_IS_DEACTIVATED,
}
_NOT_ALLOWED = {Status.FORBIDDEN, Status.NOT_AUTHENTICATED, Status.NOT_AUTHORIZED}
_WORTH_ANOTHER_TRY = {
    Status.INTERNAL_ERROR,
    Status.NOT_FOUND,
    Status.GONE,
    Status.NOT_POSSIBLE,
    Status.TIMEOUT,
}
_UNPRINTABLE: dict[int | None, str] = {
    Status.DOCUMENT_FORMAT_ERROR: "document-format-error",
    Status.DOCUMENT_UNPRINTABLE_ERROR: "document-unprintable-error",
    Status.DOCUMENT_FORMAT_NOT_SUPPORTED: "unsupported-document-format",
}


def send(lease: Lease, printer: Printer, delivery: Delivery) -> bool:
    """Whether the printer has just acknowledged the document."""
    if not spool.intact(delivery.file, delivery.size):
        preparation.mend(lease, delivery)
        return False
    # Asking first keeps a document from going to a printer that is asleep or out of paper.
    try:
        printer, status = devices.ask(printer)
    except PrinterError as error:
        outcomes.wait(lease, [], str(error))
        return False
    if not printer.ready:
        outcomes.wait(lease, [], printer.message)
        return False

    two_steps = can_create_job(catalog.device(printer)) and not printer.quirks.get(_PRINT_JOB_ONLY)
    _begin(
        lease,
        delivery,
        Step.CREATING if two_steps else Step.SENDING,
        evidence.number(status, "printer-up-time"),
    )
    with devices.connected(printer) as client:
        try:
            return _transmit(lease, client, delivery, two_steps=two_steps)
        except CancelRequested:
            return False
        except FileNotFoundError:  # It went just now, before its first byte was sent.
            lease.record(delivery, step=Step.CREATING if two_steps else Step.READY)
            return False
        except PrinterError as error:
            if error.delivered:
                lease.record(delivery, cut_short=isinstance(error, ConnectionLost) and error.cut_short)
            else:
                _not_taken(lease, printer, client, delivery, error, two_steps=two_steps)
            return False


def _begin(lease: Lease, delivery: Delivery, step: Step, up_time: int | None) -> None:
    lease.record(
        delivery,
        step=step,
        marker=f"#{lease.job.id}-{secrets.token_hex(3)}",
        started_at=timezone.now(),
        up_time=up_time,
        remote_id=None,
        remote_uuid="",
        remote_traits="",
        seen=Seen.NEVER,
        cut_short=False,
        stop_asked_at=None,
        stop_accepted=False,
        impressions_completed=None,
        sheets_completed=None,
        silent_since=None,
        polls=0,
    )


def _transmit(lease: Lease, client: PrinterClient, delivery: Delivery, *, two_steps: bool) -> bool:
    looked = time.monotonic()

    def check() -> bool:
        """True while the printer is out of paper or the like, when it may stop reading for any time."""
        nonlocal looked
        lease.check()
        if time.monotonic() - looked < 1:
            return False
        looked = time.monotonic()
        return printer_health.is_stopped(job.printer_id)

    job = lease.job
    name = evidence.name_at_printer(job, delivery)
    options = from_json(delivery.attributes)
    document = Document(spool.path(delivery.file), delivery.format, job.name)
    if two_steps:
        report = Report(client.create_job(name, job.user_name, options))
        if report.id is None:
            client.endpoint.quirks[_PRINT_JOB_ONLY] = True
            return False
        with lease.writing() as job:
            step = Step.CREATING if job.cancel_reason else Step.SENDING
            lease.record(delivery, step=step, remote_id=report.id, remote_uuid=report.uuid)
        if step == Step.CREATING:
            return False
        client.send_document(report.id, job.user_name, document, check=check)
    else:
        report = Report(client.print_job(name, job.user_name, options, document, check=check))
    with lease.writing() as job:
        lease.record(delivery, step=Step.SENT, remote_id=report.id, remote_uuid=report.uuid)
        printer_health.took_a_job(job.printer_id or 0)
    return True


def _not_taken(
    lease: Lease,
    printer: Printer,
    client: PrinterClient,
    delivery: Delivery,
    error: PrinterError,
    *,
    two_steps: bool,
) -> None:
    """The printer plainly refused, or failed before the document's first byte."""
    status = error.status if isinstance(error, Refused) else None
    if status == Status.JOB_CANCELED:
        outcomes.canceled(lease)
        return
    if (
        status not in (None, *_PASSING)
        and delivery.step == Step.SENDING
        and _printed_some(lease, client, delivery)
    ):
        reason = _UNPRINTABLE.get(status, "errors-detected")
        outcomes.abort(lease, [reason], f"{error} Part of it may have printed.")
        return
    # Unless Create-Job itself was refused, the printer may hold an empty job, which would block it.
    leftover = two_steps and (delivery.remote_id is not None or status is None)
    lease.record(delivery, step=Step.CREATING if leftover else Step.READY)
    if leftover:
        withdraw_empty_job(lease, client, delivery)

    if status == Status.OPERATION_NOT_SUPPORTED and two_steps:
        client.endpoint.quirks[_PRINT_JOB_ONLY] = True
    elif status in _PASSING:
        outcomes.wait(lease, [], str(error))
    elif status in _NOT_ALLOWED or isinstance(error, CredentialsRefused):
        # Slowly, as printers lock an account after a few wrong passwords.
        outcomes.wait(lease, ["printsvc-credentials-refused"], str(error), at_least=30)
    elif status in _UNPRINTABLE:
        refused_as_unprintable(lease, printer, delivery, [_UNPRINTABLE[status]], str(error))
    elif status in _WORTH_ANOTHER_TRY or isinstance(error, BadReply | ConnectionLost):
        outcomes.try_again(lease, str(error))
    elif status is not None:
        outcomes.abort(lease, ["errors-detected"], str(error))
    else:
        devices.note_failure(printer, error)
        outcomes.wait(lease, [], str(error))


def _printed_some(lease: Lease, client: PrinterClient, delivery: Delivery) -> bool:
    """A printer that prints as it reads can refuse a document half-way through."""
    try:
        report = evidence.search(client, lease.job, delivery).report
    except PrinterError:
        return True
    return report is not None and bool(report.impressions or report.sheets)


def refused_as_unprintable(
    lease: Lease, printer: Printer, delivery: Delivery, reasons: list[str], why: str
) -> None:
    """Nothing came out. A PDF gets one more try, as raster."""
    if not preparation.can_rasterise(delivery, printer):
        outcomes.abort(lease, reasons, why)
        return
    with lease.writing():
        lease.record(delivery, step=Step.RASTERISE)
        outcomes.progress(
            lease, ["job-transforming"], f"{printer.name} refused the PDF, so it goes as raster."
        )


def withdraw_empty_job(lease: Lease, client: PrinterClient, delivery: Delivery) -> bool:
    """Cancel what Create-Job may have left. False if the printer could not be asked.

    A document is never sent to a job that was made earlier, as the id may be someone else's by now.
    """
    user = lease.job.user_name
    try:
        report = evidence.search(client, lease.job, delivery).report
        if report and report.id is not None and (report.state is None or not report.state.ended):
            client.cancel_job(report.id, user)
    except Refused:
        pass  # The printer ends an empty job by itself in time.
    except PrinterError:
        return False
    lease.record(delivery, step=Step.READY)
    return True
