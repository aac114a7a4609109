"""Getting a page's fields and annotations onto paper, where PDFium alone would leave them out."""

import ctypes
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pypdfium2 as pdfium
import pypdfium2.raw as raw

if TYPE_CHECKING:
    import pikepdf

_LINES = (raw.FPDF_ANNOT_LINE, raw.FPDF_ANNOT_POLYGON, raw.FPDF_ANNOT_POLYLINE)


def make_printable(page: pdfium.PdfPage, entries: "Callable[[int], pikepdf.Dictionary | None]") -> bool:
    """False if something that should print has no appearance, and cannot be given a whole one.

    `entries` gives the dictionary of the annotation at a position.
    """
    complete = True
    for position, (note, kind) in enumerate(_each(page)):
        # Simple form fillers leave out the flags, though they mean their fields to be printed.
        if not raw.FPDFAnnot_HasKey(note, b"F") and kind != raw.FPDF_ANNOT_LINK:
            raw.FPDFAnnot_SetFlags(note, raw.FPDF_ANNOT_FLAG_PRINT)
        if raw.FPDFAnnot_GetFlags(note) & raw.FPDF_ANNOT_FLAG_PRINT and not raw.FPDFAnnot_HasKey(note, b"AP"):
            if kind == raw.FPDF_ANNOT_FREETEXT:
                complete = False
            elif kind in _LINES:
                complete &= _draw_lines(note, entries(position))
    return complete


def stamp_fields(page: pdfium.PdfPage) -> None:
    """PDFium leaves fields to FPDF_FFLDraw, which takes no matrix. As stamps they are drawn with the page."""
    for note, kind in _each(page):
        if kind == raw.FPDF_ANNOT_WIDGET:
            raw.FPDFAnnot_SetStringValue(note, b"Subtype", _wide("Stamp"))


def _draw_lines(note: Any, entries: "pikepdf.Dictionary | None") -> bool:
    """False if it is left out, or its caption is."""
    from printrender.engine.readers.pdf import line_annotations

    if entries is None or not (drawn := line_annotations.appearance(entries)):
        return False
    left, low, right, high = drawn.box
    raw.FPDFAnnot_SetRect(note, raw.FS_RECTF(left, high, right, low))
    done = raw.FPDFAnnot_SetAP(note, raw.FPDF_ANNOT_APPEARANCEMODE_NORMAL, _wide(drawn.content.decode()))
    return bool(done) and not (entries.get("/Cap") is True and _string(note, b"Contents"))


def _each(page: pdfium.PdfPage) -> Iterator[tuple[Any, int]]:
    for number in range(raw.FPDFPage_GetAnnotCount(page)):
        note = raw.FPDFPage_GetAnnot(page, number)
        yield note, raw.FPDFAnnot_GetSubtype(note)
        raw.FPDFPage_CloseAnnot(note)


def _wide(text: str) -> Any:
    return ctypes.cast(ctypes.create_string_buffer(f"{text}\0".encode("utf-16-le")), raw.FPDF_WIDESTRING)


def _string(note: Any, key: bytes) -> str:
    buffer = ctypes.create_string_buffer(raw.FPDFAnnot_GetStringValue(note, key, None, 0))
    raw.FPDFAnnot_GetStringValue(note, key, ctypes.cast(buffer, raw.FPDF_WIDESTRING), len(buffer))
    return buffer.raw.decode("utf-16-le", "replace").rstrip("\0")
