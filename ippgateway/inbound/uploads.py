"""The document of a request: its declared format, and its bytes, decompressed a little at a time."""

import itertools
import zlib
from collections.abc import Iterator

from ippcodec import Status
from ippgateway.inbound.call import Call, Rejection
from jobs.documents import Upload
from jobs.errors import BadDocument
from printrender import RAW

COMPRESSIONS = ("none", "deflate", "gzip")
_STEP = 1 << 18


def declared_format(call: Call) -> str:
    declared = call.given.first("document-format", "")
    base = declared.partition(";")[0].strip().lower()
    if not base or base in map(str.lower, call.view.offer.attributes.all("document-format-supported")):
        return declared
    raise Rejection(
        Status.DOCUMENT_FORMAT_NOT_SUPPORTED,
        f"{call.view.queue.name} cannot print {declared}."
        + " An admin can allow raw documents." * (base == RAW),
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
    if compression in ("deflate", "gzip"):
        chunks = _decompressed(chunks, compression)
    return Upload(chunks, call.given.first("document-name", name), declared_format(call), compression)


def attached(call: Call) -> Upload | None:
    """The document that follows the attributes, if there is one."""
    first = next(call.data, None)
    upload = described(call, itertools.chain([first or b""], call.data))
    return None if first is None else upload


def _decompressed(chunks: Iterator[bytes], compression: str) -> Iterator[bytes]:
    stream = None
    try:
        for pending in chunks:
            while pending:
                if stream is None or (
                    stream.eof and compression == "gzip"
                ):  # RFC 1952 allows several members.
                    stream = zlib.decompressobj(_window(compression, pending))
                elif stream.eof:
                    raise zlib.error("data follows its end")
                yield stream.decompress(pending, _STEP)
                pending = stream.unused_data if stream.eof else stream.unconsumed_tail
        while stream and not stream.eof and (held_back := stream.decompress(b"", _STEP)):
            yield held_back
        if stream is None or not stream.eof:
            raise zlib.error("it is cut short")
    except zlib.error as error:
        raise BadDocument(
            "compression-error", f"The document is not valid {compression} data: {error}"
        ) from None


def _window(compression: str, start: bytes) -> int:
    if compression == "gzip":
        return zlib.MAX_WBITS | 16
    # IPP's deflate is bare (RFC 1951), but some clients send HTTP's, which has RFC 1950's header.
    wrapped = start[0] == 0x78 and int.from_bytes(start[:2]) % 31 == 0
    return zlib.MAX_WBITS if wrapped else -zlib.MAX_WBITS
