"""The renderer by itself.

Each measurement has a child process of its own. Its processor time and peak memory are read from /proc.
"""

import os
import statistics
import tempfile
import time
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pikepdf

import printrender
from benchmarks import report
from ippcodec import Attributes
from tests.support import needs

PRINTER = Attributes.of(
    {
        "document-format-supported": "image/urf",
        "urf-supported": ["W8", "SRGB24", "RS600"],
        "media-default": "iso_a4_210x297mm",
    }
)
PIXELS = 4960 * 7015  # A4 at 600 dpi.
_distinct = count(1)


class Run(NamedTuple):
    pages: int
    seconds: float
    processor_seconds: float
    peak_memory: int


def _children() -> set[str]:
    return {pid for path in Path("/proc/self/task").glob("*/children") for pid in path.read_text().split()}


def _processor_seconds(pid: str) -> float:
    fields = Path("/proc", pid, "stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def rasterise(document: Path, times: int = 1) -> list[Run]:
    """To 600 dpi sRGB, in a fresh child. Children are pooled by their memory limit."""
    limits, others = printrender.Limits(memory=(2 << 30) + next(_distinct)), _children()
    printrender.inspect(document, "application/pdf", limits)
    (child,) = _children() - others
    source = printrender.Source(document, "application/pdf")
    cover, runs = printrender.Cover(1, "", "", "", datetime.now(UTC)), []
    for _ in range(times):
        with tempfile.TemporaryDirectory() as folder:
            start, used = time.perf_counter(), _processor_seconds(child)
            prepared = printrender.prepare(
                [source], Attributes(), PRINTER, Path(folder), limits=limits, cover=cover
            )
            seconds = time.perf_counter() - start
        peak = int(Path("/proc", child, "status").read_text().partition("VmHWM:")[2].split()[0]) << 10
        runs.append(Run(prepared.pages or 0, seconds, _processor_seconds(child) - used, peak))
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
