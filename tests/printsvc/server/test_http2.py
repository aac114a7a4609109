"""HTTP/2, frame by frame. Real clients are in tests/printsvc/running/test_http2_clients.py."""

import hashlib
import random

import pytest
from h2.errors import ErrorCodes
from h2.settings import SettingCodes
from hyperframe import frame

import ippcodec
from printsvc.server.http2.frames import PREFACE
from tests.printsvc.server.http2 import IPP, Client, secure

PRINT_JOB = b"\2\0\0\2\0\0\0\7"
LONG = {"seconds": "300"}


@pytest.fixture
def client(server):
    return Client(server)


@pytest.mark.parametrize(
    ("offered", "agreed"), [(["http/1.1", "h2"], "h2"), (["http/1.1"], "http/1.1"), (["ipp"], None)]
)
def test_only_a_client_that_offers_it_gets_it(server, offered, agreed):
    with secure(server.send(), *offered) as sock:
        assert sock.selected_alpn_protocol() == agreed


def test_an_upgrade_to_tls_stays_with_http_1_1(server):
    sock = server.send(
        b"OPTIONS * HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: TLS/1.2\r\n\r\n"
    )
    assert sock.recv(999).startswith(b"HTTP/1.1 101")
    with secure(sock, "h2", "http/1.1") as sock:
        assert server.answer(sock)[0] == 200


def test_the_application_sees_a_request_as_in_http_1_1(client):
    headers = {"cookie": "a=1", "x_forwarded_for": "10.0.0.2", ":authority": "Print.Example:631"}
    got = client.reply(client.get("/a%20b?c=d", headers)).json()
    names = ["PATH_INFO", "QUERY_STRING", "HTTP_HOST", "HTTP_COOKIE", "wsgi.url_scheme", "SERVER_PROTOCOL"]
    assert list(map(got.get, names)) == ["/a b", "c=d", "print.example:631", "a=1", "https", "HTTP/2"]
    assert "HTTP_X_FORWARDED_FOR" not in got


def test_interleaved_bodies_larger_than_the_windows_arrive_whole(client):
    bodies = {
        client.open("/", IPP): random.Random(size).randbytes(size) for size in (0, 9, 600_000, 3_000_000)
    }
    for stream, body in bodies.items():
        client.send(stream, body[:300_000], end=False)
    for stream, body in bodies.items():
        client.send(stream, body[300_000:])
    for stream, body in bodies.items():
        got = client.reply(stream).json()
        assert (got["CONTENT_LENGTH"], got["sha"]) == (str(len(body)), hashlib.sha256(body).hexdigest())


def test_continue_comes_before_the_body(client):
    stream = client.open("/", {"expect": "100-continue"})
    client.until(lambda: client.replies[stream].continued)
    assert client.reply(client.send(stream, b"ok")).status == 200


def test_head_gets_a_length_and_no_body(client):
    reply = client.reply(client.open(method="HEAD", end=True))
    assert (reply.status, reply.body, reply.reset) == (200, b"", None)


def test_a_stream_that_is_not_read_holds_up_no_other_and_is_closed_when_reset(client, server):
    client.unread.add(endless := client.get("/endless"))
    assert client.reply(client.get("/large")).body == bytes(3_000_000)
    assert (len(client.replies[endless].body), server.environ()["closed"]) == (65535, [])
    client.h2.reset_stream(endless, ErrorCodes.CANCEL)
    client.flush()
    server.until(lambda state: state["closed"])


def test_a_window_that_settings_open_is_used(client):
    client.h2.update_settings({SettingCodes.INITIAL_WINDOW_SIZE: 0})
    stream = client.get()
    client.until(lambda: client.replies[stream].headers)
    client.h2.update_settings({SettingCodes.INITIAL_WINDOW_SIZE: 65535})
    assert client.reply(stream).json()["PATH_INFO"] == "/"


@pytest.mark.parametrize("path", ["/short", "/broken"])
def test_an_answer_that_is_cut_short_never_passes_for_whole(client, path):
    reply = client.reply(client.get(path))
    assert (reply.ended, reply.reset) == (False, ErrorCodes.INTERNAL_ERROR)


def test_a_waiting_request_holds_up_no_other(client):
    waiting = client.get("/wait?stream", LONG)
    assert client.reply(client.get()).status == 200
    assert not client.replies[waiting].headers
    client.get("/ready?stream")
    assert client.reply(waiting).json()["printsvc.waited"]


@pytest.mark.parametrize(
    ("headers", "status", "named"),
    [
        ({":authority": "other.example"}, 400, b"PRINTSVC_ALLOWED_HOSTS"),
        ({":path": "/a b"}, 400, b"path"),
        ({":path": "http://localhost/"}, 400, b"path"),
        ({":method": "GET /"}, 400, b"method"),
        ({"content-length": "5"}, 400, b"Content-Length"),
        ({"x": "0" * 70_000}, 431, b"65536"),
        ({"content-length": "100", "content-type": "application/json"}, 413, b"PRINTSVC_MAX_JSON_SIZE"),
        ({":path": "/crash"}, 500, b"log"),
    ],
    ids=range(8),
)
def test_a_refusal_ends_its_stream_alone(client, headers, status, named):
    reply = client.reply(client.get("/", headers))
    assert reply.status == status
    assert named in reply.body
    assert client.reply(client.get()).status == 200


def test_a_body_that_trailers_cut_short_is_refused(client):
    stream = client.send(client.open("/", IPP | {"content-length": "99"}), PRINT_JOB, end=False)
    client.h2.send_headers(stream, [("x", "y")], end_stream=True)
    assert client.reply(stream).status == 400


def test_too_large_a_document_is_refused_in_ipp_and_the_rest_is_discarded(client):
    reply = client.reply(client.send(client.open("/", IPP), PRINT_JOB + bytes(9 << 20)))
    assert ippcodec.decode(bytes(reply.body)).code == ippcodec.Status.REQUEST_ENTITY_TOO_LARGE
    assert client.reply(client.send(client.open("/", IPP), bytes(3 << 20))).status == 200


def test_a_reset_upload_never_reaches_the_application(client):
    client.h2.reset_stream(client.send(client.open("/abandoned", IPP), bytes(800_000), end=False))
    assert "/abandoned" not in client.reply(client.get()).json()["seen"]


def test_a_client_that_says_goodbye_still_gets_its_answers(client):
    stream = client.open()
    client.flush(frame.GoAwayFrame(0).serialize())
    assert client.reply(client.send(stream, b"ok")).status == 200
    assert client.farewell() == ErrorCodes.NO_ERROR


def test_ordinary_use_never_runs_out_of_allowance(client):
    for _ in range(12):
        streams = [client.get() for _ in range(100)]
        assert {client.reply(stream).status for stream in streams} == {200}


IDLE_WORK = {
    "pings": frame.PingFrame(0, bytes(8)),
    "settings": frame.SettingsFrame(0),
    "priorities": frame.PriorityFrame(3),
    "window updates": frame.WindowUpdateFrame(0, 1),
    "empty data": frame.DataFrame(1),
    "resets of no stream": frame.RstStreamFrame(99),
    "unknown frames": frame.ExtensionFrame(0x77, 0),
}


@pytest.mark.parametrize("kind", IDLE_WORK)
def test_frames_that_do_no_work_are_bounded(client, kind):
    client.open()
    client.flush(IDLE_WORK[kind].serialize() * 9000)
    assert frame.GoAwayFrame(0, 1, ErrorCodes.ENHANCE_YOUR_CALM).serialize()[3:] in rest(client)


def rest(client):
    return b"".join(iter(lambda: client.socket.recv(1 << 16), b""))


def test_all_streams_may_be_canceled_but_not_again_and_again(client):
    def cancel(count):
        for _ in range(count):
            client.h2.reset_stream(client.get(), ErrorCodes.CANCEL)

    cancel(100)
    assert client.reply(client.get()).status == 200
    cancel(1000)
    assert client.farewell() == ErrorCodes.ENHANCE_YOUR_CALM


def test_a_stream_too_many_is_refused_alone(client):
    """Until the server's SETTINGS are read, a client knows of no limit."""
    *admitted, refused = [client.open() for _ in range(101)]
    assert client.reply(refused).reset == ErrorCodes.REFUSED_STREAM
    assert client.reply(client.send(admitted[0], b"ok")).status == 200


def test_a_reset_stream_keeps_its_place_while_the_pool_has_it(start):
    server = start()
    client = Client(server)
    streams = [client.get("/busy"), *(client.get() for _ in range(99))]
    client.sync()
    for stream in streams:
        client.h2.reset_stream(stream, ErrorCodes.CANCEL)
    assert client.reply(client.get()).reset == ErrorCodes.REFUSED_STREAM
    server.process.stdin.write(b"\n")
    server.ask()
    assert client.reply(client.get()).status == 200


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        (b"\xff\xff\xff\0\0\0\0\0\1", ErrorCodes.FRAME_SIZE_ERROR),
        (frame.HeadersFrame(1, b"\xff" * 9, flags=["END_HEADERS"]).serialize(), ErrorCodes.COMPRESSION_ERROR),
        (
            frame.HeadersFrame(1).serialize() + frame.ContinuationFrame(1, bytes(16384)).serialize() * 9,
            ErrorCodes.ENHANCE_YOUR_CALM,
        ),
    ],
    ids=["a frame of 16 MiB", "broken compression", "headers without end"],
)
def test_a_breach_of_the_protocol_ends_the_connection(client, sent, code):
    client.flush(sent)
    assert client.farewell() == code


@pytest.mark.parametrize("sent", [b"GET / HTTP/1.1\r\n\r\n", PREFACE + IDLE_WORK["pings"].serialize()])
def test_a_wrong_preface_ends_the_connection(server, sent):
    with secure(server.send(), "h2") as sock:
        sock.sendall(sent)
        assert frame.GoAwayFrame(0, 0, ErrorCodes.PROTOCOL_ERROR).serialize()[3:] in server.rest(sock)


def test_silence_ends_a_stream_and_then_the_connection_but_a_document_may_pause(start):
    client = Client(start(REQUEST_TIMEOUT=1.5))
    document = client.send(client.open("/", IPP), PRINT_JOB, end=False)
    client.unread.add(unread := client.get("/endless"))
    assert b"PRINTSVC_REQUEST_TIMEOUT" in client.reply(stalled := client.open()).body
    assert client.reply(unread).reset == ErrorCodes.CANCEL
    assert client.reply(client.send(document, b"rest")).status == 200
    assert client.farewell() == client.replies[stalled].reset == ErrorCodes.NO_ERROR


def test_streams_count_as_connections(start):
    server = start(MAX_CONNECTIONS=3)
    idle, client = server.send(), Client(server)
    for _ in range(2):  # The second time shows that their places came free.
        *admitted, refused = [client.open() for _ in range(4)]
        assert client.reply(refused).reset == ErrorCodes.REFUSED_STREAM
        assert [client.reply(client.send(stream, b"ok")).status for stream in admitted] == [200] * 3
    assert idle.recv(1) == b""


def test_stopping_finishes_what_has_begun_and_refuses_the_rest(start):
    server = start()
    client, idle = Client(server), Client(server)
    upload, waiting = client.open(), client.get("/wait?job", LONG)
    client.sync()
    server.process.terminate()
    client.until(lambda: client.goaways)
    assert client.goaways[0].last_stream_id == waiting
    assert client.reply(client.get()).reset == ErrorCodes.REFUSED_STREAM
    assert client.reply(waiting).json()["printsvc.waited"]
    assert client.reply(client.send(upload, b"ok")).status == 200
    assert (client.farewell(), idle.farewell()) == (ErrorCodes.NO_ERROR, ErrorCodes.NO_ERROR)
    assert server.process.wait(30) == 0
