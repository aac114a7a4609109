"""Small documents that are huge once opened, and printers that never stop talking."""

import gzip
import io
import re
import struct
import zlib

import pytest
from PIL import Image

from ippcodec import Operation
from tests.limits import documents
from tests.limits.capped import MIB, time_cap
from tests.limits.documents import PAGE
from tests.limits.doors import Ipp, Rest
from tests.support.fake_printer import FakePrinter
from tests.support.programs import wait_until

pytestmark = time_cap


def jpeg(side):
    """A progressive one, which cannot be decoded a band at a time. Only its header has that size."""
    Image.new("RGB", (64, 64)).save(file := io.BytesIO(), "JPEG", progressive=True)
    return file.getvalue().replace(b"\x08\0\x40\0\x40", b"\x08" + side.to_bytes(2, "big") * 2, 1)


def inflating_content():
    stream = b"/Filter [/FlateDecode /FlateDecode]", zlib.compress(documents.zlib_zeros(4096))
    return documents.pdf(*documents.one_page(stream))


def of_box(box):
    return documents.pdf(*documents.one_page(box=b"/MediaBox " + box))


TOO_LONG = {
    "PDF": lambda: documents.pages(10_001),
    "PDF page tree": lambda: documents.page_tree_bomb(6),
    "text": lambda: b"A page.\f" * 10_001,
}


@pytest.fixture(scope="module")
def raster(service):
    """The printer of the queue `raster`. The server has to draw every page for it."""
    with FakePrinter() as printer:
        printer.attributes.put("document-format-supported", "image/pwg-raster")
        printer.attributes.put("document-format-default", "image/pwg-raster")
        service.add_printer("raster", printer.uri)
        yield printer


def test_a_document_of_10000_pages_is_taken(service, door):
    assert service.wait_for(door.submit(documents.pages(10_000)).job)["pages"] == 10_000


@pytest.mark.parametrize("kind", TOO_LONG)
def test_a_document_of_more_pages_is_refused(service, door, kind):
    with service.leaving_nothing():
        answer = door.submit(TOO_LONG[kind]())
    assert "PRINTSVC_MAX_PAGES" in answer.message


@pytest.mark.parametrize("picture", [lambda: documents.png(65536), lambda: jpeg(65000)], ids=["PNG", "JPEG"])
def test_a_picture_bomb_is_refused(service, door_to, raster, picture):
    with service.leaving_nothing():
        answer = door_to(service, "raster").submit(picture())
    assert "PRINTSVC_RENDER_MEMORY" in answer.message


@pytest.mark.parametrize(
    ("door_to", "bomb"),
    [(Ipp, inflating_content), (Rest, lambda: documents.nested_forms(10))],
    ids=["content", "forms"],
)
def test_a_pdf_bomb_that_shows_only_when_drawn_ends_its_own_job_and_no_other(service, door_to, raster, bomb):
    door, printed, files = door_to(service, "raster"), len(raster.printed), service.files()
    with service.memory_peaks() as peaks:
        first, second = door.submit(bomb()), door.submit(PAGE)
        job = service.wait_for(first.job)
    assert job["state"] == "aborted"
    assert re.search("PRINTSVC_RENDER_(MEMORY|TIMEOUT)", job["state_message"])  # Whichever runs out first.
    assert max(peaks.values()) < 512 * MIB
    assert service.wait_for(second.job)["state"] == "completed"
    assert len(raster.printed) == printed + 1
    wait_until(lambda: len(service.files() - files) == 2)  # The two jobs' own documents.


@pytest.mark.parametrize(
    "box", [b"[0 0 14400 14400] /UserUnit 75000", b"[0 0 3 14400]"], ids=["vast", "long"]
)
def test_a_huge_page_is_drawn_at_the_size_of_the_paper(service, door_to, raster, box):
    job = service.wait_for(door_to(service, "raster").submit(of_box(box)).job)
    assert job["state"] == "completed"
    assert struct.unpack_from(">II", raster.printed[-1].document, 4 + 372) == (2480, 3507)  # A4 at 300 dpi.


def test_a_page_of_an_impossible_size_is_refused(service, door):
    with service.leaving_nothing():
        answer = door.submit(of_box(b"[0 0 2000000000 2000000000]"))
    assert "page 1 has an impossible size" in answer.message


def gzipped_reply():
    body = gzip.compress(b"")[:10] + documents.deflated(4096)
    return b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body)


@pytest.mark.parametrize("reply", ["endless", gzipped_reply()], ids=["endless", "gzip bomb"])
def test_a_printer_with_a_huge_reply_is_not_added(service, device, reply):
    device.fail(Operation.GET_PRINTER_ATTRIBUTES, reply, times=50)
    response = service.api.post("printers/", json={"name": "babbler", "uri": device.uri})
    assert response.status_code == 400
    assert "PRINTSVC_MAX_REPLY_SIZE" in response.json()["detail"]
    assert service.api.get("printers/babbler/").status_code == 404


def test_an_endless_reply_to_a_document_neither_loses_nor_repeats_the_job(service, device):
    service.add_printer("talkative", device.uri)
    device.fail(Operation.SEND_DOCUMENT, "endless-after")
    job = service.wait_for(Rest(service, "talkative").submit(PAGE).job)
    assert job["state"] == "completed"
    assert [printed.document for printed in device.printed] == [PAGE]
    assert not device.faults[Operation.SEND_DOCUMENT]
