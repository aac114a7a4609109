"""Breaking plain text into lines and pages, on a grid of character cells."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache

from printrender.engine import progress
from printrender.errors import too_many_pages

_TAB = 8
# Viramas, which bind the next consonant; the vowels that Thai and Lao write first; the joiner.
_LEADING = re.compile(
    "[\u094d\u09cd\u0a4d\u0acd\u0b4d\u0c4d\u0ccd\u0d4d\u0dca\u1039\u17d2\u0e40-\u0e44\u0ec0-\u0ec4\u200d]"
)
_TRAILING = "\u0e30\u0e32\u0e33\u0eb0\u0eb2\u0eb3、。，．）」』！？"


@lru_cache(maxsize=4096)
def cells(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def width(text: str) -> int:
    return len(text) if text.isascii() else sum(map(cells, text))


def pages(lines: Iterable[str], columns: int, rows: int, limit: int) -> Iterator[list[str]]:
    """At least one. Blank pages at the end are left out."""
    blank, given = 0, False
    for count, page in enumerate(_filled(lines, columns, rows), start=1):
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


def _filled(lines: Iterable[str], columns: int, rows: int) -> Iterator[list[str]]:
    page: list[str] = []
    for line in lines:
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


def _wrapped(line: str, columns: int) -> Iterator[str]:
    """Broken after a space where there is one."""
    line, start = expanded(line).rstrip(), 0
    while (end := _fitting(line, start, columns)) < len(line):
        middle = start + (end - start) // 2
        space = line.rfind(" ", middle, end + 1)
        end = _between_syllables(line, middle, end) if space < 0 else space + 1
        yield line[start:end].rstrip()
        start = end
    yield line[start:]


def expanded(line: str) -> str:
    if line.isascii() or "\t" not in line:
        return line.expandtabs(_TAB)
    *stops, last = line.split("\t")
    return "".join(stop + " " * (_TAB - width(stop) % _TAB) for stop in stops) + last


def _fitting(line: str, start: int, columns: int) -> int:
    if line.isascii():
        return start + columns
    for end in range(start, len(line)):
        columns -= cells(line[end])
        if columns < 0:
            return end
    return len(line)


def _between_syllables(line: str, earliest: int, end: int) -> int:
    for at in range(end, earliest, -1):
        follows = unicodedata.category(line[at])[0] == "M" or line[at] in _TRAILING
        if not follows and not _LEADING.match(line, at - 1):
            return at
    return end
