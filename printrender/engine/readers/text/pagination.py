"""Breaking plain text into lines and pages, on a grid of character cells."""

import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from pathlib import Path

from printrender import charsets, formats
from printrender.engine import progress
from printrender.errors import too_many_pages

_TAB, _READ = 8, 1 << 16
_BREAKS = re.compile("[\n\v\x85\u2028\u2029]")
# Colour codes of terminals, what a backspace strikes over, and characters that show nothing.
_UNSEEN = re.compile(
    "\x1b\\[[0-9;?]{0,40}[A-Za-z]|[^\f]\x08|[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\u200b-\u200f\u202a-\u202e"
    "\u2060-\u2069\ufe00-\ufe0f\ufeff\ud800-\udfff]"
)
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")


@lru_cache(maxsize=4096)
def cells(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def pages(path: Path, format: str, columns: int, rows: int, limit: int) -> Iterator[list[str]]:
    """At least one. Blank pages at the end are left out."""
    blank, given = 0, False
    for count, page in enumerate(_filled(path, format, columns, rows), start=1):
        progress.page_done()
        if count > limit:
            raise too_many_pages(limit)
        if any(page):
            yield from [[]] * blank
            yield page
            blank, given = 0, True
        else:
            blank += 1
    if not given:
        yield []


def _filled(path: Path, format: str, columns: int, rows: int) -> Iterator[list[str]]:
    page: list[str] = []
    for line in _lines(path, format):
        pieces = line.split("\f")
        for position, piece in enumerate(pieces):
            if position:
                yield page
                page = []
            for row in _wrapped(piece, columns) if piece or len(pieces) == 1 else ():
                if len(page) == rows:
                    yield page
                    page = []
                page.append(row)
    if page:
        yield page


def _lines(path: Path, format: str) -> Iterator[str]:
    encoding, errors = charsets.decoding(formats.read_head(path), charsets.declared_charset(format))
    with open(path, "rb") as file, io.TextIOWrapper(file, encoding, errors) as text:
        while line := text.readline(_READ):
            line = unicodedata.normalize("NFC", _UNSEEN.sub("", line.removesuffix("\n")))
            yield from _BREAKS.split(line)


def _wrapped(line: str, columns: int) -> Iterator[str]:
    """Broken after a space where there is one."""
    line, start = _expanded(line).rstrip(), 0
    while (end := _fitting(line, start, columns)) < len(line):
        space = line.rfind(" ", start + (end - start) // 2, end + 1)
        end = end if space < 0 else space + 1
        yield _as_seen(line[start:end].rstrip())
        start = end
    yield _as_seen(line[start:])


def _expanded(line: str) -> str:
    if line.isascii() or "\t" not in line:
        return line.expandtabs(_TAB)
    *stops, last = line.split("\t")
    return "".join(stop + " " * (_TAB - sum(map(cells, stop)) % _TAB) for stop in stops) + last


def _fitting(line: str, start: int, columns: int) -> int:
    if line.isascii():
        return start + columns
    for end in range(start, len(line)):
        columns -= cells(line[end])
        if columns < 0:
            return end
    return len(line)


def _as_seen(row: str) -> str:
    """Arabic joined, and it and Hebrew in the order in which they are drawn."""
    if row.isascii() or not _RIGHT_TO_LEFT.search(row):
        return row
    return _right_to_left()(row)


@cache
def _right_to_left() -> Callable[[str], str]:
    from arabic_reshaper import ArabicReshaper
    from bidi import get_display

    reshaper = ArabicReshaper({"delete_harakat": False})
    return lambda row: str(get_display(reshaper.reshape(row)))
