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

import printrender
from benchmarks import processes, report
from benchmarks.inputs import report_pdf
from ippcodec import Attributes
from printrender import forking

PRINTER = Attributes.of(
    {
        "document-format-supported": "image/urf",
        "urf-supported": ["W8", "SRGB24", "RS600"],
        "media-default": "iso_a4_210x297mm",
    }
)
PIXELS = 4960 * 7015  # A4 at 600 dpi.
_LENGTHS = (6, 60)


class Run(NamedTuple):
    pages: int
    seconds: float
    processor_seconds: float
    peak_mebibytes: float


def _peak_mebibytes(pid: int, done: Event) -> float:
    """Of its children, which last only as long as their work."""
    peak = 0.0
    while not done.wait(0.02):
        for child in processes.children(pid):
            with suppress(OSError, IndexError):
                peak = max(peak, processes.peak_mebibytes(child))
    return peak


def rasterise(document: Path, times: int = 1) -> list[Run]:
    """To 600 dpi sRGB."""
    limits, source = printrender.Limits(), printrender.Source(document, "application/pdf")
    cover, runs, fork_server = printrender.Cover(1, "", "", "", datetime.now(UTC)), [], forking.start()
    for _ in range(times):
        with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as watcher:
            peak = watcher.submit(_peak_mebibytes, fork_server, done := Event())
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


def run(folder: Path) -> None:
    def written(pages: int) -> Path:
        (path := folder / f"{pages}.pdf").write_bytes(report_pdf(pages))
        return path

    report.heading("Rasterising alone, 600 dpi colour", "by clock", "by CPU")
    report.line("Mpixel/s", *speed(written(4)))
    report.heading("Its peak memory", *(f"{pages} pages" for pages in _LENGTHS), "ratio")
    short, long = (rasterise(written(pages))[0].peak_mebibytes for pages in _LENGTHS)
    report.line("MiB", short, long, long / short)
