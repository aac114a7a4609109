"""CSV as spreadsheets save it: in any encoding, with any usual separator."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator

from django.conf import settings

from jobs.people.importing import code_pages
from printrender import charsets

SEPARATORS = ",;\t|"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE = 8192
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))
_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # How exports stop Excel from dropping leading zeros.


class Unreadable(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line  # 0 for the file as a whole.


def decode(content: bytes, encoding: str = "") -> tuple[str, str]:
    """The text, and the encoding if that is only a guess."""
    if content.startswith(_WORKBOOKS):
        raise Unreadable(0, "This is a workbook, not a CSV file. In the spreadsheet, save it as CSV.")
    if encoding and not charsets.codec(encoding):
        raise Unreadable(0, f"{encoding[:40]!r} is not a known encoding, such as windows-1250.")
    known = charsets.evident(content[:_SAMPLE], charsets.codec(encoding) if encoding else None)
    guess = "" if known else code_pages.guess(content, settings.TEXT_CHARSETS)
    name = known or guess or "utf-8"
    try:
        text = content.decode(name)
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].decode(name, "replace").count("\n") + 1
        raise Unreadable(line, f"This line is not valid {name}. Save the file as CSV UTF-8.") from None
    return text.lstrip("\ufeff").rstrip("\0\x1a"), guess


def rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Those that are not empty, each with the line on which it starts."""
    lines = io.StringIO(text, newline=None).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                # A stray quote would swallow the rows below it without a word.
                list(csv.reader(lines[start : reader.line_num], reader.dialect, strict=True))
            if any(cells := [_tidy(cell) for cell in cells]):
                yield start + 1, cells
            start = reader.line_num
    except csv.Error:
        raise Unreadable(start + 1, "A quotation mark is not closed, or a cell is far too long.") from None


def _tidy(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    return match[1] if (match := _KEPT_AS_TEXT.fullmatch(cell)) else cell
