"""The same work for printsvc and for cupsd, in front of the same printer."""

import subprocess
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import load, processes, report
from benchmarks.inputs import report_pdf
from benchmarks.peers import queues, wait_until_printed
from ippcodec import GroupTag, Operation, Resolution
from tests.support import needs, raster
from tests.support.programs import ippeveprinter, wait_until

COMPLETED = 9
_CONNECTIONS = 8
_IDLE_SECONDS = 10


def _heading(title: str) -> None:
    report.heading(title, "printsvc", "cupsd", "ratio")


def _jobs_a_second(printer: Any, uri: str) -> float:
    body = load.print_job(uri, report_pdf())
    before, start = len(printer.documents()), time.perf_counter()
    for _ in range(20):
        load.call(uri, body)
    wait_until_printed(uri)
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
    body = load.print_job(uri, report_pdf(4), options)
    before, start = len(load.job_states(printer.uri, "completed")), time.perf_counter()
    load.call(uri, body)
    wait_until(lambda: len(load.job_states(printer.uri, "completed")) > before, timeout=120)
    elapsed = time.perf_counter() - start
    wait_until_printed(uri)
    pages = raster.read(printer.documents()[-1], pixels=False)
    assert {(page.resolution, page.type) for page in pages} == {((600, 600), "srgb_8")}, pages
    return sum(page.size[0] * page.size[1] for page in pages) / elapsed / 1e6


def printing(folder: Path) -> None:
    _heading("Forwarding")
    with ippeveprinter() as printer, queues(folder, printer) as (_, _, uris):
        rates = report.alternately(*(partial(_jobs_a_second, printer, uri) for uri in uris), rounds=3)
        report.compare("20 one-page PDFs, first submission to last end (jobs/s)", *rates)


def rasterising(folder: Path) -> None:
    _heading("Converting")
    with ippeveprinter(["image/pwg-raster"]) as printer, queues(folder, printer) as (_, _, uris):
        rates = report.alternately(*(partial(_megapixels_a_second, printer, uri) for uri in uris), rounds=3)
        report.compare("PDF to 600 dpi colour raster (Mpixel/s)", *rates)


def _under_load(work: str, pids: list[int], uris: list[str], bodies: Sequence[bytes], count: int) -> None:
    pairs = list(zip(uris, bodies, strict=True))
    for pair in pairs:
        load.call(*pair)  # Whatever starts on first use is not counted.
    before = list(map(processes.cpu_seconds, pids))
    rates = report.alternately(*(partial(load.rate, *pair, count, _CONNECTIONS) for pair in pairs))
    report.compare(f"{work} (requests/s)", *rates)
    used = [processes.cpu_seconds(pid) - then for pid, then in zip(pids, before, strict=True)]
    report.compare("  CPU for each (ms)", *(1000 * each / count / (report.ROUNDS + 1) for each in used))


def requests(folder: Path) -> None:
    _heading(f"Requests on {_CONNECTIONS} connections")
    with ippeveprinter() as printer, queues(folder, printer) as (service, cups, uris):
        pids, wanted = [service.server.pid, cups.pid], {"requested-attributes": "all"}
        bodies = [load.request(uri, Operation.GET_PRINTER_ATTRIBUTES, wanted) for uri in uris]
        _under_load("Get-Printer-Attributes all", pids, uris, bodies, 3000)
        replies = map(load.call, uris, bodies)
        report.line("  attributes in the reply", *(len(reply.group(GroupTag.PRINTER)) for reply in replies))

        service.api.post("queues/bench/pause/").raise_for_status()
        subprocess.run([needs.program("cupsdisable"), "-h", cups.address, "bench"], check=True, timeout=60)
        bodies = [load.print_job(uri, report_pdf()) for uri in uris]
        _under_load("Durable Print-Job of one page", pids, uris, bodies, 400)


def _start_up_seconds(server: Any, uri: str) -> float:
    server.stop()
    start = time.perf_counter()
    server.start()
    load.job_states(uri, "not-completed")
    return time.perf_counter() - start


def idling(folder: Path) -> None:
    report.heading("At rest", "printsvc", "cupsd")
    with ippeveprinter() as printer, queues(folder, printer) as (service, cups, uris):
        starts = (partial(_start_up_seconds, *pair) for pair in zip((service, cups), uris, strict=True))
        report.line("Start-up to the first answer (s)", *report.alternately(*starts, rounds=3))
        for uri in uris:  # Whatever the first job loads stays in memory.
            load.call(uri, load.print_job(uri, report_pdf()))
            wait_until_printed(uri)
        time.sleep(_IDLE_SECONDS + 2)  # For child processes that wait for another job.
        pids = [service.server.pid, cups.pid]
        before = [processes.cpu_seconds(pid) for pid in pids]
        time.sleep(_IDLE_SECONDS)
        used = [
            100 * (processes.cpu_seconds(pid) - then) / _IDLE_SECONDS
            for pid, then in zip(pids, before, strict=True)
        ]
        report.line("Idle CPU (% of one core)", *used)
        report.line("Idle memory, with child processes (MiB, PSS)", *map(processes.mebibytes, pids))
