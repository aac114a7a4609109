"""What a person at a printer that takes time sees: when the first page comes, and whether it ever idles."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import load, report
from benchmarks.inputs import report_pdf
from benchmarks.peers import queues, wait_until_printed
from ippcodec import GroupTag, Operation, Resolution
from tests.support import raster
from tests.support.pile_printer import PilePrinter, described
from tests.support.programs import wait_until
from tests.support.relay import Relay
from tests.support.service import Service

_OPTIONS = {
    "print-color-mode": "color",
    "printer-resolution": Resolution(600, 600, 3),
    "media": "iso_a4_210x297mm",
    "sides": "one-sided",
}
_LINK = 20e6 / 8  # Bytes a second.


def _print(printer: PilePrinter, uri: str, pages: int, jobs: int = 1) -> tuple[float, int]:
    """When the client began, and the last job's id."""
    printer.take_pile()
    body = load.print_job(uri, report_pdf(pages), _OPTIONS)
    start = time.monotonic()
    replies = [load.call(uri, body) for _ in range(jobs)]
    return start, replies[-1].group(GroupTag.JOB).first("job-id")


def _forget(printer: PilePrinter, uri: str) -> None:
    wait_until_printed(uri)
    wait_until(lambda: all(job.ended for job in printer.jobs.values()))
    printer.jobs.clear()  # They hold their documents.
    printer.printed.clear()


def _until_page_one(printer: PilePrinter, uri: str, pages: int) -> float:
    start, job_id = _print(printer, uri, pages)
    first = wait_until(printer.timeline, timeout=120)[0]
    if pages > 6:
        load.call(uri, load.request(uri, Operation.CANCEL_JOB, {"job-id": job_id}))
    else:
        wait_until_printed(uri)
        with tempfile.NamedTemporaryFile() as file:
            Path(file.name).write_bytes(printer.printed[-1].document)
            sides = raster.read(Path(file.name), pixels=False)
        assert [(side.resolution, side.type) for side in sides] == [((600, 600), "srgb_8")] * pages, sides
    _forget(printer, uri)
    return first.arrived - start


def _share_of_time_printing(printer: PilePrinter, uri: str) -> float:
    """From the start of the first side to the end of the last."""
    _print(printer, uri, 4, jobs=6)
    wait_until(lambda: len(printer.tray) == 24, timeout=120)
    sides = printer.timeline()
    _forget(printer, uri)
    return 100 * len(sides) * printer.pace / (sides[-1].printed - sides[0].printed + printer.pace)


def first_page(folder: Path) -> None:
    report.heading("PDF to 600 dpi colour raster: until page 1 arrives (s)", "printsvc", "cupsd", "ratio")
    with PilePrinter(described(dpi=600)) as printer, queues(folder, printer) as (_, _, uris):
        for pages in (6, 60, 600):
            each = [partial(_until_page_one, printer, uri, pages) for uri in uris]
            report.compare(f"{pages} pages", *report.alternately(*each))


def busy_printer(folder: Path) -> None:
    report.heading("Six 4-page jobs at 1 s a page: time spent printing (%)", "printsvc", "cupsd")
    with PilePrinter(described(dpi=600), pace=1) as printer, queues(folder, printer) as (_, _, uris):
        for printer.spool, kind in ((2, "has room for a second job"), (1, "is busy while it prints")):
            report.line(f"The printer {kind}", *(_share_of_time_printing(printer, uri) for uri in uris))


def narrow_link(folder: Path) -> None:
    report.heading("Four such pages over 20 Mbit/s: until the last arrives (s)", "gzip", "plain", "ratio")
    printer = PilePrinter(described(dpi=600))
    with printer, Relay(printer.port, rate=_LINK) as link, Service(folder) as service:

        def until_the_last(uri: str) -> float:
            start, _ = _print(printer, uri, 4)
            _forget(printer, uri)
            return printer.timeline()[3].arrived - start

        each: list[Callable[[], float]] = []
        for compression in ("gzip", "none"):
            printer.attributes.put("compression-supported", *{"none", compression})
            service.add_printer(compression, f"ipp://127.0.0.1:{link.port}{printer.path}")
            each.append(partial(until_the_last, service.ipp_uri(compression)))
        report.compare("Colour raster", *report.alternately(*each, rounds=1))
