"""What to do when a printer has plainly not taken a document, and with the empty job that may be left."""

from ippcodec import Status
from ippgateway.outbound import devices, evidence
from ippgateway.outbound.client import (
    BadReply,
    ChunksRefused,
    ConnectionLost,
    CredentialsRefused,
    PrinterClient,
    PrinterError,
    Refused,
)
from jobs.delivery import conversion, outcomes, retries
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Seen, Step
from jobs.models.deliveries import UNSENT
from jobs.models.jobs import Turn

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
_CAUSES: dict[int | None, str] = {
    Status.ACCOUNT_AUTHORIZATION_FAILED: "account-authorization-failed",
    Status.ACCOUNT_CLOSED: "account-closed",
    Status.ACCOUNT_INFO_NEEDED: "account-info-needed",
    Status.ACCOUNT_LIMIT_REACHED: "account-limit-reached",
    Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED: "unsupported-attributes-or-values",
    Status.COMPRESSION_ERROR: "compression-error",
    Status.COMPRESSION_NOT_SUPPORTED: "unsupported-compression",
    Status.CONFLICTING_ATTRIBUTES: "unsupported-attributes-or-values",
    Status.DOCUMENT_ACCESS_ERROR: "document-access-error",
    Status.DOCUMENT_FORMAT_ERROR: "document-format-error",
    Status.DOCUMENT_FORMAT_NOT_SUPPORTED: "unsupported-document-format",
    Status.DOCUMENT_PASSWORD_ERROR: "document-password-error",
    Status.DOCUMENT_PERMISSION_ERROR: "document-permission-error",
    Status.DOCUMENT_SECURITY_ERROR: "document-security-error",
    Status.DOCUMENT_UNPRINTABLE_ERROR: "document-unprintable-error",
}


def not_taken(
    lease: Lease, client: PrinterClient, delivery: Delivery, error: PrinterError, *, two_steps: bool
) -> None:
    """The printer plainly refused, or failed before the document's first byte."""
    status = error.status if isinstance(error, Refused) else None
    cause = _CAUSES.get(status, "errors-detected")
    if status == Status.JOB_CANCELED:
        _printed_some(lease, client, delivery, if_silent=False)
        outcomes.canceled(lease, delivery)
        return
    if (
        (status is not None or isinstance(error, ChunksRefused))
        and delivery.step == Step.SENDING
        and _printed_some(lease, client, delivery, if_silent=status not in (None, *_PASSING))
    ):
        with lease.writing():
            lease.record(delivery, cut_short=True)
            # If the printer tells of it, it is followed to its end, and canceled there if need be.
            outcomes.abort(lease, [cause], str(error), None if delivery.printed_some else delivery)
        return
    # Unless Create-Job itself was refused, the printer may hold an empty job, which would block it.
    leftover = two_steps and (delivery.remote_id is not None or status is None)
    lease.record(delivery, step=Step.CREATING if leftover else Step.READY)
    if leftover:
        withdraw_empty_job(lease, client, delivery)

    passing = status in _WORTH_ANOTHER_TRY or isinstance(error, BadReply | ConnectionLost)
    if isinstance(error, ChunksRefused):
        pass  # The client has noted it, and the finished file goes next.
    elif status == Status.OPERATION_NOT_SUPPORTED and two_steps:
        client.endpoint.quirks[PRINT_JOB_ONLY] = True
    elif status in _PASSING or (passing and lease.behind_another):  # Printers have many ways to say "busy".
        retries.wait(lease, [], str(error))
    elif status in _NOT_ALLOWED or isinstance(error, CredentialsRefused):
        # Slowly, as printers lock an account after a few wrong passwords.
        retries.wait(lease, ["printsvc-credentials-refused"], str(error), at_least=30)
    elif cause in evidence.UNPRINTABLE:
        refused_as_unprintable(lease, client, delivery, [cause], str(error))
    elif passing:
        retries.try_again(lease, str(error))
    elif status is not None:
        outcomes.abort(lease, [cause], str(error))
    else:
        devices.note_failure(lease.printer, error)
        retries.wait(lease, [], str(error))


def _printed_some(lease: Lease, client: PrinterClient, delivery: Delivery, *, if_silent: bool) -> bool:
    """A printer that prints as it reads can refuse a document half-way through."""
    try:
        if report := evidence.search(client, lease.job, delivery).report:
            outcomes.count(lease, delivery, report.impressions, report.sheets)
    except PrinterError:
        if if_silent:
            lease.record(delivery, seen=Seen.BEGUN)
        return if_silent or delivery.printed_some
    return delivery.printed_some


def refused_as_unprintable(
    lease: Lease, client: PrinterClient, delivery: Delivery, reasons: list[str], why: str
) -> None:
    """Nothing came out. What was compressed or in chunks goes once more plainly, and a PDF as raster."""
    with lease.writing() as job:
        other_way = delivery.encoding or conversion.can_rasterise(delivery, lease.printer)
        if not other_way or retries.overtaken(lease, delivery):
            if delivery.encoding:  # There is no second try to show whether that was the cause.
                client.endpoint.quirks[delivery.encoding] = False
            outcomes.abort(lease, reasons, why, delivery if delivery.step not in UNSENT else None)
            return
        if delivery.encoding:
            lease.record(delivery, step=Step.READY, failed_encoding=delivery.encoding)
        else:
            lease.record(delivery, step=Step.RASTERISE)
            message = f"{job.printer_name} refused the PDF, so it goes as raster."
            outcomes.progress(lease, ["job-transforming"], message)
        if job.turn != Turn.ALONE:
            retries.rejoin(lease)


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
