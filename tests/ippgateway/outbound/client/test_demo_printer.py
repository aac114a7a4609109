import shutil
import subprocess
from http.client import HTTPConnection

import pytest

from ippcodec import Attributes, Status
from ippgateway import demo_printer
from ippgateway.demo_printer import ABORTED, CANCELED, COMPLETED, DemoPrinter
from ippgateway.outbound.client import Document, Endpoint, PrinterClient, Refused
from tests.ippgateway.outbound.client.stand_ins import CONTENT
from tests.support import needs
from tests.support.programs import wait_until


@pytest.fixture
def demo(tmp_path):
    (printer := DemoPrinter(tmp_path / "out")).start()
    yield printer
    printer.stop()


@pytest.fixture
def client(demo):
    return PrinterClient(Endpoint(demo.uri))


def saved(demo):
    return [path.read_bytes() for path in demo.folder.iterdir()]


def create(client):
    return client.create_job("Report", "ann", Attributes()).first("job-id")


def test_it_overwrites_nothing_after_a_restart(demo, send):
    send(demo.uri, "../Report")
    (again := DemoPrinter(demo.folder)).start()
    try:
        assert send(again.uri, "../Report").first("job-state") == COMPLETED
    finally:
        again.stop()
    assert saved(demo) == [CONTENT] * 2


def test_a_job_without_a_document_blocks_nothing_and_ends_in_time(client, demo, send, monkeypatch):
    empty = create(client)
    assert send(demo.uri).first("job-state") == COMPLETED
    assert [job.first("job-id") for job in client.jobs("ann", "not-completed")] == [empty]
    monkeypatch.setattr(demo_printer, "DOCUMENT_TIMEOUT", -1)
    assert client.job(empty, "ann").first("job-state") == ABORTED


def test_a_job_takes_one_document_and_claims_no_page_count(client, demo, document):
    client.send_document(number := create(client), "ann", document)
    with pytest.raises(Refused, match="not-possible"):
        client.send_document(number, "ann", document)
    assert saved(demo) == [CONTENT]
    assert "job-impressions-completed" not in client.job(number, "ann")


def test_a_canceled_job_saves_nothing(client, demo, document):
    client.cancel_job(number := create(client), "ann")
    with pytest.raises(Refused, match="not-possible"):
        client.send_document(number, "ann", document)
    assert (client.job(number, "ann").first("job-state"), saved(demo)) == (CANCELED, [])


def test_an_upload_that_breaks_off_leaves_no_file(client, demo, large):
    def check():
        if any(demo.folder.iterdir()):
            raise InterruptedError

    with pytest.raises(InterruptedError):
        client.send_document(number := create(client), "ann", large, check)
    wait_until(lambda: client.job(number, "ann").first("job-state") == ABORTED)
    assert saved(demo) == []


def test_old_jobs_are_forgotten(client, monkeypatch):
    monkeypatch.setattr(demo_printer, "HISTORY", 3)
    for _ in range(5):
        client.cancel_job(create(client), "ann")
    assert [job.first("job-id") for job in client.jobs("ann", "completed")] == [3, 4, 5]


def test_a_deleted_folder_is_made_again_and_a_failure_to_save_is_told(client, demo, send):
    shutil.rmtree(demo.folder)
    demo.folder.touch()
    job = client.job(send(demo.uri).first("job-id"), "ann")
    assert job.first("job-state") == ABORTED and "not saved" in job.first("job-state-message")
    demo.folder.unlink()
    send(demo.uri)
    assert saved(demo) == [CONTENT]


def test_a_format_that_it_does_not_list_is_refused(demo, send, document):
    with pytest.raises(Refused) as refused:
        send(demo.uri, document=Document(document.path, "application/postscript"))
    assert refused.value.status == Status.DOCUMENT_FORMAT_NOT_SUPPORTED


@pytest.mark.parametrize(("content_type", "status"), [("text/plain", 415), ("application/ipp", 400)])
def test_what_is_not_ipp_is_refused(demo, content_type, status):
    connection = HTTPConnection("127.0.0.1", demo.port, timeout=30)
    connection.request("POST", "/ipp/print", b"", {"Content-Type": content_type})
    assert connection.getresponse().status == status
    connection.close()


def test_ipptool_prints_on_it(demo, document):
    command = [needs.program("ipptool"), "-t", "-f", document.path, demo.uri, "print-job.test"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, saved(demo)) == (0, [CONTENT]), result.stdout
