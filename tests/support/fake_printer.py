"""A printer on a real loopback socket, for faults and for replaying captures.

Switches are plain fields: busy, accepting, hold, print_time, forget_jobs, omit_job_id, versions; never_ends
(it prints a job, and calls it processing for ever), holds_jobs (until `release`), and on_chunks (a fault).
`fail(operation, fault)` scripts one fault: an IPP status, raw bytes to answer with, or one of FAULTS.
"""

import datetime
import functools
import itertools
import socket
import ssl
import struct
import tempfile
import threading
import time
import uuid
from collections import defaultdict, deque
from http.server import ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ippcodec import Attributes, Group, GroupTag, Operation, Status, decode
from ippgateway.demo_printer import Handler, description, response, select
from tests.support.ports import free_port

FAULTS = ("drop-before", "drop-during", "drop-after", "stall", "stall-after", "endless", "endless-after")
PENDING, HELD, PROCESSING, CANCELED, ABORTED, COMPLETED = 3, 4, 5, 7, 8, 9
LARGE = 8 << 20  # More than the sockets' buffers hold, so the sender is still writing.
UPLOADS = (Operation.PRINT_JOB, Operation.SEND_DOCUMENT)


def self_signed():
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=printer")
    now = datetime.datetime.now(datetime.UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + datetime.timedelta(1))
    pem, context = serialization.Encoding.PEM, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    with tempfile.NamedTemporaryFile() as file:
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
        file.write(builder.sign(key, hashes.SHA256()).public_bytes(pem))
        file.flush()
        context.load_cert_chain(file.name)
    return context


class Door(Handler):
    def __init__(self, printer, sock, *arguments):
        self.printer = printer
        if printer.tls and sock.recv(1, socket.MSG_PEEK) == b"\x16":
            sock = printer.tls.wrap_socket(sock, server_side=True)
        with sock:
            super().__init__(sock, *arguments)

    def do_POST(self):
        printer, self.close_connection = self.printer, True
        if printer.tls and not isinstance(self.connection, ssl.SSLSocket):
            return self.send_error(426)
        if self.path != printer.path:
            return self.send_error(404)
        request, body = self.message()
        printer.requests.append(SimpleNamespace(message=request, code=request.code, headers=self.headers))
        with printer.lock:
            fault = printer.faults[request.code].popleft() if printer.faults[request.code] else None
        if printer.on_chunks and self.headers.get("Transfer-Encoding"):
            fault = printer.on_chunks
        if isinstance(fault, bytes):
            return self.wfile.write(fault)
        if fault == "stall":
            printer.switched_off.wait(120)
        if fault in ("drop-before", "stall"):
            return self.reset()
        if fault == "endless":
            return self.babble()
        status, job = (fault, None) if isinstance(fault, int) else printer.admit(request)
        document = None
        try:
            if request.code in UPLOADS and int(self.headers.get("Content-Length", 0)) > LARGE:
                printer.on_large_upload()
            if fault == "drop-during" and request.code in UPLOADS and not request.data:
                self.rfile.peek(1)  # Or the sender might see the reset before the document had begun.
            document = None if fault == "drop-during" else b"".join(body)
        finally:
            if document is None and job and request.code in UPLOADS:
                printer.end(job, ABORTED, "aborted-by-system")
        groups = printer.carry_out(request, job, document) if status == 0 and document is not None else []
        if fault == "endless-after":
            return self.babble()
        if fault == "stall-after":
            printer.switched_off.wait(120)
        return self.reset() if isinstance(fault, str) else self.reply(response(request, status, groups))

    def send_response(self, *status):
        super().send_response(*status)
        self.send_header(
            "Connection", "close"
        )  # Or CUPS writes its document to a socket that we have closed.

    def babble(self):
        self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        while not self.printer.switched_off.is_set():
            self.wfile.write(bytes(1 << 16))

    def reset(self):
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


class FakePrinter:
    def __init__(self, attributes=None, tls=False, path="/ipp/print", **switches):
        if isinstance(attributes, str | Path):
            attributes = decode(Path(attributes).read_bytes(), lenient=True).group(GroupTag.PRINTER)
        self.attributes, self.path, self.port = attributes and attributes.copy(), path, 0
        self.tls = self_signed() if tls else None
        self.busy = self.hold = self.forget_jobs = self.omit_job_id = False
        self.never_ends, self.holds_jobs, self.on_chunks = False, False, None
        self.accepting, self.print_time, self.reasons, self.versions = True, 0, [], [(1, 0), (1, 1), (2, 0)]
        self.requests, self.printed, self.faults = [], [], defaultdict(deque)
        self.lock, self.server = threading.RLock(), None
        self.restart()
        assert switches.keys() <= vars(self).keys(), f"unknown switch in {switches}"
        vars(self).update(switches)

    def __enter__(self):
        self.on()
        if self.attributes is None:
            self.attributes = description(self.uri)
        return self

    def __exit__(self, *error):
        self.off()

    @property
    def uri(self):
        return f"{'ipps' if self.tls else 'ipp'}://127.0.0.1:{self.port}{self.path}"

    def on(self):
        if not self.server:
            self.switched_off, self.port = threading.Event(), self.port or free_port()
            self.server = ThreadingHTTPServer(("127.0.0.1", self.port), functools.partial(Door, self))
            self.server.service_actions = self.advance
            threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def off(self):
        if self.server:
            self.switched_off.set()
            self.server.shutdown()
            self.server.server_close()
            self.server = None

    def restart(self):
        with self.lock:
            self.jobs, self.ids, self.booted = {}, itertools.count(1), time.monotonic()

    def fail(self, operation, fault, times=1):
        assert not isinstance(fault, str) or fault in FAULTS, fault
        self.faults[operation].extend([fault] * times)

    def stop(self, *reasons):
        self.reasons = list(reasons) or ["paused"]

    def resume(self):
        self.reasons, self.hold = [], False
        self.advance()

    def abort(self, job_id, reason="aborted-by-system"):
        self.end(self.jobs[job_id], ABORTED, reason)

    def cancel(self, job_id):
        self.end(self.jobs[job_id], CANCELED, "job-canceled-at-device")

    def release(self, job_id):
        self.jobs[job_id].held = False
        self.advance()

    def on_large_upload(self):
        """Called before its document is read."""

    def up_time(self):
        return int(time.monotonic() - self.booted) + 1

    def end(self, job, state, reason):
        with self.lock:
            if job.state < CANCELED:
                job.state, job.reason, job.ended = state, reason, self.up_time()
                if self.forget_jobs:
                    self.jobs.pop(job.id, None)

    def advance(self):
        with self.lock:
            for job in [j for j in self.jobs.values() if self._to_print(j)]:
                if job.state == PENDING and not self.reasons:
                    job.state, job.reason, job.began = PROCESSING, "job-printing", self.up_time()
                    job.due = time.monotonic() + self.print_time
                if self.reasons or self.hold or time.monotonic() < job.due:
                    return
                job.impressions = 1
                self.printed.append(job)
                if self.never_ends:
                    job.lingers = True
                else:
                    self.end(job, COMPLETED, "job-completed-successfully")

    def _to_print(self, job):
        return job.state < CANCELED and job.document is not None and not (job.held or job.lingers)

    def new_job(self, name, user, attributes):
        job = SimpleNamespace(
            id=next(self.ids), uuid=uuid.uuid4().urn, name=name, user=user, attributes=attributes
        )
        job.state, job.reason, job.document, job.format = PENDING, "job-incoming", None, None
        job.created, job.began, job.ended, job.impressions = self.up_time(), None, None, 0
        job.held, job.lingers = self.holds_jobs, False
        self.jobs[job.id] = job
        return job

    def take_job(self, name):
        """One from another client."""
        with self.lock:
            job = self.new_job(name, "stranger", Attributes())
            job.document = b""
            self.advance()
            return job

    def admit(self, request):
        """The status, and the job that the request is about, before any document is read."""
        asked, code = request.group(GroupTag.OPERATION), request.code
        if tuple(request.version) not in self.versions:
            return 0x0503, None
        if code not in [Operation.GET_PRINTER_ATTRIBUTES, *self.attributes.all("operations-supported")]:
            return 0x0501, None
        if code in UPLOADS and asked.first("document-format") not in self.attributes.all(
            "document-format-supported"
        ):
            return 0x040A, None
        with self.lock:
            if code in (Operation.PRINT_JOB, Operation.CREATE_JOB):
                if self.busy or not self.accepting:
                    return Status.BUSY if self.busy else 0x0506, None
                name, user = (
                    asked.first("job-name", "Untitled"),
                    asked.first("requesting-user-name", "anonymous"),
                )
                return Status.OK, self.new_job(name, user, request.group(GroupTag.JOB))
            if "job-id" not in asked:
                return Status.OK, None
            if not (job := self.jobs.get(asked.first("job-id"))):
                return Status.NOT_FOUND, None
            closed = job.state >= CANCELED or (code in UPLOADS and job.document is not None)
            return (0x0404, None) if closed and code != Operation.GET_JOB_ATTRIBUTES else (Status.OK, job)

    def carry_out(self, request, job, document):
        asked, code = request.group(GroupTag.OPERATION), request.code
        with self.lock:
            if code in UPLOADS and job.state == PENDING:
                job.document, job.format, job.reason = document, asked.first("document-format"), "none"
            elif code == Operation.CANCEL_JOB:
                self.end(job, CANCELED, "job-canceled-by-user")
            self.advance()
            if code == Operation.GET_PRINTER_ATTRIBUTES:
                return [Group(GroupTag.PRINTER, select(self.describe(), request))]
            jobs = [job] if job else []
            if code == Operation.GET_JOBS:
                ended = asked.first("which-jobs") == "completed"
                jobs = [each for each in self.jobs.values() if (each.state >= CANCELED) == ended]
            elif self.omit_job_id and code in (Operation.PRINT_JOB, Operation.CREATE_JOB):
                jobs = []
            return [Group(GroupTag.JOB, select(self.describe_job(each), request)) for each in jobs]

    def describe(self):
        attributes = self.attributes.copy()
        working = self.busy or any(j.state == PROCESSING and not j.lingers for j in self.jobs.values())
        attributes.put("printer-state", 5 if self.reasons else 4 if working else 3)
        attributes.put("printer-state-reasons", *self.reasons or ["none"])
        attributes.put("printer-is-accepting-jobs", self.accepting)
        attributes.put("printer-up-time", self.up_time())
        return attributes

    def describe_job(self, job):
        return Attributes.of(
            {
                "job-id": job.id,
                "job-uuid": job.uuid,
                "job-name": job.name,
                "job-originating-user-name": job.user,
                "job-state": HELD
                if job.held and job.state == PENDING and job.document is not None
                else job.state,
                "job-state-reasons": job.reason,
                "job-printer-up-time": self.up_time(),
                "number-of-documents": int(job.document is not None),
                "time-at-creation": job.created,
                "time-at-processing": job.began,
                "time-at-completed": job.ended,
                "job-impressions-completed": job.impressions,
                "job-media-sheets-completed": job.impressions,
            }
        )
