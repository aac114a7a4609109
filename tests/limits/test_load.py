"""Very large documents and very many connections, with every limit at its default."""

import contextlib
import hashlib
import resource
import shutil
import socket

import pytest

from tests.limits import documents
from tests.limits.capped import MIB, Capped
from tests.limits.doors import Ipp, Rest
from tests.support import fake_printer
from tests.support.programs import wait_until

pytestmark = pytest.mark.timeout(280, func_only=True)


def sha256(chunks):
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.digest()


@pytest.fixture(scope="module")
def service(tmp_path_factory, printer):
    with Capped(tmp_path_factory.mktemp("load"), KEEP_DOCUMENTS=0) as service:
        service.add_printer("office", printer.uri)
        yield service
    shutil.rmtree(service.spool)


@pytest.fixture
def sink(printer, monkeypatch):
    """The printer, keeping only each document's hash."""
    read = fake_printer.Door.message

    def hashed(body):
        yield sha256(body)

    def message(self):
        request, body = read(self)
        return request, hashed(body)

    monkeypatch.setattr(fake_printer.Door, "message", message)
    return printer


@pytest.fixture(scope="module")
def gibibyte(tmp_path_factory):
    """The chunks and the hash of a PDF with one picture of 1 GiB."""
    with (tmp_path_factory.mktemp("large") / "sparse.pdf").open("w+b") as file:
        documents.write_pdf(file, *documents.picture(32768, 32768, 1024 * MIB)).seek(0)
        head = file.read(MIB)
        file.seek(1024 * MIB)
        chunks = [head, *[bytes(MIB)] * 1023, file.read()]
    return chunks, sha256(chunks)


def peaks_while_printing(door, document):
    with door.service.memory_peaks() as peaks:
        answer = door.submit(document)
        assert answer.job, answer
        job = door.service.wait_for(answer.job, timeout=200)
        assert job["state"] == "completed", job["state_message"]
    return peaks


def test_a_gibibyte_raises_no_process_by_more_than_50_mib(service, door, sink, gibibyte):
    chunks, digest = gibibyte
    small = peaks_while_printing(door, documents.PAGE)
    large = peaks_while_printing(door, chunks)
    assert sink.printed[-1].document == digest

    # A process that is new is compared with the largest child that the small document had.
    child = max(peak for pid, peak in small.items() if pid != service.server.pid)
    for pid, peak in large.items():
        usual = small.get(pid, child)
        print(
            f"{'server' if pid == service.server.pid else 'child'}: {usual / MIB:.1f} to {peak / MIB:.1f} MiB"
        )
        assert peak - usual <= 50 * MIB


def test_printing_goes_on_beside_600_idle_and_600_trickling_connections(service, printer):
    """Together they pass 1024, the last descriptor that `select` takes."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65536), hard))
    doors = [Ipp(service), Rest(service)]
    with contextlib.ExitStack() as stack:

        def connect(start):
            sock = stack.enter_context(socket.create_connection(("127.0.0.1", service.port), timeout=60))
            sock.sendall(start)
            return sock

        idle = [connect(b"") for _ in range(600)]
        trickling = [connect(b"GET /") for _ in range(150)] + [connect(b"\x16\3\1\2\0") for _ in range(150)]
        trickling += [stack.enter_context(door.begin(MIB)) for door in doors * 150]
        for door in doors * 2:
            for sock in trickling:
                sock.sendall(b"x")
            assert service.wait_for(door.submit(documents.PAGE).job)["state"] == "completed"
            assert printer.printed.pop().document == documents.PAGE
        for sock in idle + trickling:
            sock.setblocking(False)
            with pytest.raises(BlockingIOError):  # Neither answered nor closed.
                sock.recv(1)


def test_documents_go_by_themselves_and_the_history_stays(service):
    job = service.wait_for(service.submit("office", documents.PAGE))
    wait_until(lambda: not service.files(), timeout=60)
    assert job["id"] in service.job_ids()
