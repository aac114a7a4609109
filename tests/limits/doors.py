"""One submission, made over IPP or over REST, so that each limit is tried at both."""

import http.client
import itertools
import json
import socket
from typing import NamedTuple

import httpx

from ippcodec import GroupTag, Operation, Status, decode
from tests.support import ipp

TOO_LARGE, BUSY = "too large", "busy"


class Answer(NamedTuple):
    job: int | None
    status: str
    message: str


def _chunks(document):
    return [document] if isinstance(document, bytes) else document


class Door:
    def __init__(self, service, queue="office"):
        self.service, self.queue = service, queue

    def submit(self, *documents, **options):
        """A document is bytes, or a list of them. It is sent in chunks, with no length announced."""
        return self.post(self.body(*documents, **options))

    def post(self, content):
        # There is no TLS here, and loading the authorities takes longer than the request.
        with httpx.Client(headers=self.headers, verify=False, trust_env=False, timeout=200) as client:
            return self.answer(client.post(self.service.url + self.path, content=content))

    def begin(self, length, start=b""):
        """A socket on which a request of that length has begun."""
        fields = {"Host": "localhost", "Content-Length": length, **self.headers}
        head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
        sock = socket.create_connection(("127.0.0.1", self.service.port), timeout=60)
        sock.sendall(f"POST {self.path} HTTP/1.1\r\n{head}\r\n".encode() + start)
        return sock

    def answer_on(self, sock):
        with http.client.HTTPResponse(sock) as response:
            response.begin()
            return self.answer(httpx.Response(response.status, content=response.read()))


class Ipp(Door):
    headers = ipp.HEADERS

    @property
    def path(self):
        return f"/printers/{self.queue}"

    def body(self, document=b"", attributes=None, operation=Operation.PRINT_JOB, **given):
        start = ipp.request(operation, self.service.ipp_uri(self.queue), job=attributes, **given)
        return itertools.chain([start], _chunks(document))

    def answer(self, response):
        if response.status_code != 200:
            return Answer(None, str(response.status_code), response.text)
        reply = decode(response.content)
        known = {Status.REQUEST_ENTITY_TOO_LARGE: TOO_LARGE, Status.BUSY: BUSY}
        return Answer(
            reply.group(GroupTag.JOB).first("job-id"),
            known.get(reply.code, Status(reply.code).keyword),
            reply.group(GroupTag.OPERATION).first("status-message", ""),
        )


class Rest(Door):
    path = "/api/v1/jobs/"

    @property
    def headers(self):
        authorization = self.service.api.headers["Authorization"]
        return {"Authorization": authorization, "Content-Type": "multipart/form-data; boundary=between"}

    def body(self, *documents, attributes=None):
        part = b"--between\r\nContent-Disposition: form-data; name=%b\r\n\r\n"
        fields = {"queue": self.queue, "strict": "false", "attributes": json.dumps(attributes or {})}
        for name, value in fields.items():
            yield part % name.encode() + value.encode() + b"\r\n"
        for document in documents:
            yield part % b"document; filename=document"
            yield from _chunks(document)
            yield b"\r\n"
        yield b"--between--\r\n"

    def answer(self, response):
        body, code = response.json(), response.status_code
        return Answer(
            body.get("id"), {413: TOO_LARGE, 503: BUSY}.get(code, str(code)), body.get("detail", "")
        )
