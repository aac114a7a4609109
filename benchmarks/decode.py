"""How fast printers' replies decode, beside ippx and pyipp where those are installed."""

import importlib
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import ippcodec
from benchmarks import report
from tests.support.needs import SHARED

CAPTURES = SHARED / "printers"
PEERS = {"ippx": ("ippx._codec", "decode"), "pyipp": ("pyipp.parser", "parse")}
Decode = Callable[[bytes], object]


def decoders() -> dict[str, Decode]:
    found: dict[str, Decode] = {"ippcodec": ippcodec.decode}
    for name, (module, function) in PEERS.items():
        with suppress(ImportError):
            found[name] = getattr(importlib.import_module(module), function)
    return found


def _reads(decode: Decode, capture: bytes) -> bool:
    try:
        decode(capture)
    except Exception:
        return False
    return True


def measure(folder: Path = CAPTURES, rounds: int = 21) -> dict[str, float]:
    """Each decoder's median, in MB per second of CPU time, over the captures that all of them read."""
    contenders = decoders()
    captures = [path.read_bytes() for path in sorted(folder.glob("*.ipp"))]
    captures = [one for one in captures if all(_reads(decode, one) for decode in contenders.values())]
    if not captures:
        raise SystemExit(f"No readable .ipp file in {folder}")
    megabytes = sum(map(len, captures)) / 1e6
    speeds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):  # In turns, so that a change in load falls on all alike.
        for name, decode in contenders.items():
            start = time.process_time()
            for capture in captures:
                decode(capture)
            speeds[name].append(megabytes / (time.process_time() - start))
    return {name: statistics.median(values) for name, values in speeds.items()}


def run(_: Path) -> None:
    report.heading("Decoding printers' replies (MB/s)", "ippcodec", "peer", "ratio")
    if not CAPTURES.is_dir():
        print("Skipped: it needs the captures in ../shared/printers.")
        return
    speeds = measure()
    ours = speeds.pop("ippcodec")
    report.line("Alone", ours)
    for peer, theirs in speeds.items():
        report.compare(f"Beside {peer}", ours, theirs)
