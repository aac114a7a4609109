import ssl
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from ippcodec import Operation as Op
from ippcodec import Status
from ippgateway import fetch
from jobs.models import Document, Job
from jobs.storage import spool
from printsvc import config
from printsvc.server import certificates
from tests.support.documents import pdf

DOCUMENT = pdf(pages=2)


@pytest.fixture
def library(tmp_path, settings):
    """The prefix of a listed web folder, which holds form.pdf."""
    (tmp_path / "forms").mkdir()
    (tmp_path / "forms/form.pdf").write_bytes(DOCUMENT)
    (tmp_path / "private.pdf").write_bytes(DOCUMENT)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        prefix = f"http://127.0.0.1:{server.server_port}/forms/"
        settings.FETCH_PREFIXES = config.read({"PRINTSVC_FETCH_PREFIXES": prefix})["FETCH_PREFIXES"]
        yield prefix
        server.shutdown()


def test_fetching_is_off_and_unadvertised_by_default(ipp, library, settings):
    settings.FETCH_PREFIXES = []
    printer = ipp.printer()
    assert {Op.PRINT_URI, Op.SEND_URI}.isdisjoint(printer.all("operations-supported"))
    assert "reference-uri-schemes-supported" not in printer
    assert ipp(Op.PRINT_URI, document_uri=library + "form.pdf").status == Status.OPERATION_NOT_SUPPORTED


def test_a_listed_document_is_fetched(ipp, library):
    printer = ipp.printer()
    assert {Op.PRINT_URI, Op.SEND_URI} <= set(printer.all("operations-supported"))
    assert "http" in printer.all("reference-uri-schemes-supported")
    ipp.ok(Op.PRINT_URI, document_uri=library + "form.pdf")
    ipp.ok(Op.SEND_URI, job_id=ipp.create(), last_document=True, document_uri=library + "form.pdf")
    assert [spool.path(document.file).read_bytes() for document in Document.objects.all()] == [DOCUMENT] * 2


def test_any_other_document_is_refused(ipp, library):
    for uri, status in [
        (library.replace("forms/", "private.pdf"), Status.DOCUMENT_ACCESS_ERROR),
        (library + "absent.pdf", Status.DOCUMENT_ACCESS_ERROR),
        (library.replace("http", "bogus"), Status.URI_SCHEME_NOT_SUPPORTED),
    ]:
        assert ipp(Op.PRINT_URI, document_uri=uri).status == status
    assert not Job.objects.exists()


@pytest.mark.parametrize(("trusted", "status"), [(True, Status.OK), (False, Status.DOCUMENT_ACCESS_ERROR)])
def test_https_needs_a_certificate_that_the_machine_trusts(
    ipp, tmp_path, settings, monkeypatch, trusted, status
):
    (tmp_path / "form.pdf").write_bytes(DOCUMENT)
    certificate = certificates.self_made(tmp_path / "tls")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    if trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(fetch, "authorities", fetch.authorities.__wrapped__)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        settings.FETCH_PREFIXES = [prefix := f"https://localhost:{server.server_port}/"]
        answer = ipp(Op.PRINT_URI, document_uri=prefix + "form.pdf")
        server.shutdown()
    assert answer.status == status, answer.text
