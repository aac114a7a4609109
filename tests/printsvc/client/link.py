"""A link to the real server, on which answers get lost or replaced."""

import threading
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer

LOST, CUT = "lost", "cut"


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        link = self.server
        link.requests.append((self.command, self.path, self.headers))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = link.faults.pop(0) if link.faults else None
        if isinstance(fault, bytes):
            return self.wfile.write(fault)
        onward = HTTPConnection("127.0.0.1", link.target)
        onward.request(self.command, self.path, body, dict(self.headers))
        reply = onward.getresponse()
        content = reply.read()
        onward.close()
        if fault != LOST:
            self.send_response_only(reply.status)
            for header in reply.getheaders():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(content[:10] if fault == CUT else content)

    do_GET = do_POST = relay


class Link(HTTPServer):
    """Each of `faults` is for one request: LOST, CUT, None, or bytes to answer with in the server's place."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target, self.faults, self.requests = target, [], []
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
