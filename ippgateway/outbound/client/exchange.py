"""One HTTP request and its reply on a new connection, bounded in time and size."""

import contextlib
import os
import selectors
import socket
import ssl
import struct
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import BinaryIO

import h11

from ippgateway.outbound.client.connection import MAX_HEAD, connect, request_head
from ippgateway.outbound.client.endpoint import Endpoint
from ippgateway.outbound.client.errors import BadReply, ConnectionLost

CHUNK = 256 << 10
TICK = 0.25  # How often `check` runs while we wait.
WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


@dataclass
class Reply:
    status: int = 0
    headers: dict[str, str] = field(default_factory=dict)
    body: bytearray = field(default_factory=bytearray)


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
        self.max_reply, self.check = max_reply, check
        self.delivered = self.written = self.answered = False
        self.received = 0
        self.reply = Reply()
        self.parser = h11.Connection(h11.CLIENT, max_incomplete_event_size=MAX_HEAD)
        self.parser.send(h11.Request(method="POST", target="/", headers=[("Host", "printer")]))

    def run(self, headers: dict[str, str], message: bytes, document: BinaryIO | None) -> Reply:
        endpoint, target = self.endpoint, self.endpoint.target
        size = os.fstat(document.fileno()).st_size if document else 0
        headers = headers | {"Content-Type": "application/ipp", "Content-Length": str(len(message) + size)}
        headers |= {"User-Agent": "printsvc", "Accept-Encoding": "identity", "Connection": "close"}
        if proxy := endpoint.relay:
            target = f"http://{endpoint.authority}{target}"
            headers |= proxy.headers
        with connect(endpoint, self.deadline) as sock, selectors.DefaultSelector() as selector:
            sock.setblocking(False)
            selector.register(sock, selectors.EVENT_READ | selectors.EVENT_WRITE)
            if document:
                # If this process dies, the printer sees a reset and not the end of a document.
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                self.deadline = time.monotonic() + self.silence
            start = request_head(f"POST {target}", endpoint, headers) + message
            self._write(sock, selector, start, document, size)
            selector.modify(sock, selectors.EVENT_READ)
            while not self._read(sock):
                self._wait(selector)
            if document and self.written:
                with contextlib.suppress(OSError):
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 0, 0))
        return self.reply

    def _write(
        self,
        sock: socket.socket,
        selector: selectors.BaseSelector,
        start: bytes,
        document: BinaryIO | None,
        left: int,
    ) -> None:
        pending, in_document = memoryview(start), False
        while pending:
            self._wait(selector)
            self.check()
            if self._read(sock):
                if not self._accepted_early():
                    return
                selector.modify(sock, selectors.EVENT_WRITE)
            self.delivered |= in_document
            try:
                pending = pending[sock.send(pending) :]
            except WOULD_BLOCK:
                continue
            except OSError:
                return  # An answer may still be waiting to be read.
            if document:
                self.deadline = time.monotonic() + self.silence
                if left and not pending:
                    pending, in_document = memoryview(document.read(min(CHUNK, left))), True
                    if not pending:
                        raise self.lost("The document shrank while it was being sent.")
                    left -= len(pending)
        self.written, self.delivered = True, document is not None

    def _accepted_early(self) -> bool:
        """Some printers say yes before they have the whole document, and still need the rest."""
        return self.reply.status == 200 and self.reply.body[2:3] == b"\0"

    def _wait(self, selector: selectors.BaseSelector) -> None:
        while True:
            left = self._left()
            if selector.select(min(TICK, left)):
                return
            if self.check():  # The caller knows why the printer is silent.
                self.deadline = max(self.deadline, time.monotonic() + self.silence)

    def _left(self) -> float:
        if (left := self.deadline - time.monotonic()) <= 0:
            raise self.lost("The printer did not answer in time.", timed_out=True)
        return left

    def _read(self, sock: socket.socket) -> bool:
        """Takes what has arrived, and says whether the reply is complete."""
        while not self.answered:
            self._left()
            try:
                data = sock.recv(CHUNK)
            except WOULD_BLOCK:
                break
            except OSError as error:
                raise self.lost(f"The connection to the printer broke: {error.strerror or error}.") from error
            self.received += len(data)
            if self.received > self.max_reply:
                raise self._too_large()
            try:
                self._parse(data)
            except h11.RemoteProtocolError as error:
                if not data:
                    raise self.lost("The printer closed the connection before it had answered.") from error
                raise BadReply("The printer's answer is not HTTP.", delivered=self.delivered) from error
            if not self.answered:
                self.check()
        return self.answered

    def _parse(self, data: bytes) -> None:
        self.parser.receive_data(data)
        while not self.answered and (event := self.parser.next_event()) is not h11.NEED_DATA:
            if isinstance(event, h11.Response):
                self.reply.status = event.status_code
                for key, value in event.headers:
                    name, text = key.decode(), value.decode(errors="surrogateescape")
                    earlier = self.reply.headers.get(name)
                    self.reply.headers[name] = f"{earlier}, {text}" if earlier else text
                self.answered = event.status_code != 200  # An error page is not worth waiting for.
            elif isinstance(event, h11.Data):
                self.reply.body += event.data
            elif isinstance(event, h11.EndOfMessage):
                self.answered = True
                self._inflate()
            elif not isinstance(event, h11.InformationalResponse):
                raise h11.RemoteProtocolError("no reply")

    def _inflate(self) -> None:
        if self.reply.headers.get("content-encoding", "").lower() not in ("gzip", "x-gzip", "deflate"):
            return
        inflater = zlib.decompressobj(32 + zlib.MAX_WBITS)
        try:
            body = inflater.decompress(self.reply.body, self.max_reply + 1)
        except zlib.error as error:
            raise BadReply("The printer's compressed answer is corrupt.", delivered=self.delivered) from error
        if len(body) > self.max_reply:
            raise self._too_large()
        if not inflater.eof:
            raise BadReply("The printer's compressed answer is cut short.", delivered=self.delivered)
        self.reply.body = bytearray(body)

    def _too_large(self) -> BadReply:
        message = f"The printer's answer is over {self.max_reply} bytes (PRINTSVC_MAX_REPLY_SIZE)."
        return BadReply(message, delivered=self.delivered)

    def lost(self, message: str, *, timed_out: bool = False) -> ConnectionLost:
        return ConnectionLost(
            message, delivered=self.delivered, timed_out=timed_out, cut_short=not self.written
        )
