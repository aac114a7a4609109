"""Kill release 1.0.0 with a job at each step of its way, and record what it and its printers then hold.

`python -m tests.promises.in_flight PYTHON`, where PYTHON has 1.0.0 installed. Under
`tests.support.with_postgresql` it records that database. Never remake a recording.
"""

import base64
import itertools
import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import psycopg

from ippcodec import Operation, Status, from_json, to_typed_json
from tests.promises.record import FOR_EVER, RELEASES
from tests.support import needs
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.installed import new_database
from tests.support.programs import wait_until
from tests.support.service import Service

CREATE, SEND, PRINT = Operation.CREATE_JOB, Operation.SEND_DOCUMENT, Operation.PRINT_JOB
CANCEL, STATUS = Operation.CANCEL_JOB, Operation.GET_PRINTER_ATTRIBUTES
NEXT = 4  # A job's documents have 1, 2 and 3 pages, and the job that waits behind it has this many.

# No printer can keep a job at these two steps.
SLOW_TO_CONVERT = """
import os, time, django
os.environ["DJANGO_SETTINGS_MODULE"] = "printsvc.settings"
django.setup()
from jobs import preparation
from printsvc.cli import main
prepare = preparation.prepare
preparation.prepare = lambda lease, to: time.sleep(600) if to.name == "claimed" else prepare(lease, to)
preparation.rasterise = lambda *_: time.sleep(600)
main()
"""


def _first_part_prints(printer):
    with printer.lock:
        printer.resume()
        printer.hold = True


def _busy_after_the_first(printer):
    printer.busy = True
    _first_part_prints(printer)


def _second_part_is_forgotten(printer):
    printer.fail(SEND, "drop-after")
    with printer.lock:
        printer.resume()
        printer.forget_jobs = True


class Case(NamedTuple):
    steps: list[str]  # Of the job's deliveries, when the server is killed.
    faults: dict = {}
    then: Callable | None = None  # Once the printer has the first document.
    out: bool = False  # Whether the printer got the whole of the delivery that was under way.
    only: dict = {}  # What the printer lists, where that is less than usual.


PRINT_JOB_ONLY = {"operations-supported": [PRINT, CANCEL, Operation.GET_JOB_ATTRIBUTES, Operation.GET_JOBS]}
RASTER_ONLY = {"document-format-supported": ["image/pwg-raster"]}
CASES = {
    "claimed": Case([]),
    "ready": Case(["ready"], {STATUS: "stall"}),
    "refused-as-pdf": Case(["rasterise"], {SEND: Status.DOCUMENT_FORMAT_ERROR}),
    "creating": Case(["creating"], {CREATE: "stall"}),
    "created": Case(["creating"], {CREATE: "stall-after"}),
    "sending": Case(["sending"], {SEND: "stall"}),
    "sent-unanswered": Case(["sending"], {SEND: "stall-after"}, out=True),
    "print-job-lost": Case(["sending"], {PRINT: "stall"}, only=PRINT_JOB_ONLY),
    "print-job-unanswered": Case(["sending"], {PRINT: "stall-after"}, out=True, only=PRINT_JOB_ONLY),
    "withdrawing": Case(["withdrawing"], {SEND: "drop-before", CANCEL: "stall"}),
    "sent": Case(["sent"], then=lambda printer: None, out=True),
    "jammed": Case(["sent"], then=lambda printer: printer.stop("media-jam-error"), out=True),
    "canceling": Case(["sent"], {CANCEL: "stall"}, lambda printer: None, out=True),
    "half-printed": Case(["done", "sent", "ready"], then=_first_part_prints, out=True, only=RASTER_ONLY),
    "between-parts": Case(["done", "ready", "ready"], then=_busy_after_the_first),
    "half-in-doubt": Case(["done", "sending", "ready"], then=_second_part_is_forgotten, out=True),
}


def recording(database_url):
    return RELEASES / "1.0.0" / f"in-flight-{'postgresql' if database_url else 'sqlite'}.tar.xz"


def connect(service):
    if url := service.env["PRINTSVC_DATABASE_URL"]:
        return psycopg.connect(url, autocommit=True)
    return closing(sqlite3.connect(service.data / "printsvc.sqlite3", isolation_level=None))


def _memory(printer):
    def stored(job):
        document = job.document and base64.b64encode(job.document).decode()
        return vars(job) | {"attributes": to_typed_json(job.attributes), "document": document, "due": 0}

    return {
        "attributes": to_typed_json(printer.attributes),
        "up_time": printer.up_time(),
        "jobs": [stored(job) for job in printer.jobs.values()],
        "printed": [stored(job) for job in printer.printed],
    }


def printer_with(memory):
    """The same device, with its jobs and its pile. It prints nothing until it is resumed."""

    def job(stored):
        document = stored["document"] and base64.b64decode(stored["document"])
        attributes = from_json(stored["attributes"])
        return SimpleNamespace(**stored | {"attributes": attributes, "document": document})

    printer = FakePrinter(from_json(memory["attributes"]), hold=True)
    printer.jobs = {stored["id"]: job(stored) for stored in memory["jobs"]}
    printer.printed = list(map(job, memory["printed"]))
    printer.ids = itertools.count(100)
    printer.booted -= memory["up_time"]
    return printer


def _start(service, name, case, printer):
    """The ids of the job and of the one behind it."""
    for attribute, values in case.only.items():
        printer.attributes.put(attribute, *values)
    service.add_printer(name, printer.uri)
    service.api.post(f"queues/{name}/pause/").raise_for_status()
    parts = [("document", pdf(name, pages=number + 1)) for number in range(len(case.steps) or 1)]
    # Other paper keeps the three apart as raster too.
    options = {"overrides": [{"document-numbers": "2", "pages": "1-2", "media": "A5"}]}
    fields = {"queue": name, "attributes": json.dumps(options if case.only == RASTER_ONLY else {})}
    job = service.api.post("jobs/", data=fields, files=parts).raise_for_status().json()["id"]
    behind = service.submit(name, pdf(name, pages=NEXT))
    for operation, fault in case.faults.items():
        printer.fail(operation, fault)
    printer.hold = bool(case.then)
    service.api.post(f"queues/{name}/resume/").raise_for_status()
    if case.then:
        wait_until(lambda: "job-printing" in service.job(job)["state_reasons"])
        case.then(printer)
    if name == "canceling":
        service.api.post(f"jobs/{job}/cancel/").raise_for_status()
    wait_until(lambda: not any(printer.faults.values()) and _steps(service, job) == case.steps)
    if name in ("claimed", "jammed", "between-parts", "half-in-doubt"):
        state = {"claimed": "processing", "half-in-doubt": "pending-held"}.get(name, "processing-stopped")
        service.wait_for(job, [state])
    return job, behind


def _steps(service, job):
    with connect(service) as database:
        rows = database.execute(f"SELECT step FROM jobs_delivery WHERE job_id = {job} ORDER BY number")
        return [step for (step,) in rows]


def record(python, scratch):
    patient = FOR_EVER | {"PRINTER_TIMEOUT": "10m", "PRINTER_REFRESH": "10m", "SECRET_KEY": "x" * 50}
    patient["DATABASE_URL"] = new_database()
    with ExitStack() as stack:
        printers = {name: stack.enter_context(FakePrinter()) for name in CASES}
        service = stack.enter_context(Service(scratch, command=(python, "-c", SLOW_TO_CONVERT), **patient))
        jobs = {name: _start(service, name, case, printers[name]) for name, case in CASES.items()}
        service.wait_for(jobs["half-in-doubt"][1])
        service.stop(signal.SIGKILL)
        memories = {name: _memory(printer) for name, printer in printers.items()}
    (scratch / "seen.json").write_text(
        json.dumps({"token": service.token, "jobs": jobs, "printers": memories})
    )
    shutil.rmtree(service.data / "tls")
    kept, url = ["seen.json", "data", "backup.tar"], service.env["PRINTSVC_DATABASE_URL"]
    service.run("backup", "backup.tar")
    assert all(_steps(service, jobs[name][0]) == case.steps for name, case in CASES.items())
    if url:
        kept.append("postgresql.sql")
        dump = subprocess.check_output([needs.program("pg_dump"), "--inserts", "--no-owner", url], text=True)
        statements = [line for line in dump.splitlines() if not line.startswith("\\")]  # Less psql's own.
        (scratch / kept[-1]).write_text("\n".join(statements))
    with tarfile.open(recording(url), "x:xz") as tar:
        for name in kept:
            tar.add(scratch / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(sys.argv[1], Path(folder))
