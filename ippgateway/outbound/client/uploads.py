"""A document, and how it goes over HTTP: with its length, or in chunks as it is made or compressed."""

import contextlib
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

CHUNK = 256 << 10
LAST_CHUNK = b"0\r\n\r\n"


@dataclass(frozen=True)
class Document:
    """`stream`, if given, is read in place of `path`. Each call gives the document from its start, and b""
    whenever nothing is ready, a few times a second. If it raises, the printer sees a reset and no end.

    `gzip` says that the printer lists that compression. It is left out where it has failed before.
    `before_end` is called before the last piece of `path` goes, when all the rest has gone.
    """

    path: Path
    format: str
    name: str = ""
    stream: Callable[[], Iterable[bytes]] | None = None
    gzip: bool = False
    before_end: Callable[[], object] = bool

    @property
    def chunked(self) -> bool:
        return self.gzip or self.stream is not None


class Shrank(Exception):
    pass


@dataclass(frozen=True)
class Upload:
    size: int | None  # None in chunks.
    pieces: Iterator[bytes]  # As they go on the wire.


@contextlib.contextmanager
def opened(document: Document) -> Iterator[Upload]:
    with contextlib.ExitStack() as stack:
        if document.stream:
            size, pieces = None, iter(document.stream())
            stack.callback(getattr(pieces, "close", lambda: None))
        else:
            file = stack.enter_context(open(document.path, "rb"))
            pieces = _read(file, size := os.fstat(file.fileno()).st_size, document.before_end)
        if document.gzip:
            pieces = _compressed(pieces)
        yield Upload(None, _in_chunks(pieces)) if document.chunked else Upload(size, pieces)


def chunk(data: bytes) -> bytes:
    return b"%x\r\n%b\r\n" % (len(data), data) if data else b""


def _in_chunks(pieces: Iterator[bytes]) -> Iterator[bytes]:
    yield from map(chunk, pieces)
    yield LAST_CHUNK


def _read(file: BinaryIO, left: int, before_end: Callable[[], object]) -> Iterator[bytes]:
    while left:
        if not (piece := file.read(min(CHUNK, left))):
            raise Shrank
        if not (left := left - len(piece)):
            before_end()
        yield piece


def _compressed(pieces: Iterator[bytes]) -> Iterator[bytes]:
    deflater, holds_some = zlib.compressobj(1, wbits=16 + zlib.MAX_WBITS), False
    for piece in pieces:
        if piece:
            yield deflater.compress(piece)
        else:  # The printer can start on what there is.
            yield deflater.flush(zlib.Z_SYNC_FLUSH) if holds_some else b""
        holds_some = bool(piece)
    yield deflater.flush()
