"""What to do when a printer has plainly not taken a document, and with the empty job that may be left."""

import time
from contextlib import suppress

from django.utils import timezone

from ippcaps.formats import PDF
from ippcodec import Status
from ippgateway.outbound import devices, evidence
from ippgateway.outbound.client import (
    BadReply,
    ConnectionLost,
    CredentialsRefused,
    EncodingRefused,
    PrinterClient,
    PrinterError,
    Refused,
    quirks,
)
from jobs.delivery import conversion, outcomes, retries
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Seen, Step
from jobs.models.deliveries import UNSENT
from jobs.models.jobs import Turn
from jobs.states import UNFINISHED, WAITING, State

PRINT_JOB_ONLY = "print_job_only"  # A quirk: it lists Create-Job, which does not work.
PASSING = {
    Status.BUSY,
    Status.NOT_ACCEPTING_JOBS,
    Status.SERVICE_UNAVAILABLE,
    Status.TEMPORARY_ERROR,
    Status.DEVICE_ERROR,
    Status.TOO_MANY_JOBS,
    Status.PRINTER_IS_DEACTIVATED,
}
_PAUSES_TO_STOP = (0.0, 0.05, 0.2, 0.5, 1.25)
_NOT_ALLOWED = {Status.FORBIDDEN, Status.NOT_AUTHENTICATED, Status.NOT_AUTHORIZED}
_ABOUT_THE_BODY = (400, 413, 415, 422)  # In HTTP.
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
        with suppress(PrinterError):
            _ask(lease, client, delivery)
        outcomes.canceled(lease, delivery)
        return
    answered = delivery.step == Step.SENDING and isinstance(error, Refused | BadReply | EncodingRefused)
    if answered and not _came_to_nothing(lease, client, delivery, error, cause, two_steps=two_steps):
        return
    # Unless Create-Job itself was refused, the printer may hold an empty job, which would block it.
    leftover = two_steps and (delivery.remote_id is not None or status is None)
    lease.record(delivery, step=Step.CREATING if leftover else Step.READY)
    if leftover:
        withdraw_empty_job(lease, client, delivery)

    passing = status in _WORTH_ANOTHER_TRY or isinstance(error, BadReply | ConnectionLost)
    if isinstance(error, EncodingRefused):
        pass  # The client has noted it, and the plain file goes next.
    elif status == Status.OPERATION_NOT_SUPPORTED and two_steps:
        client.endpoint.quirks[PRINT_JOB_ONLY] = True
    elif status in PASSING or (passing and lease.behind_another):  # Printers have many ways to say "busy".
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


def _came_to_nothing(
    lease: Lease,
    client: PrinterClient,
    delivery: Delivery,
    error: PrinterError,
    cause: str,
    *,
    two_steps: bool,
) -> bool:
    """Whether none of a refused document is out, or can still come out. If not, its job is followed.

    A printer that prints as it reads can refuse a document half-way through, and some keep one all the same.
    """

    def has_begun(report: evidence.Report | None) -> bool:
        return delivery.printed_some or bool(report and _may_have_read(error) and _has_begun(report, cause))

    try:
        report = _ask(lease, client, delivery)
    except PrinterError as silence:
        if _may_have_read(error) or delivery.printed_some:
            return _give_up(lease, delivery, error, cause, follow=False)
        if isinstance(silence, Refused) and silence.status not in PASSING:
            return True  # It will say no more later.
        lease.record(delivery, seen=Seen.REFUSED)
        return False
    if report and report.state in UNFINISHED and not has_begun(report):
        if cause not in evidence.UNPRINTABLE and (not two_steps or _has_kept_it(report, error)):
            return False
        # Nothing of a PDF prints while it arrives, as its index is at its end.
        unreadable_pdf = cause in evidence.UNPRINTABLE and delivery.format == PDF
        if two_steps and report.awaits_document and (report.state in WAITING or unreadable_pdf):
            return True
        try:
            report = _stop(lease, client, delivery, report)
        except PrinterError:
            return False
        if report is None and not delivery.stop_accepted and cause not in evidence.UNPRINTABLE:
            return False  # It may have printed, and been forgotten.
    if has_begun(report):
        if delivery.encoding and cause in evidence.UNPRINTABLE:  # Or the next job would fail the same way.
            quirks.suspect(client.endpoint.quirks, delivery.encoding)
        return _give_up(lease, delivery, error, cause, follow=report is not None)
    if report and report.state == State.COMPLETED:
        return cause in evidence.UNPRINTABLE or (two_steps and report.awaits_document)
    return not (report and report.state in UNFINISHED)


def _give_up(lease: Lease, delivery: Delivery, error: PrinterError, cause: str, *, follow: bool) -> bool:
    """If the printer tells of its job, that is followed to its end, and canceled there if need be."""
    with lease.writing():
        lease.record(delivery, cut_short=True, seen=Seen.BEGUN)
        outcomes.abort(lease, [cause], str(error), None if follow else delivery)
    return False


def _stop(
    lease: Lease, client: PrinterClient, delivery: Delivery, report: evidence.Report
) -> evidence.Report | None:
    """Cancel the printer's job, and see how it ends: a sheet may be on its way, and not yet counted."""
    lease.record(delivery, step=Step.WITHDRAWING, stop_asked_at=timezone.now())
    with suppress(Refused):  # It has just ended, or cannot be canceled.
        if report.id is not None:
            client.cancel_job(report.id, lease.job.user_name)
            lease.record(delivery, stop_accepted=True)
    for pause in _PAUSES_TO_STOP:
        time.sleep(pause)
        if (later := _ask(lease, client, delivery)) is None or later.state not in UNFINISHED:
            break
    return later


def _ask(lease: Lease, client: PrinterClient, delivery: Delivery) -> evidence.Report | None:
    if report := evidence.search(client, lease.job, delivery).report:
        outcomes.count(lease, delivery, report.impressions, report.sheets)
    return report


def _may_have_read(error: PrinterError) -> bool:
    """False for a refusal that is about the request or the moment, whatever the document."""
    if isinstance(error, EncodingRefused):
        return not error.unread
    if isinstance(error, Refused):
        return error.status not in PASSING | _NOT_ALLOWED
    return isinstance(error, BadReply) and error.http_status in _ABOUT_THE_BODY


def _has_begun(report: evidence.Report, cause: str) -> bool:
    """A printer is at work on a document while it finds out that it cannot print it."""
    return report.may_print and not (cause in evidence.UNPRINTABLE and report.printed_nothing)


def _has_kept_it(report: evidence.Report, error: PrinterError) -> bool:
    """Not every printer shows that a job awaits its document, so the refusal must be in doubt too."""
    unclear = isinstance(error, EncodingRefused) and not error.unread
    at_work = report.may_print and not report.printed_nothing
    return not report.awaits_document and (unclear or at_work)


def refused_as_unprintable(
    lease: Lease, client: PrinterClient, delivery: Delivery, reasons: list[str], why: str
) -> None:
    """Nothing came out. What was compressed or in chunks goes once more plainly, and a PDF as raster."""
    with lease.writing() as job:
        other_way = delivery.encoding or conversion.can_rasterise(delivery, lease.printer)
        if not other_way or retries.overtaken(lease, delivery):
            if delivery.encoding:  # There is no second try to show whether that was the cause.
                quirks.suspect(client.endpoint.quirks, delivery.encoding)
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
