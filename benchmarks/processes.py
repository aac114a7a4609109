"""What a process and its children use, read from /proc."""

import os
from pathlib import Path


def children(pid: int) -> set[int]:
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return {int(child) for path in lists for child in path.read_text().split()}


def _family(pid: int) -> list[int]:
    return [pid, *(member for child in children(pid) for member in _family(child))]


def cpu_seconds(pid: int) -> float:
    """With that of children that have ended."""
    stats = [Path(f"/proc/{member}/stat").read_text().rpartition(")")[2].split() for member in _family(pid)]
    return sum(int(ticks) for stat in stats for ticks in stat[11:15]) / os.sysconf("SC_CLK_TCK")


def mebibytes(pid: int) -> float:
    """The proportional set size."""
    rollups = [Path(f"/proc/{member}/smaps_rollup").read_text() for member in _family(pid)]
    return sum(int(rollup.partition("Pss:")[2].split()[0]) for rollup in rollups) / 1024


def peak_mebibytes(pid: int) -> float:
    """Of that process alone."""
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
