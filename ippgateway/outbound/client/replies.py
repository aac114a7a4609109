"""What a printer's reply means: success, a plain refusal, or a failure that may have printed something."""

from ippcaps import repair
from ippcodec import Attributes, GroupTag, Message, Operation, Status
from ippcodec.validity import clean_text
from ippgateway.outbound.client.connection import proxy_failure
from ippgateway.outbound.client.errors import BadReply, CredentialsRefused, PrinterError, Refused

# The server errors that say nothing was taken. Client errors all do.
PLAIN_REFUSALS = {
    Status.OPERATION_NOT_SUPPORTED,
    Status.SERVICE_UNAVAILABLE,
    Status.VERSION_NOT_SUPPORTED,
    Status.NOT_ACCEPTING_JOBS,
    Status.BUSY,
    Status.MULTIPLE_DOCUMENT_JOBS_NOT_SUPPORTED,
    Status.PRINTER_IS_DEACTIVATED,
    Status.TOO_MANY_JOBS,
    Status.TOO_MANY_DOCUMENTS,
}
SUCCESS, CLIENT_ERROR, SERVER_ERROR = 0, 4, 5  # A status code's high octet (RFC 8011 B.1).
CANCELED, ABORTED = 7, 8


def http_failure(status: int, *, sent: bool, relayed: bool) -> PrinterError:
    """`sent` is whether any of the document left us; `relayed`, whether a proxy may be the one answering."""
    if relayed and (status == 407 or (status in (502, 503, 504) and not sent)):
        return proxy_failure(status)
    # A proxy may also say 503 when the printer hangs up on it after the upload.
    if status == 503 and not relayed:
        return Refused("The printer is busy (HTTP 503).", status=Status.BUSY)
    who = "The printer or its proxy" if relayed else "The printer"
    if status == 403:
        return CredentialsRefused(f"{who} does not allow us to do this (HTTP 403).")
    note = ", a redirect, which is not followed" if 300 <= status < 400 else ""
    # 408 comes from a printer that read part of the upload and tired of waiting for the rest.
    refused = (400 <= status < 500 and status != 408) or status == 505
    return BadReply(
        f"{who} answered HTTP {status}{note}.", http_status=status, delivered=sent and not refused
    )


def success(message: Message | None, operation: int, *, sent: bool) -> Message:
    """The IPP message in an HTTP 200, unless it is an error."""
    if message is None:
        raise BadReply("The printer's answer is not IPP.", http_status=200, delivered=sent)
    kind = message.code >> 8
    if kind == SUCCESS:
        return message
    if kind not in (CLIENT_ERROR, SERVER_ERROR):
        raise BadReply("The printer's answer has no IPP status.", http_status=200, delivered=sent)
    plain = kind == CLIENT_ERROR or message.code in PLAIN_REFUSALS
    delivered = sent and (not plain or _shows_work(message.group(GroupTag.JOB), operation))
    if message.code == Status.NOT_AUTHENTICATED:
        raise CredentialsRefused("The printer wants a valid user name and password.", delivered=delivered)
    raise _refusal(message, delivered)


def _shows_work(job: Attributes, operation: int) -> bool:
    """A refusal is not plain if it counts printed pages, or if Print-Job made a job that lives on."""

    def positive(name: str) -> bool:
        return isinstance(number := job.first(name), int) and number > 0

    if positive("job-impressions-completed") or positive("job-media-sheets-completed"):
        return True
    ended = job.first("job-state") in (CANCELED, ABORTED)
    return operation == Operation.PRINT_JOB and positive("job-id") and not ended


def _refusal(message: Message, delivered: bool) -> Refused:
    try:
        text = f"The printer answered {Status(message.code).keyword}"
    except ValueError:
        text = f"The printer answered with status 0x{message.code:04x}"
    if said := message.group(GroupTag.OPERATION).first("status-message"):
        text += f": {clean_text(str(said)).rstrip('.')}"
    unsupported = tuple(message.group(GroupTag.UNSUPPORTED).names())
    if unsupported:
        text += f" (unsupported: {clean_text(', '.join(unsupported))})"
    reasons = tuple(repair.words(message.group(GroupTag.JOB), "job-state-reasons"))
    return Refused(
        f"{text}.", status=message.code, delivered=delivered, unsupported=unsupported, reasons=reasons
    )
