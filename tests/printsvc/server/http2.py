"""An HTTP/2 client that a test steps by hand, and that can also send what no client should."""

import json
import ssl
from collections import defaultdict
from dataclasses import dataclass, field

from h2 import events
from h2.config import H2Configuration
from h2.connection import H2Connection

IPP = {"content-type": "application/ipp"}


def secure(sock, *protocols):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_alpn_protocols(protocols)
    return context.wrap_socket(sock)


@dataclass
class Reply:
    headers: dict = field(default_factory=dict)
    body: bytearray = field(default_factory=bytearray)
    continued: bool = False
    ended: bool = False
    reset: int | None = None

    @property
    def status(self):
        return int(self.headers[":status"])

    def json(self):
        return json.loads(self.body)


class _Connection(H2Connection):
    def _receive_goaway_frame(self, frame):
        """h2 would take nothing after it."""
        self.goaways.append(frame)
        return [], []


class Client:
    def __init__(self, server):
        self.socket = secure(server.send(), "h2", "http/1.1")
        server.close_later(self.socket)
        lax = {"validate_outbound_headers": False, "normalize_outbound_headers": False}
        self.h2 = _Connection(H2Configuration(header_encoding="latin-1", **lax))
        self.goaways = self.h2.goaways = []
        self.replies, self.unread = defaultdict(Reply), set()  # An unread stream's window stays shut.
        self.closed, self._pongs = False, 0
        self.h2.initiate_connection()
        self.h2.increment_flow_control_window(1 << 30)
        self.flush()

    def open(self, path="/", headers=None, *, method="POST", end=False):
        pseudo = {":method": method, ":scheme": "https", ":authority": "localhost", ":path": path}
        stream = self.h2.get_next_available_stream_id()
        self.h2.send_headers(stream, list((pseudo | (headers or {})).items()), end_stream=end)
        return stream

    def get(self, path="/", headers=None):
        return self.open(path, headers, method="GET", end=True)

    def send(self, stream, data, *, end=True):
        rest, reply = memoryview(data), self.replies[stream]
        while rest:
            self.until(lambda: reply.reset is not None or self.h2.local_flow_control_window(stream))
            if reply.reset is not None:
                return stream
            size = min(self.h2.local_flow_control_window(stream), 16384)
            self.h2.send_data(stream, bytes(rest[:size]))
            rest = rest[size:]
        if end:
            self.h2.end_stream(stream)
        self.flush()
        return stream

    def reply(self, stream):
        reply = self.replies[stream]
        self.until(lambda: reply.ended or reply.reset is not None)
        return reply

    def sync(self):
        """Until the server has read all that was sent."""
        pongs = self._pongs
        self.h2.ping(bytes(8))
        self.until(lambda: self._pongs > pongs)

    def farewell(self):
        """The error code with which the server ends the connection."""
        self.until(lambda: self.closed)
        return self.goaways[-1].error_code

    def flush(self, raw=b""):
        if data := self.h2.data_to_send() + raw:
            self.socket.sendall(data)

    def until(self, condition):
        self.flush()
        while not condition():
            assert not self.closed, self.goaways
            self.closed = not (data := self.socket.recv(1 << 16))
            for event in self.h2.receive_data(data):
                self._note(event)
            if not self.closed:
                self.flush()

    def _note(self, event):
        match event:
            case events.PingAckReceived():
                self._pongs += 1
            case events.InformationalResponseReceived():
                self.replies[event.stream_id].continued = True
            case events.ResponseReceived():
                self.replies[event.stream_id].headers = dict(event.headers)
            case events.DataReceived():
                self.replies[event.stream_id].body += event.data
                if event.stream_id not in self.unread:
                    self.h2.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
            case events.StreamEnded():
                self.replies[event.stream_id].ended = True
            case events.StreamReset():
                self.replies[event.stream_id].reset = event.error_code
