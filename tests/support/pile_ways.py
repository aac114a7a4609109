"""Printing on the test printer: with no server, or by each way into one."""

import contextlib
import itertools
import json
import tempfile
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import printrender
from ippcodec import Attributes
from tests.ippgateway.inbound import tools
from tests.support import programs
from tests.support.fake_printer import COMPLETED
from tests.support.pile_printer import PilePrinter
from tests.support.programs import wait_until
from tests.support.service import Service

COVER = printrender.Cover(42, "Report", "ann", "office", datetime(2026, 3, 4, 5, 6, tzinfo=UTC))


def _listed(documents):
    return documents if isinstance(documents, list) else [documents]


def _hyphenated(options):
    return {name.replace("_", "-"): value for name, value in options.items()}


def pile_of(documents, printer, *, limits=None, as_raster=False, in_order=False, **ticket):
    """What `printrender.prepare` makes a printer put out. `printer` is its attributes or a capture's path.

    Further keywords are the job's attributes, as the codec's values.
    """
    device, limits, sources = PilePrinter(printer), limits or printrender.Limits(), []
    with tempfile.TemporaryDirectory() as folder:
        for number, data in enumerate(_listed(documents)):
            (path := Path(folder, str(number))).write_bytes(data)
            format = printrender.detect(path, None, [])
            sources.append(printrender.Source(path, format))
        ticket = Attributes.of(_hyphenated(ticket))
        prepared = printrender.prepare(
            sources,
            ticket,
            device.attributes,
            Path(folder),
            limits=limits,
            cover=COVER,
            as_raster=as_raster,
            in_order=in_order,
        )
        for part in prepared.parts:
            assert part.format in device.attributes.all("document-format-supported")
            job = device.new_job("Report", "ann", part.attributes)
            job.document = device.read(job, part.format, [part.path.read_bytes()])
            device.advance()
            assert job.state == COMPLETED, job.reason
    pile = device.pile()
    pile.warnings = prepared.warnings
    return pile


class PrintRoom(contextlib.ExitStack):
    """One server and one desktop's cupsd, for any number of tests. It is the fixture `room`."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self._numbers = folder, itertools.count(1)

    @cached_property
    def service(self):
        return self.enter_context(Service(self.folder / "service"))

    @cached_property
    def cupsd(self):
        return self.enter_context(programs.cupsd())

    @contextlib.contextmanager
    def queue(self, printer=None, **fields):
        """A new queue. `printer` is a PilePrinter, or what makes one. `fields` are those of REST."""
        device = printer if isinstance(printer, PilePrinter) else PilePrinter(printer)
        with device:
            name = self.service.add_printer(f"pile-{next(self._numbers)}", device.uri)["name"]
            if fields:
                self.service.api.patch(f"queues/{name}/", json=fields).raise_for_status()
            try:
                yield Queue(self, name, device)
            finally:  # Or the server would go on asking at a port that the next printer may get.
                self.service.api.delete(f"queues/{name}/")
                self.service.api.delete(f"printers/{name}/")

    def print(self, way, documents, printer=None, **options):
        with self.queue(printer) as queue:
            return queue.print(way, documents, **options)


class Queue:
    def __init__(self, room, name, printer):
        self.room, self.name, self.printer, self._seen = room, name, printer, set()

    def print(self, way, documents, **options):
        """The pile, once the job has completed. Options are plain JSON, and become `-o` for CUPS."""
        service, options = self.room.service, _hyphenated(options)
        if way == "rest":
            files = [("document", ("document", data)) for data in _listed(documents)]
            fields = {"queue": self.name, "attributes": json.dumps(options)}
            response = service.api.post("jobs/", data=fields, files=files)
            assert response.status_code == 201, response.text
        elif way == "lp":
            self._lp(f"127.0.0.1:{service.port}", documents, options)
        else:
            self.ppd  # noqa: B018 (It sets the desktop's queue up.)
            self._lp(self.room.cupsd.address, documents, options)
            wait_until(lambda: not self._desktop("lpstat", "-o", self.name), 60)
        listed = service.api.get("jobs/", params={"queue": self.name}).json()["results"]
        jobs = [service.wait_for(new) for new in sorted({job["id"] for job in listed} - self._seen)]
        self._seen |= {job["id"] for job in jobs}
        assert {job["state"] for job in jobs} == {"completed"}, jobs
        pile = self.printer.take_pile()
        pile.job, pile.warnings = jobs[-1], [warning for job in jobs for warning in job["warnings"]]
        return pile

    @cached_property
    def ppd(self):
        """The path of the PPD that the desktop made for this queue."""
        uri, path = (
            self.room.service.ipp_uri(self.name),
            self.room.cupsd.home / f"ServerRoot/ppd/{self.name}.ppd",
        )
        self._desktop("lpadmin", "-p", self.name, "-E", "-v", uri, "-m", "everywhere")
        wait_until(path.exists)
        # Its backend would otherwise take seconds to see that a job has ended.
        self._desktop("lpadmin", "-p", self.name, "-v", f"{uri}?waitjob=false&waitprinter=false&snmp=false")
        return path

    def _desktop(self, program, *arguments):
        return tools.run(self.room.folder, program, "-h", self.room.cupsd.address, *arguments).stdout

    def _lp(self, host, documents, options):
        arguments = ["-n", options.pop("copies")] if "copies" in options else []
        for name, value in options.items():
            arguments += ["-o", f"{name}={_spelled(value)}"]
        for number, data in enumerate(_listed(documents)):
            (path := self.room.folder / f"document-{number}").write_bytes(data)
            arguments.append(path)
        tools.run(self.room.folder, "lp", "-h", host, "-d", self.name, *arguments)


def _spelled(value):
    if isinstance(value, dict):
        return "{" + " ".join(f"{name}={_spelled(member)}" for name, member in value.items()) + "}"
    if isinstance(value, list):
        return ",".join(map(_spelled, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
