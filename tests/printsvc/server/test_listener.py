import hashlib
import json
import random
import socket
import subprocess
import sys
import time

import pytest

import ippcodec
from ippgateway.discovery.names import host_name
from printsvc.server import ListenError, sockets
from tests.support import needs

IPP = {"Content-Type": "application/ipp"}
POST = b"POST /upload HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\n"
WAIT = b"GET /wait?%b HTTP/1.1\r\nHost: localhost\r\nSeconds: 300\r\n\r\n"
PRINT_JOB = """{ OPERATION Print-Job GROUP operation ATTR charset attributes-charset utf-8
ATTR language attributes-natural-language en FILE $filename STATUS successful-ok }"""


@pytest.mark.parametrize("size", [0, 10, 262145, 4_000_000])
@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("offer", [{}, {"Connection": "Upgrade", "Upgrade": "h2c"}])
def test_a_body_arrives_whole_with_its_length(server, size, chunked, offer):
    body = random.Random(size).randbytes(size)
    got = server.environ(body=iter([body[:5], body[5:]]) if chunked else body, headers=IPP | offer)
    assert (got["CONTENT_LENGTH"], got["sha"]) == (str(size), hashlib.sha256(body).hexdigest())


@pytest.mark.parametrize(
    ("scheme", "flags", "seen"),
    [
        ("ipp", [], "http"),
        ("ipps", [], "https"),
        ("ipp", ["-E"], "https"),
        ("ipps", ["-T", "20"], "https"),
        ("ipp", ["-E", "-T", "20"], "https"),
    ],
)
def test_ipptool_prints_plain_over_tls_and_after_an_upgrade(server, tmp_path, scheme, flags, seen):
    (tmp_path / "job.test").write_text(PRINT_JOB)
    (tmp_path / "document").write_bytes(bytes(1_000_000))
    uri = f"{scheme}://127.0.0.1:{server.port}/ipp"
    command = [
        needs.program("ipptool"),
        "-tC",
        *flags,
        "-f",
        tmp_path / "document",
        uri,
        tmp_path / "job.test",
    ]
    server.ask("/before")
    subprocess.run(command, check=True, timeout=30, env={"HOME": str(tmp_path)})
    before, _, (arrived_by, size), _ = server.environ()["seen"][-4:]
    assert before == "/before"
    assert arrived_by == seen
    assert size > 1_000_000


def test_continue_comes_before_the_body(server):
    sock = server.send(POST + b"Expect: 100-continue\r\nContent-Length: 2\r\n\r\n")
    assert sock.recv(99) == b"HTTP/1.1 100 Continue\r\n\r\n"
    sock.sendall(b"ok")
    assert server.answer(sock)[0] == 200


def test_pipelined_requests_are_answered_in_order_after_a_half_close(server):
    sock = server.send(b"GET /a HTTP/1.1\r\nHost: localhost\r\n\r\nGET /b HTTP/1.0\r\n\r\n")
    sock.shutdown(socket.SHUT_WR)
    _, first, second = server.rest(sock).split(b"HTTP/1.1 200 OK")
    assert b'"PATH_INFO": "/a"' in first
    assert b'"HTTP_HOST": "127.0.0.1:%d"' % server.port in second


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (b"hello\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\n\r\n", 400),
        (POST + b"Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n", 400),
        (POST + b"Transfer-Encoding: chunked\r\n\r\nzz\r\n", 400),
        (POST + b"X: " + b"x" * 900_000, 431),
        (POST + b"Content-Length: 99999999999\r\n\r\n", 413),
        (b"GET /crash HTTP/1.0\r\n\r\n", 500),
    ],
    ids=range(7),
)
def test_what_cannot_be_served_gets_its_status(server, sent, status):
    assert server.answer(server.send(sent))[0] == status


def test_a_refusal_reaches_an_api_client_that_is_still_sending(server):
    status, body = server.ask("/api/v1/jobs/", bytes(20_000_000), {"Content-Type": "application/json"})
    assert status == 413
    assert json.loads(body)["type"] == "/api/v1/docs/#too-large"
    assert "PRINTSVC_MAX_JSON_SIZE" in json.loads(body)["detail"]


@pytest.mark.parametrize(
    ("setting", "value", "code"), [("MAX_DOCUMENT_SIZE", 1, 0x0408), ("MIN_FREE_DISK", 1 << 60, 0x0507)]
)
def test_an_ipp_client_is_refused_in_ipp(start, setting, value, code):
    status, body = start(**{setting: value}).ask("/", iter([b"\1\1\0\2\0\0\0\7", bytes(3_000_000)]), IPP)
    reply = ippcodec.decode(body)
    assert (status, reply.version, reply.code, reply.request_id) == (200, (1, 1), code, 7)
    assert setting.encode() in body


def test_lp_is_refused_in_ipp_only_once_its_document_has_ended(start):
    server = start(MIN_FREE_DISK=1 << 60, LP_WAIT=1.5)
    head = POST + b"User-Agent: CUPS/2.4.2\r\nContent-Length: 3000008\r\n\r\n\2\0\0\6\0\0\0\7"
    ended, unfinished = server.send(head + bytes(3_000_000)), server.send(head + bytes(2_000_000))
    assert ippcodec.decode(server.answer(ended)[1]).code == ippcodec.Status.BUSY
    assert server.answer(unfinished)[0] == 503


def test_a_full_disk_refuses_an_upload(start):
    status, body = start(MIN_FREE_DISK=1 << 60).ask("/", bytes(900_000))
    assert status == 503
    assert b"PRINTSVC_MIN_FREE_DISK" in body


def test_an_abandoned_upload_never_reaches_the_application(server):
    sock = server.send(POST + b"Content-Length: 900000\r\n\r\n" + bytes(800_000))
    before = server.environ()["seen"].count("/upload")
    sock.shutdown(socket.SHUT_WR)
    assert sock.recv(1) == b""
    assert server.environ()["seen"].count("/upload") <= before
    assert [path.name for path in server.folder.iterdir()] == ["tls"]


@pytest.mark.parametrize(("wait", "left"), [(0, True), (60, False)])
def test_slow_work_learns_that_its_client_has_left_unless_that_was_a_half_close(start, wait, left):
    server = start(HALF_CLOSE_WAIT=wait)
    sock = server.send(b"GET /slow HTTP/1.0\r\n\r\n")
    assert server.process.stdout.readline() == b"slow\n"
    sock.shutdown(socket.SHUT_WR)
    assert server.answer(server.send(b"?\r\n\r\n"))[0] == 400  # So the loop has seen the end too.
    server.process.stdin.write(b"\n")
    assert ("left" in json.loads(server.answer(sock)[1])["seen"]) == left


def test_silence_ends_a_connection_at_every_stage(start):
    server = start(REQUEST_TIMEOUT=0.5)
    mute, shaking, *stalled = map(server.send, [b"", b"\x16\3", POST, POST + b"Content-Length: 9\r\n\r\n"])
    for sock in stalled:
        status, body = server.answer(sock)
        assert status == 408
        assert b"PRINTSVC_REQUEST_TIMEOUT" in body
    assert mute.recv(1) == b""
    assert len(shaking.recv(99)) < 8  # At most a TLS alert.


def test_a_document_that_has_begun_may_pause_for_longer(start):
    server = start(REQUEST_TIMEOUT=0.3)
    form = POST.replace(b"application/ipp", b"multipart/form-data")
    begun = [(POST, b"\2\0\0\2"), (POST, b"\2\0\0\6"), (form, b"--ab"), (POST, b"\2\0\0\x0b")]
    *documents, query = [server.send(head + b"Content-Length: 5\r\n\r\n" + part) for head, part in begun]
    assert server.answer(query)[0] == 408
    for sock in documents:
        sock.sendall(b"!")
        assert server.answer(sock)[0] == 200


def test_when_full_idle_clients_go_before_a_paused_document(start):
    server = start(MAX_CONNECTIONS=4)
    paused = server.send(POST + b"Content-Length: 5\r\n\r\n\2\0\0\2")
    idle = [server.send() for _ in range(2)]
    # By then their share of a minute is larger than the document's share of a quarter of an hour.
    time.sleep(0.5)
    newcomers = [server.send() for _ in range(3)]
    assert [sock.recv(1) for sock in idle] == [b"", b""]
    paused.sendall(b"!")
    newcomers[0].sendall(b"GET / HTTP/1.0\r\n\r\n")
    assert [server.answer(sock)[0] for sock in (paused, newcomers[0])] == [200, 200]


def test_when_full_the_longest_idle_connection_makes_room(start):
    server = start(MAX_CONNECTIONS=500)
    idle = [server.send() for _ in range(520)]
    assert server.ask()[0] == 200
    assert idle[0].recv(1) == b""


def test_a_stream_holds_no_thread_and_is_closed_when_its_reader_leaves(server):
    sock = server.send(b"GET /endless HTTP/1.0\r\n\r\n")
    sock.recv(1)
    assert server.ask("/large") == (200, bytes(3_000_000))
    assert server.environ()["closed"] == []
    sock.close()
    server.until(lambda state: state["closed"])


@pytest.mark.parametrize(
    ("host", "handed_on"),
    [
        ("LOCALHOST.:631", "localhost:631"),
        ("[v1.fe80::1+eth0]:1", "[fe80::1]:1"),
        ("Print.Example", "print.example"),
        (f"{host_name()}.:631", f"{host_name()}:631"),
    ],
)
def test_known_hosts_pass_in_a_form_that_django_takes(server, host, handed_on):
    assert server.environ(headers={"Host": host})["HTTP_HOST"] == handed_on


@pytest.mark.parametrize("host", ["other.example", "localhost@other.example", "localhost:99999", "[:]"])
def test_other_hosts_are_refused(server, host):
    status, body = server.ask(headers={"Host": host})
    assert status == 400
    assert b"PRINTSVC_ALLOWED_HOSTS" in body


def test_only_a_trusted_proxy_is_believed(server, start):
    said = {
        "For": "10.0.0.1, ::ffff:192.0.2.7, 127.0.0.2",
        "Proto": "https",
        "Host": "localhost",
        "Port": "8443",
    }
    headers = {f"X-Forwarded-{name}": value for name, value in said.items()} | {"X_Forwarded_For": "10.0.0.2"}
    names = ["REMOTE_ADDR", "wsgi.url_scheme", "HTTP_HOST"]
    trusted = start(TRUSTED_PROXIES=["127.0.0.0/8"]).environ(headers=headers)
    assert list(map(trusted.get, names)) == ["192.0.2.7", "https", "localhost:8443"]
    untrusted = server.environ(headers=headers)
    assert list(map(untrusted.get, names)) == ["", "http", f"127.0.0.1:{server.port}"]


def test_a_waiting_request_holds_no_thread_and_is_answered_when_ready(server):
    sock = server.send(WAIT % b"job")
    server.until(lambda state: "job" in state["probed"])
    server.ask("/ready?job")
    assert json.loads(server.answer(sock)[1])["printsvc.waited"]


def test_a_wait_ends_on_time_though_its_probe_fails(server):
    assert server.environ("/wait?broken", headers={"Seconds": "0.3"})["printsvc.waited"]


def test_stopping_answers_the_waiting_and_lets_an_upload_finish(start):
    server = start()
    upload, waiting = server.send(POST + b"Content-Length: 2\r\n\r\no"), server.send(WAIT % b"job")
    server.until(lambda state: state["probed"])
    server.process.terminate()
    assert json.loads(server.answer(waiting)[1])["printsvc.waited"]
    upload.sendall(b"k")
    assert server.answer(upload)[0] == 200
    assert server.process.wait(30) == 0


def test_a_port_in_use_is_named(server):
    with pytest.raises(ListenError, match=f"{server.port}: the port is in use"):
        sockets.bind("127.0.0.1", server.port)


def test_a_stop_that_comes_during_the_start_is_not_lost(start):
    server = start(SLOW_START=True)
    assert server.port
    server.process.terminate()
    server.process.stdin.write(b"\n")
    assert server.process.wait(30) == 0


def test_one_socket_serves_both_families_and_names_each_client_plainly(start):
    needs.lab()
    server = start(HOST="::")
    for address, host in [("127.0.0.1", "127.0.0.1"), ("::1", "[::1]")]:
        got = json.loads(server.answer(server.send(b"GET / HTTP/1.0\r\n\r\n", address))[1])
        assert (got["REMOTE_ADDR"], got["HTTP_HOST"]) == (address, f"{host}:{server.port}")


def test_on_port_631_a_uri_needs_no_port(start, tmp_path):
    needs.lab()
    server = start(PORT=631, HOST="127.6.3.1")  # An address of its own: other tests use this port too.
    assert server.port == 631
    (tmp_path / "job.test").write_text(PRINT_JOB)
    for scheme in ("ipp", "ipps"):
        command = [needs.program("ipptool"), "-tf", "job.test", f"{scheme}://127.6.3.1/ipp", "job.test"]
        subprocess.run(command, check=True, timeout=30, cwd=tmp_path, env={"HOME": str(tmp_path)})


def test_a_low_port_without_the_right_to_it_says_what_is_missing():
    needs.lab()
    code = "import os; from printsvc.server import sockets; 'a'.encode('idna'); os.setuid(65534); "
    command = [sys.executable, "-c", code + "sockets.bind('127.6.3.2', 631)"]
    result = subprocess.run(command, cwd=needs.ROOT, capture_output=True, text=True, timeout=60)
    assert "port 631: a port below 1024 needs root or CAP_NET_BIND_SERVICE" in result.stderr
