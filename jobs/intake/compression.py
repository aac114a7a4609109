"""Compressed documents, unpacked a little at a time so that the spool's limit stops a bomb."""

import itertools
import zlib
from collections.abc import Iterable, Iterator

from jobs.errors import BadDocument

COMPRESSIONS = ("none", "deflate", "gzip")
_GZIP = b"\x1f\x8b\x08"
_STEP = 1 << 18


def unpacked(source: Iterable[bytes], declared: str, *, raw: bool) -> Iterator[bytes]:
    """A gzip file is unpacked even if nobody said so, as in CUPS, unless it is to reach the printer raw."""
    chunks = filter(None, source)
    first = next(chunks, b"")
    whole = itertools.chain([first], chunks)
    if declared in ("deflate", "gzip"):
        return _inflated(whole, declared)
    return _inflated(whole, "gzip") if first.startswith(_GZIP) and not raw else whole


def _inflated(chunks: Iterator[bytes], compression: str) -> Iterator[bytes]:
    stream = None
    try:
        for pending in chunks:
            while pending:
                # RFC 1952 allows several members.
                if stream is None or (stream.eof and compression == "gzip"):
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
