"""What to do when a printer has plainly not taken a document, and with the empty job that may be left."""

from ippcodec import Status
from ippgateway.outbound import devices, evidence
from ippgateway.outbound.client import (
    BadReply,
    ConnectionLost,
    CredentialsRefused,
    PrinterClient,
    PrinterError,
    Refused,
)
from jobs.delivery import conversion, outcomes, retries
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Printer, Step

PRINT_JOB_ONLY = "print_job_only"  # A quirk: it lists Create-Job, which does not work.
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


def not_taken(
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
        client.endpoint.quirks[PRINT_JOB_ONLY] = True
    elif status in _PASSING:
        retries.wait(lease, [], str(error))
    elif status in _NOT_ALLOWED or isinstance(error, CredentialsRefused):
        # Slowly, as printers lock an account after a few wrong passwords.
        retries.wait(lease, ["printsvc-credentials-refused"], str(error), at_least=30)
    elif status in _UNPRINTABLE:
        refused_as_unprintable(lease, printer, delivery, [_UNPRINTABLE[status]], str(error))
    elif status in _WORTH_ANOTHER_TRY or isinstance(error, BadReply | ConnectionLost):
        retries.try_again(lease, str(error))
    elif status is not None:
        outcomes.abort(lease, ["errors-detected"], str(error))
    else:
        devices.note_failure(printer, error)
        retries.wait(lease, [], str(error))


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
    if not conversion.can_rasterise(delivery, printer):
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
