"""Reading PDF, with PDFium."""

import os
import tempfile
from collections.abc import Callable, Collection, Iterator
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from printrender import formats
from printrender.engine import progress
from printrender.engine.geometry import Box, Matrix, turned, upside_down
from printrender.engine.reader import Reader
from printrender.engine.readers.pdf import annotations
from printrender.engine.readers.pdf.dictionaries import Dictionaries
from printrender.engine.readers.pdf.files import AfterJunk, cut_short, save
from printrender.engine.readers.pdf.rendering import keep_bar_widths, render
from printrender.errors import PASSWORD, DocumentError, damaged, too_many_pages
from printrender.model import Limits
from printrender.plan import Input, Size, Survey, same_shape

if TYPE_CHECKING:
    import numpy as np
    import pikepdf

# PDFium keeps every object that it has parsed until the file is closed, so it is reopened after this much.
_REOPEN_PAGES, _REOPEN_BYTES = 16, 8 << 20
_LARGE = 16 << 20  # A smaller file is always repaired by PDFium.
_UNDRAWN = "Some drawn annotations have no appearance in the PDF, and were not printed in full."
_LONGEST = 14_400 * 75_000  # In points: the most units, of the largest UserUnit. ISO 32000-1 C.2.


class _Shown(NamedTuple):
    box: Box  # What is visible, in the page's own coordinates.
    rotation: int


class Pdf(Reader):
    def __init__(
        self, document: Input, limits: Limits, folder: Path | None = None, wanted: Collection[int] = ()
    ) -> None:
        """To draw the `wanted` pages, it may keep copies of the file in `folder` until it is closed."""
        self._limits, self._folder, self._wanted = limits, folder, wanted
        self._page: tuple[int, pdfium.PdfPage] | None = None
        self._copy: pikepdf.Pdf | None = None
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._unchecked = set(wanted)  # For their letters.
        self._may_pass, self._bars_kept = document.may_pass, False
        self._take(document.path)
        self._as_sent = self._dictionaries  # A page keeps its size when a mended copy is taken.

    def _take(self, path: Path) -> None:
        self._path, self._junk = path, formats.pdf_offset(formats.read_head(path))
        self._open()
        self._dictionaries = Dictionaries(path, self._junk, recover=not self._large)

    def _open(self) -> None:
        self._loaded = 0
        try:
            source = AfterJunk(self._path, self._junk) if self._junk else self._path
            self._document = pdfium.PdfDocument(source, autoclose=True)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise DocumentError(
                    PASSWORD, "The PDF is protected by a password. Save a copy without one and print that."
                ) from None
            raise damaged("PDF", "it is cut short, has no pages or has lost its structure") from None

    def count(self) -> int:
        """With PDFium alone, since a client is waiting."""
        return sum(1 for _ in self._sizes(lambda index: 1))

    def _sizes(self, unit: Callable[[int], float]) -> Iterator[Size]:
        count = len(self._document)
        if count > self._limits.max_pages:
            raise too_many_pages(self._limits.max_pages)
        if cut_short(self._path):
            raise damaged("PDF", "it is cut short")
        for index in range(count):
            yield self._measure(index, unit(index))
            progress.page_done()

    def survey(self) -> Survey:
        count, unit = len(self._document), cache(self._as_sent.unit)
        sizes = set(self._sizes(unit))
        first = self.size(0)
        uniform = all(same_shape(size, first) for size in sizes)
        # A printer that ignores UserUnit, as PDFium does, would print such a page at the wrong size.
        odd = not self._may_pass or self._junk or self._encrypted or any(unit(n) != 1 for n in range(count))
        # Nor does it say which letters it had no font for.
        ordinary = not odd and self._dictionaries.lettered(range(count), self._limits) is not False
        return Survey(count, first, uniform=uniform, ordinary=ordinary)

    def size(self, index: int) -> Size:
        return self._measure(index, self._as_sent.unit(index))

    def _measure(self, index: int, unit: float) -> Size:
        try:
            width, height = (side * unit for side in self._document.get_page_size(index))
        except pdfium.PdfiumError:
            raise damaged("PDF", f"page {index + 1} is missing") from None
        if not (0.01 < width <= _LONGEST and 0.01 < height <= _LONGEST):
            raise damaged("PDF", f"page {index + 1} has an impossible size")
        return width, height

    def _to_points(self, index: int) -> Matrix:
        unit = self._as_sent.unit(index)
        return Matrix(a=unit, d=unit)

    def _reopen(self) -> None:
        self.rest()
        self._document.close()
        self._open()

    def _holds_too_much(self) -> bool:
        return self._loaded * self._path.stat().st_size / len(self._document) > _REOPEN_BYTES

    def _parsed(self, index: int) -> pdfium.PdfPage:
        self._loaded += 1
        page = self._document[index]
        if not raw.FPDFPage_CountObjects(page) and self._dictionaries.undecodable(index):
            raise damaged("PDF", f"the content of page {index + 1} cannot be read")
        return page

    def _load(self, index: int) -> pdfium.PdfPage:
        if not self._loaded:
            self._document.init_forms()  # Gives filled fields an appearance where the file has none.
        page = self._parsed(index)
        if not annotations.make_printable(page, partial(self._dictionaries.annotation, index)):
            self._warn(_UNDRAWN)
        return page

    def _warn(self, *warnings: str) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *warnings]))

    def paint(self, index: int, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
        if index in self._unchecked:  # The first page does not wait for the others.
            self._letter({index} if len(self._unchecked) == len(self._wanted) else self._unchecked)
        matrix = self._to_points(index).then(matrix)
        if self._page is None or self._page[0] != index:
            self.rest()
            if self._loaded >= _REOPEN_PAGES or self._holds_too_much():
                self._reopen()
            self._page = index, self._load(index)
            annotations.stamp_fields(self._page[1])
            self._bars_kept = False
        if self.sharp and not self._bars_kept:
            keep_bar_widths(self._page[1], matrix)
            self._bars_kept = True
        render(self._page[1], band, matrix, clip)

    def forms(
        self, indexes: Collection[int], into: "pikepdf.Pdf", scratch: Path
    ) -> Iterator[tuple[int, "pikepdf.Object"]]:
        """PDFium repairs the file and draws missing appearances, so that PDF and raster show the same.

        qpdf does the rest, since PDFium would copy the fonts anew for every page.
        """
        import pikepdf

        from printrender.engine.readers.pdf import appearances, layers

        self._letter(self._unchecked)
        shown = {index: self._look_at(index) for index in indexes}
        self._copy = self._repaired()
        pages = list(self._copy.pages)
        if not appearances.complete(self._copy, [pages[index].obj for index in shown]):
            self._warn(_UNDRAWN)
        if isinstance(fields := self._copy.Root.get("/AcroForm"), pikepdf.Dictionary):
            fields.NeedAppearances = False  # Or qpdf leaves the fields out.
        for index, page in shown.items():
            pages[index].obj.Rotate = page.rotation  # In flattening, qpdf overlooks an inherited one.
        self._copy.flatten_annotations("print")
        layers.carry_over(self._copy, into)
        for index, (box, rotation) in shown.items():
            form = pages[index].as_form_xobject(handle_transformations=False)
            width, height = box.size
            upright = Matrix(e=-box.left, f=-box.top).then(upside_down(height))
            upright = upright.then(turned((width, height), -rotation // 90)).then(self._to_points(index))
            form.BBox, form.Matrix = list(box), list(upright.then(upside_down(self.size(index)[1])))
            yield index, into.copy_foreign(form)
            progress.page_done()

    @property
    def _encrypted(self) -> bool:
        return bool(raw.FPDF_GetSecurityHandlerRevision(self._document) != -1)

    @property
    def _large(self) -> bool:
        return self._path.stat().st_size >= _LARGE

    def _letter(self, indexes: set[int]) -> None:
        """If these pages lack glyphs, go on with a copy in which none of those wanted does."""
        whole = not indexes or self._dictionaries.lettered(indexes, self._limits)
        self._unchecked = self._unchecked - indexes
        if whole:
            return
        from printrender.engine.readers.pdf.lettering import Lettering

        self._unchecked = set()
        frugal = whole is None and self._large and self._encrypted  # It may well lack nothing.
        if (document := self._from_qpdf() if frugal else self._repaired()) is None:
            return
        pages = list(document.pages)
        self._warn(*Lettering(document, (pages[n].obj for n in self._wanted), self._limits).mend())
        self._change_to(document)

    def _repaired(self) -> "pikepdf.Pdf":
        """PDFium's repair shows what its raster would. Of a large file, qpdf's is quicker."""
        from printrender.engine.readers.pdf import hollow_copies, large_files

        if self._large and (document := self._from_qpdf()) is not None:
            return document
        path = self._new_file()
        if self._large and not self._encrypted:
            hollow_copies.repair(AfterJunk(self._path, self._junk), path.with_suffix(".hollow"), path)
        else:
            self._reopen()
            large_files.require_room(self._path.stat().st_size)
            save(self._document, path)
        return large_files.left_on_disk(path)

    def _from_qpdf(self) -> "pikepdf.Pdf | None":
        from printrender.engine.readers.pdf import large_files

        pages = len(self._document)
        if not self._junk and (document := large_files.if_sound(self._path, pages)) is not None:
            return document
        return large_files.repaired(AfterJunk(self._path, self._junk), self._new_file(), pages)

    def _change_to(self, document: "pikepdf.Pdf") -> None:
        from printrender.engine.readers.pdf import large_files

        path = large_files.simplified(document, self._new_file())
        self.rest()
        self._document.close()
        self._dictionaries.close()
        self._take(path)

    def _new_file(self) -> Path:
        self._scratch = self._scratch or tempfile.TemporaryDirectory(dir=self._folder)
        return Path(self._scratch.name, f"{len(os.listdir(self._scratch.name))}.pdf")

    def _look_at(self, index: int) -> _Shown:
        if self._holds_too_much():
            self._reopen()
        page = self._parsed(index)
        shown = _Shown(Box(*page.get_bbox()), page.get_rotation())
        page.close()
        progress.page_done()
        return shown

    def rest(self) -> None:
        if self._page:
            self._page[1].close()
            self._page = None

    def close(self) -> None:
        self.rest()
        self._document.close()
        self._dictionaries.close()
        self._as_sent.close()
        if self._copy is not None:
            self._copy.close()
        if self._scratch:
            self._scratch.cleanup()
