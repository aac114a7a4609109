import contextlib
import gzip
import itertools
import tracemalloc
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ippcodec import Status, decode
from ippgateway.outbound.client import BadReply, ConnectionLost, Endpoint, PrinterClient, Refused
from ippgateway.outbound.client.reading import Malformed, Reply
from tests.ippgateway.outbound.client.stand_ins import answering, http, ipp
from tests.support import needs

TAKEN = ipp(job={"job-id": 7})
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"
GOOD = {
    "no type": [http(TAKEN)],
    "wrong type": [http(TAKEN, "Content-Type: text/html")],
    "unasked 100": [CONTINUE, CONTINUE, http(TAKEN)],
    "chunked": [CHUNKED, *(b"1\r\n%c\r\n" % octet for octet in TAKEN), b"0\r\n\r\n"],
    "no length": [b"HTTP/1.0 200 OK\r\n\r\n", TAKEN],
    "bare line feeds": [b"HTTP/1.1 200\nServer: caf\xe9\n\n", TAKEN],
    "octet by octet": [bytes([octet]) for octet in http(TAKEN)],
    "gzip": [http(gzip.compress(TAKEN, mtime=0), "Content-Encoding: gzip")],
    "deflate": [http(zlib.compress(TAKEN), "Content-Encoding: deflate")],
    "substituted": [http(ipp(Status.OK_IGNORED_OR_SUBSTITUTED, {"job-id": 7}))],
    "unknown success": [http(ipp(0xFF, {"job-id": 7}))],
}
HEAD = b"HTTP/1.1 200 OK\r\n"
LENGTH = b"Content-Length: %d\r\n" % len(TAKEN)
ONE_CHUNK = b"%x\r\n%b\r\n" % (len(TAKEN), TAKEN)
# As libcups reads them. The printer keeps the connection open after each.
SLOPPY = {
    "space before a colon": HEAD + LENGTH.replace(b":", b" :") + b"\r\n" + TAKEN,
    "odd header names": HEAD + b"My (own) header: \x00\x01\r\n: \r\n" + LENGTH + b"\r\n" + TAKEN,
    "folded header": HEAD + b"Server: a\r\n b\r\n" + LENGTH + b"\r\n" + TAKEN,
    "spare line end after 100": CONTINUE + b"\r\n" + http(TAKEN),
    "100 that is never ended": CONTINUE[:-2] + http(TAKEN),
    "102 with a length": b"HTTP/1.1 102 Processing\r\nContent-Length: 0\r\n\r\n" + http(TAKEN),
    "loose status line": b"HTTP/1.10   200OK\r\r\n" + LENGTH + b"\r\r\n" + TAKEN,
    "identity": http(TAKEN, "Transfer-Encoding: identity"),
    "identity, no length": HEAD + b"Transfer-Encoding: identity\r\n\r\n" + TAKEN,
    "no length": HEAD + b"\r\n" + TAKEN,
    "no length, and more after the end tag": HEAD + b"\r\n" + TAKEN + b"\r\n",
    "empty length": HEAD + b"Content-Length:\r\n\r\n" + TAKEN,
    "length too great": HEAD + b"Content-Length: 99999\r\n\r\n" + TAKEN,
    "length with a tail": HEAD + b"Content-Length: +0%d bytes\r\n\r\n" % len(TAKEN) + TAKEN,
    "two lengths": HEAD + b"Content-Length: 0\r\n" + LENGTH + b"\r\n" + TAKEN,
    "length and chunks": HEAD + b"Content-Length: 0\r\n" + CHUNKED[len(HEAD) :] + ONE_CHUNK + b"0\r\n\r\n",
    "no last chunk": CHUNKED + ONE_CHUNK,
    "junk for the last chunk": CHUNKED + ONE_CHUNK + b"--\r\n",
    "loose chunk sizes": CHUNKED
    + b"\r\n 0x2 ;a\n%b\n\r\n%X \n%b\n0\n" % (TAKEN[:2], len(TAKEN) - 2, TAKEN[2:]),
    "deflate with no header": http(zlib.compress(TAKEN, wbits=-15), "Content-Encoding: x-deflate"),
    "gzip, no length": HEAD + b"Content-Encoding: gzip\r\n\r\n" + gzip.compress(TAKEN, mtime=0),
}
BAD = {
    "nothing": (b"", ConnectionLost),
    "only 100": (CONTINUE, ConnectionLost),
    "short of its length": (http(TAKEN)[:-1], ConnectionLost),
    "short with no length": (b"HTTP/1.0 200 OK\r\n\r\n" + TAKEN[:-1], BadReply),
    "not HTTP": (b"@PJL USTATUS\r\n\r\n", BadReply),
    "unasked 101": (b"HTTP/1.1 101 Switching\r\nUpgrade: TLS/1.2\r\n\r\n", BadReply),
    "empty": (http(), BadReply),
    "a web page": (http(b"<html><body>Welcome</body></html>"), BadReply),
    "no status": (http(ipp(0x0200)), BadReply),
    "corrupt gzip": (http(TAKEN, "Content-Encoding: gzip"), BadReply),
    "short gzip": (http(gzip.compress(TAKEN, mtime=0)[:-9], "Content-Encoding: gzip"), BadReply),
}
CAPTURED_JOBS = {
    "hp-name-without-outer-length": 993,
    "xerox-get-job-attributes": 3679,
    "xerox-print-job": 3679,
    "xerox-unclosed-media-col": 598,
}


@pytest.mark.parametrize("habit", GOOD)
def test_an_odd_reply_is_understood(send, habit):
    with answering(*GOOD[habit], pause=0.001) as server:
        assert send(server.uri).first("job-id") == 7


@pytest.mark.parametrize("habit", SLOPPY)
def test_a_reply_that_libcups_takes_is_understood(habit):
    with answering(SLOPPY[habit], pause=60) as server:
        assert PrinterClient(Endpoint(server.uri)).job(7, "ann").first("job-id") == 7
    reply = Reply(1000)
    for octet in SLOPPY[habit]:
        reply.feed(bytes([octet]))
        reply.pause()
    assert reply.message == decode(TAKEN)


@given(
    st.lists(st.sampled_from([*GOOD["chunked"][:9], *SLOPPY.values()]) | st.binary(max_size=9), max_size=5)
)
def test_any_reply_is_read_or_called_malformed(pieces):
    reply = Reply(400)
    with contextlib.suppress(Malformed):
        for piece in pieces:
            reply.feed(piece[: len(piece) - len(pieces) + 1])
            reply.pause()
        reply.close()
    assert reply.message is None or reply.status == 200


@pytest.mark.parametrize("fault", BAD)
def test_after_a_broken_reply_the_upload_may_have_printed_and_is_not_repeated(send, fault):
    reply, error = BAD[fault]
    with answering(reply) as server, pytest.raises(error) as failed:
        send(server.uri)
    assert (failed.value.delivered, len(server.seen)) == (True, 1)


def test_a_reply_that_trickles_is_given_up(send):
    with answering(b"HTTP/1.1 200 OK\r\n\r\n", *itertools.repeat(b"\0", 5000), pause=0.02) as server:
        with pytest.raises(ConnectionLost) as asking:
            PrinterClient(Endpoint(server.uri), timeout=0.3).attributes()
        with pytest.raises(ConnectionLost) as uploading:
            send(server.uri, upload_timeout=0.5)
    assert asking.value.timed_out and uploading.value.timed_out


@pytest.mark.parametrize("kind", ["body", "chunks", "100s", "gzip bomb"])
def test_an_oversized_reply_names_the_setting_and_is_not_held(send, kind):
    pieces = {
        "body": lambda: [b"HTTP/1.1 200 OK\r\n\r\n", *[bytes(1 << 16)] * 10_000],
        "chunks": lambda: [CHUNKED, *[b"1000\r\n" + bytes(0x1000) + b"\r\n"] * 100_000],
        "100s": lambda: [CONTINUE[:-2] + b"A: " + b"a" * 4000 + b"\r\n\r\n"] * 100_000,
        "gzip bomb": lambda: [http(gzip.compress(TAKEN + bytes(32 << 20)), "Content-Encoding: gzip")],
    }[kind]()
    with answering(*pieces) as server:
        tracemalloc.start()
        try:
            with pytest.raises(BadReply, match=r"100000 bytes \(PRINTSVC_MAX_REPLY_SIZE\)") as failed:
                send(server.uri, max_reply=100_000)
            assert tracemalloc.get_traced_memory()[1] < 8 << 20
        finally:
            tracemalloc.stop()
    assert failed.value.delivered


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_is_not_followed(fake, send, status):
    moved = http(b"", f"Location: {fake.uri.replace('ipp:', 'http:')}", status=status)
    with answering(moved) as server, pytest.raises(BadReply, match="redirect"):
        send(server.uri)
    assert fake.heads == []


@pytest.mark.parametrize("capture", needs.shared_files("replies/*.ipp"))
def test_a_real_reply_is_understood(capture, document):
    with answering(http(capture.read_bytes())) as server:
        client = PrinterClient(Endpoint(server.uri))
        if capture.stem == "hp-send-document-refused":
            with pytest.raises(Refused, match="document-format-error") as refused:
                client.send_document(5, "ann", document)
            assert (refused.value.delivered, len(server.seen)) == (False, 1)
        else:
            assert client.send_document(5, "ann", document).first("job-id") == CAPTURED_JOBS.get(capture.stem)
            describes_a_printer = capture.stem in ("xerox-media-jam", "xerox-toner-empty")
            assert ("printer-state-reasons" in client.attributes()) == describes_a_printer
