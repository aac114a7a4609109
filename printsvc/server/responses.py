"""One call of the WSGI application, and its answer as HTTP, a piece at a time. All this runs on the pool."""

import logging
import re
import time
from collections.abc import Callable, Iterable, Iterator
from email.utils import formatdate
from functools import lru_cache
from typing import Any

from printsvc.server.requests import Request

PIECE = 256 * 1024

Application = Callable[[dict[str, Any], Any], Iterable[bytes]]

_LINE_BREAK = re.compile(r"[\r\n\0]")

log = logging.getLogger(__name__)


@lru_cache(maxsize=1)
def _date(second: int) -> str:
    return formatdate(second, usegmt=True)


class Response:
    def __init__(self, application: Application, request: Request, waited: bool) -> None:
        self.wait: tuple[float, Any, Any] | None = None
        self.started = False
        self.finished = False
        self.keep_alive = False
        self._application = application
        self._request = request
        self._waited = waited
        self._status = ""
        self._headers: list[tuple[str, str]] = []
        self._result: Iterable[bytes] = ()
        self._chunks: Iterator[bytes] | None = None
        self._parts: list[bytes] = []
        self._chunked = False
        self._owed: int | None = None  # What Content-Length still promises.

    def next_piece(self) -> bytes:
        try:
            return self._next_piece()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        result, self._result, self.finished = self._result, (), True
        if close := getattr(result, "close", None):
            close()

    def _next_piece(self) -> bytes:
        if self._chunks is None:
            self._call()
            if self.wait:
                self.close()
                return b""
            self._chunks = iter(self._result)
        size = 0
        for chunk in self._chunks:
            self._parts.append(chunk)
            size += len(chunk)
            if size >= PIECE:
                break
        else:
            self.close()
        data, self._parts = b"".join(self._parts), []
        head = b"" if self.started else self._head(len(data))
        self.started = True
        return head + self._frame(data)

    def _call(self) -> None:
        body = self._request.body
        assert body is not None
        environ = self._request.environ.copy()
        environ.pop("HTTP_TRANSFER_ENCODING", None)
        environ["CONTENT_LENGTH"] = str(body.size)
        environ["wsgi.input"] = body.open()
        if self._waited:
            environ["printsvc.waited"] = True
        application = _server_options if self._request.target == "*" else self._application
        self._result = application(environ, self._start_response)
        if not self._waited:
            self.wait = environ.get("printsvc.wait")

    def _start_response(self, status: str, headers: list[tuple[str, str]], exc_info: Any = None) -> Any:
        if exc_info and self.started:
            raise exc_info[1]
        self._status, self._headers = status, headers
        return lambda data: self._parts.append(data)

    def _head(self, size: int) -> bytes:
        request, code = self._request, int(self._status[:3])
        self.keep_alive = request.keep_alive
        lines = [f"HTTP/1.1 {self._status}", f"Date: {_date(int(time.time()))}"]
        options = []
        for name, value in self._headers:
            lower = name.lower()
            if lower == "connection":
                options += [word.strip() for word in value.lower().split(",")]
            elif lower not in ("date", "transfer-encoding"):
                lines.append(f"{name}: {value.strip()}")
                if lower == "content-length":
                    self._owed = int(value)
        if request.method == "HEAD" or code in (204, 304):
            self._owed = 0
            self.close()
        elif self._owed is None:
            if self.finished:
                lines.append(f"Content-Length: {size}")
            elif request.modern:
                self._chunked = True
                lines.append("Transfer-Encoding: chunked")
            else:
                self.keep_alive = False
        if "close" in options or not self.keep_alive:
            self.keep_alive = False
            options.append("close")
        elif not request.modern:
            options.append("keep-alive")
        if options:
            lines.append(f"Connection: {', '.join(dict.fromkeys(options))}")
        if _LINE_BREAK.search("".join(lines)):
            raise ValueError("A response header holds a line break")
        if log.isEnabledFor(logging.DEBUG):
            log.debug(
                "%s %s %r %d", request.environ["REMOTE_ADDR"], request.method, request.path_for_log, code
            )
        return "\r\n".join([*lines, "", ""]).encode("latin-1")

    def _frame(self, data: bytes) -> bytes:
        if self._chunked:
            chunk = b"%x\r\n%b\r\n" % (len(data), data) if data else b""
            return chunk + b"0\r\n\r\n" if self.finished else chunk
        if self._owed is not None:
            data = data[: self._owed]
            self._owed -= len(data)
            if self.finished and self._owed:
                self.keep_alive = False  # Only closing tells the client that the rest will not come.
        return data


def _server_options(environ: dict[str, Any], start_response: Any) -> list[bytes]:
    """`OPTIONS *` is about the server, and no path of the application's."""
    start_response("200 OK", [("Allow", "GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS")])
    return []
