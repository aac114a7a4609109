"""One client's connection: reads a whole request, has it answered on the pool, and sends the answer."""

import asyncio
import logging
import math
import ssl
import sys
from time import monotonic
from typing import Any

from ippcodec import Operation
from printsvc.server.hosts import literal
from printsvc.server.proxies import plain_address
from printsvc.server.refusals import Refusal
from printsvc.server.requests import Reader, Request
from printsvc.server.responses import Response
from printsvc.server.shared import Shared
from printsvc.server.tunnel import HANDSHAKE, Tunnel

# Closing with input unread resets the connection, and the client then loses our last answer.
DRAIN_SILENCE = 2.0
DRAIN_TOTAL = 30.0
IPP_HEADER_WAIT = 0.5  # How long a refusal waits for the request id that an IPP reply must repeat.
LP_WAIT = 5.0  # And for the end of lp's document. After that, it gets only an HTTP status.

_ADDING = (Operation.SEND_DOCUMENT, Operation.SEND_URI)
_SWITCHING = b"HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: TLS/1.2, HTTP/1.1\r\n\r\n"

log = logging.getLogger(__name__)


class Connection(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(self, shared: Shared, connections: set["Connection"], peer: Any, local: Any) -> None:
        self.active = monotonic()  # When the client last sent or took anything.
        self.working = False  # The pool has this connection's request.
        self._shared = shared
        self._connections = connections
        self._reader = Reader(self._admit)
        self._requests = self._reader.requests
        self._response: Response | None = None
        self._tunnel: Tunnel | None = None
        self._head_since: float | None = None
        self._closing_since: float | None = None
        self._doomed_since, self._refuse_at = 0.0, math.inf
        self._unsent = 0
        self._fresh = self._reading = self._writable = True
        self._eof = self._lost = False
        self._environ = {
            "REMOTE_ADDR": plain_address(peer[0]),
            "SERVER_NAME": plain_address(local[0]),
            "SERVER_PORT": str(local[1]),
            "SCRIPT_NAME": "",
            "wsgi.version": (1, 0),
            "wsgi.url_scheme": "http",
            "wsgi.errors": sys.stderr,
            "wsgi.multithread": True,
            "wsgi.multiprocess": True,
            "wsgi.run_once": False,
        }

    # What the event loop calls

    def connection_made(self, transport: Any) -> None:
        self._transport = transport
        self._connections.add(self)

    def data_received(self, data: bytes) -> None:
        self.active = monotonic()
        if self._closing_since:
            return
        self._head_since = self._head_since or self.active
        if self._fresh and data[0] == HANDSHAKE:
            self._start_tls()
        self._fresh = False
        if self._tunnel:
            try:
                data = self._tunnel.decrypt(data)
            except ssl.SSLError as error:
                log.debug("TLS with %s failed: %s", self._environ["REMOTE_ADDR"], error)
                self._close()
                return
            self._transport.write(self._tunnel.output())
        self._reader.feed(data)
        self._advance()
        if self._tunnel and self._tunnel.ended:
            self.eof_received()

    def eof_received(self) -> bool:
        """A client may close its half once the request is out, and still want the answer."""
        self._eof = True
        if self._closing_since:
            self._transport.close()
        elif self.waiting:
            self.drop()
        else:
            self._advance()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._lost = True
        self._connections.discard(self)
        self._release()

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self.active = monotonic()
        self._shared.loop.call_soon(self._advance)

    # What the server calls

    @property
    def waiting(self) -> bool:
        return self._wake in self._shared.waiting

    @property
    def sender(self) -> tuple[str, bytes] | None:
        """The client's address and the start of its request, while it is adding a document to a job."""
        request = self._requests[0] if self._requests else None
        if request and request.body and request.operation in _ADDING:
            return request.environ["REMOTE_ADDR"], request.body.start
        return None

    def drop(self) -> None:
        self._lost = True
        self._connections.discard(self)
        self._shared.waiting.forget(self._wake)
        self._transport.abort()

    def wind_down(self) -> None:
        """Make the request in flight the last one, or close if there is none."""
        if self._requests:
            self._requests[0].keep_alive = False
        elif not self._transport.get_write_buffer_size():
            self.drop()
        elif not self._closing_since:
            self._close()

    def check_time(self, now: float) -> None:
        if self.working or self.waiting:
            return
        unsent, timeout = self._transport.get_write_buffer_size(), self._shared.timeout
        if unsent != self._unsent:
            self._unsent, self.active = unsent, now
        if unsent:
            if now - self.active > timeout:
                self.drop()
        elif self._closing_since:
            if now - self.active > DRAIN_SILENCE or now - self._closing_since > DRAIN_TOTAL:
                self.drop()
        elif now >= self._refuse_at:
            self._advance()
        elif not self._requests or (self._tunnel and not self._tunnel.established):
            if now - (self._head_since or self.active) > timeout:
                self._close()
        else:
            body = self._requests[0].body
            since = self.active if body else self._head_since or self.active
            if now - since > timeout and not (body and body.writing):
                self._refuse(Refusal(408, f"The request stalled: PRINTSVC_REQUEST_TIMEOUT is {timeout:g} s."))

    # From request to response

    def _admit(self, request: Request) -> None:
        environ = request.environ
        environ.update(self._environ)
        if not environ.get("HTTP_HOST"):
            if request.modern and "HTTP_HOST" not in environ:
                raise Refusal(400, "An HTTP/1.1 request needs a Host header.")
            environ["HTTP_HOST"] = f"{literal(environ['SERVER_NAME'])}:{environ['SERVER_PORT']}"
        self._shared.proxies.apply(environ)
        environ["HTTP_HOST"] = self._shared.hosts.check(environ["HTTP_HOST"], environ["SERVER_NAME"])

    def _advance(self) -> None:
        """Take the next step, whatever has just happened."""
        if self._lost or self._closing_since:
            return
        if self._writable and not self.working:
            if self._response is None:
                if self._eof and not (self._requests and self._requests[0].complete):
                    self._close()
                elif self._requests:
                    self._take(self._requests[0])
            elif not self._response.wait:
                self._pull(self._response)
        body = self._requests[0].body if self._requests else None
        self._read(not self._reader.ahead and not (body and body.backed_up))

    def _take(self, request: Request) -> None:
        body = request.body
        if self._tunnel and not self._tunnel.established:
            return
        if request.refusal:
            self._refuse(request.refusal)
        elif body is None:
            return
        elif body.refusal:
            self._doomed_since = self._doomed_since or monotonic()
            self._refuse_at = self._doomed_since + (LP_WAIT if request.from_lp else IPP_HEADER_WAIT)
            worth_waiting = body.refusal.has_ipp_form(request.media_type) and not request.ipp_header
            if not worth_waiting or monotonic() >= self._refuse_at:
                log.info("Refused a request from %s: %s", request.environ["REMOTE_ADDR"], body.refusal)
                self._refuse(body.refusal)
        else:
            if request.expects_continue:
                request.expects_continue = False
                self._send(b"HTTP/1.1 100 Continue\r\n\r\n")
            body.spool(self._shared.disk, request.complete, self._spooled)
            if not request.complete or body.writing:
                return
            if request.wants_tls and not self._tunnel:
                self._upgrade()
            else:
                self._answer(waited=False)

    def _spooled(self) -> None:
        self.active = monotonic()
        self._advance()

    def _upgrade(self) -> None:
        """RFC 2817 3.3: 101, the handshake, and then the answer to this same request."""
        if self._reader.ahead:
            self._refuse(Refusal(400, "Nothing may follow a request for TLS before it is answered."))
        else:
            self._send(_SWITCHING)
            self._start_tls()

    def _start_tls(self) -> None:
        self._tunnel = Tunnel(self._shared.certificates.context)
        self._environ["wsgi.url_scheme"] = "https"

    def _answer(self, waited: bool) -> None:
        self._response = Response(self._shared.application, self._requests[0], waited)
        self._pull(self._response)

    def _wake(self) -> None:
        self._answer(waited=True)

    def _pull(self, response: Response) -> None:
        self.working = True
        self._shared.pool.submit(response.next_piece, self._pulled)

    def _pulled(self, piece: bytes | None) -> None:
        self.working = False
        self.active = monotonic()
        response = self._response
        assert response is not None
        if self._lost or self._closing_since or self._transport.is_closing():
            self._release()
        elif piece is None:
            if response.started:
                self.drop()
            else:
                self._refuse(Refusal(500, "The server failed. Its log says why."))
        elif response.wait:
            if self._shared.stopping or self._eof:
                self._wake()
            else:
                self._shared.waiting.add(self._wake, *response.wait)
        else:
            self._send(piece)
            if response.finished:
                self._response = self._head_since = None
                self._retire()
                if not response.keep_alive or self._shared.stopping:
                    self._close()
                else:
                    self._reader.feed()
            self._advance()

    def _send(self, data: bytes) -> None:
        if data:
            self._transport.write(self._tunnel.encrypt(data) if self._tunnel else data)

    def _read(self, wanted: bool) -> None:
        if wanted != self._reading and not self._eof and not self._transport.is_closing():
            self._reading = wanted
            (self._transport.resume_reading if wanted else self._transport.pause_reading)()

    # Ending

    def _refuse(self, refusal: Refusal) -> None:
        request = self._requests[0]
        log.debug("Refused %s: %s", self._environ["REMOTE_ADDR"], refusal)
        try:
            self._send(
                refusal.response(request.target, request.media_type, request.ipp_header, request.method)
            )
        finally:
            self._close()

    def _close(self) -> None:
        """Send what is left, and discard what still comes until the client closes too."""
        self._closing_since = self.active = monotonic()
        self._release()
        if self._tunnel and not self._transport.is_closing():
            self._transport.write(self._tunnel.goodbye())
        if self._eof or self._transport.is_closing():
            self._transport.close()
        else:
            self._transport.write_eof()
            self._read(True)

    def _retire(self) -> None:
        if body := self._requests.popleft().body:
            body.close(self._shared.disk)

    def _release(self) -> None:
        self._shared.waiting.forget(self._wake)
        if self.working:
            return  # The application still reads the body; _pulled comes back here.
        if self._response and not self._response.finished:
            self._shared.pool.submit(self._response.close)
        self._response = None
        while self._requests:
            self._retire()
