import pytest

from ippcodec import Attributes, Operation, Status
from ippgateway.demo_printer import DemoPrinter
from ippgateway.outbound.client import (
    BadReply,
    CertificateChanged,
    ConnectionLost,
    Document,
    Endpoint,
    PrinterClient,
    Refused,
    Unreachable,
    candidates,
    probe,
)
from tests.support import needs
from tests.support.fake_printer import FakePrinter, self_signed
from tests.support.programs import ippeveprinter, wait_until

CONTENT = b"%PDF-1.4\n" + bytes(range(256)) * 4000


@pytest.fixture
def send(tmp_path):
    (path := tmp_path / "a.pdf").write_bytes(CONTENT)

    def send(uri, name="Report"):
        return PrinterClient(Endpoint(uri)).print_job(
            name, "ann", Attributes(), Document(path, "application/pdf")
        )

    return send


@pytest.fixture
def fake():
    with FakePrinter() as printer:
        yield printer


def test_a_document_goes_with_its_length_and_no_expect(fake, send):
    assert send(fake.uri).first("job-id") == 1
    assert [job.document for job in fake.printed] == [CONTENT]
    assert "Content-Length" in fake.requests[0].headers and "Expect" not in fake.requests[0].headers


def test_an_older_version_is_found_and_remembered(fake):
    fake.versions = [(1, 0)]
    assert probe(fake.uri)[0].quirks["version"] == "1.0"


def test_an_unrelated_bad_request_does_not_lower_the_version(fake):
    client = PrinterClient(probe(fake.uri)[0])
    fake.fail(Operation.GET_JOBS, Status.BAD_REQUEST)
    with pytest.raises(Refused):
        client.jobs("ann", "completed")
    assert client.endpoint.quirks["version"] == "2.0"


def test_a_refused_name_is_retried_in_ascii_with_its_marker(fake, send):
    fake.fail(Operation.PRINT_JOB, Status.BAD_REQUEST)
    send(fake.uri, "Café\n #42-9f3a1c")
    assert [job.name for job in fake.printed] == ["Cafe #42-9f3a1c"]


def test_an_upload_whose_reply_is_lost_is_not_repeated(fake, send):
    fake.fail(Operation.PRINT_JOB, "drop-after")
    with pytest.raises(ConnectionLost) as lost:
        send(fake.uri)
    assert (lost.value.delivered, lost.value.cut_short, len(fake.printed)) == (True, False, 1)


@pytest.mark.parametrize(("status", "delivered"), [(Status.BUSY, False), (0x0500, True), (0x0504, True)])
def test_only_a_plain_refusal_says_that_nothing_was_delivered(fake, send, status, delivered):
    fake.fail(Operation.PRINT_JOB, status)
    with pytest.raises(Refused) as refused:
        send(fake.uri)
    assert refused.value.delivered is delivered


def test_a_printer_that_is_off_is_unreachable(fake, send):
    fake.off()
    with pytest.raises(Unreachable):
        send(fake.uri)


@pytest.mark.parametrize(("fault", "error"), [("endless", BadReply), ("stall", ConnectionLost)])
def test_a_reply_that_never_ends_is_given_up(fake, fault, error):
    fake.fail(Operation.GET_PRINTER_ATTRIBUTES, fault)
    with pytest.raises(error):
        PrinterClient(Endpoint(fake.uri), timeout=2, max_reply=1000).attributes()


def test_426_moves_to_tls_and_a_changed_certificate_gets_no_request():
    with FakePrinter(tls=True, path="/ipp") as fake:
        endpoint, _ = probe(f"127.0.0.1:{fake.port}")
        assert endpoint.secure and endpoint.uri.endswith("/ipp")
        fake.tls, fake.requests = self_signed(), []
        with pytest.raises(CertificateChanged):
            PrinterClient(endpoint).attributes()
        assert fake.requests == []


@pytest.mark.parametrize("address", ["", "ftp://localhost", "localhost:99999", "local\nhost", "[::1"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(ValueError, match="address"):
        candidates(address)


@pytest.mark.parametrize("capture", needs.shared_files("printers/*.ipp"))
def test_a_real_model_is_read(capture):
    with FakePrinter(capture) as fake:
        assert "image/urf" in probe(fake.uri)[1].all("document-format-supported")


@pytest.mark.parametrize("scheme", ["ipp:", "ipps:"])
def test_ippeveprinter_gets_the_document_byte_for_byte(send, scheme):
    with ippeveprinter() as printer:
        number = send(printer.uri.replace("ipp:", scheme)).first("job-id")
        wait_until(lambda: PrinterClient(Endpoint(printer.uri)).job(number, "ann").first("job-state") == 9)
        assert [path.read_bytes() for path in printer.documents()] == [CONTENT]


def test_the_demo_printer_overwrites_nothing_after_a_restart(tmp_path, send):
    for _ in range(2):
        (printer := DemoPrinter(tmp_path / "out")).start()
        try:
            assert send(printer.uri, "../Report").first("job-state") == 9
        finally:
            printer.stop()
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [CONTENT] * 2
