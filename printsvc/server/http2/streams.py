"""One stream: its frames as a request, and its answer as frames, within the flow-control windows."""

import re
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Protocol

from h2.connection import H2Connection
from h2.errors import ErrorCodes
from hpack import NeverIndexedHeaderTuple

from printsvc.server.channel import Channel, drained
from printsvc.server.exchange import Exchange
from printsvc.server.http2.frames import MAX_FRAME_SIZE, Allowance
from printsvc.server.refusals import Refusal
from printsvc.server.requests import Request
from printsvc.server.responses import Response
from printsvc.server.shared import Shared

_METHOD = re.compile(rb"[A-Z][A-Z-]*")
_PATH = re.compile(rb"/[^\0- \x7f]*|\*")


class Session(Protocol):
    shared: Shared
    channel: Channel
    h2: H2Connection
    allowance: Allowance

    def flush(self) -> None: ...

    def forget(self, stream_id: int) -> None: ...


class Stream:
    def __init__(self, session: Session, stream_id: int, headers: Iterable[tuple[bytes, bytes]]) -> None:
        self._session, self._h2, self._id = session, session.h2, stream_id
        self._request = Request()
        self.exchange = Exchange(session.shared, self._request, self)
        self.closed = (
            False  # It keeps its place until the pool is done with it, or resets could pile work up.
        )
        self._unacknowledged = 0
        self._unsent = memoryview(b"")
        self._answered = False  # Nothing follows what is unsent.
        self._cut_short = False
        self._ended_at: float | None = None  # When the whole answer was out.
        try:
            _read_head(self._request, headers, lambda it: session.shared.admit(it, session.channel.environ))
        except Refusal as refusal:
            self._request.refusal = refusal

    # What the session calls

    def add(self, data: bytes, window_used: int) -> None:
        self._unacknowledged += window_used
        if data and not self._unsent:
            self.exchange.active = monotonic()
        if self._request.body and not self._answered:
            self._request.body.add(data)

    def end_of_input(self) -> None:
        request, body = self._request, self._request.body
        # h2 compares the lengths only if DATA ends the stream. A cut document must never pass for whole.
        if body and not body.refusal and not self._answered and request.announced not in (None, body.size):
            request.refusal = Refusal(400, "The request's body is not as long as its Content-Length.")
        request.complete = True

    def check_time(self, now: float) -> None:
        if self._ended_at:
            # RFC 9113 8.1 allows this reset at once, but curl 7.88 would then throw the answer away.
            if drained(now, self._ended_at, self.exchange.active):
                self._reset(ErrorCodes.NO_ERROR)
        elif not self._unsent:
            self.exchange.check_time(now)
        elif not self._session.channel.writable:
            self.exchange.active = now  # It waits for the socket, which has its own time-out.
        elif now - self.exchange.active > self._session.shared.timeout:
            self._reset(ErrorCodes.CANCEL)

    def release(self) -> None:
        self.closed, self._unsent = True, memoryview(b"")
        self.exchange.release()

    # What the exchange calls

    def advance(self) -> None:
        exchange, body, channel = self.exchange, self._request.body, self._session.channel
        if not self.closed and not self._answered and not exchange.answering and exchange.receive():
            exchange.pull()
        if not self.closed and not self._ended_at:
            self._send_data()
        if self._ended_at and self._request.complete:
            self.release()
        if exchange.answering and not (self.closed or self._answered or self._unsent) and channel.writable:
            exchange.pull()
        backed_up = body and body.backed_up
        # While the disk lags, the window stays shut. The other streams go on.
        if self._unacknowledged and channel.open and (self._answered or self.closed or not backed_up):
            self._h2.acknowledge_received_data(self._unacknowledged, self._id)
            self._unacknowledged = 0
        if self.closed and not exchange.working:
            self._session.forget(self._id)
        self._session.flush()

    def send_continue(self) -> None:
        if not self._request.complete:
            self._send_head(100, [])

    def send_piece(self, response: Response, data: bytes, *, first: bool) -> None:
        if first:
            self._send_head(int(response.status[:3]), response.headers)
        self._unsent, self._answered = memoryview(data), response.finished
        self._cut_short = response.finished and bool(response.owed)

    def refuse(self, refusal: Refusal) -> None:
        answer = self._request.answer_to(refusal)
        self._send_head(answer.status, answer.headers)
        self._unsent, self._answered = memoryview(answer.body), True
        self.exchange.active = monotonic()
        self.exchange.release()
        self.advance()

    def abort(self) -> None:
        self._reset(ErrorCodes.INTERNAL_ERROR)

    def _send_head(self, status: int, headers: list[tuple[str, str]]) -> None:
        # Unindexed, since the client chooses how large our table may grow. h2 leaves out HTTP/1's own fields.
        fields = [
            NeverIndexedHeaderTuple(name.lower().encode("latin-1"), value.encode("latin-1"))
            for name, value in [(":status", str(int(status))), *headers]
        ]
        self._h2.send_headers(self._id, fields)

    def _send_data(self) -> None:
        session = self._session
        while self._unsent:
            size = min(len(self._unsent), MAX_FRAME_SIZE, self._h2.local_flow_control_window(self._id))
            if size <= 0 or not session.channel.writable or not session.channel.open:
                return
            data, self._unsent = bytes(self._unsent[:size]), self._unsent[size:]
            self.exchange.active = monotonic()
            session.allowance.earn(size / Allowance.BYTES_FOR_A_FRAME)
            if self._answered and not self._unsent and not self._cut_short:
                self._finish(data)
                return
            self._h2.send_data(self._id, data)
            session.flush()
        if self._cut_short:
            self.abort()
        elif self._answered:
            self._finish(b"")

    def _finish(self, data: bytes) -> None:
        self._h2.send_data(self._id, data, end_stream=True)
        if not self._request.refusal:
            self._session.allowance.earn(Allowance.FOR_AN_ANSWER)
        self._ended_at = monotonic()

    def _reset(self, code: ErrorCodes) -> None:
        self._h2.reset_stream(self._id, code)
        self.release()
        self.advance()


def _read_head(
    request: Request, headers: Iterable[tuple[bytes, bytes]], admit: Callable[[Request], None]
) -> None:
    """h2 has checked the fields' characters and order, and that Host and :authority agree."""
    pseudo = {name: value for name, value in headers if name.startswith(b":")}
    method, path = pseudo[b":method"], pseudo.get(b":path", b"")
    request.target = path.decode("latin-1")
    request.count(len(path))
    if not _METHOD.fullmatch(method) or method == b"CONNECT" or not _PATH.fullmatch(path):
        raise Refusal(400, "The request is not valid HTTP: it needs a method and a path.")
    request.method = method.decode()
    for name, value in headers:
        if not name.startswith(b":"):
            request.add_header(name, value)
    if authority := pseudo.get(b":authority"):
        request.environ["HTTP_HOST"] = authority.decode("latin-1")
    request.begin("2", admit)
