"""A PDF's bytes: junk before them, a missing end, and PDFium's writing of them."""

import io
import os
from pathlib import Path
from typing import Any

import pypdfium2 as pdfium

from printrender.engine import progress

_SEARCH = 1 << 14


class AfterJunk(io.FileIO):
    """A file without its first bytes. PDFium looks for the header in the first kilobyte only."""

    def __init__(self, path: Path, junk: int) -> None:
        super().__init__(path)
        self._junk = junk

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(position + self._junk * (whence == os.SEEK_SET), whence) - self._junk

    def tell(self) -> int:
        return super().tell() - self._junk


class _Saved(io.BufferedWriter):
    """Keeps a failure to write until it is closed, since none gets through PDFium's callback."""

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        progress.page_done()
        try:
            return super().write(data)
        except OSError as error:
            self._failure = error
            return 0

    def __exit__(self, *details: Any) -> None:
        super().__exit__(*details)
        if self._failure:
            raise self._failure


def save(document: pdfium.PdfDocument, target: Path) -> None:
    with _Saved(io.FileIO(target, "w")) as file:
        document.save(file, flags=pdfium.raw.FPDF_REMOVE_SECURITY)


def cut_short(path: Path) -> bool:
    """Whether objects follow the last trailer. PDFium would print what is left without a word."""
    with open(path, "rb") as file:
        for start in reversed(range(0, file.seek(0, os.SEEK_END), _SEARCH)):
            file.seek(start)
            chunk = file.read(_SEARCH + 16)
            end = max(chunk.rfind(mark) for mark in (b"%%EOF", b"startxref", b"trailer"))
            last_object = max(chunk.rfind(b" 0 obj"), chunk.rfind(b"endobj"))
            if end != last_object:
                return last_object > end
    return True
