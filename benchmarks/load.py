"""A small IPP client and load generator, cheap enough to share two cores with the server that it measures."""

import http.client
import selectors
import socket
import time
from typing import Any
from urllib.parse import urlsplit

import httptools

from ippcodec import Attributes, Group, GroupTag, Message, Operation, decode, encode

_LONGEST = 120.0


def request(
    uri: str,
    operation: Operation,
    given: dict[str, Any],
    job: dict[str, Any] | None = None,
    data: bytes = b"",
) -> bytes:
    first = {"attributes-charset": "utf-8", "attributes-natural-language": "en", "printer-uri": uri}
    groups = [Group(GroupTag.OPERATION, Attributes.of(first | {"requesting-user-name": "bench"} | given))]
    groups += [Group(GroupTag.JOB, Attributes.of(job))] if job else []
    return encode(Message((2, 0), operation, 1, groups)) + data


def print_job(uri: str, document: bytes, job: dict[str, Any] | None = None) -> bytes:
    return request(
        uri, Operation.PRINT_JOB, {"job-name": "bench", "document-format": "application/pdf"}, job, document
    )


def call(uri: str, body: bytes) -> Message:
    url = urlsplit(uri)
    connection = http.client.HTTPConnection(url.netloc, timeout=_LONGEST)
    try:
        connection.request("POST", url.path, body, {"Content-Type": "application/ipp"})
        reply = decode(connection.getresponse().read(), lenient=True)
    finally:
        connection.close()
    if reply.code > 0xFF:
        raise RuntimeError(
            f"{uri} answered {reply.code:#06x}: {reply.group(GroupTag.OPERATION).first('status-message')}"
        )
    return reply


def job_states(uri: str, which: str) -> list[int]:
    reply = call(
        uri, request(uri, Operation.GET_JOBS, {"which-jobs": which, "requested-attributes": "job-state"})
    )
    return [job.first("job-state") for job in reply.all_groups(GroupTag.JOB) if "job-state" in job]


class _Connection:
    def __init__(self, address: tuple[str, int]) -> None:
        self.socket = socket.create_connection(address, _LONGEST)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.parser = httptools.HttpResponseParser(self)
        self.head, self.whole, self.keep = b"", False, True

    def on_body(self, body: bytes) -> None:
        self.head += body[: 4 - len(self.head)]

    def on_message_complete(self) -> None:
        if self.parser.get_status_code() != 200 or self.head[2:3] != b"\0":
            raise RuntimeError(f"HTTP {self.parser.get_status_code()}, IPP status {self.head[2:].hex()}")
        self.head, self.whole, self.keep = b"", True, self.parser.should_keep_alive()


def rate(uri: str, body: bytes, count: int, connections: int) -> float:
    """Successful requests a second. Any failure ends the benchmark."""
    url = urlsplit(uri)
    head = f"POST {url.path} HTTP/1.1\r\nHost: {url.netloc}\r\nContent-Type: application/ipp\r\n"
    wire = f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body
    with selectors.DefaultSelector() as selector:

        def connect() -> _Connection:
            connection = _Connection((url.hostname or "", url.port or 631))
            selector.register(connection.socket, selectors.EVENT_READ, connection)
            return connection

        ready = [connect() for _ in range(connections)]
        sent, answered, start = 0, 0, time.perf_counter()
        while answered < count:
            while ready and sent < count:
                ready.pop().socket.sendall(wire)
                sent += 1
            if time.perf_counter() - start > _LONGEST:
                raise TimeoutError(f"{answered} of {count} requests were answered")
            for key, _ in selector.select(1):
                connection = key.data
                if not (data := connection.socket.recv(1 << 17)):
                    raise ConnectionError("The server closed a connection")
                connection.parser.feed_data(data)
                if connection.whole:
                    answered, connection.whole = answered + 1, False
                    if not connection.keep:
                        selector.unregister(connection.socket)
                        connection.socket.close()
                        connection = connect()
                    ready.append(connection)
        elapsed = time.perf_counter() - start
        for key in list(selector.get_map().values()):
            key.data.socket.close()
    return count / elapsed
