"""Bytes to frames, with the limits that h2 leaves to its user. No I/O.

h2 would gather 16 MiB of a frame before it looks at the length, and take any number of frames that do no
work. Fed one frame at a time, it also loses no event to a later frame's error.
"""

from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple

from h2.exceptions import DenialOfServiceError, FrameTooLargeError, ProtocolError
from hyperframe.frame import ContinuationFrame, HeadersFrame, SettingsFrame

from printsvc.server.requests import MAX_HEAD_SIZE

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
MAX_FRAME_SIZE = 16384  # The protocol's default.
MAX_HEADER_BLOCK = 2 * MAX_HEAD_SIZE  # Up to here, too large a head gets its 431 and the connection lives.

_HEADER_SIZE = 9


class Frame(NamedTuple):
    type: int
    stream_id: int
    size: int  # Of the payload.
    wire: bytes


class Splitter:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self._preface = PREFACE  # What is still to come of it.
        self._first = True
        self._header_block = 0

    def feed(self, data: bytes) -> Iterator[Frame]:
        """The frames that this completes. Raises ProtocolError."""
        if not self._preface.startswith(start := data[: len(self._preface)]):
            raise ProtocolError("The connection does not begin with HTTP/2's preface.")
        self._preface = self._preface[len(start) :]
        buffer = self._buffer
        buffer += data[len(start) :]
        while len(buffer) >= _HEADER_SIZE:
            size, kind = int.from_bytes(buffer[:3]), buffer[3]
            if size > MAX_FRAME_SIZE:
                raise FrameTooLargeError(f"A frame exceeds {MAX_FRAME_SIZE} bytes.")
            if len(buffer) < _HEADER_SIZE + size:
                return
            self._check(kind, size)
            wire = bytes(buffer[: _HEADER_SIZE + size])
            del buffer[: len(wire)]
            yield Frame(kind, int.from_bytes(wire[5:_HEADER_SIZE]) & 0x7FFFFFFF, size, wire)

    def _check(self, kind: int, size: int) -> None:
        if self._first and kind != SettingsFrame.type:  # RFC 9113 3.4
            raise ProtocolError("The first frame must be SETTINGS.")
        self._first = False
        if kind == HeadersFrame.type:
            self._header_block = size
        elif kind == ContinuationFrame.type:
            self._header_block += size
            if self._header_block > MAX_HEADER_BLOCK:
                raise DenialOfServiceError(f"The request's headers exceed {MAX_HEAD_SIZE} bytes.")


class Allowance:
    """For frames that bring no part of a body (RFC 9113 10.5). Time and our own answers earn more."""

    BURST = 1000
    EACH_SECOND = 100
    FOR_A_RESET = 5  # So a browser can cancel all its streams at once, but not again and again.
    FOR_AN_ANSWER = 4  # The request's HEADERS, and perhaps a PRIORITY, an empty DATA and a WINDOW_UPDATE.
    BYTES_FOR_A_FRAME = 512  # A client returns the window as it reads, to the stream and to the connection.

    def __init__(self) -> None:
        self._left: float = self.BURST
        self._at = monotonic()

    def earn(self, frames: float) -> None:
        self._left += frames

    def spend(self, frames: int = 1) -> None:
        """Raises DenialOfServiceError."""
        now = monotonic()
        refilled = min(self.BURST, self._left + (now - self._at) * self.EACH_SECOND)
        self._left, self._at = max(self._left, refilled) - frames, now
        if self._left < 0:
            raise DenialOfServiceError("Too many resets, or frames that do no work.")
