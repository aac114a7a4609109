"""Plain text as PDF pages."""

import io
import zlib
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pypdfium2 as pdfium

from printrender.engine import progress
from printrender.engine.geometry import Box, Matrix
from printrender.engine.margins import Edges
from printrender.engine.reader import Reader
from printrender.engine.readers.pdf import document as pdf
from printrender.engine.readers.text import grid, pagination
from printrender.engine.readers.text.lines import Lines
from printrender.model import Limits
from printrender.plan import Input, Size, Survey

if TYPE_CHECKING:
    import numpy as np
    import pikepdf

    from printrender.engine.readers.shaping import Shaper

_SET_TOGETHER = 32  # Pages that share a font, on their way to pixels.
_JUDGED = 100_000  # The lines that decide how a text is set.


class Text(Reader):
    edges = Edges.CLEAR

    def __init__(self, document: Input, limits: Limits, *, first_page_only: bool = False) -> None:
        self._limits, self._most = limits, 1 if first_page_only else None
        self._lines = Lines(document.path, document.format, limits.text_charsets)
        self._grid = grid.suiting(document, islice(self._lines, _JUDGED))
        self._rendered: pdfium.PdfDocument | None = None
        self._at_hand = range(0)  # The pages in that.
        if document.endless:
            used = max(1, *map(len, self._pages())) * self._grid.leading + 2 * self._grid.margin
            self._grid = self._grid._replace(page=(self._grid.page[0], used))

    def _pages(self) -> Iterator[list[str]]:
        pages = pagination.pages(self._lines, self._grid.columns, self._grid.rows, self._limits.max_pages)
        return islice(pages, self._most)

    def survey(self) -> Survey:
        return Survey(sum(1 for _ in self._pages()), self.size(0), grey=True)

    def size(self, index: int) -> Size:
        return float(self._grid.page[0]), float(self._grid.page[1])

    @cached_property
    def _packed(self) -> list[bytes]:
        """Pages are asked for in any order."""
        return [zlib.compress("\n".join(page).encode(), 1) for page in self._pages()]

    @cached_property
    def _shaper(self) -> "Shaper":
        from printrender.engine.font_files import Style
        from printrender.engine.readers.shaping import Shaper

        return Shaper(self._limits, Style(fixed=True))

    def paint(self, index: int, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
        if self._rendered is None or index not in self._at_hand:
            # The first is set alone, as the printer is waiting for it.
            count = 1 if self._rendered is None else _SET_TOGETHER
            self._at_hand = range(index - index % count, index - index % count + count)
            self.close()
            self._rendered = pdfium.PdfDocument(self._as_pdf(self._at_hand))
        page = self._rendered[index - self._at_hand.start]
        pdf.render(page, band, matrix, clip)
        page.close()

    def _as_pdf(self, indexes: range) -> bytes:
        import pikepdf

        from printrender.engine.writers.pdf import add_page

        file = io.BytesIO()
        with pikepdf.new() as document:
            for _, form in self.forms(indexes, document, Path()):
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

        setter, resources, forms = Typesetter(self._grid, self._shaper), into.make_indirect(Dictionary()), []
        for index, packed in enumerate(self._packed):
            if index in indexes:
                rows = zlib.decompress(packed).decode().split("\n")
                forms.append((index, form(into, self.size(0), setter.content(rows), resources)))
                progress.page_done()
        resources.Font = Dictionary(Text=typefaces.embed(into, setter.glyphs))
        self.warnings = [*self._lines.warnings, *typefaces.missing(setter.missing)]
        yield from forms

    def close(self) -> None:
        if self._rendered is not None:
            self._rendered.close()
