"""What the shared fake printer lacks: passwords, RFC 2817, hand-written replies and a proxy."""

import contextlib
import functools
import select
import socket
import threading
from http.server import ThreadingHTTPServer
from urllib.parse import urlsplit

from ippcodec import Attributes, Group, GroupTag, Message, Status
from ippgateway.demo_printer import Handler, response
from tests.support.fake_printer import Door, FakePrinter

CONTENT = b"%PDF-1.4\n" + bytes(range(256)) * 4000
LARGE = 64 << 20  # More than the kernel's buffers hold, so an answer can overtake the upload.


def ipp(status=Status.OK, job=None):
    groups = [Group(GroupTag.JOB, Attributes.of(job))] if job else []
    return response(Message((2, 0), 0, 1, []), status, groups)


def http(body=b"", *headers, status=200):
    head = [f"HTTP/1.1 {status} Whatever", f"Content-Length: {len(body)}", *headers, "", ""]
    return "\r\n".join(head).encode("latin-1") + body


class PickyDoor(Door):
    def do_POST(self):
        self.close_connection = True
        self.printer.heads.append(self)
        if refusal := self.printer.gate(self):
            for _ in self._body():
                pass
            return self.wfile.write(refusal)
        return super().do_POST()

    def do_OPTIONS(self):
        if not self.printer.upgrade:
            return self.send_error(501)
        self.wfile.write(b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: TLS/1.2\r\n\r\n")
        self.close_connection = True
        with self.printer.upgrade.wrap_socket(self.connection, server_side=True) as self.request:
            self.setup()
            self.wfile.write(http())
            self.handle_one_request()

    def handle(self):
        if self.printer.tls is None and self.rfile.peek(1)[:1] == b"\x16":
            if self.printer.ignores_handshakes:
                self.printer.switched_off.wait(60)
            return self.wfile.write(http(status=400))
        return super().handle()


class PickyPrinter(FakePrinter):
    """`gate(handler)` sees each head and may return a raw refusal. `upgrade` is a context for RFC 2817."""

    def __init__(self, *arguments, gate=lambda handler: None, upgrade=None, **switches):
        self.gate, self.upgrade, self.heads, self.ignores_handshakes = gate, upgrade, [], False
        super().__init__(*arguments, **switches)

    def on(self):
        super().on()
        self.server.RequestHandlerClass = functools.partial(PickyDoor, self)
        self.server.handle_error = lambda *_: None  # Failed handshakes are what these tests are about.


@contextlib.contextmanager
def _serving(handler, host="127.0.0.1"):
    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    with Server((host, 0), handler) as server:
        server.seen, server.closing = [], threading.Event()
        server.address = f"[{host}]:{server.server_port}" if ":" in host else f"{host}:{server.server_port}"
        server.uri = f"ipp://{server.address}/ipp/print"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


def scripted(script, host="127.0.0.1"):
    """A server that calls `script(handler)` once it has a request's head."""

    class Scripted(Handler):
        def do_POST(self):
            self.close_connection = True
            self.server.seen.append(self)
            script(self)

        do_CONNECT = do_POST

        def drain(self):
            """Reads the request, and gives the size of its document."""
            self.ipp, document = self.message()
            return sum(map(len, document))

    return _serving(Scripted, host)


def answering(*pieces, pause=0, host="127.0.0.1"):
    """Reads each request to its end, then writes the pieces and closes."""

    def script(handler):
        handler.drain()
        for piece in pieces:
            handler.wfile.write(piece)
            if handler.server.closing.wait(pause):
                return

    return scripted(script, host)


def proxy():
    """A forwarding and tunnelling proxy for loopback."""

    def relay(handler):
        url = urlsplit(f"//{handler.path}" if handler.command == "CONNECT" else handler.path)
        with socket.create_connection(("127.0.0.1", url.port)) as far:
            if handler.command == "CONNECT":
                handler.wfile.write(b"HTTP/1.0 200 Connection established\r\n\r\n")
            else:
                fields = "".join(f"{k}: {v}\r\n" for k, v in handler.headers.items() if "Proxy" not in k)
                far.sendall(f"POST {url.path} HTTP/1.1\r\n{fields}\r\n".encode() + b"".join(handler._body()))
            other = {far: handler.connection, handler.connection: far}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                other[ready].sendall(data)

    return scripted(relay)
