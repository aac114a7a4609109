"""All that the commands write. Names and messages come from other people, so none passes as control codes."""

import json
import os
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

_DIRECTION_CODES = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
_WIDEST_COLUMN = 26
_NARROWEST_FOLD = 20


def harmless(text: object) -> str:
    return "".join(map(_harmless, str(text)))


def _harmless(letter: str) -> str:
    if letter.isspace():
        return " "
    control = unicodedata.category(letter) in ("Cc", "Cs")
    return "?" if control or unicodedata.bidirectional(letter) in _DIRECTION_CODES else letter


def _width(text: str) -> int:
    visible = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in visible)


def _cut(text: str, width: int) -> str:
    if _width(text) <= width:
        return text
    text = text[:width]
    while text and _width(text) > width - 3:
        text = text[:-1]
    return text + "..."


def _columns(descriptor: int) -> int:
    return os.get_terminal_size(descriptor).columns or 80


class Terminal:
    """Results go to standard output. Progress and complaints go to standard error."""

    def __init__(self) -> None:
        self.for_people = sys.stdout.isatty()
        self.live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._progress = ""

    def progress(self, text: str) -> None:
        """One line that the next replaces. Only a terminal gets it."""
        if self.live and text != self._progress:
            self._progress = text
            line = _cut(harmless(text), _columns(sys.stderr.fileno()) - 1)
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    def complain(self, *lines: str) -> None:
        self.progress("")
        for number, line in enumerate(filter(None, lines)):
            print("  " if number else "printsvc: ", harmless(line), sep="", file=sys.stderr, flush=True)

    def say(self, line: object) -> None:
        self._write(harmless(line))

    def json(self, data: Any) -> None:
        self._write(json.dumps(data, indent=2 if self.for_people else None))  # All in printable ASCII.

    def table(self, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """A pipe gets the rows alone, whole, with tabs between the cells."""
        cells = [[harmless(cell) for cell in row] for row in rows]
        if not self.for_people:
            for row in cells:
                self._write("\t".join(row))
            return
        cells.insert(0, [heading.upper() for heading in headings])
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
        widths[1:] = [min(width, _WIDEST_COLUMN) for width in widths[1:]]  # The first is there to be copied.
        for *first, last in cells:
            fitted = [(_cut(cell, width), width) for cell, width in zip(first, widths, strict=False)]
            line = "".join(cell + " " * (width + 2 - _width(cell)) for cell, width in fitted)
            indent = _width(line)
            room = _columns(sys.stdout.fileno()) - indent
            folded = textwrap.wrap(last, room, break_on_hyphens=False) if room >= _NARROWEST_FOLD else [last]
            self._write((line + f"\n{' ' * indent}".join(folded)).rstrip())

    def _write(self, line: str) -> None:
        self.progress("")
        encoding = sys.stdout.encoding
        print(line.encode(encoding, "replace").decode(encoding), flush=True)
