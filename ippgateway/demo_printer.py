"""A small virtual IPP printer on loopback, which saves each document in a folder."""

import contextlib
import itertools
import os
import re
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from ippcodec import (
    Attributes,
    CodecError,
    Decoder,
    Group,
    GroupTag,
    Message,
    Operation,
    Range,
    Resolution,
    Status,
    encode,
)

FORMATS = {"application/pdf": "pdf", "image/jpeg": "jpg", "image/pwg-raster": "pwg", "image/urf": "urf"}
A4, LETTER = "iso_a4_210x297mm", "na_letter_8.5x11in"
SIZES = {A4: (21000, 29700), LETTER: (21590, 27940), "iso_a5_148x210mm": (14800, 21000)}
MARGINS = {f"media-{side}-margin": 423 for side in ("bottom", "left", "right", "top")}
OPERATIONS = [
    Operation.PRINT_JOB,
    Operation.VALIDATE_JOB,
    Operation.CREATE_JOB,
    Operation.SEND_DOCUMENT,
    Operation.CANCEL_JOB,
    Operation.GET_JOB_ATTRIBUTES,
    Operation.GET_JOBS,
    Operation.GET_PRINTER_ATTRIBUTES,
    Operation.IDENTIFY_PRINTER,
]
PENDING, PROCESSING, CANCELED, ABORTED, COMPLETED = 3, 5, 7, 8, 9
HISTORY = 1000  # Jobs remembered, so that a demo left running does not grow.
DOCUMENT_TIMEOUT = 120  # Seconds that a created job waits for its document.
Answer = tuple[int, list[Group]]


def _media(name: str, tray: str = "") -> dict[str, Any]:
    size = {"x-dimension": SIZES[name][0], "y-dimension": SIZES[name][1]}
    loaded = {"media-source": tray, "media-type": "stationery"} if tray else {}
    return {"media-size": size, **MARGINS, **loaded}


def description(uri: str) -> Attributes:
    """The attributes of an ordinary colour office printer."""
    dpi = Resolution(300, 300, 3)
    choices: dict[str, list[Any]] = {
        "document-format": list(FORMATS),
        "media": list(SIZES),
        "output-bin": ["face-down"],
        "sides": ["one-sided", "two-sided-long-edge", "two-sided-short-edge"],
        "print-color-mode": ["auto", "color", "monochrome"],
        "print-quality": [4, 3, 5],
        "printer-resolution": [dpi],
        "finishings": [3],
        "identify-actions": ["display"],
    }
    return Attributes.of(
        {
            **{f"{name}-supported": values for name, values in choices.items()},
            **{f"{name}-default": values[0] for name, values in choices.items()},
            **{f"{name}-supported": width for name, width in MARGINS.items()},
            "printer-uri-supported": uri,
            "uri-security-supported": "none",
            "uri-authentication-supported": "none",
            "printer-name": "demo",
            "printer-info": "Saves documents in a folder",
            "printer-make-and-model": "printsvc Demo Printer",
            "printer-uuid": uuid.uuid5(uuid.NAMESPACE_URL, uri).urn,
            "printer-state": 3,
            "printer-state-reasons": "none",
            "printer-is-accepting-jobs": True,
            "ipp-versions-supported": ["1.1", "2.0"],
            "operations-supported": OPERATIONS,
            "charset-configured": "utf-8",
            "charset-supported": "utf-8",
            "natural-language-configured": "en",
            "generated-natural-language-supported": "en",
            "compression-supported": "none",
            "pdl-override-supported": "not-attempted",
            "multiple-document-jobs-supported": False,
            "multiple-operation-time-out": DOCUMENT_TIMEOUT,
            "multiple-operation-time-out-action": "abort-job",
            "color-supported": True,
            "copies-default": 1,
            "copies-supported": Range(1, 99),
            "media-ready": [A4, LETTER],
            "media-source-supported": ["tray-1", "tray-2"],
            "media-type-supported": ["stationery", "photographic"],
            "media-col-supported": ["media-size", "media-source", "media-type", *MARGINS],
            "media-size-supported": [_media(name)["media-size"] for name in SIZES],
            "media-col-default": _media(A4, "tray-1"),
            "media-col-ready": [_media(A4, "tray-1"), _media(LETTER, "tray-2")],
            "media-col-database": [_media(name) for name in SIZES],
            "pwg-raster-document-resolution-supported": dpi,
            "pwg-raster-document-sheet-back": "normal",
            "pwg-raster-document-type-supported": ["sgray_8", "srgb_8"],
            "urf-supported": ["V1.4", "W8", "SRGB24", "RS300", "DM1"],
            "marker-names": ["Black", "Cyan", "Magenta", "Yellow"],
            "marker-types": ["toner"] * 4,
            "marker-colors": ["#000000", "#00FFFF", "#FF00FF", "#FFFF00"],
            "marker-levels": [80, 65, 50, 70],
        }
    )


def select(attributes: Attributes, request: Message) -> Attributes:
    """What `requested-attributes` asks for. The media database goes only to those who name it."""
    names = set(request.group(GroupTag.OPERATION).all("requested-attributes")) or {"all"}
    every = names & {"all", "printer-description", "job-description", "job-template"}
    return Attributes(a for a in attributes if a.name in names or (every and a.name != "media-col-database"))


def response(request: Message, status: int, groups: list[Group]) -> bytes:
    first = Attributes.of({"attributes-charset": "utf-8", "attributes-natural-language": "en"})
    return encode(
        Message(request.version, status, request.request_id, [Group(GroupTag.OPERATION, first), *groups])
    )


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60

    def log_message(self, format: str, *args: Any) -> None:
        """The job's own history says what happened."""

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):
            super().handle()

    def message(self) -> tuple[Message, Iterator[bytes]]:
        """The request, and the document that follows it."""
        decoder, body = Decoder(), self._body()
        for chunk in body:
            if (message := decoder.feed(chunk)) is not None:
                return message, itertools.chain([message.data], body)
        raise ValueError("The request is incomplete.")

    def _body(self) -> Iterator[bytes]:
        if self.headers.get("Transfer-Encoding", "").lower() != "chunked":
            yield from self._take(int(self.headers.get("Content-Length", 0)))
            return
        while size := int(self.rfile.readline(200).partition(b";")[0], 16):
            yield from self._take(size)
            self.rfile.readline(2)
        self.rfile.readline(2)

    def _take(self, left: int) -> Iterator[bytes]:
        while left > 0:
            if not (chunk := self.rfile.read1(min(left, 1 << 16))):
                raise ConnectionError("The upload was cut short.")
            left -= len(chunk)
            yield chunk

    def reply(self, body: bytes) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "application/ipp")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class DemoPrinter:
    """Jobs never wait for each other. It does not read documents, so it reports no page counts."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        self.folder, self.port = folder, port
        self._jobs: dict[int, dict[str, Any]] = {}
        self._ids, self._started = itertools.count(1), time.monotonic()
        self._lock = threading.RLock()
        self._server: ThreadingHTTPServer | None = None

    @property
    def uri(self) -> str:
        return f"ipp://127.0.0.1:{self.port}/ipp/print"

    def start(self) -> None:
        printer = self

        class Door(Handler):
            def do_POST(self) -> None:
                # Any web page can post to loopback, but not with this type.
                if self.headers.get_content_type() != "application/ipp":
                    return self.send_error(415, "Not an IPP request")
                try:
                    request, document = self.message()
                    answer = printer._answer(request, document)
                    for _ in document:
                        pass
                except (CodecError, ValueError, TypeError):
                    self.send_error(400, "Not a valid IPP request")
                else:
                    self.reply(response(request, *answer))

        self.folder.mkdir(parents=True, exist_ok=True)
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Door)
        self.port = self._server.server_port
        self._description = description(self.uri)
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()

    def stop(self) -> None:
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None

    def _now(self) -> int:
        return int(time.monotonic() - self._started) + 1

    def _answer(self, request: Message, document: Iterator[bytes]) -> Answer:
        asked, code = request.group(GroupTag.OPERATION), request.code
        if code not in OPERATIONS:
            return Status.OPERATION_NOT_SUPPORTED, []
        self._abort_abandoned()
        if code == Operation.GET_PRINTER_ATTRIBUTES:
            attributes = self._description.copy()
            attributes.put("printer-up-time", self._now())
            attributes.put("queued-job-count", len(self._listed(ended=False)))
            return Status.OK, [Group(GroupTag.PRINTER, select(attributes, request))]
        if code == Operation.GET_JOBS:
            jobs = self._listed(ended=asked.first("which-jobs") == "completed")
            return Status.OK, [Group(GroupTag.JOB, select(Attributes.of(job), request)) for job in jobs]
        if (suffix := FORMATS.get(asked.first("document-format", "application/pdf"))) is None:
            return Status.DOCUMENT_FORMAT_NOT_SUPPORTED, []
        if code in (Operation.VALIDATE_JOB, Operation.IDENTIFY_PRINTER):
            return Status.OK, []
        creates = code in (Operation.PRINT_JOB, Operation.CREATE_JOB)
        uploads = code in (Operation.PRINT_JOB, Operation.SEND_DOCUMENT)
        with self._lock:
            if (job := self._create(asked) if creates else self._jobs.get(asked.first("job-id"))) is None:
                return Status.NOT_FOUND, []
            if uploads:
                if job["job-state"] != PENDING:
                    return Status.NOT_POSSIBLE, []
                job.update({"job-state": PROCESSING, "number-of-documents": 1})
            elif code == Operation.CANCEL_JOB and not self._end(job, CANCELED, "job-canceled-by-user"):
                return Status.NOT_POSSIBLE, []
        if uploads:
            self._save(job, document, suffix)
        with self._lock:
            return Status.OK, [Group(GroupTag.JOB, select(Attributes.of(job), request))]

    def _listed(self, *, ended: bool) -> list[dict[str, Any]]:
        with self._lock:
            return [job.copy() for job in self._jobs.values() if (job["job-state"] >= CANCELED) == ended]

    def _abort_abandoned(self) -> None:
        with self._lock:
            overdue = self._now() - DOCUMENT_TIMEOUT
            for job in self._jobs.values():
                if job["job-state"] == PENDING and job["time-at-creation"] < overdue:
                    self._end(job, ABORTED, "aborted-by-system")

    def _create(self, asked: Attributes) -> dict[str, Any]:
        number = next(self._ids)
        self._jobs.pop(number - HISTORY, None)
        self._jobs[number] = {
            "job-id": number,
            "job-uri": f"{self.uri}/{number}",
            "job-uuid": uuid.uuid4().urn,
            "job-name": asked.first("job-name", "Untitled"),
            "job-originating-user-name": asked.first("requesting-user-name", "anonymous"),
            "job-state": PENDING,
            "job-state-reasons": "job-incoming",
            "number-of-documents": 0,
            "time-at-creation": self._now(),
            "time-at-processing": None,
            "time-at-completed": None,
        }
        return self._jobs[number]

    def _end(self, job: dict[str, Any], state: int, reason: str) -> bool:
        """False if it had ended already."""
        with self._lock:
            if job["job-state"] >= CANCELED:
                return False
            job.update({"job-state": state, "job-state-reasons": reason, "time-at-completed": self._now()})
            return True

    def _save(self, job: dict[str, Any], document: Iterator[bytes], suffix: str) -> None:
        title = re.sub(r"[^A-Za-z0-9]+", "-", str(job["job-name"]))[:60].strip("-") or "document"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.folder, prefix=".incoming-") as incoming:
                with (part := Path(incoming, "document")).open("wb") as file:
                    file.writelines(document)
                with self._lock:
                    if job["job-state"] == PROCESSING:
                        part.replace(self._new_file(f"{title}.{suffix}"))
                        job["time-at-processing"] = self._now()
                        self._end(job, COMPLETED, "job-completed-successfully")
        except OSError as error:
            job["job-state-message"] = f"The document was not saved: {error.strerror or error}"
        finally:
            self._end(job, ABORTED, "aborted-by-system")

    def _new_file(self, name: str) -> Path:
        number = len(os.listdir(self.folder))
        while (path := self.folder / f"{number:04}-{name}").exists():
            number += 1
        return path
