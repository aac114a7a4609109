"""What must hold for any bytes that a client sends. fuzz/request_reader.py and a property test share it."""

import io
from types import SimpleNamespace

from hyperframe.frame import SettingsFrame

from printsvc.server.capacity import Capacity
from printsvc.server.channel import Channel
from printsvc.server.hosts import Hosts
from printsvc.server.http2 import Http2
from printsvc.server.http2.frames import PREFACE
from printsvc.server.proxies import Proxies
from printsvc.server.requests import Reader
from printsvc.server.shared import Shared

_ADDRESS = ("127.0.0.1", 631)


class _Pool(list):
    """Work waits until `finish`, so that frames can arrive meanwhile."""

    def submit(self, work, done=lambda result: None):
        self.append((work, done))

    def finish(self):
        while self:
            work, done = self.pop(0)
            done(work())


class _Shared(Shared):
    """Without threads or a loop."""

    def __init__(self):
        self._hosts, self._proxies, self.timeout, self.stopping = Hosts(), Proxies(), 60, False
        self.pool = self.disk = _Pool()
        self.waiting = SimpleNamespace(forget=lambda wake: None)

    def application(self, environ, start_response):
        body = environ["wsgi.input"].read()
        assert len(body) == int(environ["CONTENT_LENGTH"])
        _check_environ(environ)
        start_response("200 OK", [])
        return [body]


class _Transport(io.BytesIO):
    def get_write_buffer_size(self):
        return 0

    def is_closing(self):
        return False

    def write_eof(self):
        pass


def _check_environ(environ):
    for name, value in environ.items():
        assert not name.startswith("HTTP_") or not set(value) & set("\r\n\0"), (name, value)


def _channel(on_end=lambda: None):
    return Channel(_Transport(), _ADDRESS, _ADDRESS, on_end)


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

    def http2(self, frames, size):
        """Nothing is raised, and every place that a stream took is given back."""
        capacity, channel = Capacity(50), _channel(lambda: session.release())
        session = Http2(self._shared, channel, capacity, None)
        session.feed(PREFACE + SettingsFrame(0).serialize())
        for number, piece in enumerate(_pieces(frames, size)):
            if channel.open:
                session.feed(piece)
            if number % 2:
                self._shared.pool.finish()
        self._shared.pool.finish()
        channel.close()
        assert (capacity.further_streams, session.exchanges) == (0, [])
