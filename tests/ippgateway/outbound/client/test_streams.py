"""Documents that go in chunks: as they are made, or compressed."""

import gzip
import itertools
import threading
import zlib
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest

from ippcodec import GroupTag, Operation, Status
from ippgateway.outbound.client import ConnectionLost, EncodingRefused, Endpoint, Refused, quirks, uploads
from tests.ippgateway.outbound.client.stand_ins import CONTENT, http, ipp, scripted
from tests.support.programs import wait_until


@pytest.fixture
def streamed(document):
    return replace(document, stream=lambda: [CONTENT[:9], b"", CONTENT[9:]])


@pytest.mark.parametrize("compressed", [False, True])
def test_the_printer_has_the_first_page_before_the_second_is_made(send, document, compressed):
    first_page, received = threading.Event(), bytearray()

    def pages():
        yield b"one"
        while not first_page.wait(0.01):
            yield b""
        yield b"two"

    def script(handler):
        inflate = zlib.decompressobj(31).decompress if compressed else bytes
        for piece in handler.message()[1]:
            received.extend(inflate(piece))
            if received:
                first_page.set()
        handler.wfile.write(http(ipp(job={"job-id": 7})))

    with scripted(script) as server:
        send(endpoint := Endpoint(server.uri), document=replace(document, stream=pages, gzip=compressed))
    assert (received, endpoint.quirks["chunks"]) == (b"onetwo", True)


def test_a_stream_that_fails_never_looks_like_a_whole_document(fake, send, document):
    def pages():
        yield b"one"
        wait_until(lambda: fake.jobs)
        raise InterruptedError

    with pytest.raises(InterruptedError):
        send(fake.uri, document=replace(document, stream=pages))
    wait_until(lambda: fake.jobs[1].reason == "aborted-by-system")
    assert fake.printed == []


@pytest.mark.parametrize(
    ("refusal", "clear"),
    [
        *((http(status=status), status != 400) for status in (400, 411, 501)),
        (http(ipp(Status.BAD_REQUEST)), False),
    ],
)
def test_a_refusal_of_chunks_is_noted(fake, send, streamed, refusal, clear):
    fake.gate, endpoint = lambda handler: refusal, Endpoint(fake.uri)
    with pytest.raises(EncodingRefused) as refused:
        send(endpoint, document=streamed)
    assert (refused.value.delivered, refused.value.unread, len(fake.heads)) == (False, clear, 1)
    assert not quirks.allows(endpoint.quirks, "chunks") and (endpoint.quirks["chunks"] is False) == clear


@pytest.mark.parametrize("worked_before", [False, True])
def test_a_stream_whose_reply_is_lost_is_not_repeated(fake, send, streamed, worked_before):
    endpoint = Endpoint(fake.uri, quirks={"chunks": True} if worked_before else {})
    fake.fail(Operation.PRINT_JOB, "drop-after")
    with pytest.raises(ConnectionLost) as lost:
        send(endpoint, document=streamed)
    assert (lost.value.delivered, len(fake.printed)) == (True, 1)
    assert quirks.allows(endpoint.quirks, "chunks") == worked_before


@pytest.mark.parametrize("drops", [1, 2])
def test_only_a_second_drop_in_a_row_rules_chunks_out_for_good(fake, send, streamed, monkeypatch, drops):
    endpoint = Endpoint(fake.uri)
    fake.fail(Operation.PRINT_JOB, "drop-during", times=drops)
    for _ in range(drops):
        with pytest.raises(ConnectionLost):
            send(endpoint, document=streamed)
        assert not quirks.allows(endpoint.quirks, "chunks")
        monkeypatch.setattr(quirks, "time", SimpleNamespace(time=partial(float, quirks.time.time() + 3601)))
    assert quirks.allows(endpoint.quirks, "chunks") == (drops == 1)


@pytest.mark.parametrize("busy", [[False], [True], [True, False]], ids=["fast", "slow", "by turns"])
def test_gzip_spends_time_only_on_what_would_wait_for_the_link(document, busy):
    with uploads.opened(replace(document, gzip=True), itertools.cycle(busy).__next__) as upload:
        chunks = [*upload.pieces, next(upload.end).removesuffix(uploads.LAST_CHUNK)]
    body = b"".join(chunk.partition(b"\r\n")[2][:-2] for chunk in chunks)
    assert gzip.decompress(body) == CONTENT
    assert len(body) / len(CONTENT) == pytest.approx(busy.count(False) / len(busy), abs=0.05)


def test_a_compressed_document_says_so(send, document):
    def script(handler):
        request, body = handler.message()
        handler.got = request.group(GroupTag.OPERATION).first("compression"), gzip.decompress(b"".join(body))
        handler.wfile.write(http(ipp()))

    with scripted(script) as server:
        send(server.uri, document=replace(document, gzip=True))
    assert server.seen[0].got == ("gzip", CONTENT)


@pytest.mark.parametrize(
    ("status", "error"),
    [
        (Status.COMPRESSION_ERROR, Refused),
        (Status.COMPRESSION_NOT_SUPPORTED, EncodingRefused),
        (Status.BAD_REQUEST, EncodingRefused),
    ],
)
def test_gzip_is_dropped_where_it_fails_and_chunks_are_kept(fake, send, document, status, error):
    fake.fail(Operation.PRINT_JOB, status)
    with pytest.raises(error):
        send(endpoint := Endpoint(fake.uri, quirks={"chunks": True}), document=replace(document, gzip=True))
    assert [quirks.allows(endpoint.quirks, way) for way in ("chunks", "gzip")] == [True, False]
    assert len(fake.requests) == 1
