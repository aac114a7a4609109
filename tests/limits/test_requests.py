"""The limits on a request. Each refusal names its setting, and leaves no job and no file."""

import base64
import gzip
import socket
import struct
import subprocess
import time

import httpx
import pytest

from ippcodec import GroupTag, Operation, Status, decode
from tests.limits import documents
from tests.limits.capped import MIB, Capped, time_cap
from tests.limits.documents import PAGE
from tests.limits.doors import BUSY, TOO_LARGE, Ipp, Rest
from tests.printsvc.server.disks import small_disk
from tests.support import ipp, needs
from tests.support.programs import wait_until
from tests.support.service import Service

pytestmark = time_cap


def of_size(size):
    near = len(documents.pdf(*documents.one_page((b"", size - 1000))))
    document = documents.pdf(*documents.one_page((b"", size - 1000 + size - near)))
    assert len(document) == size
    return document


def nested(depth):
    return {"inner": nested(depth - 1) if depth > 1 else 1}


def assert_prints(service, answer):
    assert answer.job, answer
    assert service.wait_for(answer.job)["state"] == "completed"


def test_a_document_of_the_largest_size_prints(service, door, printer):
    assert_prints(service, door.submit(document := of_size(8 * MIB)))
    assert printer.printed[-1].document == document


@pytest.mark.parametrize("excess", [1, 30 * MIB])
def test_a_larger_document_is_refused(service, door, excess):
    with service.leaving_nothing():
        answer = door.submit(of_size(8 * MIB) + bytes(excess))
    assert answer.status == TOO_LARGE
    assert "PRINTSVC_MAX_DOCUMENT_SIZE" in answer.message


def test_a_length_over_the_limit_is_refused_before_the_document_is_sent(service, door):
    with service.leaving_nothing(), door.begin(1 << 40, next(door.body(PAGE))) as sock:
        answer = door.answer_on(sock)
    assert answer.status == TOO_LARGE
    assert "PRINTSVC_MAX_DOCUMENT_SIZE" in answer.message


def test_lp_shows_why_its_document_is_refused(service, tmp_path):
    (large := tmp_path / "large.pdf").write_bytes(PAGE + bytes(40 * MIB))
    command = [needs.program("lp"), "-h", f"127.0.0.1:{service.port}", "-d", "office", large]
    files = service.files()
    result = subprocess.run(command, capture_output=True, text=True, env={"HOME": str(tmp_path)})
    assert result.returncode != 0
    assert "PRINTSVC_MAX_DOCUMENT_SIZE" in result.stderr
    wait_until(lambda: service.files() <= files)


@pytest.mark.parametrize(
    ("compression", "header"), [("gzip", gzip.compress(b"")[:10]), ("deflate", b"")], ids=["gzip", "deflate"]
)
def test_a_document_that_inflates_to_4_gib_is_refused(service, compression, header):
    with service.leaving_nothing():
        answer = Ipp(service).submit(header + documents.deflated(4096, PAGE), compression=compression)
    assert answer.status == TOO_LARGE
    assert "PRINTSVC_MAX_DOCUMENT_SIZE" in answer.message


def test_a_json_body_over_its_limit_is_refused(service):
    with service.leaving_nothing():
        body = {"queue": "office", "document": base64.b64encode(bytes(13 * MIB)).decode()}
        response = service.api.post("jobs/", json=body)
    assert response.status_code == 413
    assert "PRINTSVC_MAX_JSON_SIZE" in response.json()["detail"]


def test_attributes_are_taken_up_to_a_mebibyte(service, door):
    assert_prints(service, door.submit(PAGE, attributes={"vendor-notes": ["x " * 500] * 1000}))
    with service.leaving_nothing():
        answer = door.submit(PAGE, attributes={"vendor-notes": ["x " * 500] * 1050})
    assert answer.status == TOO_LARGE
    assert "PRINTSVC_MAX_ATTRIBUTES_SIZE" in answer.message


def test_collections_are_taken_16_deep(service, door):
    assert_prints(service, door.submit(PAGE, attributes={"vendor-col": nested(16)}))


def test_one_level_more_is_refused(service, door):
    with service.leaving_nothing():
        answer = door.submit(PAGE, attributes={"vendor-col": nested(17)})
    assert answer.job is None
    assert "PRINTSVC_MAX_COLLECTION_DEPTH" in answer.message


def test_a_hundred_levels_of_json_are_refused(service):
    with service.leaving_nothing():
        answer = Rest(service).submit(PAGE, attributes={"vendor-col": nested(100)})
    assert "PRINTSVC_MAX_COLLECTION_DEPTH" in answer.message


def test_collections_that_never_close_are_refused(service):
    start = ipp.request(Operation.PRINT_JOB, service.ipp_uri("office"))[:-1]
    with service.leaving_nothing():
        answer = Ipp(service).post(start + b"\2\x34\0\1a\0\0" + b"\x4a\0\0\0\1a\x34\0\0\0\0" * 50_000)
    assert "PRINTSVC_MAX_COLLECTION_DEPTH" in answer.message


@pytest.mark.parametrize("count", [101, 500])
def test_over_100_documents_are_refused_over_rest(service, count):
    with service.leaving_nothing():
        answer = Rest(service).submit(*[PAGE] * count)
    assert answer.status == TOO_LARGE
    assert "PRINTSVC_MAX_DOCUMENTS" in answer.message


def test_the_101st_document_is_refused_over_ipp(service):
    door = Ipp(service)
    job = door.submit(operation=Operation.CREATE_JOB).job
    send = {"operation": Operation.SEND_DOCUMENT, "job_id": job, "last_document": False}
    assert {door.submit(PAGE, **send).status for _ in range(100)} == {"successful-ok"}
    with service.leaving_nothing():
        answer = door.submit(PAGE, **send)
    assert answer.status == "server-error-too-many-documents"
    assert "PRINTSVC_MAX_DOCUMENTS" in answer.message
    assert door.submit(operation=Operation.CANCEL_JOB, job_id=job).status == "successful-ok"


def test_silence_within_a_document_ends_it(service):
    doors = [Ipp(service), Rest(service)]
    with service.leaving_nothing():
        stalled = [door.begin(5 * MIB, b"".join(door.body(PAGE + bytes(MIB)))) for door in doors]
        for door, sock in zip(doors, stalled, strict=True):
            with sock:
                answer = door.answer_on(sock)
            assert answer.status == "408"
            assert "PRINTSVC_DOCUMENT_TIMEOUT" in answer.message


@pytest.mark.parametrize("reset", [False, True], ids=["closed", "reset"])
def test_a_client_that_vanishes_in_mid_upload_leaves_nothing(service, door, reset):
    files, body = service.files(), b"".join(door.body(of_size(2 * MIB)))
    with service.leaving_nothing(), door.begin(len(body), body[:-1]) as sock:
        wait_until(lambda: service.files() - files)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))


def test_jobs_get_busy_while_the_disk_is_nearly_full(tmp_path, printer):
    with (
        small_disk(tmp_path / "disk", "40m") as disk,
        Capped(tmp_path, SPOOL_DIR=disk / "spool", MIN_FREE_DISK="16MiB") as service,
    ):
        service.add_printer("office", printer.uri)
        doors, bomb = [Ipp(service), Rest(service)], documents.deflated(1024, PAGE)
        with service.leaving_nothing():
            answers = [door.submit(of_size(30 * MIB)) for door in doors]
            answers.append(Ipp(service).submit(bomb, compression="deflate"))
            (disk / "other").write_bytes(bytes(25 * MIB))
            answers += [door.submit(PAGE) for door in doors]
        for answer in answers:
            assert answer.status == BUSY
            assert "PRINTSVC_MIN_FREE_DISK" in answer.message
        (disk / "other").unlink()
        for door in doors:
            assert_prints(service, door.submit(PAGE))


def test_lp_may_pause_for_longer_than_a_request_or_an_open_job(tmp_path, printer):
    with Service(tmp_path, REQUEST_TIMEOUT="2s", OPEN_JOB_TIMEOUT="4s") as service:
        service.add_printer("office", printer.uri)
        command = [needs.program("lp"), "-h", f"127.0.0.1:{service.port}", "-d", "office"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, env={"HOME": str(tmp_path)}) as lp:
            wait_until(lambda: service.api.get("jobs/1/").is_success)
            later = Ipp(service).submit(operation=Operation.CREATE_JOB).job
            assert service.wait_for(later)["state"] == "aborted"
            lp.communicate(PAGE, timeout=60)
        assert (lp.returncode, service.wait_for(1)["state"]) == (0, "completed")
        assert printer.printed[-1].document == PAGE


def test_an_open_job_times_out_only_once_nothing_is_arriving(service, printer):
    uri, document = service.ipp_uri("office"), of_size(4000)
    created = (ipp.send(uri, Operation.CREATE_JOB).group(GroupTag.JOB) for _ in range(2))
    abandoned, job_id = (job.first("job-id") for job in created)

    def slowly():
        yield ipp.request(Operation.SEND_DOCUMENT, uri, job_id=job_id, last_document=False)
        rest, last = iter(document), []
        while len(last) < 3:  # Its own time is up just after the other job's.
            time.sleep(0.5)
            yield bytes([next(rest)])
            last += [True] * (service.api.get(f"jobs/{abandoned}/").json()["state"] == "aborted")
        yield bytes(rest)

    url = f"{service.url}/printers/office"
    answer = httpx.post(url, content=slowly(), headers=ipp.HEADERS, trust_env=False, timeout=60)
    assert decode(answer.content).code == Status.OK
    assert service.wait_for(job_id)["state"] == "completed"
    assert printer.printed[-1].document == document
