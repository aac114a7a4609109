"""A document, and how it goes over HTTP: with its length, or in chunks as it is made or compressed."""

import contextlib
import os
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

CHUNK = 256 << 10
LAST_CHUNK = b"0\r\n\r\n"
_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"  # RFC 1952 2.3


@dataclass(frozen=True)
class Document:
    """`stream`, if given, is read in place of `path`. Each call gives the document from its start, and b""
    whenever nothing is ready, a few times a second. If it raises, the printer sees a reset and no end.

    `before_start` is called for each request that carries it, and `before_end` when all but that request's
    last bytes have left this machine.
    """

    path: Path
    format: str
    name: str = ""
    stream: Callable[[], Iterable[bytes]] | None = None
    gzip: bool = False
    before_start: Callable[[], object] | None = None
    before_end: Callable[[], object] | None = None

    @property
    def chunked(self) -> bool:
        return self.gzip or self.stream is not None


class Shrank(Exception):
    pass


@dataclass(frozen=True)
class Upload:
    size: int | None  # None in chunks.
    pieces: Iterator[bytes]  # As they go on the wire.
    end: Iterator[bytes]  # What follows `before_end`.
    before_end: Callable[[], object] | None


@contextlib.contextmanager
def opened(document: Document, link_is_busy: Callable[[], bool]) -> Iterator[Upload]:
    if document.before_start:
        document.before_start()
    with contextlib.ExitStack() as stack:
        end: Iterator[bytes] = iter(())
        if document.stream:
            size, pieces = 0, iter(document.stream())
            stack.callback(getattr(pieces, "close", lambda: None))
        else:
            file = stack.enter_context(open(document.path, "rb"))
            size = os.fstat(file.fileno()).st_size
            held_back = min(size, 1) if document.before_end and not document.chunked else 0
            pieces, end = _read(file, size - held_back), _read(file, held_back)
        if document.gzip:
            deflater = _Gzip(link_is_busy)
            pieces, end = deflater.pieces(pieces), deflater.end()
        if document.chunked:
            yield Upload(None, map(chunk, pieces), _last_chunks(end), document.before_end)
        else:
            yield Upload(size, pieces, end, document.before_end)


def chunk(data: bytes) -> bytes:
    return b"%x\r\n%b\r\n" % (len(data), data) if data else b""


def _last_chunks(end: Iterator[bytes]) -> Iterator[bytes]:
    yield chunk(b"".join(end)) + LAST_CHUNK


def _read(file: BinaryIO, left: int) -> Iterator[bytes]:
    while left:
        if not (piece := file.read(min(CHUNK, left))):
            raise Shrank
        left -= len(piece)
        yield piece


class _Gzip:
    """Compresses a piece only while the link is busy with earlier ones. A fast link would wait for it."""

    def __init__(self, link_is_busy: Callable[[], bool]) -> None:
        self._link_is_busy, self._check_sum, self._size = link_is_busy, 0, 0
        self._storing, self._compressing = (zlib.compressobj(level, wbits=-15) for level in (0, 1))

    def pieces(self, plain: Iterator[bytes]) -> Iterator[bytes]:
        yield _GZIP_HEADER
        for piece in plain:
            self._check_sum, self._size = zlib.crc32(piece, self._check_sum), self._size + len(piece)
            deflater = self._compressing if self._link_is_busy() else self._storing
            # After a full flush the printer can start on what there is, and the other deflater can go on.
            yield piece and deflater.compress(piece) + deflater.flush(zlib.Z_FULL_FLUSH)

    def end(self) -> Iterator[bytes]:
        yield self._storing.flush() + struct.pack("<II", self._check_sum, self._size % 2**32)
