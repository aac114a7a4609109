"""A request in any version of HTTP, and the reader of HTTP/1. No I/O: httptools does the parsing."""

from collections import deque
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

import httptools

from ippcodec import Operation
from printsvc.server.bodies import Body
from printsvc.server.refusals import IPP, IPP_HEADER_SIZE, Answer, Refusal

MAX_HEAD_SIZE = 64 * 1024  # Far more than cookies and a Digest header need.

_STEP = 8192  # One read can hold ten thousand pipelined requests, each far larger once parsed.
_ADDING = (Operation.SEND_DOCUMENT, Operation.SEND_URI)
_WITH_DOCUMENT = (Operation.PRINT_JOB, Operation.SEND_DOCUMENT)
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
        self.abandoned = False  # Its client no longer waits for the answer.
        self.modern = True  # Later than HTTP/1.0.
        self.keep_alive = False
        self.expects_continue = False
        self.wants_tls = False
        self.announced: int | None = None  # Content-Length
        self._head_size = 0

    def count(self, size: int) -> None:
        self._head_size += size
        if self._head_size > MAX_HEAD_SIZE:
            raise _head_too_large()

    def add_header(self, name: bytes, value: bytes) -> None:
        self.count(len(name) + len(value) + 4)
        # A trailer is no header, and X_Forwarded_For would pass for X-Forwarded-For.
        if self.body or b"_" in name:
            return
        key = "HTTP_" + name.decode("latin-1").upper().replace("-", "_")
        key = _UNPREFIXED.get(key, key)
        text = value.decode("latin-1").strip(" \t")
        if key in self.environ:
            text = self.environ[key] + ("; " if key == "HTTP_COOKIE" else ",") + text
        self.environ[key] = text

    def begin(self, version: str, admit: "Admit") -> None:
        """The head is whole. Make ready for the body, or raise a Refusal."""
        environ = self.environ
        environ["REQUEST_METHOD"], environ["SERVER_PROTOCOL"] = self.method, f"HTTP/{version}"
        self.modern = version != "1.0"
        self.expects_continue = self.modern and environ.get("HTTP_EXPECT", "").lower() == "100-continue"
        self.media_type = environ.get("CONTENT_TYPE", "").partition(";")[0].strip().lower()
        if length := environ.get("CONTENT_LENGTH"):
            try:
                self.announced = int(length.lstrip("0") or 0)
            except ValueError:
                raise Refusal(400, "Content-Length must be one number.") from None
        _read_target(self)
        admit(self)
        self.body = Body(self.media_type, self.announced or 0)

    def answer_to(self, refusal: Refusal) -> Answer:
        return refusal.answer(self.target, self.media_type, self.ipp_header, self.method)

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
    def has_document(self) -> bool:
        """Whether a body has begun that brings a document."""
        is_form = bool(self.body and self.body.size) and self.media_type.startswith("multipart/")
        return is_form or self.operation in _WITH_DOCUMENT

    @property
    def sender(self) -> tuple[str, bytes] | None:
        """The client's address and the start of the body, if this adds a document to an open job."""
        if self.body and self.operation in _ADDING:
            return self.environ["REMOTE_ADDR"], self.body.start
        return None

    @property
    def from_lp(self) -> bool:
        """Cut short by an HTTP 200, libcups's Send-Document leaves it unread, and lp says "successful-ok"."""
        from_cups = self.environ.get("HTTP_USER_AGENT", "").startswith("CUPS/")
        return from_cups and self.operation == Operation.SEND_DOCUMENT

    @property
    def path_for_log(self) -> str:
        """What follows the second segment may be a secret print URL."""
        return "/".join(self.environ.get("PATH_INFO", "").split("/")[:3])


Admit = Callable[[Request], None]  # Completes a head's environ, or raises a Refusal.


class Reader:
    """Parses one connection into `requests`."""

    def __init__(self, admit: Admit) -> None:
        self.requests: deque[Request] = deque()
        self._admit = admit
        self._parser = httptools.HttpRequestParser(self)
        self._current = Request()
        self._unparsed = b""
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
        if "HTTP_TRANSFER_ENCODING" in self._current.environ:
            return b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
        return b"POST / HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % (self._current.announced or 0)

    def _fail(self, refusal: Refusal) -> None:
        self._broken = True
        if self._current.complete or not self.requests:
            self._current = Request()
            self.requests.append(self._current)
        self._current.refusal = refusal

    def on_message_begin(self) -> None:
        if not self._reframing:
            self._current = Request()
            self.requests.append(self._current)

    def on_url(self, part: bytes) -> None:
        if not self._reframing:
            self._current.target += part.decode("latin-1")
            self._current.count(len(part))

    def on_header(self, name: bytes, value: bytes) -> None:
        self._current.add_header(name, value)

    def on_headers_complete(self) -> None:
        self._overhead = 0
        if self._reframing:
            return
        request, environ = self._current, self._current.environ
        version = self._parser.get_http_version()
        request.method = self._parser.get_method().decode()
        if version not in ("1.0", "1.1"):
            raise Refusal(400, "This server speaks HTTP/1.0 and HTTP/1.1.")
        if environ.get("HTTP_TRANSFER_ENCODING", "chunked").lower() != "chunked":
            raise Refusal(400, "The only Transfer-Encoding understood is chunked.")
        # RFC 9112 6.1: an HTTP/1.0 hop may not have known where a chunked body ends.
        in_doubt = version == "1.0" and "HTTP_TRANSFER_ENCODING" in environ
        request.keep_alive = self._parser.should_keep_alive() and not in_doubt
        request.begin(version, self._admit)

    def on_body(self, data: bytes) -> None:
        self._overhead = 0
        if self._current.body:
            self._current.body.add(data)

    def on_message_complete(self) -> None:
        if not self._parser.should_upgrade():
            self._overhead = 0
            self._reframing = False
            self._current.complete = True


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
