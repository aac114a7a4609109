"""One client's connection, as the event loop and the listener see it. It finds which protocol is spoken."""

import asyncio
from time import monotonic
from typing import Any

from printsvc.server import exchange
from printsvc.server.capacity import Capacity
from printsvc.server.channel import Channel
from printsvc.server.http1 import Http1
from printsvc.server.http2 import Http2
from printsvc.server.shared import Shared
from printsvc.server.tunnel import HANDSHAKE


class Connection(asyncio.Protocol):
    _channel: Channel
    _http: Http1 | Http2

    def __init__(self, shared: Shared, capacity: Capacity["Connection"], peer: Any, local: Any) -> None:
        self._shared = shared
        self._capacity = capacity
        self._addresses = peer, local
        self._fresh = True

    # What the event loop calls

    def connection_made(self, transport: Any) -> None:
        self._channel = Channel(transport, *self._addresses, on_end=lambda: self._http.release())
        self._http = Http1(self._shared, self._channel)
        self._capacity.connections.add(self)

    def data_received(self, data: bytes) -> None:
        channel = self._channel
        channel.active = monotonic()
        if not channel.open:
            return
        if self._fresh and data[0] == HANDSHAKE:
            channel.start_tls(self._shared.certificates.context)
        self._fresh, was_shaking_hands = False, channel.shaking_hands
        data = channel.decrypt(data)
        if not channel.open:
            return
        if was_shaking_hands and channel.tunnel and channel.tunnel.protocol == "h2":
            self._http = Http2(self._shared, channel, self._capacity, self)
        self._http.feed(data)
        if channel.tunnel and channel.tunnel.ended:
            self.eof_received()

    def eof_received(self) -> bool:
        self._channel.eof = True
        if self._channel.open:
            self._http.end_of_input()
        else:
            self._channel.close()
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self.drop()

    def pause_writing(self) -> None:
        self._channel.writable = False

    def resume_writing(self) -> None:
        self._channel.writable = True
        self._shared.loop.call_soon(self._http.advance)

    # What the listener calls

    @property
    def senders(self) -> list[tuple[str, bytes]]:
        return [sender for each in self._http.exchanges if (sender := each.request.sender)]

    def idleness(self, now: float) -> float | None:
        return exchange.idleness(self._http.exchanges, now, self._http.idle_since)

    def drop(self) -> None:
        self._capacity.connections.discard(self)
        self._channel.drop()

    def wind_down(self) -> None:
        """Make the requests in flight the last ones, or close if there is none."""
        self._http.wind_down()

    def check_time(self, now: float) -> None:
        self._channel.check_time(now, self._shared.timeout)
        if self._channel.open:
            self._http.check_time(now)
