"""A webhook receiver on a real socket."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

DRIP = "drip"  # Answers a byte at a time, for ever.
FLOOD = "flood"  # Answers 200, with a body that never ends.
HANG_UP = "hang up"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver = self.server
        body = self.rfile.read(int(self.headers["Content-Length"]))
        reply = receiver.replies.pop(0) if receiver.replies else receiver.usual
        receiver.requests.append((self.path, {k.lower(): v for k, v in self.headers.items()}, body))
        with suppress(OSError):
            if reply == DRIP:
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                while not receiver.closing.wait(0.05):
                    self.wfile.write(b"z")
            elif reply == FLOOD:
                self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
                while not receiver.closing.is_set():
                    self.wfile.write(bytes(65536))
            elif reply != HANG_UP:
                status, headers = reply if isinstance(reply, tuple) else (reply, {})
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Gives the `replies` in turn (a status, one with headers, or a constant above), then `usual`."""

    def __init__(self, usual=204, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.usual, self.replies, self.requests = usual, [], []
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def payloads(self):
        return [json.loads(body) for _, _, body in self.requests]
