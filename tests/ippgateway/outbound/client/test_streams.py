"""Documents that go in chunks: as they are made, or compressed."""

import gzip
import threading
import zlib
from dataclasses import replace

import pytest

from ippcodec import GroupTag, Operation, Status
from ippgateway.outbound.client import ChunksRefused, ConnectionLost, Endpoint, Refused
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
    "refusal", [*(http(status=status) for status in (400, 411, 501)), http(ipp(Status.BAD_REQUEST))]
)
def test_a_printer_that_refuses_chunks_gets_a_length_from_then_on(fake, send, document, streamed, refusal):
    fake.gate = lambda handler: "Transfer-Encoding" in handler.headers and refusal
    endpoint = Endpoint(fake.uri, quirks={"version": "2.0"})
    for _ in range(2):
        with pytest.raises(ChunksRefused) as refused:
            send(endpoint, document=streamed)
        assert (refused.value.delivered, len(fake.heads)) == (False, 1)
    send(endpoint, document=replace(document, gzip=True))
    send(fake.uri, document=replace(document, gzip=True))
    assert [job.document for job in fake.printed] == [CONTENT, CONTENT]


@pytest.mark.parametrize("worked_before", [False, True])
def test_a_stream_whose_reply_is_lost_is_not_repeated(fake, send, streamed, worked_before):
    endpoint = Endpoint(fake.uri, quirks={"chunks": True} if worked_before else {})
    fake.fail(Operation.PRINT_JOB, "drop-after")
    with pytest.raises(ConnectionLost) as lost:
        send(endpoint, document=streamed)
    assert (lost.value.delivered, len(fake.printed), endpoint.quirks["chunks"]) == (True, 1, worked_before)


def test_a_compressed_document_says_so(send, document):
    def script(handler):
        request, body = handler.message()
        handler.got = request.group(GroupTag.OPERATION).first("compression"), gzip.decompress(b"".join(body))
        handler.wfile.write(http(ipp()))

    with scripted(script) as server:
        send(server.uri, document=replace(document, gzip=True))
    assert server.seen[0].got == ("gzip", CONTENT)


def test_gzip_is_dropped_where_it_fails_and_sent_again_only_if_nothing_was_read(fake, send, document):
    document = replace(document, gzip=True)
    fake.fail(Operation.PRINT_JOB, Status.COMPRESSION_ERROR)
    with pytest.raises(Refused):
        send(endpoint := Endpoint(fake.uri), document=document)
    send(endpoint, document=document)
    fake.fail(Operation.PRINT_JOB, Status.COMPRESSION_NOT_SUPPORTED)
    send(fake.uri, document=document)
    assert [job.document for job in fake.printed] == [CONTENT, CONTENT]
