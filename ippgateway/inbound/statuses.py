"""The one table from a refusal to its IPP status."""

from ippcodec import CodecError, Status
from ippgateway.inbound.call import Rejection, Reply
from jobs import errors

_BY_REFUSAL: dict[type, Status] = {
    errors.NotFound: Status.NOT_FOUND,
    errors.SignInRequired: Status.NOT_AUTHENTICATED,
    errors.Forbidden: Status.NOT_AUTHORIZED,
    errors.LimitReached: Status.ACCOUNT_LIMIT_REACHED,
    errors.Throttled: Status.BUSY,
    errors.Invalid: Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED,
    errors.Unsupported: Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED,
    errors.BadDocument: Status.DOCUMENT_FORMAT_ERROR,
    errors.TooManyDocuments: Status.TOO_MANY_DOCUMENTS,
    errors.TooLarge: Status.REQUEST_ENTITY_TOO_LARGE,
    errors.NotPossible: Status.NOT_POSSIBLE,
    errors.NotAccepting: Status.NOT_ACCEPTING_JOBS,
    errors.Busy: Status.BUSY,
    errors.Refusal: Status.NOT_POSSIBLE,
}

_BY_DOCUMENT_REASON = {
    "unsupported-document-format": Status.DOCUMENT_FORMAT_NOT_SUPPORTED,
    "document-password-error": Status.DOCUMENT_PASSWORD_ERROR,
    "document-permission-error": Status.DOCUMENT_PERMISSION_ERROR,
    "document-security-error": Status.DOCUMENT_SECURITY_ERROR,
    "document-unprintable-error": Status.DOCUMENT_UNPRINTABLE_ERROR,
    "document-access-error": Status.DOCUMENT_ACCESS_ERROR,
    "unsupported-uri-scheme": Status.URI_SCHEME_NOT_SUPPORTED,
    "compression-error": Status.COMPRESSION_ERROR,
}


def reply_to(error: Rejection | CodecError | errors.Refusal) -> Reply:
    if isinstance(error, Rejection):
        return Reply(status=error.status, message=str(error), unsupported=error.offending)
    if isinstance(error, CodecError):
        return Reply(status=Status(error.status), message=_codec_message(error))
    reply = Reply(
        status=next(_BY_REFUSAL[k] for k in type(error).__mro__ if k in _BY_REFUSAL), message=str(error)
    )
    if isinstance(error, errors.BadDocument):
        reply.status = _BY_DOCUMENT_REASON.get(error.reason, reply.status)
    elif isinstance(error, errors.Unsupported):
        reply.unsupported = list(error.verdict.unsupported)
        if error.verdict.malformed:
            reply.status = Status.BAD_REQUEST
        elif error.verdict.conflict or error.verdict.changes:
            reply.status = Status.CONFLICTING_ATTRIBUTES
    return reply


def _codec_message(error: CodecError) -> str:
    if error.status == Status.REQUEST_ENTITY_TOO_LARGE:
        return f"The request is too large: {error.reason} (PRINTSVC_MAX_ATTRIBUTES_SIZE)."
    if error.reason.startswith("collections exceed the depth limit"):
        return f"The request is too deep: {error.reason} (PRINTSVC_MAX_COLLECTION_DEPTH)."
    return f"The request is malformed: {error}"
