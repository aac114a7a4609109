"""PWG self-describing media names (PWG 5101.1). Sizes are in hundredths of a millimetre."""

import re
from decimal import Decimal
from functools import cache

from ippcodec.registry_table import MEDIA

__all__ = ["media_keyword", "media_name", "media_size"]

_NUMBER = r"([0-9]{1,6}(?:\.[0-9]{1,6})?)"
_NAME = re.compile(rf"[a-z0-9]+_.+_{_NUMBER}x{_NUMBER}(mm|in)")
_SIZE = re.compile(rf"{_NUMBER}-?x-?{_NUMBER}-?(mm|cm|in)?")
_UNITS = {"mm": 100, "cm": 1000, "in": 2540}
_TOLERANCE = 100
# Where several classes share a size or a short name, the earliest wins.
_CLASSES = ("iso", "na", "jis", "jpn")
_NICKNAMES = {"tabloid": "ledger", "statement": "invoice", "us-letter": "letter", "us-legal": "legal"}


def media_size(name: str) -> tuple[int, int] | None:
    found = _NAME.fullmatch(name)
    return _size(found[1], found[2], found[3]) if found else None


def media_name(x: int, y: int) -> str:
    """The nearest standard name within 1 mm, or else a custom name."""
    sizes = _standard_sizes()
    name = min(sizes, key=lambda one: max(abs(sizes[one][0] - x), abs(sizes[one][1] - y)))
    if max(abs(sizes[name][0] - x), abs(sizes[name][1] - y)) <= _TOLERANCE:
        return name
    unit = "in" if x % 635 == y % 635 == 0 else "mm"
    size = f"{Decimal(x) / _UNITS[unit]:f}x{Decimal(y) / _UNITS[unit]:f}{unit}"
    return f"custom_{size}_{size}"


def media_keyword(text: str) -> str | None:
    """The PWG name for "A4", "letter", "JIS B5", "4x6" or "100x150mm"."""
    word = "-".join(text.lower().split())
    if media_size(word):
        return word
    if name := _short_names().get(_NICKNAMES.get(word, word).replace("_", "-")):
        return name
    if found := _SIZE.fullmatch(word):
        unit = found[3] or ("in" if max(float(found[1]), float(found[2])) < 50 else "mm")
        return media_name(*size) if (size := _size(found[1], found[2], unit)) else None
    return None


def _size(x: str, y: str, unit: str) -> tuple[int, int] | None:
    size = int(Decimal(x) * _UNITS[unit]), int(Decimal(y) * _UNITS[unit])
    return size if min(size) > 0 and max(size) < 2**31 else None


@cache
def _standard_sizes() -> dict[str, tuple[int, int]]:
    def rank(name: str) -> int:
        family = name.partition("_")[0]
        return _CLASSES.index(family) if family in _CLASSES else len(_CLASSES)

    return {name: size for name in sorted(MEDIA, key=rank) if (size := media_size(name))}


@cache
def _short_names() -> dict[str, str]:
    names: dict[str, str] = {}
    for name in _standard_sizes():
        family, short, _ = name.split("_")
        names.setdefault(short, name)
        names.setdefault(f"{family}-{short}", name)
    return names
