"""What a PDF says and PDFium has no call for, read with qpdf."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from printrender.engine.readers.pdf.files import AfterJunk
from printrender.model import Limits

if TYPE_CHECKING:
    import pikepdf

_BLANK_STREAM = 16  # Octets too few to have drawn anything, however sloppily they are compressed.
_SEARCH = 1 << 20


class Dictionaries:
    """qpdf is loaded when first needed. Where only PDFium can make sense of the file, nothing is found."""

    def __init__(self, path: Path, junk: int, *, recover: bool) -> None:
        """To `recover` a damaged file, qpdf searches all of it, and slowly."""
        self._path, self._junk, self._recover = path, junk, recover
        self._opened = ExitStack()
        self._pages: list[pikepdf.Dictionary] = []
        self._further: Iterator[pikepdf.Dictionary] | None = None

    def _read(self) -> "Iterator[pikepdf.Dictionary]":
        import pikepdf

        from printrender.engine.readers.pdf import page_tree

        # Through a file of Python's, qpdf takes five times as long.
        file = self._opened.enter_context(AfterJunk(self._path, self._junk)) if self._junk else self._path
        with suppress(pikepdf.PdfError, pikepdf.PasswordError):
            self._document = self._opened.enter_context(
                pikepdf.open(file, inherit_page_attributes=False, attempt_recovery=self._recover)
            )
            yield from page_tree.leaves(self._document)

    def _page(self, index: int) -> "pikepdf.Dictionary | None":
        """The first does not wait for the others to be parsed."""
        self._further = self._further or self._read()
        self._pages += islice(self._further, max(0, index + 1 - len(self._pages)))
        return self._pages[index] if index < len(self._pages) else None

    def _entry(self, index: int, name: str) -> "pikepdf.Object | None":
        page = self._page(index)
        return page[name] if page is not None and name in page else None

    def unit(self, index: int) -> float:
        """The points in a unit of that page. ISO 32000-1 table 30."""
        if not self._may_have_units or (stated := self._entry(index, "/UserUnit")) is None:
            return 1
        from printrender.engine.readers.pdf.objects import number

        return unit if (unit := number(stated, 1)) > 0 else 1

    @cached_property
    def _may_have_units(self) -> bool:
        """Spares a small file the second parser. An object stream can hide the name."""
        with open(self._path, "rb") as file:
            start = file.read(_SEARCH)
        return len(start) == _SEARCH or b"/UserUnit" in start or b"/ObjStm" in start

    def lettered(self, indexes: Iterable[int], limits: Limits) -> bool | None:
        """Whether these pages have all their letters. None where that cannot be told."""
        from printrender.engine.readers.pdf.lettering import Lettering

        pages = [self._page(index) for index in indexes]
        found = all(page is not None for page in pages)
        whole = Lettering(self._document, pages, limits).is_whole() if found else None
        if len(pages) > 1:  # qpdf keeps all that it has parsed.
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
        self._pages, self._further = [], None
        self._opened.close()
