"""What a PDF says and PDFium has no call for, read with qpdf."""

import io
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from printrender.model import Limits

if TYPE_CHECKING:
    import pikepdf

_BLANK_STREAM = 16  # Octets too few to have drawn anything, however sloppily they are compressed.
_SEARCH = 1 << 20


class Dictionaries:
    """qpdf is loaded when first needed. Where only PDFium can make sense of the file, nothing is found."""

    def __init__(self, opener: Callable[[], io.FileIO], count: int, *, recover: bool) -> None:
        """To `recover` a damaged file, qpdf searches all of it, and slowly."""
        self._opener, self._count, self._recover = opener, count, recover
        self._opened = ExitStack()
        self._pages: list[pikepdf.Dictionary] | None = None

    def _read(self) -> "list[pikepdf.Dictionary]":
        import pikepdf

        if self._pages is None:
            file = self._opened.enter_context(self._opener())
            try:
                document = self._opened.enter_context(
                    pikepdf.open(file, inherit_page_attributes=False, attempt_recovery=self._recover)
                )
                self._document = document
                pages = [page.obj for page in document.pages]
            except (pikepdf.PdfError, pikepdf.PasswordError):
                pages = []
            self._pages = pages if len(pages) == self._count else []
        return self._pages

    def _entry(self, index: int, name: str) -> "pikepdf.Object | None":
        pages = self._read()
        return pages[index].get(name) if pages else None

    def units(self) -> dict[int, float]:
        """The points in a unit, for the pages where that is not 1. ISO 32000-1 table 30."""
        if not self._may_have_units():
            return {}
        from printrender.engine.readers.pdf.objects import number

        stated = {index: number(self._entry(index, "/UserUnit"), 1) for index in range(self._count)}
        self.close()
        return {index: unit for index, unit in stated.items() if unit > 0 and unit != 1}

    def _may_have_units(self) -> bool:
        """Spares a small file the second parser. An object stream can hide the name."""
        with self._opener() as file:
            start = file.read(_SEARCH)
        return len(start) == _SEARCH or b"/UserUnit" in start or b"/ObjStm" in start

    def lettered(self, indexes: Iterable[int], limits: Limits) -> bool | None:
        """Whether these pages have all their letters. None where that cannot be told."""
        from printrender.engine.readers.pdf.lettering import Lettering

        pages = self._read()
        whole = Lettering(self._document, (pages[n] for n in indexes), limits).is_whole() if pages else None
        self.close()
        return whole

    def annotation(self, index: int, position: int) -> "pikepdf.Dictionary | None":
        import pikepdf

        notes = self._entry(index, "/Annots")
        note = notes[position] if isinstance(notes, pikepdf.Array) and position < len(notes) else None
        return note if isinstance(note, pikepdf.Dictionary) else None

    def undecodable(self, index: int) -> bool:
        """PDFium takes a page whose content is corrupt for a blank one."""
        import pikepdf

        contents = self._entry(index, "/Contents")
        try:
            for stream in contents if isinstance(contents, pikepdf.Array) else [contents]:
                if isinstance(stream, pikepdf.Stream) and len(stream.read_raw_bytes()) > _BLANK_STREAM:
                    stream.read_bytes()
        except pikepdf.PdfError:
            return True
        return False

    def close(self) -> None:
        self._pages = None
        self._opened.close()
