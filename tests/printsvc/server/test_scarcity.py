"""Too few connections, files or blocks, and clients that are slow."""

import select
import shutil
import time

import ippcodec
from tests.printsvc.server.disks import small_disk
from tests.support.programs import wait_until

GET = b"GET /%b HTTP/1.1\r\nHost: localhost\r\n\r\n"
POST = b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\nContent-Length: %d\r\n\r\n"
IPP = {"Content-Type": "application/ipp"}
PRINT_JOB = b"\2\0\0\2\0\0\0\7"


def readable(sock, within):
    poll = select.poll()
    poll.register(sock, select.POLLIN)
    return poll.poll(within * 1000)


def test_when_every_connection_is_busy_a_newcomer_is_told_and_none_is_dropped(start):
    server = start(MAX_CONNECTIONS=2, HTTP_THREADS=2)
    busy = [server.send(GET % b"busy") for _ in range(2)]
    assert [server.process.stdout.readline() for _ in busy] == [b"busy\n"] * 2
    status, body = server.ask("/", bytes(10_000_000), IPP)
    assert status == 503
    assert b"PRINTSVC_MAX_CONNECTIONS" in body
    server.process.stdin.write(b"\n\n")
    assert [server.answer(sock)[0] for sock in busy] == [200, 200]
    assert server.ask()[0] == 200


def test_out_of_files_idle_connections_make_room(start):
    server = start()
    server.ask("/no-more-files?5")
    idle = [server.send() for _ in range(30)]
    assert server.ask()[0] == 200
    assert idle[0].recv(1) == b""
    assert server.log().count("to make room: Too many open files") == 1


def test_out_of_files_with_none_idle_a_newcomer_waits_its_turn(start):
    server = start()
    busy = server.send(GET % b"no-more-files?0")
    server.answer(busy)
    busy.sendall(GET % b"busy")
    server.process.stdout.readline()
    newcomer = server.send(GET % b"")
    wait_until(lambda: "to make room" in server.log())
    server.process.stdin.write(b"\n")
    assert [server.answer(sock)[0] for sock in (busy, newcomer)] == [200, 200]


def test_out_of_files_an_upload_is_refused_with_the_true_cause(start):
    server = start()
    sock = server.send(GET % b"no-more-files?0")
    server.answer(sock)
    sock.sendall(POST % 900_008 + PRINT_JOB + bytes(900_000))
    reply = ippcodec.decode(server.answer(sock)[1])
    assert reply.code == ippcodec.Status.BUSY
    assert reply.groups[0].attributes.first("status-message").endswith("Too many open files.")


def test_a_disk_that_really_fills_refuses_the_upload_and_gets_its_space_back(start, tmp_path):
    with small_disk(tmp_path / "disk", "1m") as disk:
        # Below zero, the check passes and the write itself fails, as when another program takes the space.
        server = start(FILE_UPLOAD_TEMP_DIR=str(disk), MIN_FREE_DISK=-(1 << 40))
        body = server.ask("/", PRINT_JOB + bytes(3_000_000), IPP)[1]
        assert ippcodec.decode(body).code == ippcodec.Status.BUSY
        assert b"No space left on device. See PRINTSVC_MIN_FREE_DISK" in body
        wait_until(lambda: shutil.disk_usage(disk).used == 0)
        assert server.environ(body=bytes(900_000), headers=IPP)["CONTENT_LENGTH"] == "900000"


def test_a_reader_that_stops_is_dropped_and_its_stream_closed(start):
    server = start(REQUEST_TIMEOUT=0.3)
    sock = server.send(GET % b"endless")
    server.until(lambda state: state["closed"])
    assert len(server.rest(sock)) < 50_000_000


def test_slow_clients_go_on_for_as_long_as_they_make_progress_but_a_head_has_a_deadline(start):
    server = start(REQUEST_TIMEOUT=1.5)
    upload, download, head = server.send(POST % 20), server.send(GET % b"endless"), server.send(b"GET /")
    for _ in range(20):
        time.sleep(0.1)
        upload.sendall(b"x")
        with download.makefile("rb") as stream:
            assert len(stream.read(2_000_000)) == 2_000_000
        if not readable(head, 0):
            head.sendall(b"x")
    assert server.answer(upload)[0] == 200
    assert server.environ()["closed"] == []
    assert readable(head, 0.5)
    assert server.answer(head)[0] == 408
