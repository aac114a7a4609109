"""Which way each character of a line runs, by the Unicode Bidirectional Algorithm (UAX #9)."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar

from bidi import algorithm

RIGHT_TO_LEFT = re.compile(
    "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
)
_BRACKETS = {")": "(", "]": "[", "}": "{"}
_STRONG = {"L": "L", "R": "R", "EN": "R", "AN": "R"}
# python-bidi would drop these from the line, or does not know them. A mark goes the way of what it follows.
_AS_MARKS = ("BN", "LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI", "B", "")
T = TypeVar("T")


def starts_right_to_left(text: str) -> bool:
    return (
        next((kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL")), "L") != "L"
    )


def levels(text: str, right_to_left: bool) -> list[int]:
    """One for each character. Odd ones run right to left."""
    if not text or not (right_to_left or RIGHT_TO_LEFT.search(text)):
        return [0] * len(text)
    state = algorithm.get_empty_storage() | {
        "base_level": int(right_to_left),
        "base_dir": "LR"[right_to_left],
    }
    known = "".join("\u0300" if unicodedata.bidirectional(c) in _AS_MARKS else c for c in text)
    algorithm.get_embedding_levels(known, state)
    algorithm.explicit_embed_and_overrides(state, False)
    algorithm.resolve_weak_types(state, False)
    _pair_brackets(state["chars"], state["base_dir"])
    algorithm.resolve_neutral_types(state, False)
    algorithm.resolve_implicit_levels(state, False)
    return [each["level"] for each in state["chars"]]


def _pair_brackets(characters: list[dict[str, Any]], base: str) -> None:
    """Rule N0, which python-bidi lacks where it gives levels: both brackets of a pair go the same way."""
    opened: list[int] = []
    pairs = []
    for index, each in enumerate(characters):
        if each["ch"] in _BRACKETS.values():
            opened.append(index)
        elif opened and characters[opened[-1]]["ch"] == _BRACKETS.get(each["ch"]):
            pairs.append((opened.pop(), index))
    for start, end in sorted(pairs):
        if inside := {_STRONG[each["type"]] for each in characters[start:end] if each["type"] in _STRONG}:
            before = (_STRONG[each["type"]] for each in characters[:start][::-1] if each["type"] in _STRONG)
            characters[start]["type"] = characters[end]["type"] = (
                base if base in inside else next(before, base)
            )


def left_to_right(runs: Sequence[tuple[int, T]]) -> list[T]:
    """Runs with their levels, in the order in which they are drawn. Rule L2."""
    ordered = list(runs)
    for least in range(max((level for level, _ in runs), default=0), 0, -1):
        groups = groupby([(run[0] >= least, run) for run in ordered], itemgetter(0))
        ordered = [run for raised, group in groups for _, run in list(group)[:: -1 if raised else 1]]
    return [run for _, run in ordered]
