"""Fuzz the listener's readers of requests, HTTP/1 and HTTP/2.

An input's first byte chooses the check, and the size of the pieces in which the rest arrives.
"""

import os
from collections.abc import Iterator

from django.conf import settings
from hpack import Encoder
from hyperframe import frame

from fuzz import harness
from printsvc.server import bodies, responses
from tests.printsvc.server import samples
from tests.printsvc.server.invariants import Checker

_IPP = b"\2\0\0\6\0\0\0\1"
_FIELDS = [
    {"content-type": "application/ipp", "content-length": "8", "expect": "100-continue"},
    {"content-type": "application/ipp", "content-length": "99999999999", "user-agent": "CUPS/2"},
    {"content-type": "application/ipp", "content-length": "99999999999"},
    {"content-type": "a/b+json", "content-length": "99999999999"},
    {"content-type": "multipart/form-data", "content-length": "9", "cookie": "a"},
    {"x-forwarded-for": "[::1]:1,127.0.0.1", "x-forwarded-proto": "https", "x-forwarded-port": "8"},
]
_PATHS = ("/", "/api/", "/short", "/crash")
_END = frame.DataFrame(1, _IPP, flags=["END_STREAM"])
_FRAMES = [
    _END,
    frame.DataFrame(1, bytes(70)),
    frame.RstStreamFrame(1),
    frame.WindowUpdateFrame(1, 4),
    frame.WindowUpdateFrame(1, 2**31 - 1),
    frame.SettingsFrame(0, {frame.SettingsFrame.INITIAL_WINDOW_SIZE: 0}),
    frame.SettingsFrame(0, flags=["ACK"]),
    frame.ContinuationFrame(1, flags=["END_HEADERS"]),
    frame.HeadersFrame(1, flags=["END_HEADERS", "END_STREAM"]),
    frame.PushPromiseFrame(1, 2),
    frame.GoAwayFrame(0),
]
_WORDS = [
    *(each.serialize() for each in _FRAMES),
    *(f"{name}: {value}\r\n".encode() for fields in _FIELDS for name, value in fields.items()),
    *(b"HEAD", b"CONNECT", b"HTTP/1.0", b"\r\n", b"0\r\n\r\n", b"Transfer-Encoding: chunked\r\n"),
    *(b"Connection: keep-alive\r\n", b"Connection: close\r\n", b"X-Forwarded-Host: [v1.::1+a]:1\r\n"),
]


def _headers(stream: int, path: str = "/", fields: dict[str, str] | None = None) -> frame.Frame:
    """Without Huffman's code, so that a changed byte is a changed letter."""
    head = {":method": "POST", ":scheme": "https", ":authority": "[::1]", ":path": path} | (fields or {})
    return frame.HeadersFrame(stream, Encoder().encode(head, huffman=False), flags=["END_HEADERS"])


def _seeds() -> Iterator[bytes]:
    """Chance alone would hardly ever get past a request line, or HPACK."""
    http1 = [samples.HTTP1, b"OPTIONS * HTTP/1.1\r\nHost:\r\nConnection: Upgrade\r\nUpgrade: TLS/1.2\r\n\r\n"]
    http2 = [[_headers(1), each, _END] for each in _FRAMES] + [[_headers(n) for n in range(1, 11, 2)]]
    http2.append([_headers(1), _END, frame.SettingsFrame(0, {frame.SettingsFrame.INITIAL_WINDOW_SIZE: 2})])
    for path, fields in [*((path, _FIELDS[0]) for path in _PATHS), *(("/", each) for each in _FIELDS)]:
        lines = "".join(f"{name}:{value}\r\n" for name, value in fields.items())
        http1.append(f"POST {path} HTTP/1.1\r\nHost:[::1]\r\n{lines}\r\n".encode() + _IPP)
        http2.append([_headers(1, path, fields), _END])
    yield from (first + data for data in http1 for first in (b"\x40", b"\x42"))
    yield from (b"\x41" + b"".join(each.serialize() for each in frames) for frames in http2)
    yield b"\x41" + samples.HTTP2


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    os.makedirs(settings.FILE_UPLOAD_TEMP_DIR, exist_ok=True)
    bodies.IN_MEMORY, responses.PIECE = 64, 4  # So that short inputs go to disk, and come back in pieces.
    checker = Checker()
    checks = (checker.http1, checker.http2, checker.http1_answered, checker.http2)

    def check(data: bytes) -> None:
        if data:
            checks[data[0] % 4](data[1:], data[0] // 4 + 1)

    harness.run(check, modules=("printsvc.server",), seeds=_seeds(), words=_WORDS, max_len=512)


if __name__ == "__main__":
    main()
