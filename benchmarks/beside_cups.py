"""The same work for printsvc and for cupsd, in front of the same printer."""

import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import load, report
from ippcodec import GroupTag, Operation, Resolution
from tests.support import needs, raster
from tests.support.programs import cupsd, ippeveprinter, wait_until
from tests.support.service import Service

KEEP_JOBS = ("DirtyCleanInterval 0\nMaxJobs 0", "SyncOnClose Yes")  # cupsd.conf, and cups-files.conf
COMPLETED = 9
_CONNECTIONS = 8
_IDLE_SECONDS = 20


def _document(name: str) -> bytes:
    return needs.shared(f"documents/{name}").read_bytes()


@contextmanager
def _queues(folder: Path, printer: Any) -> Iterator[tuple[Service, Any, list[str]]]:
    with Service(folder) as service, cupsd(*KEEP_JOBS) as cups:
        service.add_printer("bench", printer.uri)
        lpadmin = [needs.program("lpadmin"), "-h", cups.address, "-p", "bench", "-E", "-v", printer.uri]
        subprocess.run([*lpadmin, "-m", "everywhere"], check=True, timeout=60)
        wait_until(lambda: (cups.home / "ServerRoot/ppd/bench.ppd").exists())
        yield service, cups, [service.ipp_uri("bench"), f"ipp://{cups.address}/printers/bench"]


def _wait_until_printed(uri: str) -> None:
    deadline = time.monotonic() + 120
    while load.job_states(uri, "not-completed"):
        assert time.monotonic() < deadline, f"{uri} is stuck"
        time.sleep(0.05)


def _jobs_a_second(printer: Any, uri: str) -> float:
    body, before, start = (
        load.print_job(uri, _document("onepage-a4.pdf")),
        len(printer.documents()),
        time.perf_counter(),
    )
    for _ in range(20):
        load.call(uri, body)
    _wait_until_printed(uri)
    elapsed = time.perf_counter() - start
    assert len(printer.documents()) == before + 20 and set(load.job_states(uri, "completed")) == {COMPLETED}
    return 20 / elapsed


def _megapixels_a_second(printer: Any, uri: str) -> float:
    """Until the printer has finished, so that neither server's polling counts."""
    options = {
        "print-color-mode": "color",
        "printer-resolution": Resolution(600, 600, 3),
        "media": "iso_a4_210x297mm",
    }
    body = load.print_job(uri, _document("document-a4.pdf"), options)
    before, start = len(load.job_states(printer.uri, "completed")), time.perf_counter()
    load.call(uri, body)
    wait_until(lambda: len(load.job_states(printer.uri, "completed")) > before, timeout=120)
    elapsed = time.perf_counter() - start
    _wait_until_printed(uri)
    pages = raster.read(printer.documents()[-1], pixels=False)
    assert {(page.resolution, page.type) for page in pages} == {((600, 600), "srgb_8")}, pages
    return sum(page.size[0] * page.size[1] for page in pages) / elapsed / 1e6


def printing(folder: Path) -> None:
    with ippeveprinter() as printer, _queues(folder / "printing", printer) as (_, _, uris):
        rates = report.alternately(*(partial(_jobs_a_second, printer, uri) for uri in uris), rounds=3)
        report.compare("20 one-page PDFs, first submission to last end (jobs/s)", *rates, goal=3)


def rasterising(folder: Path) -> None:
    with ippeveprinter(["image/pwg-raster"]) as printer, _queues(folder / "raster", printer) as (_, _, uris):
        rates = report.alternately(*(partial(_megapixels_a_second, printer, uri) for uri in uris), rounds=3)
        report.compare("PDF to 600 dpi colour raster (Mpixel/s)", *rates, goal=1.5)


def requests(folder: Path) -> None:
    with ippeveprinter() as printer, _queues(folder / "requests", printer) as (service, cups, uris):
        bodies = [
            load.request(uri, Operation.GET_PRINTER_ATTRIBUTES, {"requested-attributes": "all"})
            for uri in uris
        ]
        rates = report.alternately(
            *(partial(load.rate, *pair, 4000, _CONNECTIONS) for pair in zip(uris, bodies, strict=True))
        )
        report.compare("Get-Printer-Attributes all, 8 connections (requests/s)", *rates, goal=0.7)
        report.line(
            "  attributes in the reply",
            *(len(load.call(*pair).group(GroupTag.PRINTER)) for pair in zip(uris, bodies, strict=True)),
        )

        service.api.post("queues/bench/pause/").raise_for_status()
        subprocess.run([needs.program("cupsdisable"), "-h", cups.address, "bench"], check=True, timeout=60)
        document = _document("onepage-a4.pdf")
        rates = report.alternately(
            *(partial(load.rate, uri, load.print_job(uri, document), 400, _CONNECTIONS) for uri in uris)
        )
        report.compare("Durable Print-Job, 30 kB, 8 connections (requests/s)", *rates, goal=0.6)


def _family(pid: int) -> list[int]:
    children = [
        int(child)
        for path in Path(f"/proc/{pid}/task").glob("*/children")
        for child in path.read_text().split()
    ]
    return [pid, *(member for child in children for member in _family(child))]


def _cpu_seconds(pid: int) -> float:
    stats = [Path(f"/proc/{member}/stat").read_text().rpartition(")")[2].split() for member in _family(pid)]
    return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def _mebibytes(pid: int) -> float:
    rollups = [Path(f"/proc/{member}/smaps_rollup").read_text() for member in _family(pid)]
    return sum(int(rollup.partition("Pss:")[2].split()[0]) for rollup in rollups) / 1024


def _start_up_seconds(server: Any, uri: str) -> float:
    server.stop()
    start = time.perf_counter()
    server.start()
    load.job_states(uri, "not-completed")
    return time.perf_counter() - start


def idling(folder: Path) -> None:
    with ippeveprinter() as printer, _queues(folder / "idle", printer) as (service, cups, uris):
        starts = (partial(_start_up_seconds, *pair) for pair in zip((service, cups), uris, strict=True))
        report.line("Start-up to the first answer (s)", *report.alternately(*starts, rounds=3))
        time.sleep(5)
        pids = [service.server.pid, cups.pid]
        before = [_cpu_seconds(pid) for pid in pids]
        time.sleep(_IDLE_SECONDS)
        used = [
            100 * (_cpu_seconds(pid) - then) / _IDLE_SECONDS for pid, then in zip(pids, before, strict=True)
        ]
        report.line("Idle CPU (% of one core)", *used)
        report.line("Idle memory, with child processes (MiB, PSS)", *map(_mebibytes, pids))
