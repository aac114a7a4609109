import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer

from ippgateway import fetch
from jobs.errors import BadDocument


def read(uri):
    with fetch.opened(uri) as upload:
        return b"".join(upload.chunks)


@pytest.fixture
def site(settings):
    asked = []
    redirects = {"/docs/moved": "a.pdf", "/docs/out": "/private/a.pdf", "/docs/loop": "/docs/loop"}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(302 if self.path in redirects else 200 if self.path.endswith(".pdf") else 404)
            self.send_header("Location", redirects.get(self.path, ""))
            self.send_header("Content-Length", "99" if "cut" in self.path else "7")
            self.end_headers()
            self.wfile.write(b"content")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        server.url, server.asked = f"http://127.0.0.1:{server.server_port}", asked
        settings.FETCH_PREFIXES = [f"{server.url}/docs"]
        yield server
        server.shutdown()


def test_fetching_is_off_by_default():
    assert fetch.schemes() == []
    with pytest.raises(BadDocument) as refusal:
        fetch.check("http://127.0.0.1/a.pdf")
    assert refusal.value.reason == "unsupported-uri-scheme"


def test_a_document_beneath_a_prefix_is_fetched_also_through_a_redirect(site):
    assert read(f"{site.url}/docs/a.pdf") == read(f"{site.url}/docs/moved") == b"content"


@pytest.mark.parametrize(
    "rest",
    [
        "/docs2/a.pdf",
        "/docs/../a.pdf",
        "/docs/%2e%2e/a.pdf",
        "/docs/%252e%252e/a",
        "/docs/..;/a",
        "/docs/..\\a",
        "/docs/%0d%0a",
        "9/docs/a",
        "@localhost/docs/a",
    ],
)
def test_an_address_outside_the_prefix_is_refused(site, rest):
    with pytest.raises(BadDocument, match="Cannot fetch"):
        fetch.check(site.url + rest)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("out", "redirects outside"), ("loop", "too often"), ("none", "404"), ("cut.pdf", "closed")],
)
def test_a_failed_fetch_names_its_cause_and_stays_within_the_list(site, name, cause):
    with pytest.raises(BadDocument, match=cause):
        read(f"{site.url}/docs/{name}")
    assert all(path.startswith("/docs/") for path in site.asked)


def test_ftp_works(settings, tmp_path):
    (tmp_path / "a b.pdf").write_bytes(b"\r\n\0" * 100_000)
    authorizer = DummyAuthorizer()
    authorizer.add_anonymous(str(tmp_path))
    server = FTPServer(("127.0.0.1", 0), type("Handler", (FTPHandler,), {"authorizer": authorizer}))
    done = threading.Event()

    def serve():
        while not done.is_set():
            server.serve_forever(0.01, blocking=False, handle_exit=False)
        server.close_all()

    threading.Thread(target=serve).start()
    settings.FETCH_PREFIXES = [prefix := f"ftp://127.0.0.1:{server.address[1]}/"]
    try:
        assert read(f"{prefix}a%20b.pdf") == b"\r\n\0" * 100_000
        with pytest.raises(BadDocument, match="550"):
            read(f"{prefix}missing.pdf")
    finally:
        done.set()
