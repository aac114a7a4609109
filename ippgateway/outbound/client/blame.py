"""What a printer's refusal may be about. Most say no more than "bad request"."""

from typing import Any

from ippcodec import Status
from ippgateway.outbound.client import quirks
from ippgateway.outbound.client.errors import BadReply, EncodingRefused, PrinterError, Refused

NAMES = ("requesting-user-name", "job-name", "document-name")
BAD_VALUE = {
    Status.BAD_REQUEST,
    Status.REQUEST_VALUE_TOO_LONG,
    Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED,
    Status.CHARSET_NOT_SUPPORTED,
}
_MAY_BE_ENCODING = (None, Status.BAD_REQUEST, Status.INTERNAL_ERROR, Status.TIMEOUT)
_WANTS_A_LENGTH = (411, 501, 505)  # HTTP's ways to refuse chunks (RFC 9112 6.1, 6.3).


def about(error: PrinterError) -> tuple[int | None, int | None, tuple[str, ...]]:
    """Its IPP status, its HTTP status, and the attributes that it names."""
    if isinstance(error, Refused):
        return error.status, None, error.unsupported
    return None, error.http_status if isinstance(error, BadReply) else None, ()


def is_unclear(error: PrinterError) -> bool:
    status, http_status, _ = about(error)
    return status == Status.BAD_REQUEST or http_status == 400


def may_be_a_name(error: PrinterError) -> bool:
    status, _, named = about(error)
    return (status in BAD_VALUE or is_unclear(error)) and (not named or not set(named).isdisjoint(NAMES))


def upload(known: dict[str, Any], ways: list[str], error: PrinterError) -> None:
    """Notes which of the `ways` may have made it fail. Raises if it can go again without that one."""
    status, http_status, named = about(error)
    if quirks.GZIP in ways and (status == Status.COMPRESSION_NOT_SUPPORTED or "compression" in named):
        known[quirks.GZIP] = False
        if not error.delivered:
            raise EncodingRefused(str(error), unread=True) from error
    elif quirks.CHUNKS in ways and http_status in _WANTS_A_LENGTH:
        known[quirks.CHUNKS] = False
        raise EncodingRefused(str(error), unread=True) from error
    elif quirks.GZIP in ways and status == Status.COMPRESSION_ERROR:
        quirks.suspect(known, quirks.GZIP)
    elif quirks.ANY_NAMES in ways and may_be_a_name(error) and not error.delivered:
        quirks.suspect(known, quirks.ANY_NAMES)
        raise EncodingRefused(str(error), unread=bool(named)) from error
    else:
        if may_be_a_name(error):  # Plain names have not helped.
            quirks.acquit(known, quirks.ANY_NAMES)
        encodings = [way for way in ways if way != quirks.ANY_NAMES and not quirks.has_worked(known, way)]
        if encodings and status in _MAY_BE_ENCODING:
            quirks.suspect(known, encodings[0])
            if is_unclear(error) and not error.delivered:
                raise EncodingRefused(str(error), unread=False) from error
