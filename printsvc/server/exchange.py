"""One request and its answer, in any version of HTTP: take the whole body, then answer on the pool."""

import logging
import math
from collections.abc import Iterable
from time import monotonic
from typing import Protocol

from django.conf import settings

from printsvc.server.refusals import Refusal
from printsvc.server.requests import Request
from printsvc.server.responses import Response
from printsvc.server.shared import Shared

IPP_HEADER_WAIT = 0.5  # How long a refusal waits for the request id that an IPP reply must repeat.
LP_WAIT = 5.0  # And for the end of lp's document. After that, it gets only an HTTP status.
HALF_CLOSE_WAIT = 2.0  # A client that closes its half and still listens does so straight after its request.

log = logging.getLogger(__name__)


class Carrier(Protocol):
    """What puts an exchange on the wire: an HTTP/1 connection, or a stream of HTTP/2."""

    def advance(self) -> None:
        """Take the next step, whatever has just happened."""

    def send_continue(self) -> None: ...

    def send_piece(self, response: Response, data: bytes, *, first: bool) -> None: ...

    def refuse(self, refusal: Refusal) -> None: ...

    def abort(self) -> None:
        """Let the client know that an answer which has begun will not be whole."""


class Exchange:
    def __init__(self, shared: Shared, request: Request, carrier: Carrier) -> None:
        self.request = request
        self.active = monotonic()  # When it last made progress.
        self.working = False  # The pool has the request.
        self.may_wait = True
        self._shared = shared
        self._carrier = carrier
        self._response: Response | None = None
        self._refuse_at = math.inf
        self._started = self._released = False

    @property
    def answering(self) -> bool:
        return self._response is not None

    @property
    def waiting(self) -> bool:
        return self._wake in self._shared.waiting

    def receive(self) -> bool:
        """Deal with what has arrived. True once the request is whole, and may be answered."""
        request, body = self.request, self.request.body
        if request.refusal:
            self._refuse(request.refusal)
        elif body and body.refusal:
            patience = LP_WAIT if request.from_lp else IPP_HEADER_WAIT
            self._refuse_at = body.refused_at + patience
            worth_waiting = body.refusal.has_ipp_form(request.media_type) and not request.ipp_header
            if not worth_waiting or monotonic() >= self._refuse_at:
                log.info("Refused a request from %s: %s", request.environ["REMOTE_ADDR"], body.refusal)
                self._refuse(body.refusal)
        elif body:
            if request.expects_continue:
                request.expects_continue = False
                self._carrier.send_continue()
            body.spool(self._shared.disk, request.complete, self._spooled)
            return request.complete and not body.writing
        return False

    def pull(self) -> None:
        """Have the next piece of the answer made, unless that is under way or the request waits."""
        self._response = self._response or Response(self._shared.application, self.request, waited=False)
        if not self.working and not self._response.wait:
            self.working = True
            self._shared.pool.submit(self._response.next_piece, self._pulled)

    def check_time(self, now: float) -> None:
        body = self.request.body
        if self._response or self._released or (body and body.writing):
            return
        if now >= self._refuse_at:
            self._carrier.advance()
        elif now - self.active > getattr(settings, name := self._timeout_setting):
            limit = f"PRINTSVC_{name} is {getattr(settings, name):g} s"
            self._refuse(Refusal(408, f"The request stalled: {limit}."))

    def idleness(self, now: float) -> float | None:
        if self.working:
            return None
        if self.waiting:
            return -1 / (1 + now - self.active)  # After all the silent ones, and the oldest first.
        return (now - self.active) / getattr(settings, self._timeout_setting)

    def end_of_input(self) -> None:
        if self.working and monotonic() - self.active > HALF_CLOSE_WAIT:
            self.request.abandoned = True

    def release(self) -> None:
        self._released = self.request.abandoned = True
        self._shared.waiting.forget(self._wake)
        if self.working:
            return  # The application still reads the body; _pulled comes back here.
        response, self._response = self._response, None
        if response and not response.finished:
            self._shared.pool.submit(response.close)
        if self.request.body:
            self.request.body.close(self._shared.disk)

    @property
    def _timeout_setting(self) -> str:
        """A document may come from a program that pauses, as in `slow_command | lp`."""
        patient = not self._response and self.request.has_document
        longer = patient and settings.DOCUMENT_TIMEOUT > settings.REQUEST_TIMEOUT
        return "DOCUMENT_TIMEOUT" if longer else "REQUEST_TIMEOUT"

    def _refuse(self, refusal: Refusal) -> None:
        log.debug("Refused %s: %s", self.request.environ.get("REMOTE_ADDR", "a request"), refusal)
        self._carrier.refuse(refusal)

    def _spooled(self) -> None:
        self.active = monotonic()
        self._carrier.advance()

    def _wake(self) -> None:
        self._response = Response(self._shared.application, self.request, waited=True)
        self.pull()

    def _pulled(self, data: bytes | None) -> None:
        self.working = False
        self.active = monotonic()
        response = self._response
        assert response is not None
        if self._released:
            self.release()
        elif data is None:
            if self._started:
                self._carrier.abort()
            else:
                self._refuse(Refusal(500, "The server failed. Its log says why."))
        elif not response.wait:
            first, self._started = not self._started, True
            self._carrier.send_piece(response, data, first=first)
        elif self._shared.stopping or not self.may_wait:
            self._wake()
        else:
            self._shared.waiting.add(self._wake, *response.wait)
        self._carrier.advance()


def idleness(exchanges: Iterable[Exchange], now: float, idle_since: float) -> float | None:
    """Of a connection, which is as busy as the busiest of its exchanges. See `Capacity.evict`."""
    each = [exchange.idleness(now) for exchange in exchanges]
    known = [value for value in each if value is not None]
    if len(known) < len(each):
        return None
    return min(known, default=(now - idle_since) / settings.REQUEST_TIMEOUT)
