"""Runs the benchmarks that are named, or all of them. They need tools/lab and ../shared."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import beside_cups, decode, growth, render, report


def cups(folder: Path) -> None:
    report.heading("Beside cupsd (medians)", "printsvc", "cupsd", "ratio")
    for part in (beside_cups.printing, beside_cups.requests, beside_cups.rasterising, beside_cups.idling):
        part(folder)


def decoding(_: Path) -> None:
    speeds = decode.measure()
    report.heading("Decoding printers' replies (MB/s)", "ippcodec", "peer", "ratio")
    report.compare("Beside ippx", speeds["ippcodec"], speeds["ippx"], goal=1.5)
    report.line("Beside pyipp", speeds["ippcodec"], speeds["pyipp"], speeds["ippcodec"] / speeds["pyipp"])


PARTS: dict[str, Callable[[Path], None]] = {
    "cups": cups,
    "decoding": decoding,
    "rendering": lambda _: render.main(),
    "history": growth.history,
    "fleet": growth.fleet,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(f"The benchmarks are: {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        # Not /tmp, which is often in memory, where a sync costs nothing.
        with tempfile.TemporaryDirectory(dir="/var/tmp") as tempfile.tempdir:
            Path(tempfile.tempdir).chmod(0o755)
            PARTS[name](Path(tempfile.tempdir))
