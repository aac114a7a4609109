"""Accepts connections, keeps their number and their time in bounds, and stops gracefully."""

import asyncio
import errno
import logging
import signal
import socket
import sys
from collections.abc import Callable
from functools import partial
from time import monotonic

from django.conf import settings

from printsvc.server import sockets
from printsvc.server.capacity import Capacity
from printsvc.server.certificates import Certificates
from printsvc.server.channel import DRAIN_SILENCE
from printsvc.server.connection import Connection
from printsvc.server.refusals import Refusal
from printsvc.server.responses import Application
from printsvc.server.shared import Shared

if sys.platform == "win32":
    from asyncio import new_event_loop
else:
    from uvloop import new_event_loop

GRACE = 8.0  # For requests in flight when stopping. Docker kills after 10 s.
TICK = 0.25
UPKEEP_INTERVAL = 1.0

OnSenders = Callable[[set[tuple[str, bytes]]], None]

_EXHAUSTED = (errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM)

log = logging.getLogger(__name__)


class Listener:
    """Binds at once, or raises ListenError.

    The application sees a request only once it is whole. Until then, `on_senders` is told now and then of
    each `Request.sender`.
    """

    def __init__(self, application: Application, on_senders: OnSenders, *, host: str, port: int) -> None:
        self._application = application
        self._on_senders = on_senders
        self._certificates = Certificates()
        self._socket = sockets.bind(host, port)
        self.port: int = self._socket.getsockname()[1]

    def run(self, on_ready: Callable[[], object] = lambda: None) -> None:
        """Serve until SIGTERM or SIGINT. Call this in the main thread."""
        handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
        loop = new_event_loop()
        shared = Shared(loop, self._application, self._certificates)
        server = Server(shared, self._socket, self._on_senders)
        try:
            for number in handlers:
                # Not add_signal_handler: uvloop loses a signal that comes before the loop runs.
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(server.stop))
            on_ready()  # Outside the loop, where Django lets it use the database.
            loop.run_until_complete(server.serve())
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            shared.pool.close()
            shared.disk.close()
            self._socket.close()
            loop.close()


class Server:
    """A listener at work."""

    def __init__(self, shared: Shared, sock: socket.socket, on_senders: OnSenders) -> None:
        self._shared = shared
        self._loop = shared.loop
        self._socket = sock
        self._on_senders = on_senders
        self._capacity: Capacity[Connection] = Capacity(sockets.make_room(settings.MAX_CONNECTIONS))
        self._connections = self._capacity.connections
        self._arriving: set[asyncio.Task[None]] = set()
        self._accepting = False
        self._stopped = asyncio.Event()
        self._telling = False

    def stop(self) -> None:
        self._shared.stopping = True
        self._stopped.set()

    async def serve(self) -> None:
        upkeep = self._loop.create_task(self._keep_up())
        await self._stopped.wait()
        self._pause_accepting()
        self._socket.close()
        self._shared.waiting.wake_all()
        deadline = monotonic() + GRACE
        pool = self._shared.pool
        while (self._connections or self._arriving or pool.unfinished) and monotonic() < deadline:
            await asyncio.sleep(0.02)
            for connection in list(self._connections):
                connection.wind_down()
        for connection in list(self._connections):
            connection.drop()
        upkeep.cancel()
        self._shared.certificates.refresh()  # Keeps the addresses that were used in the last second.
        await asyncio.sleep(0.02)  # Lets the dropped responses be closed.

    async def _keep_up(self) -> None:
        refreshed = monotonic()
        while True:
            now = monotonic()
            if not self._accepting and not self._shared.stopping:
                self._accepting = True
                self._loop.add_reader(self._socket.fileno(), self._accept)
            if now - refreshed > UPKEEP_INTERVAL:
                refreshed = now
                self._shared.disk.submit(self._shared.certificates.refresh)
                self._tell_of_senders()
            for connection in list(self._connections):
                try:
                    connection.check_time(now)
                except Exception:
                    log.exception("Timing a connection out failed")
                    connection.drop()
            await asyncio.sleep(TICK)

    def _tell_of_senders(self) -> None:
        """One call at a time: with many paused documents, it may outlast the interval."""
        senders = {sender for connection in self._connections for sender in connection.senders}
        if senders and not self._telling:
            self._telling = True
            self._shared.pool.submit(partial(self._on_senders, senders), self._told)

    def _told(self, _: None) -> None:
        self._telling = False

    def _pause_accepting(self) -> None:
        if self._accepting:
            self._accepting = False
            self._loop.remove_reader(self._socket.fileno())

    def _accept(self) -> None:
        try:
            sock, peer = self._socket.accept()
        except OSError as error:
            if error.errno in _EXHAUSTED and not self._capacity.evict(error.strerror):
                self._pause_accepting()  # Until the next tick, or this would spin.
            return
        task = self._loop.create_task(self._connect(sock, peer))
        self._arriving.add(task)
        task.add_done_callback(self._arriving.discard)

    async def _connect(self, sock: socket.socket, peer: object) -> None:
        try:
            sock.setblocking(False)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not self._capacity.make_room():
                await self._turn_away(sock)
                return
            connection = Connection(self._shared, self._capacity, peer, sock.getsockname())
            await self._loop.connect_accepted_socket(lambda: connection, sock)
        except OSError:
            sock.close()

    async def _turn_away(self, sock: socket.socket) -> None:
        with sock:
            sock.send(Refusal(503, "All of PRINTSVC_MAX_CONNECTIONS are busy.").answer().as_http1())
            sock.shutdown(socket.SHUT_WR)
            async with asyncio.timeout(DRAIN_SILENCE):
                while await self._loop.sock_recv(sock, 65536):
                    await asyncio.sleep(0)  # sock_recv need not yield while data keeps coming.
