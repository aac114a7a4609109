"""Bytes to requests, with no I/O. httptools does the parsing."""

from collections import deque
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

import httptools

from ippcodec import Operation
from printsvc.server.bodies import Body
from printsvc.server.refusals import IPP, IPP_HEADER_SIZE, Refusal

MAX_HEAD_SIZE = 64 * 1024  # Far more than cookies and a Digest header need.

_STEP = 8192  # One read can hold ten thousand pipelined requests, each far larger once parsed.
_UNPREFIXED = {"HTTP_CONTENT_TYPE": "CONTENT_TYPE", "HTTP_CONTENT_LENGTH": "CONTENT_LENGTH"}


class Request:
    def __init__(self) -> None:
        self.method = ""
        self.target = ""
        self.media_type = ""
        self.environ: dict[str, Any] = {}
        self.body: Body | None = None  # There once the head is accepted.
        self.refusal: Refusal | None = None
        self.complete = False
        self.modern = True  # HTTP/1.1 rather than 1.0.
        self.keep_alive = False
        self.expects_continue = False
        self.wants_tls = False

    @property
    def ipp_header(self) -> bytes:
        """What an IPP reply has to repeat. Empty while the client cannot be answered in IPP."""
        start = self.body.start[:IPP_HEADER_SIZE] if self.body else b""
        if len(start) < IPP_HEADER_SIZE or (self.from_lp and not self.complete):
            return b""
        return start

    @property
    def operation(self) -> int | None:
        return int.from_bytes(self.body.start[2:4]) if self.body and self.media_type == IPP else None

    @property
    def from_lp(self) -> bool:
        """Cut short by an HTTP 200, libcups's Send-Document leaves it unread, and lp says "successful-ok"."""
        from_cups = self.environ.get("HTTP_USER_AGENT", "").startswith("CUPS/")
        return from_cups and self.operation == Operation.SEND_DOCUMENT

    @property
    def path_for_log(self) -> str:
        """What follows the second segment may be a secret print URL."""
        return "/".join(self.environ.get("PATH_INFO", "").split("/")[:3])


class Reader:
    """Parses one connection into `requests`. `admit` completes each head's environ, or raises a Refusal."""

    def __init__(self, admit: Callable[[Request], None]) -> None:
        self.requests: deque[Request] = deque()
        self._admit = admit
        self._parser = httptools.HttpRequestParser(self)
        self._current = Request()
        self._unparsed = b""
        self._head_size = 0
        self._overhead = 0  # Bytes since the last progress: bounds an endless header, trailer or chunk line.
        self._reframing = False
        self._broken = False

    def feed(self, data: bytes = b"") -> None:
        """Parse until a second request has begun. Call again when the first is done with."""
        rest = memoryview(self._unparsed + data)
        while rest and not self.ahead:
            self._parse(bytes(rest[:_STEP]))
            rest = rest[_STEP:]
        self._unparsed = bytes(rest)

    @property
    def ahead(self) -> bool:
        return len(self.requests) > 1

    def _parse(self, data: bytes) -> None:
        while data and not self._broken:
            self._overhead += len(data)
            try:
                self._parser.feed_data(data)
                data = b""
                if self._overhead > MAX_HEAD_SIZE:
                    self._fail(_head_too_large())
            except httptools.HttpParserUpgrade as upgrade:
                data = self._framing() + data[upgrade.args[0] :]
            except httptools.HttpParserCallbackError as error:
                if not isinstance(error.__context__, Refusal):
                    raise
                self._fail(error.__context__)
            except httptools.HttpParserError as error:
                self._fail(Refusal(400, f"The request is not valid HTTP: {error}."))

    def _framing(self) -> bytes:
        """httptools skips the body of a request with Upgrade, and Java and curl offer h2c on a POST.

        So a new parser is given a head that says no more than how that body is framed.
        """
        self._parser = httptools.HttpRequestParser(self)
        self._reframing = True
        environ = self._current.environ
        if "HTTP_TRANSFER_ENCODING" in environ:
            return b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
        return b"POST / HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % _announced(environ)

    def _fail(self, refusal: Refusal) -> None:
        self._broken = True
        if self._current.complete or not self.requests:
            self._current = Request()
            self.requests.append(self._current)
        self._current.refusal = refusal

    def _count(self, size: int) -> None:
        self._head_size += size
        if self._head_size > MAX_HEAD_SIZE:
            raise _head_too_large()

    def on_message_begin(self) -> None:
        if not self._reframing:
            self._current = Request()
            self._head_size = 0
            self.requests.append(self._current)

    def on_url(self, part: bytes) -> None:
        if not self._reframing:
            self._current.target += part.decode("latin-1")
            self._count(len(part))

    def on_header(self, name: bytes, value: bytes) -> None:
        self._count(len(name) + len(value) + 4)
        # A trailer is no header, and X_Forwarded_For would pass for X-Forwarded-For.
        if self._current.body or b"_" in name:
            return
        key = "HTTP_" + name.decode("latin-1").upper().replace("-", "_")
        key = _UNPREFIXED.get(key, key)
        text, environ = value.decode("latin-1").strip(" \t"), self._current.environ
        if key in environ:
            text = environ[key] + ("; " if key == "HTTP_COOKIE" else ",") + text
        environ[key] = text

    def on_headers_complete(self) -> None:
        self._overhead = 0
        if self._reframing:
            return
        request, environ = self._current, self._current.environ
        version = self._parser.get_http_version()
        request.method = environ["REQUEST_METHOD"] = self._parser.get_method().decode()
        if version not in ("1.0", "1.1"):
            raise Refusal(400, "This server speaks HTTP/1.0 and HTTP/1.1.")
        if environ.get("HTTP_TRANSFER_ENCODING", "chunked").lower() != "chunked":
            raise Refusal(400, "The only Transfer-Encoding understood is chunked.")
        environ["SERVER_PROTOCOL"] = f"HTTP/{version}"
        request.modern = version == "1.1"
        # RFC 9112 6.1: an HTTP/1.0 hop may not have known where a chunked body ends.
        in_doubt = not request.modern and "HTTP_TRANSFER_ENCODING" in environ
        request.keep_alive = self._parser.should_keep_alive() and not in_doubt
        request.expects_continue = request.modern and environ.get("HTTP_EXPECT", "").lower() == "100-continue"
        request.media_type = environ.get("CONTENT_TYPE", "").partition(";")[0].strip().lower()
        _read_target(request)
        self._admit(request)
        request.body = Body(request.media_type, _announced(environ))

    def on_body(self, data: bytes) -> None:
        self._overhead = 0
        if self._current.body:
            self._current.body.add(data)

    def on_message_complete(self) -> None:
        if not self._parser.should_upgrade():
            self._overhead = 0
            self._reframing = False
            self._current.complete = True


def _announced(environ: dict[str, Any]) -> int:
    return int(environ.get("CONTENT_LENGTH", "").lstrip("0") or 0)


def _head_too_large() -> Refusal:
    return Refusal(431, f"The request's headers exceed {MAX_HEAD_SIZE} bytes.")


def _read_target(request: Request) -> None:
    environ = request.environ
    if request.method == "OPTIONS" and request.target == "*":
        request.wants_tls = request.modern and "TLS/" in environ.get("HTTP_UPGRADE", "").upper()
    elif not request.target.startswith("/"):
        # RFC 9112 3.2.2: the host of an absolute target replaces the Host header.
        _, slashes, rest = request.target.partition("://")
        if not slashes:
            raise Refusal(400, "The request's target is neither a path nor a URL.")
        environ["HTTP_HOST"], _, rest = rest.partition("/")
        request.target = f"/{rest}"
    path, _, environ["QUERY_STRING"] = request.target.partition("?")
    environ["PATH_INFO"] = unquote(path, "latin-1")
