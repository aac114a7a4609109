"""The document of a request: its declared format and compression, and its bytes."""

import itertools
from collections.abc import Iterator

from ippcaps.formats import OFFICE, RAW, essence
from ippcodec import Status
from ippgateway.inbound.call import Call, Rejection
from jobs.intake.compression import COMPRESSIONS
from jobs.intake.documents import Upload
from printrender.signatures import AS_OFFICE


def declared_format(call: Call) -> str:
    declared = call.given.first("document-format", "")
    if not declared.strip() or call.view.offer.takes(declared):
        return declared
    raise Rejection(
        Status.DOCUMENT_FORMAT_NOT_SUPPORTED,
        f"{call.view.queue.name} cannot print {declared}."
        + " An admin can allow raw documents." * (declared.lower() == RAW)
        + f" {AS_OFFICE}" * (essence(declared) in OFFICE),
        call.given["document-format"],
    )


def declared_compression(call: Call) -> str:
    compression = call.given.first("compression", "")
    if compression and compression not in COMPRESSIONS:
        message = f"The compression must be one of {', '.join(COMPRESSIONS)}."
        raise Rejection(Status.COMPRESSION_NOT_SUPPORTED, message, call.given["compression"])
    return compression


def described(call: Call, chunks: Iterator[bytes], name: str = "") -> Upload:
    """`name` stands in for a document-name that the request lacks."""
    compression = declared_compression(call)
    return Upload(chunks, call.given.first("document-name", name), declared_format(call), compression)


def attached(call: Call) -> Upload | None:
    """The document that follows the attributes, if there is one."""
    first = next(call.data, None)
    upload = described(call, itertools.chain([first or b""], call.data))
    return None if first is None else upload
