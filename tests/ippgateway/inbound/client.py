"""A client of the endpoint in this process, through the same WSGI application as the listener's."""

from dataclasses import dataclass, field, replace

from django.test import RequestFactory

from ippcodec import GroupTag, Operation, Status, decode
from printsvc.wsgi import Application
from tests.support import ipp
from tests.support.documents import pdf

HOST = "print.example:631"
_application = Application()


class Answer:
    def __init__(self, http_status, headers, content, environ):
        self.http_status, self.content, self.environ = http_status, content, environ
        self.headers = dict(headers)
        self.challenges = [value for name, value in headers if name == "WWW-Authenticate"]
        if self.headers["Content-Type"] == "application/ipp":
            self.message = reply = decode(content)
            self.status = Status(reply.code)
            self.operation, self.unsupported = (
                reply.group(GroupTag.OPERATION),
                reply.group(GroupTag.UNSUPPORTED),
            )
            self.text = self.operation.first("status-message", "")
            self.job, self.jobs = reply.group(GroupTag.JOB), reply.all_groups(GroupTag.JOB)
            self.printer, self.printers = reply.group(GroupTag.PRINTER), reply.all_groups(GroupTag.PRINTER)
            self.subscriptions = reply.all_groups(GroupTag.SUBSCRIPTION)
            self.events = reply.all_groups(GroupTag.EVENT_NOTIFICATION)

    @property
    def job_ids(self):
        return [job.first("job-id") for job in self.jobs]


@dataclass(frozen=True)
class Client:
    path: str
    name: str | None = None
    secure: bool = False
    meta: dict = field(default_factory=dict)

    def but(self, *, meta=None, **changes):
        return replace(self, meta=self.meta | (meta or {}), **changes)

    def authorized(self, header, **changes):
        return self.but(meta={"HTTP_AUTHORIZATION": header}, **changes)

    def signed_in(self, actor):
        return self.authorized(ipp.basic(actor.name, f"{actor.name}-password"), secure=True, name=actor.name)

    def post(self, body, content_type="application/ipp"):
        meta = {"HTTP_HOST": HOST} | self.meta
        environ = RequestFactory().generic("POST", self.path, body, secure=self.secure, **meta).environ
        environ["CONTENT_TYPE"] = content_type
        started = []
        content = b"".join(_application(environ, lambda *arguments: started.extend(arguments)))
        return Answer(int(started[0][:3]), started[1], content, environ)

    def __call__(self, operation, uri="", **arguments):
        """`uri=None` sends no printer-uri."""
        if self.name is not None:
            arguments = {"requesting_user_name": self.name} | arguments
        return self.post(
            ipp.request(operation, f"ipp://{HOST}{self.path}" if uri == "" else uri, **arguments)
        )

    def ok(self, operation, uri="", **arguments):
        answer = self(operation, uri, **arguments)
        assert (answer.http_status, answer.status) == (200, Status.OK), (
            answer.status,
            answer.text,
            answer.unsupported,
        )
        return answer

    def print(self, **arguments):
        return self.ok(Operation.PRINT_JOB, **{"data": pdf()} | arguments).job.first("job-id")

    def create(self, **arguments):
        return self.ok(Operation.CREATE_JOB, **arguments).job.first("job-id")

    def job(self, job_id, **arguments):
        return self.ok(Operation.GET_JOB_ATTRIBUTES, job_id=job_id, **arguments).job

    def printer(self, *requested):
        arguments = {"requested_attributes": list(requested)} if requested else {}
        return self.ok(Operation.GET_PRINTER_ATTRIBUTES, **arguments).printer
