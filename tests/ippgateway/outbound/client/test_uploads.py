"""An upload is repeated only after a plain refusal, and `delivered` errs on the side of true."""

import itertools
import socket
import threading
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import pytest

from ippcodec import Attributes, Operation, Status
from ippgateway.outbound.client import (
    ConnectionLost,
    EncodingRefused,
    Endpoint,
    PrinterClient,
    PrinterError,
    Refused,
    exchange,
)
from tests.ippgateway.outbound.client.stand_ins import CONTENT, LARGE, answering, http, ipp, scripted
from tests.support.programs import wait_until


def test_a_document_goes_with_its_length_and_no_expect(fake, send):
    assert send(fake.uri).first("job-id") == 1
    assert [job.document for job in fake.printed] == [CONTENT]
    assert "Content-Length" in fake.requests[0].headers and "Expect" not in fake.requests[0].headers


@pytest.mark.parametrize(
    ("status", "job", "delivered"),
    [
        (Status.BUSY, None, False),
        (Status.NOT_ACCEPTING_JOBS, {"job-id": 0}, False),
        (Status.DOCUMENT_FORMAT_ERROR, {"job-id": 3, "job-state": 8}, False),
        (Status.DOCUMENT_FORMAT_ERROR, {"job-id": 3, "job-state": 8, "job-impressions-completed": 2}, True),
        (Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, {"job-id": 3, "job-state": 3}, True),
        (Status.INTERNAL_ERROR, None, True),
        (Status.DEVICE_ERROR, None, True),
        (Status.TEMPORARY_ERROR, None, True),
        (Status.JOB_CANCELED, None, True),
        (0x05FF, None, True),
    ],
)
def test_only_a_plain_ipp_refusal_says_that_nothing_was_delivered(send, status, job, delivered):
    with answering(http(ipp(status, job))) as server, pytest.raises(Refused) as refused:
        send(server.uri, "Café")
    assert (refused.value.status, refused.value.delivered, len(server.seen)) == (status, delivered, 1)


@pytest.mark.parametrize(
    ("status", "delivered"),
    [
        (404, False),
        (413, False),
        (503, False),
        (202, True),
        (303, True),
        (408, True),
        (500, True),
        (504, True),
    ],
)
def test_only_a_plain_http_refusal_says_that_nothing_was_delivered(send, status, delivered):
    with answering(http(status=status)) as server, pytest.raises(PrinterError, match=str(status)) as failed:
        send(server.uri, "Café")
    assert (failed.value.delivered, len(server.seen)) == (delivered, 1)


def test_an_upload_whose_reply_is_lost_is_not_repeated(fake, send):
    fake.fail(Operation.PRINT_JOB, "drop-after")
    with pytest.raises(ConnectionLost) as lost:
        send(fake.uri)
    assert (lost.value.delivered, lost.value.cut_short, len(fake.printed)) == (True, False, 1)


@pytest.mark.parametrize("refusal", [Status.BAD_REQUEST, Status.REQUEST_VALUE_TOO_LONG, http(status=400)])
def test_the_client_leaves_a_second_upload_to_its_caller(fake, send, refusal):
    fake.fail(Operation.PRINT_JOB, refusal)
    with pytest.raises(EncodingRefused):
        send(endpoint := Endpoint(fake.uri), "Café")
    assert len(fake.requests) == 1
    send(endpoint, "Café")
    assert [job.name for job in fake.printed] == ["Cafe"]


@pytest.mark.parametrize("noted", [False, True])
def test_a_document_that_is_still_in_our_socket_is_not_whole(send, document, noted):
    whole = threading.Event()
    with scripted(lambda handler: handler.server.closing.wait(60)) as server:
        server.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        document.path.write_bytes(bytes(100_000))
        with pytest.raises(ConnectionLost) as lost:
            send(
                server.uri,
                document=replace(document, before_end=whole.set if noted else None),
                upload_timeout=0.2,
            )
    assert lost.value.cut_short and not whole.is_set()


def test_a_printer_that_reads_what_our_socket_holds_is_not_silent(monkeypatch):
    class Waiting:
        def select(self, seconds):
            clock.append(clock[-1] + 1)
            return len(clock) > 20

    clock, backlog = [0], iter(range(100, 0, -1))
    monkeypatch.setattr(exchange, "time", SimpleNamespace(monotonic=lambda: clock[-1]))
    monkeypatch.setattr(exchange, "_unsent", lambda _: next(backlog))
    upload = exchange.Exchange(None, deadline=5, silence=5, max_reply=0, check=bool)
    upload._socket, upload.delivered = object(), True
    upload._wait(Waiting())
    clock, backlog, upload.deadline = [0], itertools.repeat(100), 5
    with pytest.raises(ConnectionLost, match="in time"):
        upload._wait(Waiting())


@pytest.mark.parametrize("stalls", [False, True])
def test_a_printer_that_stops_reading_got_part_of_the_document(send, large, stalls):
    def script(handler):
        handler.rfile.read(100_000)
        handler.server.closing.wait(60 * stalls)

    with scripted(script) as server, pytest.raises(ConnectionLost) as lost:
        send(server.uri, document=large, upload_timeout=1 if stalls else 60)
    assert (lost.value.delivered, lost.value.cut_short, lost.value.timed_out) == (True, True, stalls)
    assert len(server.seen) == 1


def test_a_slow_upload_may_outlast_the_time_out_of_a_question(send):
    def script(handler):
        handler.server.closing.wait(1.2)
        handler.drain()
        handler.wfile.write(http(ipp(job={"job-id": 7})))

    with scripted(script) as server:
        assert send(server.uri, timeout=1).first("job-id") == 7


@pytest.mark.parametrize("stays", [False, True], ids=["then resets", "then reads no more"])
def test_a_refusal_in_mid_upload_is_heard(send, large, stays):
    def script(handler):
        handler.rfile.read(100_000)
        handler.wfile.write(http(ipp(Status.BUSY)))
        handler.server.closing.wait(60 * stays)

    with scripted(script) as server, pytest.raises(Refused) as refused:
        send(server.uri, document=large)
    assert (refused.value.status, refused.value.delivered) == (Status.BUSY, False)


@pytest.mark.parametrize("half_closes", [False, True])
def test_a_printer_that_says_yes_early_still_gets_the_whole_document(send, large, half_closes):
    sizes = []

    def script(handler):
        handler.wfile.write(http(ipp(job={"job-id": 7})))
        if half_closes:
            handler.connection.shutdown(socket.SHUT_WR)
        sizes.append(handler.drain())

    with scripted(script) as server:
        assert send(server.uri, document=large).first("job-id") == 7
        assert wait_until(lambda: sizes) == [LARGE]


def test_an_early_yes_is_no_success_if_the_printer_then_hangs_up(send, large):
    def script(handler):
        handler.rfile.read(100_000)
        handler.wfile.write(http(ipp(job={"job-id": 7})))

    with scripted(script) as server, pytest.raises(ConnectionLost) as lost:
        send(server.uri, document=large)
    assert (lost.value.delivered, lost.value.cut_short) == (True, True)


def test_a_caller_can_stop_an_upload_and_the_printer_sees_a_reset(large):
    errors = []

    def script(handler):
        try:
            handler.server.closing.wait(60)
            handler.drain()
        except ConnectionError as error:
            errors.append(type(error))

    def check():
        if server.seen:
            raise InterruptedError

    with scripted(script) as server, pytest.raises(InterruptedError):
        PrinterClient(Endpoint(server.uri)).print_job("Report", "ann", Attributes(), large, check)
    assert wait_until(lambda: errors) == [ConnectionResetError]


def test_a_document_that_shrinks_is_not_passed_off_as_whole(large):
    def check():
        if server.seen:
            large.path.write_bytes(b"")

    with answering(http(ipp())) as server, pytest.raises(ConnectionLost, match="shrank") as lost:
        PrinterClient(Endpoint(server.uri)).print_job("Report", "ann", Attributes(), large, check)
    assert lost.value.cut_short


def test_a_large_upload_is_not_held_in_memory(send, large):
    with scripted(lambda handler: handler.wfile.write(http(ipp(job={"job-id": handler.drain()})))) as server:
        tracemalloc.start()
        try:
            assert send(server.uri, document=large).first("job-id") == LARGE
            assert tracemalloc.get_traced_memory()[1] < LARGE / 16
        finally:
            tracemalloc.stop()
