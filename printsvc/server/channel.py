"""A client's socket: TLS, back pressure in both directions, and a close that loses no answer."""

import asyncio
import logging
import ssl
import sys
from collections.abc import Callable
from time import monotonic
from typing import Any

from printsvc.server.proxies import plain_address
from printsvc.server.tunnel import Tunnel

# Closing with input unread resets the connection, and the client then loses our last answer.
DRAIN_SILENCE = 2.0
DRAIN_TOTAL = 30.0

log = logging.getLogger(__name__)


def drained(now: float, since: float, active: float) -> bool:
    """Whether we have listened for long enough to a client that goes on sending after its answer."""
    return now - active > DRAIN_SILENCE or now - since > DRAIN_TOTAL


class Channel:
    """`on_end` is called when no more requests can be answered, perhaps more than once."""

    def __init__(
        self, transport: asyncio.Transport, peer: Any, local: Any, on_end: Callable[[], None]
    ) -> None:
        self.active = monotonic()  # When the client last sent or took anything.
        self.tunnel: Tunnel | None = None
        self.writable = True
        self.eof = False
        self.environ = {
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
        self._transport = transport
        self._on_end = on_end
        self._reading = True
        self._closing_since: float | None = None
        self._written = self._taken = 0
        self._taken_at = self.active

    @property
    def open(self) -> bool:
        return not self._closing_since and not self._transport.is_closing()

    @property
    def shaking_hands(self) -> bool:
        return self.tunnel is not None and not self.tunnel.established

    @property
    def unsent(self) -> int:
        return self._transport.get_write_buffer_size()

    def start_tls(self, context: ssl.SSLContext) -> None:
        self.tunnel = Tunnel(context)
        self.environ["wsgi.url_scheme"] = "https"

    def decrypt(self, data: bytes) -> bytes:
        if not self.tunnel:
            return data
        try:
            data = self.tunnel.decrypt(data)
        except ssl.SSLError as error:
            log.debug("TLS with %s failed: %s", self.environ["REMOTE_ADDR"], error)
            self.close()
            return b""
        self._write(self.tunnel.output())
        return data

    def send(self, data: bytes) -> None:
        if data and self.open:
            self.active = monotonic()
            self._write(self.tunnel.encrypt(data) if self.tunnel else data)

    def read(self, wanted: bool) -> None:
        if wanted != self._reading and not self.eof and not self._transport.is_closing():
            self._reading = wanted
            (self._transport.resume_reading if wanted else self._transport.pause_reading)()

    def close(self) -> None:
        """Send what is left, and discard what still comes until the client closes too."""
        if self.open:
            self._closing_since = self.active = monotonic()
            if self.tunnel:
                self._write(self.tunnel.goodbye())
            if not self.eof:
                self._transport.write_eof()
                self.read(True)
        if self.eof:
            self._transport.close()
        self._on_end()

    def drop(self) -> None:
        self._transport.abort()
        self._on_end()

    def wind_down(self) -> None:
        """Close as soon as the client has all that was sent."""
        if self.unsent:
            self.close()
        else:
            self.drop()

    def check_time(self, now: float, timeout: float) -> None:
        unsent = self.unsent
        if self._written - unsent != self._taken:
            self._taken, self._taken_at, self.active = self._written - unsent, now, now
        if not unsent:
            self._taken_at = now
            if self._closing_since and drained(now, self._closing_since, self.active):
                self.drop()
        elif now - self._taken_at > timeout:
            self.drop()

    def _write(self, data: bytes) -> None:
        self._written += len(data)
        self._transport.write(data)
