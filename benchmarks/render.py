"""The renderer by itself.

Each measurement has a child process of its own. Its processor time and peak memory are read from /proc.
"""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from threading import Event
from typing import NamedTuple

import pikepdf

import printrender
from benchmarks import processes, report
from ippcodec import Attributes
from printrender import forking
from tests.support import needs

PRINTER = Attributes.of(
    {
        "document-format-supported": "image/urf",
        "urf-supported": ["W8", "SRGB24", "RS600"],
        "media-default": "iso_a4_210x297mm",
    }
)
PIXELS = 4960 * 7015  # A4 at 600 dpi.


class Run(NamedTuple):
    pages: int
    seconds: float
    processor_seconds: float
    peak_memory: int


def _peak_memory(pid: int, done: Event) -> int:
    """Of its children, which last only as long as their work."""
    peak = 0.0
    while not done.wait(0.02):
        for child in processes.children(pid):
            with suppress(OSError, IndexError):
                peak = max(peak, processes.peak_mebibytes(child))
    return int(peak * (1 << 20))


def rasterise(document: Path, times: int = 1) -> list[Run]:
    """To 600 dpi sRGB."""
    limits, source = printrender.Limits(), printrender.Source(document, "application/pdf")
    cover, runs, fork_server = printrender.Cover(1, "", "", "", datetime.now(UTC)), [], forking.start()
    for _ in range(times):
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as watcher:
            peak = watcher.submit(_peak_memory, fork_server, done := Event())
            start, used = time.perf_counter(), processes.cpu_seconds(fork_server)
            try:
                prepared = printrender.prepare(
                    [source], Attributes(), PRINTER, Path(folder), limits=limits, cover=cover
                )
            finally:
                done.set()
            seconds = time.perf_counter() - start
        runs.append(
            Run(prepared.pages or 0, seconds, processes.cpu_seconds(fork_server) - used, peak.result())
        )
    return runs


def speed(document: Path) -> tuple[float, float]:
    """Megapixels for each second by the clock, and for each of processor time: medians of five warm runs."""
    runs = rasterise(document, times=6)[1:]
    megapixels = runs[0].pages * PIXELS / 1e6
    return (
        megapixels / statistics.median(run.seconds for run in runs),
        megapixels / statistics.median(run.processor_seconds for run in runs),
    )


def peak_memory(document: Path, pages: int) -> int:
    """For the document lengthened to this many pages, each round with fonts and images of its own."""
    with tempfile.TemporaryDirectory() as folder, pikepdf.new() as longer:
        while len(longer.pages) < pages:
            with pikepdf.open(document) as source:
                longer.pages.extend(source.pages[: pages - len(longer.pages)])
        longer.save(Path(folder, "longer.pdf"))
        return rasterise(Path(folder, "longer.pdf"))[0].peak_memory


def main() -> None:
    document = needs.shared("documents/document-a4.pdf")
    report.heading("Rasterising alone, 600 dpi colour", "by clock", "by CPU")
    report.line("Mpixel/s", *speed(document))
    report.heading("Its peak memory", "40 pages", "400 pages", "ratio")
    short, long = (peak_memory(document, pages) / 2**20 for pages in (40, 400))  # Needs 2.5 GB of disk.
    report.line(
        "MiB", short, long, long / short, verdict="meets 1.1" if long / short <= 1.1 else "MISSES 1.1"
    )
