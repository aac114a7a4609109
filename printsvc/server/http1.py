"""HTTP/1.0 and 1.1 on one connection: a request at a time, in order."""

from time import monotonic

from printsvc.server.channel import Channel
from printsvc.server.exchange import Exchange
from printsvc.server.refusals import Refusal
from printsvc.server.requests import Reader
from printsvc.server.responses import Response
from printsvc.server.shared import Shared

_SWITCHING = b"HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: TLS/1.2, HTTP/1.1\r\n\r\n"


class Http1:
    def __init__(self, shared: Shared, channel: Channel) -> None:
        self._shared = shared
        self._channel = channel
        self._reader = Reader(lambda request: shared.admit(request, channel.environ))
        self._requests = self._reader.requests
        self._exchange: Exchange | None = None  # For the first of the requests.
        self._head_since: float | None = None
        self._chunked = False

    # What the connection calls

    @property
    def exchanges(self) -> list[Exchange]:
        return [self._exchange] if self._exchange else []

    @property
    def idle_since(self) -> float:
        return self._channel.active

    def feed(self, data: bytes) -> None:
        now = monotonic()
        self._head_since = self._head_since or now
        self._reader.feed(data)
        # A head has a deadline, however it trickles. A body goes on for as long as it makes progress.
        if self._exchange and self._exchange.request.body:
            self._exchange.active = now
        self.advance()

    def end_of_input(self) -> None:
        """A client may close its half once the request is out, and still want the answer."""
        if self._exchange:
            self._exchange.end_of_input()
        if self._exchange and self._exchange.waiting:
            self._channel.drop()
        else:
            self.advance()

    def wind_down(self) -> None:
        if self._requests:
            self._requests[0].keep_alive = False
        else:
            self._channel.wind_down()

    def check_time(self, now: float) -> None:
        channel = self._channel
        if channel.unsent:
            if self._exchange:
                self._exchange.active = now  # The client is taking an earlier answer.
        elif self._exchange and not channel.shaking_hands:
            self._exchange.check_time(now)
        elif now - (self._head_since or channel.active) > self._shared.timeout:
            channel.close()

    def release(self) -> None:
        if self._exchange:
            self._retire()
        while self._requests:
            if body := self._requests.popleft().body:
                body.close(self._shared.disk)

    # What the exchange calls

    def advance(self) -> None:
        channel = self._channel
        if not channel.open:
            return
        if self._requests and not self._exchange:
            self._exchange = Exchange(self._shared, self._requests[0], self)
        if exchange := self._exchange:
            exchange.may_wait = not channel.eof
        if channel.writable:
            if exchange and exchange.answering:
                exchange.pull()
            elif channel.eof and not (exchange and exchange.request.complete):
                channel.close()
            elif exchange and not channel.shaking_hands and exchange.receive():
                if exchange.request.wants_tls and not channel.tunnel:
                    self._upgrade()
                else:
                    exchange.pull()
        body = self._requests[0].body if self._requests else None
        channel.read(not self._requests or not (self._reader.ahead or (body and body.backed_up)))

    def send_continue(self) -> None:
        self._channel.send(b"HTTP/1.1 100 Continue\r\n\r\n")

    def send_piece(self, response: Response, data: bytes, *, first: bool) -> None:
        request = self._requests[0]
        head = self._head(response) if first else b""
        if self._chunked:
            data = (b"%x\r\n%b\r\n" % (len(data), data) if data else b"") + b"0\r\n\r\n" * response.finished
        self._channel.send(head + data)
        if response.finished:
            self._retire()
            # Only closing tells the client that the rest of a short answer will not come.
            if not request.keep_alive or response.owed or self._shared.stopping:
                self._channel.close()
            else:
                self._reader.feed()

    def refuse(self, refusal: Refusal) -> None:
        try:
            self._channel.send(self._requests[0].answer_to(refusal).as_http1())
        finally:
            self._channel.close()

    def abort(self) -> None:
        self._channel.drop()

    def _head(self, response: Response) -> bytes:
        request, options = self._requests[0], list(response.connection_options)
        lines = [f"HTTP/1.1 {response.status}", *(f"{name}: {value}" for name, value in response.headers)]
        self._chunked = response.owed is None and request.modern
        if self._chunked:
            lines.append("Transfer-Encoding: chunked")
        if "close" in options or not request.keep_alive or (response.owed is None and not request.modern):
            request.keep_alive = False
            options.append("close")
        elif not request.modern:
            options.append("keep-alive")
        if options:
            lines.append(f"Connection: {', '.join(dict.fromkeys(options))}")
        return "\r\n".join([*lines, "", ""]).encode("latin-1")

    def _upgrade(self) -> None:
        """RFC 2817 3.3: 101, the handshake, and then the answer to this same request."""
        if self._reader.ahead:
            self.refuse(Refusal(400, "Nothing may follow a request for TLS before it is answered."))
        else:
            self._channel.send(_SWITCHING)
            self._channel.start_tls(self._shared.certificates.upgrade_context)

    def _retire(self) -> None:
        assert self._exchange is not None
        self._requests.popleft()
        self._exchange.release()
        self._exchange = self._head_since = None
