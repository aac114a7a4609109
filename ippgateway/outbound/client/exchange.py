"""One HTTP request and its reply on a new connection, bounded in time and size."""

import contextlib
import fcntl
import selectors
import socket
import ssl
import struct
import sys
import time
from collections.abc import Callable, Iterable

from ippgateway.outbound.client.connection import connect, request_head
from ippgateway.outbound.client.endpoint import Endpoint
from ippgateway.outbound.client.errors import BadReply, ConnectionLost
from ippgateway.outbound.client.reading import Malformed, Reply
from ippgateway.outbound.client.uploads import CHUNK, Shrank, Upload, chunk

TICK = 0.25  # How often `check` runs while we wait.
WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_SIOCOUTQNSD = 0x894B


def _unsent(sock: socket.socket) -> int:
    """The bytes that our socket still holds, and that a reset would drop. Only Linux tells."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return int.from_bytes(fcntl.ioctl(sock, _SIOCOUTQNSD, bytes(4)), sys.byteorder)
    return 0


class Exchange:
    """Reads while it writes, because a printer may answer early and stop listening."""

    def __init__(
        self,
        endpoint: Endpoint,
        deadline: float,
        silence: float,
        max_reply: int,
        check: Callable[[], bool | None],
    ) -> None:
        self.endpoint, self.deadline, self.silence = endpoint, deadline, silence
        self.check = check
        self.delivered = self.written = False
        self.reply = Reply(max_reply)
        self._socket: socket.socket | None = None

    def link_is_busy(self) -> bool:
        """With what has been written. Where that cannot be known, it counts as busy."""
        return sys.platform != "linux" or (self._socket is not None and _unsent(self._socket) > 0)

    def run(self, headers: dict[str, str], message: bytes, document: Upload | None) -> Reply:
        endpoint, target = self.endpoint, self.endpoint.target
        headers = headers | {"Content-Type": "application/ipp"}
        if (size := document.size if document else 0) is None:
            headers["Transfer-Encoding"], message = "chunked", chunk(message)
        else:
            headers["Content-Length"] = str(len(message) + size)
        headers |= {"User-Agent": "printsvc", "Accept-Encoding": "identity", "Connection": "close"}
        if proxy := endpoint.relay:
            target = f"http://{endpoint.authority}{target}"
            headers |= proxy.headers
        with connect(endpoint, self.deadline) as sock, selectors.DefaultSelector() as selector:
            self._socket = sock
            sock.setblocking(False)
            selector.register(sock, selectors.EVENT_READ | selectors.EVENT_WRITE)
            if document:
                # If this process dies, the printer sees a reset and not the end of a document.
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                self.deadline = time.monotonic() + self.silence
            start = request_head(f"POST {target}", endpoint, headers) + message
            try:
                self._write(sock, selector, start, document)
                selector.modify(sock, selectors.EVENT_READ)
                while not self._read(sock):
                    self._wait(selector)
            except ConnectionLost as error:
                error.cut_short |= _unsent(sock) > 0
                raise
            if document and self.written:
                with contextlib.suppress(OSError):
                    # Closing on the rest of a reply would be a reset, which may abort the job.
                    if not self.reply.ended and selector.select(TICK):
                        sock.recv(CHUNK)
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 0, 0))
        return self.reply

    def _write(
        self, sock: socket.socket, selector: selectors.BaseSelector, start: bytes, document: Upload | None
    ) -> None:
        def sent(pieces: Iterable[bytes]) -> bool:
            for piece in pieces:
                self.deadline = time.monotonic() + self.silence  # Making it was no silence of the printer's.
                if not self._send(sock, selector, memoryview(piece), document, in_document=True):
                    return False
            return True

        if not self._send(sock, selector, memoryview(start), document, in_document=False):
            return
        if document:
            try:
                if not sent(document.pieces):
                    return
                if document.before_end:
                    if not self._drain(sock, selector):
                        return
                    document.before_end()
                if not sent(document.end):
                    return
            except Shrank:
                raise self.lost("The document shrank while it was being sent.") from None
            self.deadline = time.monotonic() + self.silence
        self.written, self.delivered = True, document is not None

    def _drain(self, sock: socket.socket, selector: selectors.BaseSelector) -> bool:
        """Waits until the socket holds nothing. Whether the printer still listens."""
        while _unsent(sock):
            try:
                sock.getpeername()  # It fails after a reset.
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 1)  # Writable only when empty.
            except OSError:
                return False
            if not self._send(sock, selector, memoryview(b""), None, in_document=True):
                return False
        return True

    def _send(
        self,
        sock: socket.socket,
        selector: selectors.BaseSelector,
        pending: memoryview,
        document: Upload | None,
        *,
        in_document: bool,
    ) -> bool:
        """Whether the printer still listens."""
        while True:
            self._wait(selector)
            self.check()
            if self._read(sock):
                if not self._accepted_early():
                    return False
                selector.modify(sock, selectors.EVENT_WRITE)
            if not pending:
                return True
            self.delivered |= in_document
            try:
                pending = pending[sock.send(pending) :]
            except WOULD_BLOCK:
                continue
            except OSError:
                return False  # An answer may still be waiting to be read.
            if not pending:
                return True
            if document:
                self.deadline = time.monotonic() + self.silence

    def _accepted_early(self) -> bool:
        """Some printers say yes before they have the whole document, and still need the rest."""
        return self.reply.message is not None and self.reply.message.code <= 0xFF

    def _wait(self, selector: selectors.BaseSelector) -> None:
        unsent = 0
        while True:
            left = self._left()
            if selector.select(min(TICK, left)):
                return
            before, unsent = unsent, _unsent(self._socket) if self._socket and self.delivered else 0
            # The caller knows why the printer is silent, or it is reading what the socket holds.
            if self.check() or unsent < before:
                self.deadline = max(self.deadline, time.monotonic() + self.silence)

    def _left(self) -> float:
        if (left := self.deadline - time.monotonic()) <= 0:
            raise self.lost("The printer did not answer in time.", timed_out=True)
        return left

    def _read(self, sock: socket.socket) -> bool:
        """Takes what has arrived, and says whether the reply is complete."""
        reply = self.reply
        try:
            while not reply.complete:
                self._left()
                try:
                    data = sock.recv(CHUNK)
                except WOULD_BLOCK:
                    reply.pause()
                    break
                except OSError as error:
                    reply.pause()
                    if reply.complete:
                        break
                    cause = error.strerror or error
                    raise self.lost(f"The connection to the printer broke: {cause}.") from error
                if not data:
                    reply.close()
                    if not reply.complete:
                        raise self.lost("The printer closed the connection before it had answered.")
                    break
                reply.feed(data)
                if not reply.complete:
                    self.check()
        except Malformed as error:
            raise BadReply(f"The printer's answer {error}.", delivered=self.delivered) from None
        return reply.complete

    def lost(self, message: str, *, timed_out: bool = False) -> ConnectionLost:
        return ConnectionLost(
            message, delivered=self.delivered, timed_out=timed_out, cut_short=not self.written
        )
