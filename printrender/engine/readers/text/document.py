"""Plain text as PDF pages."""

import io
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pypdfium2 as pdfium

from printrender.engine.geometry import Box, Matrix
from printrender.engine.reader import Reader
from printrender.engine.readers.pdf import document as pdf
from printrender.engine.readers.text import grid, pagination
from printrender.engine.readers.text.lines import Lines
from printrender.model import Limits
from printrender.plan import Input, Size, Survey

if TYPE_CHECKING:
    import numpy as np
    import pikepdf

_JUDGED = 100_000  # The lines that decide how a text is set.


class Text(Reader):
    def __init__(self, document: Input, limits: Limits, *, first_page_only: bool = False) -> None:
        self._limits, self._most = limits, 1 if first_page_only else None
        self._lines = Lines(document.path, document.format, limits.text_charsets)
        self._grid = grid.suiting(document, islice(self._lines, _JUDGED))
        self._rendered: pdfium.PdfDocument | None = None

    def _pages(self) -> Iterator[list[str]]:
        pages = pagination.pages(self._lines, self._grid.columns, self._grid.rows, self._limits.max_pages)
        return islice(pages, self._most)

    def survey(self) -> Survey:
        return Survey(sum(1 for _ in self._pages()), self.size(0), grey=True)

    def size(self, index: int) -> Size:
        return float(self._grid.page[0]), float(self._grid.page[1])

    def paint(self, index: int, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
        if self._rendered is None:
            self._rendered = pdfium.PdfDocument(self._as_pdf())
        page = self._rendered[index]
        pdf.render(page, band, matrix, clip)
        page.close()

    def _as_pdf(self) -> bytes:
        import pikepdf

        from printrender.engine.writers.pdf import add_page

        file = io.BytesIO()
        with pikepdf.new() as document:
            for _, form in self.forms(range(self._limits.max_pages), document, Path()):
                add_page(document, self.size(0), b"/P0 Do", [form])
            document.save(file)
        return file.getvalue()

    def forms(
        self, indexes: Collection[int], into: "pikepdf.Pdf", scratch: Path
    ) -> Iterator[tuple[int, "pikepdf.Object"]]:
        from pikepdf import Dictionary

        from printrender.engine.readers import typefaces
        from printrender.engine.readers.text.typesetting import Typesetter
        from printrender.engine.writers.pdf import form

        setter = Typesetter(self._grid, self._limits)
        resources = into.make_indirect(Dictionary())
        forms = [
            (index, form(into, self.size(0), setter.content(page), resources))
            for index, page in enumerate(self._pages())
            if index in indexes
        ]
        resources.Font = Dictionary(Text=typefaces.embed(into, setter.glyphs))
        self.warnings = [*self._lines.warnings, *typefaces.missing(setter.missing)]
        yield from forms

    def close(self) -> None:
        if self._rendered is not None:
            self._rendered.close()
