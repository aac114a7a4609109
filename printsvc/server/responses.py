"""One call of the WSGI application, and its answer, a piece at a time. All this runs on the pool."""

import logging
import re
import time
from collections.abc import Callable, Iterable, Iterator
from email.utils import formatdate
from functools import lru_cache
from typing import Any

from jobs import slow_work
from printsvc.server.requests import Request

PIECE = 256 * 1024

Application = Callable[[dict[str, Any], Any], Iterable[bytes]]

_LINE_BREAK = re.compile(rb"[\r\n\0]")

log = logging.getLogger(__name__)


@lru_cache(maxsize=1)
def _date(second: int) -> str:
    return formatdate(second, usegmt=True)


class Response:
    def __init__(self, application: Application, request: Request, waited: bool) -> None:
        self.wait: tuple[float, Any, Any] | None = None
        self.finished = False
        self.status = ""
        self.headers: list[tuple[str, str]] = []  # But for those on framing, which differ by version.
        self.connection_options: list[str] = []
        self.owed: int | None = None  # What Content-Length still promises.
        self._application = application
        self._request = request
        self._waited = waited
        self._given: list[tuple[str, str]] = []
        self._result: Iterable[bytes] = ()
        self._chunks: Iterator[bytes] | None = None
        self._parts: list[bytes] = []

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
        if not self.headers:
            self._make_head(len(data))
        if self.owed is not None:
            data = data[: self.owed]
            self.owed -= len(data)
        return data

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
        with slow_work.for_client(lambda: self._request.abandoned):
            self._result = application(environ, self._start_response)
        if not self._waited:
            self.wait = environ.get("printsvc.wait")

    def _start_response(self, status: str, headers: list[tuple[str, str]], exc_info: Any = None) -> Any:
        if exc_info and self.headers:
            raise exc_info[1]
        self.status, self._given = status, headers
        return lambda data: self._parts.append(data)

    def _make_head(self, size: int) -> None:
        request, code = self._request, int(self.status[:3])
        self.headers.append(("Date", _date(int(time.time()))))
        for name, value in self._given:
            lower = name.lower()
            if lower == "connection":
                self.connection_options += [word.strip() for word in value.lower().split(",")]
            elif lower not in ("date", "transfer-encoding"):
                self.headers.append((name, value.strip()))
                if lower == "content-length":
                    self.owed = int(value)
        if request.method == "HEAD" or code in (204, 304):
            self.owed = 0
            self.close()
        elif self.owed is None and self.finished:
            self.owed = size
            self.headers.append(("Content-Length", str(size)))
        text = "".join([self.status, *self.connection_options, *map("".join, self.headers)])
        if _LINE_BREAK.search(text.encode("latin-1")):
            raise ValueError("A response header holds a line break")
        if log.isEnabledFor(logging.DEBUG):
            log.debug(
                "%s %s %r %d", request.environ["REMOTE_ADDR"], request.method, request.path_for_log, code
            )


def _server_options(environ: dict[str, Any], start_response: Any) -> list[bytes]:
    """`OPTIONS *` is about the server, and no path of the application's."""
    start_response("200 OK", [("Allow", "GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS")])
    return []
