"""What a process and its children use, read from /proc."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path


def _texts(paths: Iterable[Path]) -> Iterator[str]:
    """Of those whose process or thread has not just ended."""
    for path in paths:
        with suppress(FileNotFoundError, ProcessLookupError):
            if text := path.read_text():
                yield text


def children(pid: int) -> set[int]:
    try:
        lists = [thread / "children" for thread in Path(f"/proc/{pid}/task").iterdir()]
    except FileNotFoundError:
        return set()
    return {int(child) for text in _texts(lists) for child in text.split()}


def _family(pid: int, file: str) -> Iterator[str]:
    yield from _texts([Path(f"/proc/{pid}/{file}")])
    for child in children(pid):
        yield from _family(child, file)


def cpu_seconds(pid: int) -> float:
    """With that of children that have ended."""
    stats = [text.rpartition(")")[2].split() for text in _family(pid, "stat")]
    return sum(int(ticks) for stat in stats for ticks in stat[11:15]) / os.sysconf("SC_CLK_TCK")


def mebibytes(pid: int) -> float:
    """The proportional set size."""
    return sum(int(text.partition("Pss:")[2].split()[0]) for text in _family(pid, "smaps_rollup")) / 1024


def peak_mebibytes(pid: int) -> float:
    """Of that process alone."""
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
