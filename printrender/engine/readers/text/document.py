"""PageSetup plain text as PDF pages."""

import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pypdfium2 as pdfium

from printrender import charsets, formats
from printrender.engine.geometry import Box, Matrix
from printrender.engine.reader import Reader
from printrender.engine.readers.pdf import document as pdf
from printrender.engine.readers.text import pagination
from printrender.model import Limits
from printrender.plan import Input, Size, Survey

if TYPE_CHECKING:
    import numpy as np
    import pikepdf

_MARGIN, _FONT_SIZE, _PITCH = 36, 10, 0.6
_LINES = 66  # Reports written for line printers expect this many on A4 and on Letter.
_MIN_COLUMNS, _MAX_NAMED = 16, 20
_FOREIGN_CODE_PAGE = re.compile("[\udc80-\udcff]{4}")  # Western words seldom have four accents in a row.
# Scripts whose letters join, stack or change places, as they start the names of their characters.
_NEED_SHAPING = re.compile(
    "ADLAM|BALINESE|BENGALI|CHAKMA|CHAM|DEVANAGARI|GUJARATI|GURMUKHI|HANIFI ROHINGYA|JAVANESE|KANNADA"
    "|KHMER|LEPCHA|LIMBU|MALAYALAM|MANDAIC|MEETEI MAYEK|MONGOLIAN|MYANMAR|NEWA|NKO|ORIYA|SINHALA"
    "|SUNDANESE|SYLOTI NAGRI|SYRIAC|TAI THAM|TAMIL|TELUGU|TIBETAN"
)


class Text(Reader):
    def __init__(self, document: Input, limits: Limits, *, first_page_only: bool = False) -> None:
        self._document, self._limits = document, limits
        self._most = 1 if first_page_only else None
        self._margin = max(document.margin, min(_MARGIN, min(document.page) / 12))
        width, height = (max(1, side - 2 * self._margin) for side in document.page)
        self._font_size = min(_FONT_SIZE, width / _MIN_COLUMNS / _PITCH, height / 1.2)
        tight = height / _LINES
        self._leading = tight if 1.08 <= tight / self._font_size <= 1.2 else 1.2 * self._font_size
        self._columns = int(width / (self._font_size * _PITCH) + 0.001)
        self._rows = int(height / self._leading + 0.001)
        self._rendered: pdfium.PdfDocument | None = None

    def _pages(self) -> Iterator[list[str]]:
        path, format = self._document.path, self._document.format
        return islice(
            pagination.pages(path, format, self._columns, self._rows, self._limits.max_pages), self._most
        )

    def survey(self) -> Survey:
        return Survey(sum(1 for _ in self._pages()), self.size(0), grey=True)

    def size(self, index: int) -> Size:
        return float(self._document.page[0]), float(self._document.page[1])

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

        from printrender.engine.readers.text import fonts
        from printrender.engine.readers.text.embedding import embed
        from printrender.engine.writers.pdf import form, operands

        used = {" "}
        for index, page in enumerate(self._pages()):
            if index in indexes:
                used.update(*page)
        font = fonts.build(used, self._limits.font_dirs)
        self.warnings = [*self._doubts(), *_missing(font.missing), *_unshaped(used)]
        resources = into.make_indirect(Dictionary(Font=Dictionary(Text=embed(into, font))))
        codes = dict.fromkeys(map(ord, used), "0000")
        codes |= {
            ord(character): f"{number:04x}" for number, character in enumerate(font.characters, start=1)
        }
        first_line = self.size(0)[1] - self._margin + 0.22 * self._leading
        start = b"BT /Text %s Tf %s TL %s Td\n" % (
            operands([self._font_size]),
            operands([self._leading]),
            operands([self._margin, first_line]),
        )
        for index, page in enumerate(self._pages()):
            if index in indexes:
                lines = "".join(f"T* <{row.translate(codes)}> Tj\n" for row in page)
                yield index, form(into, self.size(0), start + lines.encode() + b"ET", resources)

    def _doubts(self) -> Iterator[str]:
        head = formats.read_head(self._document.path)
        encoding, _ = charsets.decoding(head, charsets.declared_charset(self._document.format))
        if encoding == "utf-8" and _FOREIGN_CODE_PAGE.search(head.decode("utf-8", "surrogateescape")):
            yield "The text was read as Windows-1252. If it looks wrong, save it as UTF-8."

    def close(self) -> None:
        if self._rendered is not None:
            self._rendered.close()


def _unshaped(characters: Collection[str]) -> Iterator[str]:
    """Digits and signs stand alone, and print well enough."""
    names = (unicodedata.name(c, "") for c in characters if unicodedata.category(c)[0] in "LM")
    if scripts := sorted({found[0].title() for name in names if (found := _NEED_SHAPING.match(name))}):
        yield (
            f"Text in {', '.join(scripts)} was printed letter by letter, without the joining and reordering "
            "that it needs. Export the document as PDF and print that."
        )


def _missing(characters: list[str]) -> Iterator[str]:
    if characters:
        named = ", ".join(f"{c} (U+{ord(c):04X})" for c in characters[:_MAX_NAMED])
        more = f" and {len(characters) - _MAX_NAMED} more" if len(characters) > _MAX_NAMED else ""
        advice = "An admin can add fonts (PRINTSVC_FONT_DIRS)."
        yield f"No font has {named}{more}, so boxes were printed instead. {advice}"
