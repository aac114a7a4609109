"""One line for each figure."""

import statistics
from collections.abc import Callable

ROUNDS = 5


def alternately(*contenders: Callable[[], float], rounds: int = ROUNDS) -> list[float]:
    """The median of each. They take turns, after one warm-up, so that a slow minute costs all alike."""
    results = [[contender() for contender in contenders] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def heading(title: str, *columns: str) -> None:
    print(f"\n{title:<58}" + "".join(f"{column:>12}" for column in columns), flush=True)


def line(work: str, *figures: float) -> None:
    cells = "".join(
        f"{figure:>12,.{0 if figure >= 100 else 1 if figure >= 10 else 2}f}" for figure in figures
    )
    print(f"{work:<58}{cells}", flush=True)


def compare(work: str, ours: float, theirs: float) -> None:
    line(work, ours, theirs, ours / theirs)
