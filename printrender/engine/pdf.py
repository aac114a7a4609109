"""Reading PDF, with PDFium."""

import io
import os
from collections.abc import Collection, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from printrender import formats
from printrender.engine import annotations, progress
from printrender.engine.dictionaries import Dictionaries
from printrender.engine.geometry import Box, Matrix, turned, upside_down
from printrender.engine.reader import Reader
from printrender.errors import PASSWORD, DocumentError, damaged, too_many_pages
from printrender.model import Limits
from printrender.plan import Size, Survey, same_shape

if TYPE_CHECKING:
    import numpy as np
    import pikepdf

_FLAGS = raw.FPDF_ANNOT | raw.FPDF_PRINTING | raw.FPDF_REVERSE_BYTE_ORDER
# PDFium keeps every object that it has parsed until the file is closed, so it is reopened after this much.
_REOPEN_PAGES, _REOPEN_BYTES = 16, 8 << 20
_SEARCH = 1 << 14


class _AfterJunk(io.FileIO):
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


class Pdf(Reader):
    def __init__(self, path: Path, limits: Limits) -> None:
        self._path, self._limits = path, limits
        self._junk = formats.pdf_offset(formats.read_head(path))
        self._page: tuple[int, pdfium.PdfPage] | None = None
        self._copy: pikepdf.Pdf | None = None
        self._open()
        junk = self._junk
        self._dictionaries = Dictionaries(lambda: _AfterJunk(path, junk), len(self._document))

    @cached_property
    def _units(self) -> dict[int, float]:
        return self._dictionaries.units()

    def _open(self) -> None:
        self._loaded = 0
        try:
            source = _AfterJunk(self._path, self._junk) if self._junk else self._path
            self._document = pdfium.PdfDocument(source, autoclose=True)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise DocumentError(
                    PASSWORD, "The PDF is protected by a password. Save a copy without one and print that."
                ) from None
            raise damaged("PDF", "it is cut short, has no pages or has lost its structure") from None

    def survey(self) -> Survey:
        count = len(self._document)
        if count > self._limits.max_pages:
            raise too_many_pages(self._limits.max_pages)
        if _cut_short(self._path):
            raise damaged("PDF", "it is cut short")
        sizes = set()
        for index in range(count):
            sizes.add(self.size(index))
            progress.page_done()
        first = self.size(0)
        encrypted = raw.FPDF_GetSecurityHandlerRevision(self._document) != -1
        uniform = all(same_shape(size, first) for size in sizes)
        # A printer that ignores UserUnit, as PDFium does, would print such a page at the wrong size.
        return Survey(count, first, uniform=uniform, ordinary=not (self._junk or encrypted or self._units))

    def size(self, index: int) -> Size:
        try:
            width, height = self._to_points(index).point(*self._document.get_page_size(index))
        except pdfium.PdfiumError:
            raise damaged("PDF", f"page {index + 1} is missing") from None
        if not (0.01 < width < 1e9 and 0.01 < height < 1e9):
            raise damaged("PDF", f"page {index + 1} has an impossible size")
        return width, height

    def _to_points(self, index: int) -> Matrix:
        unit = self._units.get(index, 1)
        return Matrix(a=unit, d=unit)

    def _load(self, index: int) -> pdfium.PdfPage:
        if not self._loaded:
            self._document.init_forms()  # Gives filled fields an appearance where the file has none.
        self._loaded += 1
        page = self._document[index]
        if not raw.FPDFPage_CountObjects(page) and self._dictionaries.undecodable(index):
            raise damaged("PDF", f"the content of page {index + 1} cannot be read")
        if not annotations.make_printable(page, partial(self._dictionaries.annotation, index)):
            self.warnings = [
                "Some drawn annotations have no appearance in the PDF, and were not printed in full."
            ]
        return page

    def paint(self, index: int, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
        if self._page is None or self._page[0] != index:
            self.rest()
            read = self._loaded * self._path.stat().st_size / len(self._document)
            if self._loaded >= _REOPEN_PAGES or read > _REOPEN_BYTES:
                self._document.close()
                self._open()
            self._page = index, self._load(index)
            annotations.stamp_fields(self._page[1])
        render(self._page[1], band, self._to_points(index).then(matrix), clip)

    def forms(
        self, indexes: Collection[int], into: "pikepdf.Pdf", scratch: Path
    ) -> Iterator[tuple[int, "pikepdf.Object"]]:
        """PDFium repairs the file and draws missing appearances, so that PDF and raster show the same.

        qpdf does the rest, since PDFium would copy the fonts anew for every page.
        """
        import pikepdf

        from printrender.engine import layers

        shown = {index: self._with_appearances(index) for index in indexes}
        with _Saved(io.FileIO(scratch, "w")) as file:
            self._document.save(file, flags=raw.FPDF_REMOVE_SECURITY)
        self._copy = pikepdf.open(scratch)
        if isinstance(fields := self._copy.Root.get("/AcroForm"), pikepdf.Dictionary):
            fields.NeedAppearances = False  # Or qpdf leaves the fields out.
        self._copy.flatten_annotations("print")
        layers.carry_over(self._copy, into)
        pages = list(self._copy.pages)
        for index, (box, rotation) in shown.items():
            form = pages[index].as_form_xobject(handle_transformations=False)
            width, height = box.size
            upright = Matrix(e=-box.left, f=-box.top).then(upside_down(height))
            upright = upright.then(turned((width, height), -rotation // 90)).then(self._to_points(index))
            form.BBox, form.Matrix = list(box), list(upright.then(upside_down(self.size(index)[1])))
            yield index, into.copy_foreign(form)
            progress.page_done()

    def _with_appearances(self, index: int) -> tuple[Box, int]:
        """The page's visible box, in its own coordinates, and its rotation."""
        page = self._load(index)
        if raw.FPDFPage_GetAnnotCount(page):
            page.render(scale=8 / max(page.get_size()), may_draw_forms=False).close()
        shown = Box(*page.get_bbox()), page.get_rotation()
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
        if self._copy is not None:
            self._copy.close()


def render(page: pdfium.PdfPage, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
    rows, width = band.shape
    bitmap = raw.FPDFBitmap_CreateEx(width, rows, raw.FPDFBitmap_BGRx, band.ctypes.data, 4 * width)
    try:
        raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, raw.FS_MATRIX(*matrix), raw.FS_RECTF(*clip), _FLAGS)
    finally:
        raw.FPDFBitmap_Destroy(bitmap)


def _cut_short(path: Path) -> bool:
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
