"""The lines of a text file, whatever it was saved in."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from printrender import charsets, formats
from printrender.engine import progress

_READ, _SAMPLE = 1 << 16, 1 << 15
_BREAKS = re.compile("[\n\v\x85\u2028\u2029]")
# Colour codes of terminals, what a backspace strikes over, and characters that show nothing.
_UNSEEN = re.compile(
    "\x1b\\[[0-9;?]{0,40}[A-Za-z]|\x1b\\(B|[^\f]\x08|[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\u200b"
    "\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff\ud800-\udfff]"
)
_NEW_LINE = re.compile("\r{0,2}\n|\r")  # Windows programs that write CR LF in text mode make CR CR LF.
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_JIS = re.compile(rb"\x1b\$[@B]")
_ADVICE = "If it looks wrong, save it as UTF-8."
_SETTING = "An admin can name the code pages in use here (PRINTSVC_TEXT_CHARSETS)."


class Lines:
    def __init__(self, path: Path, format: str, site_charsets: Sequence[str]) -> None:
        self._path = path
        self.warnings: list[str] = []
        evident = charsets.evident(formats.read_head(path), charsets.declared_charset(format))
        self._codec = evident or self._guess(site_charsets)

    def _guess(self, site: Sequence[str]) -> str:
        """From the lines that are not UTF-8, however late in the file they come."""
        sample, valid, invalid = b"", 0, 0
        with open(self._path, "rb") as file:
            while len(sample) < _SAMPLE and (block := file.read(_READ) + file.readline(_READ)):
                progress.page_done()
                if block.isascii():
                    if not valid and not invalid and _JIS.search(block):
                        return "iso2022_jp_ext"
                    continue
                text, _ = codecs.utf_8_decode(block, "surrogateescape", len(block) < 2 * _READ)
                strays = len(_NOT_UTF_8.findall(text))
                valid += len(text) - len(text.encode("ascii", "ignore")) - strays
                invalid += strays
                if strays:
                    sample += b"".join(line for line in block.splitlines(True) if not line.isascii())
        if valid >= invalid:
            if invalid:
                self.warnings.append(
                    f"Part of the text is not UTF-8, and was read as Windows-1252. {_ADVICE}"
                )
            return "utf-8"
        from printrender.engine.readers.text import code_pages

        codec, sure = code_pages.guess(sample[:_SAMPLE], site)
        if not sure:
            doubt = f"The text was read as {code_pages.name_of(codec)}, which is a guess. {_ADVICE}"
            self.warnings.append(doubt if site else f"{doubt} {_SETTING}")
        # Western text never happens to be valid UTF-8, so any that is mixed with it can be read too.
        return "utf-8" if codec == code_pages.WESTERN else codec

    def __iter__(self) -> Iterator[str]:
        errors = charsets.WINDOWS if self._codec == "utf-8" else "replace"
        with (
            open(self._path, "rb") as file,
            io.TextIOWrapper(file, self._codec, errors, newline="\n") as text,
        ):
            rest = ""
            while block := text.read(_READ):
                progress.page_done()
                whole = (rest + block).rstrip("\r")  # Its line feed may be yet to come.
                *lines, last = _NEW_LINE.split(whole)
                rest = last + (rest + block)[len(whole) :]
                if len(rest) > _READ:
                    lines, rest = [*lines, last], ""
                for line in lines:
                    yield from _cleaned(line)
            if rest:
                yield from _cleaned(rest.rstrip("\r"))


def _cleaned(line: str) -> list[str]:
    if line.isascii() and line.isprintable():
        return [line]
    return _BREAKS.split(unicodedata.normalize("NFC", _UNSEEN.sub("", line)))
