"""A printer's HTTP reply, read as leniently as libcups reads it: printers are tested against that.

Strict parsers guard against two readers of one connection disagreeing. Ours carries one reply and is closed.
"""

import re
import zlib
from collections.abc import Generator

from ippcodec import CodecError, Decoder, Limits, Message

MAX_HEAD = 64 << 10
_STATUS_LINE = re.compile(rb"HTTP/ *\d+\. *\d+\s+(\d{3})(?!\d)")
_LENGTH = re.compile(r"\+?([0-9]{1,18})")
_CHUNK_SIZE = re.compile(rb"\s*(?:0[xX])?([0-9A-Fa-f]{1,16})")
_COMPRESSED = ("gzip", "x-gzip", "deflate", "x-deflate")
_END_TAG = 0x03

_Steps = Generator[None, None, None]  # Yields when it needs more data.


class Malformed(Exception):
    pass


class Reply:
    """Fed as the data arrives. `ended` is true once HTTP says so, `message` is set once IPP does."""

    def __init__(self, max_size: int) -> None:
        self.status = 0  # Until the final head is whole.
        self.headers: dict[str, str] = {}
        self.message: Message | None = None
        self.ended = False
        self._max_size, self._received = max_size, 0
        self._data, self._body = bytearray(), bytearray()
        self._ends_on_close = False
        self._inflater: zlib._Decompress | None = None
        self._decoder = Decoder(lenient=True, limits=Limits(max_size=max_size))
        self._undecodable = False
        self._steps = self._read()

    @property
    def complete(self) -> bool:
        return self.ended or self.message is not None

    def feed(self, data: bytes) -> None:
        self._received += len(data)
        self._require_room(self._received)
        self._data += data
        next(self._steps, None)

    def pause(self) -> None:
        """No more has come for now. That may be all: some printers give no length, or too great a one,
        and keep the connection open."""
        if self.status == 200 and not self._compressed and _END_TAG in self._body:
            self._decode()

    def close(self) -> None:
        """The printer has hung up."""
        if self._ends_on_close and not self.ended:
            self._end()
        self.pause()

    def _read(self) -> _Steps:
        yield from self._head()
        if self.status != 200:  # An error page is not worth waiting for.
            self.ended = True
            return
        if "chunked" in self.headers.get("transfer-encoding", "").lower():
            yield from self._chunks()
        elif length := _LENGTH.match(self.headers.get("content-length", "")):
            yield from self._take(int(length[1]))
        else:
            self._ends_on_close = True
            yield from self._take(self._max_size + 1)
        self._end()

    def _head(self) -> _Steps:
        status, name, size = 0, "", 0
        while True:
            line = yield from self._line()
            if found := _STATUS_LINE.match(line):  # Also where the head of a 100 was never ended.
                status, name, size, self.headers = int(found[1]), "", 0, {}
            elif not line:
                if status >= 200 or status == 101:
                    self.status = status
                    return
            elif not status or (size := size + len(line)) > MAX_HEAD:
                raise Malformed("is not HTTP")
            elif line[:1].isspace() and name:
                self.headers[name] += f" {_text(line)}"
            elif b":" in line:
                key, _, value = line.partition(b":")
                name = _text(key).lower()
                earlier = self.headers.get(name) if name == "www-authenticate" else None
                self.headers[name] = f"{earlier}, {_text(value)}" if earlier else _text(value)

    def _chunks(self) -> _Steps:
        while True:
            if not (line := (yield from self._line())).strip():
                continue  # The end of the last chunk, or a spare one.
            if not (size := _CHUNK_SIZE.match(line)):
                self.pause()
                if self.message is None:
                    raise Malformed("is not HTTP")
            if not size or not int(size[1], 16):
                return
            yield from self._take(int(size[1], 16))

    def _line(self) -> Generator[None, None, bytes]:
        searched = 0
        while (end := self._data.find(b"\n", searched)) < 0:
            if (searched := len(self._data)) > MAX_HEAD:
                raise Malformed("is not HTTP")
            yield
        line = bytes(self._data[:end]).replace(b"\r", b"")
        del self._data[: end + 1]
        return line

    def _take(self, left: int) -> _Steps:
        while left:
            if not self._data:
                yield
                continue
            piece = self._data[:left]
            del self._data[:left]
            left -= len(piece)
            if self.message is None:
                self._body += self._inflate(piece) if self._compressed else piece
                self._require_room(len(self._body))
                if self._inflater and self._inflater.eof:
                    self._decode()

    @property
    def _compressed(self) -> bool:
        return self.headers.get("content-encoding", "").lower() in _COMPRESSED

    def _inflate(self, piece: bytearray) -> bytes:
        if self._inflater is None:
            # libcups takes "deflate" to have no header, where HTTP gives it zlib's.
            has_header = piece[0] == 0x1F or piece[0] & 0x0F == zlib.DEFLATED
            self._inflater = zlib.decompressobj(32 + zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
        if self._inflater.eof:
            return b""
        try:
            return self._inflater.decompress(piece, self._max_size + 1 - len(self._body))
        except zlib.error:
            raise Malformed("is compressed, and corrupt") from None

    def _end(self) -> None:
        if self._inflater and not self._inflater.eof:
            raise Malformed("is compressed, and cut short")
        self._decode()
        self.ended = True

    def _decode(self) -> None:
        if self.message is None and not self._undecodable:
            try:
                self.message = self._decoder.feed(bytes(self._body))
            except CodecError:
                self._undecodable = True
        self._body.clear()

    def _require_room(self, size: int) -> None:
        if size > self._max_size:
            raise Malformed(f"is over {self._max_size} bytes (PRINTSVC_MAX_REPLY_SIZE)")


def _text(octets: bytes) -> str:
    return octets.strip().decode(errors="surrogateescape")
