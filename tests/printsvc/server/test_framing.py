"""Where one request ends and the next begins must never be in doubt (RFC 9112 11.2)."""

import itertools
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from printsvc.server.requests import Reader

POST = b"POST /outer HTTP/1.1\r\nHost: localhost\r\n"
CHUNKED = b"Transfer-Encoding: chunked\r\n"
OFFER = b"Connection: Upgrade\r\nUpgrade: h2c\r\n"
TLS = b"OPTIONS * HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: TLS/1.2\r\n\r\n"
INNER = b"GET /inner HTTP/1.1\r\nHost: localhost\r\n\r\n"
LAST = b"GET /last HTTP/1.0\r\n\r\n"
END = b"\r\n0\r\n\r\n"

IN_DOUBT = {
    "length, then chunked": POST + b"Content-Length: 5\r\n" + CHUNKED + END,
    "chunked, then length": POST + CHUNKED + b"Content-Length: 5\r\n" + END,
    "both, with an upgrade": POST + OFFER + CHUNKED + b"Content-Length: 5\r\n" + END,
    "two lengths": POST + b"Content-Length: 0\r\nContent-Length: 40\r\n\r\n",
    "a list of lengths": POST + b"Content-Length: 0, 40\r\n\r\n",
    "a signed length": POST + b"Content-Length: +0\r\n\r\n",
    "an empty length": POST + b"Content-Length:\r\n\r\n",
    "a length that overflows": POST + b"Content-Length: 18446744073709551616\r\n\r\n",
    "chunked twice": POST + CHUNKED + CHUNKED + END,
    "another coding first": POST + b"Transfer-Encoding: gzip, chunked\r\n" + END,
    "another coding last": POST + b"Transfer-Encoding: chunked, identity\r\n" + END,
    "an empty coding": POST + b"Transfer-Encoding:\r\n" + END,
    "a vertical tab": POST + b"Transfer-Encoding:\x0bchunked\r\n" + END,
    "a space before the colon": POST + b"Transfer-Encoding : chunked\r\n" + END,
    "a folded line": POST + b"X: y\r\n " + CHUNKED + END,
    "a bare line feed": POST + b"X: y\n" + CHUNKED + END,
    "a bare carriage return": POST + b"X: y\r" + CHUNKED + END,
    "a null": POST + b"X: \0\r\n\r\n",
    "a line feed in a chunk extension": POST + CHUNKED + b"\r\n1;a\nb\r\nx" + END,
    "a chunk longer than it says": POST + CHUNKED + b"\r\n1\r\nxyz" + END,
    "a chunk size that overflows": POST + CHUNKED + b"\r\n10000000000000000\r\n\r\n",
    "a chunk size with a prefix": POST + CHUNKED + b"\r\n0x0\r\n\r\n",
    "two hosts": POST + b"Host: localhost\r\n\r\n",
    "a tunnel": b"CONNECT localhost:631 HTTP/1.1\r\nHost: localhost\r\n\r\n",
    "another host in the target": b"GET http://other.example/ HTTP/1.1\r\nHost: localhost\r\n\r\n",
    "HTTP/2": b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
    "plain text behind a request for TLS": TLS,
}


def statuses(answers):
    return [int(status) for status in re.findall(rb"HTTP/1\.1 (\d{3}) ", answers)]


def paths(answers):
    return [path.decode() for path in re.findall(rb'"PATH_INFO": "(.*?)"', answers)]


@pytest.mark.parametrize("shape", IN_DOUBT)
def test_a_request_in_doubt_is_refused_and_nothing_after_it_is_served(server, shape):
    assert statuses(server.rest(server.send(IN_DOUBT[shape] + INNER + LAST))) == [400]


@pytest.mark.parametrize("method", [b"GET", b"HEAD", b"POST"])
@pytest.mark.parametrize("offer", [b"", OFFER])
def test_a_request_inside_a_body_stays_a_body(server, method, offer):
    head = POST.replace(b"POST", method) + offer + b"Content-Length: %d\r\n\r\n" % len(INNER)
    answers = server.rest(server.send(head + INNER + LAST))
    assert statuses(answers) == [200, 200]
    assert b"/inner" not in answers


def test_chunks_in_http_1_0_end_the_connection(server):
    sent = b"POST /outer HTTP/1.0\r\nConnection: keep-alive\r\n" + CHUNKED + END + INNER + LAST
    assert paths(server.rest(server.send(sent))) == ["/outer"]


def test_a_trailer_is_no_header(server):
    sock = server.send(POST + CHUNKED + b"\r\n0\r\nAuthorization: late\r\n\r\n")
    assert "HTTP_AUTHORIZATION" not in json.loads(server.answer(sock)[1])


@pytest.mark.parametrize("start", [b"GET /", POST + CHUNKED + b"\r\n1;", POST + CHUNKED + b"\r\n0\r\nX: "])
def test_an_endless_target_chunk_line_or_trailer_is_refused(server, start):
    assert server.answer(server.send(start + b"x" * 200_000))[0] == 431


def test_a_long_pipeline_is_answered_in_order(server):
    wanted = [f"/{number}" for number in range(600)]
    sock = server.send(b"".join(INNER.replace(b"/inner", path.encode()) for path in wanted) + LAST)
    assert paths(server.rest(sock)) == [*wanted, "/last"]


def test_a_long_pipeline_is_not_parsed_all_at_once():
    reader = Reader(lambda request: None)
    reader.feed(INNER * 10_000)
    assert len(reader.requests) < 500


@given(st.lists(st.integers(0, 400)))
def test_how_the_bytes_are_cut_makes_no_difference(cuts):
    sent = (
        POST + OFFER + CHUNKED + b"\r\n2\r\nab" + END + POST + OFFER + b"Content-Length: 1\r\n\r\nc" + INNER
    )
    reader, got, edges = Reader(lambda request: None), [], [0, *sorted(cuts), len(sent)]
    for start, end in itertools.pairwise(edges):
        reader.feed(sent[start:end])
        while reader.requests and reader.requests[0].complete:
            request = reader.requests.popleft()
            got.append((request.target, request.body.open().read()))
            reader.feed()
    assert got == [("/outer", b"ab"), ("/outer", b"c"), ("/inner", b"")]
