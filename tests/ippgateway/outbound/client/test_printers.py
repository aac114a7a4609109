import pytest

from ippcaps.printer.protocol import can_create_job
from ippcodec import Attributes, GroupTag, Operation, Status
from ippgateway.outbound.client import (
    ConnectionLost,
    EncodingRefused,
    Endpoint,
    PrinterClient,
    Refused,
    probe,
)
from tests.ippgateway.outbound.client.stand_ins import CONTENT, answering, http, ipp
from tests.support import needs, programs
from tests.support.fake_printer import CANCELED, COMPLETED, FakePrinter


def asked(fake, name):
    return [request.message.group(GroupTag.OPERATION).all(name) for request in fake.requests]


def test_an_older_version_is_found_and_remembered(fake, send):
    fake.versions = [(1, 0)]
    send(endpoint := Endpoint(fake.uri))
    send(endpoint)
    assert [request.message.version for request in fake.requests] == [(2, 0), (1, 1), (1, 0), (1, 0)]
    assert len(fake.printed) == 2


@pytest.mark.parametrize("refusal", [Status.BAD_REQUEST, http(status=400), http(status=505)])
def test_a_version_refused_in_other_words_is_lowered_too(fake, refusal):
    fake.fail(Operation.GET_PRINTER_ATTRIBUTES, refusal)
    assert probe(fake.uri)[0].quirks == {"version": "1.1"}


def create(endpoint, name):
    return PrinterClient(endpoint).create_job(name, "ann", Attributes())


def test_names_are_not_blamed_for_a_refused_version(fake):
    fake.fail(Operation.CREATE_JOB, Status.BAD_REQUEST, times=2)
    create(endpoint := Endpoint(fake.uri), "Café")
    assert ([job.name for job in fake.jobs.values()], endpoint.quirks) == (["Café"], {"version": "1.1"})


def test_an_unrelated_bad_request_does_not_lower_the_version(fake):
    client = PrinterClient(probe(fake.uri)[0])
    fake.fail(Operation.GET_JOBS, Status.BAD_REQUEST)
    with pytest.raises(Refused):
        client.jobs("ann", "completed")
    assert client.endpoint.quirks["version"] == "2.0"


def test_nothing_is_remembered_if_nothing_worked(send):
    with answering(http(ipp(Status.BAD_REQUEST))) as server:
        with pytest.raises(Refused, match="bad-request"):
            create(endpoint := Endpoint(server.uri), "Café")
        for error in (EncodingRefused, Refused):
            with pytest.raises(error):
                send(endpoint, "Café")
    assert endpoint.quirks == {}


def test_a_refused_name_is_retried_in_ascii_with_its_marker_and_that_is_remembered(fake, send):
    fake.fail(Operation.CREATE_JOB, Status.BAD_REQUEST)
    create(endpoint := Endpoint(fake.uri), "Café\n #42-9f3a1c")
    send(endpoint, "Señor 李")
    assert [job.name for job in fake.jobs.values()] == ["Cafe #42-9f3a1c", "Senor _"]
    assert len(fake.requests) == 3


def test_a_name_loses_its_control_characters_and_is_cut_between_characters(fake, send):
    send(fake.uri, "\0\x1b" + "é" * 200)
    assert asked(fake, "job-name") == [["é" * 127]]


def test_the_media_database_is_asked_for_separately(fake):
    assert "media-col-database" in PrinterClient(Endpoint(fake.uri)).attributes()
    assert asked(fake, "requested-attributes") == [["all"], ["media-col-database"]]


@pytest.mark.parametrize("fault", [Status.INTERNAL_ERROR, "drop-before", "endless"])
def test_a_printer_that_chokes_on_the_media_database_is_still_described(fake, fault):
    fake.fail(Operation.GET_PRINTER_ATTRIBUTES, None)
    fake.fail(Operation.GET_PRINTER_ATTRIBUTES, fault)
    attributes = PrinterClient(Endpoint(fake.uri), max_reply=100_000).attributes()
    assert "media-supported" in attributes and "media-col-database" not in attributes


def test_a_silent_printer_is_not_asked_on_further_paths(fake):
    fake.fail(Operation.GET_PRINTER_ATTRIBUTES, "stall")
    with pytest.raises(ConnectionLost, match="in time"):
        probe(f"127.0.0.1:{fake.port}", timeout=0.3)
    assert len(fake.heads) <= 1


def test_create_job_is_no_use_without_send_document():
    assert not can_create_job(Attributes.of({"operations-supported": [Operation.CREATE_JOB]}))


@pytest.mark.parametrize("capture", needs.shared_files("printers/*.ipp"))
def test_a_real_model_is_read(capture):
    with FakePrinter(capture) as fake:
        assert "image/urf" in probe(fake.uri)[1].all("document-format-supported")


@pytest.fixture(scope="module")
def ippeveprinter():
    with programs.ippeveprinter() as printer:
        yield printer


@pytest.fixture(params=["ipp", "ipps", "upgrade"])
def client(request, ippeveprinter):
    uri = ippeveprinter.uri.replace("ipp:", "ipps:") if request.param == "ipps" else ippeveprinter.uri
    return PrinterClient(Endpoint(uri, quirks={"tls": "upgrade"} if request.param == "upgrade" else {}))


def ended(client, number):
    programs.wait_until(lambda: client.job(number, "ann").first("job-state") >= CANCELED)
    return client.job(number, "ann")


def test_ippeveprinter_gets_the_document_byte_for_byte(ippeveprinter, client, document):
    before = len(ippeveprinter.documents())
    number = client.print_job("Büro", "ann", Attributes.of({"copies": 2}), document).first("job-id")
    job = ended(client, number)
    assert (job.first("job-state"), job.first("job-name")) == (COMPLETED, "Büro")
    assert [path.read_bytes() for path in ippeveprinter.documents()[before:]] == [CONTENT]


def test_ippeveprinter_takes_a_job_in_two_steps(ippeveprinter, client, document):
    before = len(ippeveprinter.documents())
    assert can_create_job(client.attributes())
    number = client.create_job("Report", "ann", Attributes()).first("job-id")
    assert [job.first("job-id") for job in client.jobs("ann", "not-completed")] == [number]
    client.send_document(number, "ann", document)
    assert ended(client, number).first("job-state") == COMPLETED
    assert [path.read_bytes() for path in ippeveprinter.documents()[before:]] == [CONTENT]


def test_ippeveprinter_is_busy_until_an_empty_job_is_canceled(client):
    number = client.create_job("Empty", "ann", Attributes()).first("job-id")
    with pytest.raises(Refused) as busy:
        client.create_job("Next", "ann", Attributes())
    client.cancel_job(number, "ann")
    assert (busy.value.status, ended(client, number).first("job-state")) == (Status.BUSY, CANCELED)
    assert client.job(number + 1, "ann") is None


def test_ippeveprinter_names_the_option_that_it_refuses(client, document):
    with pytest.raises(Refused, match="unsupported: media") as refused:
        client.print_job("Büro", "ann", Attributes.of({"media": "iso_a0_841x1189mm"}), document)
    assert (refused.value.unsupported, refused.value.delivered) == (("media",), False)


def test_ippeveprinter_identifies_itself(ippeveprinter):
    client = PrinterClient(Endpoint(ippeveprinter.uri))
    client.identify(["display"], "Over\0 here")
    assert "Identify-Printer successful-ok" in (ippeveprinter.home / "output.log").read_text()
