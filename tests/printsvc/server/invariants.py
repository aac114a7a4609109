"""What must hold for any bytes that a client sends. fuzz/request_reader.py and a property test share it."""

import io
import ipaddress
import ssl
from time import monotonic
from types import SimpleNamespace

from hyperframe.frame import SettingsFrame

from printsvc.server.capacity import Capacity
from printsvc.server.channel import Channel
from printsvc.server.hosts import Hosts
from printsvc.server.http1 import Http1
from printsvc.server.http2 import Http2
from printsvc.server.http2.frames import PREFACE, Splitter
from printsvc.server.proxies import Proxies
from printsvc.server.requests import Reader
from printsvc.server.shared import Shared

_ADDRESS = ("127.0.0.1", 631)


_A_DAY = 86400


class _Crash(Exception):
    """The only one that the application may raise."""


class _Pool(list):
    """Work waits until `finish`, so that frames can arrive meanwhile."""

    def submit(self, work, done=lambda result: None):
        self.append((work, done))

    def finish(self):
        while self:
            work, done = self.pop(0)
            try:
                result = work()
            except _Crash:
                result = None
            done(result)


class _Shared(Shared):
    """Without threads or a loop."""

    def __init__(self):
        self._hosts, self._proxies, self.timeout, self.stopping = Hosts(), Proxies(), 60, False
        self._proxies._networks = [ipaddress.ip_network(_ADDRESS[0])]
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.certificates = SimpleNamespace(upgrade_context=context, note_use=lambda host: None)
        self.pool = self.disk = _Pool()
        self.waiting = SimpleNamespace(forget=lambda wake: None)

    def application(self, environ, start_response):
        body = environ["wsgi.input"].read()
        assert len(body) == int(environ["CONTENT_LENGTH"])
        _check_environ(environ)
        path = environ["PATH_INFO"]
        start_response("200 OK", [("Content-Length", "9999")] if path == "/short" else [])
        yield body
        if path == "/crash":
            raise _Crash


class _Transport(io.BytesIO):
    def get_write_buffer_size(self):
        return 0

    def is_closing(self):
        return False

    def write_eof(self):
        pass

    abort = close = pause_reading = resume_reading = write_eof


def _check_environ(environ):
    for name, value in environ.items():
        assert not name.startswith("HTTP_") or not set(value) & set("\r\n\0"), (name, value)


def _channel(transport=None, on_end=lambda: None):
    return Channel(transport, _ADDRESS, _ADDRESS, on_end)


def _pieces(data, size):
    return (data[start : start + size] for start in range(0, len(data), size))


class Checker:
    def __init__(self):
        self._shared, self._environ = _Shared(), _channel().environ

    def http1(self, data, size):
        """Nothing but a refusal comes of bad input, and how the bytes are cut makes no difference."""
        assert self._read([data]) == self._read(_pieces(data, size))

    def _read(self, pieces):
        reader, found = Reader(lambda request: self._shared.admit(request, self._environ)), []
        for piece in pieces:
            reader.feed(piece)
            while reader.requests and (reader.requests[0].complete or reader.requests[0].refusal):
                request = reader.requests.popleft()
                if refusal := request.refusal or request.body.refusal:
                    assert request.answer_to(refusal).as_http1().startswith(b"HTTP/1.1 ")
                    return [*found, "refused"]
                _check_environ(request.environ)
                body = request.body.open().read()
                assert request.announced in (None, len(body))
                found.append((request.environ, body))
                if not request.keep_alive:
                    return found
                reader.feed()
        return found

    def http1_answered(self, data, size):
        sent = self._serve(lambda channel: Http1(self._shared, channel), _pieces(data, size))
        assert not sent or sent.startswith(b"HTTP/1.1 ")

    def http2(self, frames, size):
        """We send frames, SETTINGS first, and every place that a stream took is given back."""
        capacity, pieces = Capacity(3), [PREFACE + SettingsFrame(0).serialize(), *_pieces(frames, size)]
        sent = self._serve(lambda channel: Http2(self._shared, channel, capacity, None), pieces)
        assert b"".join(frame.wire for frame in Splitter().feed(PREFACE + sent)) == sent
        assert capacity.further_streams == 0

    def _serve(self, protocol, pieces):
        """What is sent. Nothing is raised, and once the client is silent, the connection times out."""
        transport, pool = _Transport(), self._shared.pool
        channel = _channel(transport, lambda: session.release())
        session = protocol(channel)
        for number, piece in enumerate(pieces):
            if not channel.open or channel.tunnel:
                break
            session.feed(piece)
            if number % 2:
                pool.finish()
        for _ in range(4):  # A refusal, its answer, the stream's end, and the connection's.
            pool.finish()
            for body in filter(None, (exchange.request.body for exchange in session.exchanges)):
                body.refused_at -= _A_DAY
            if channel.open:
                session.check_time(monotonic() + _A_DAY)
        assert (channel.open, session.exchanges) == (False, [])
        return transport.getvalue()
