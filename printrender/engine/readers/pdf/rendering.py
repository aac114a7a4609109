"""Drawing a page with PDFium."""

import ctypes
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from printrender.engine.geometry import Box, Matrix

if TYPE_CHECKING:
    import numpy as np

_FLAGS = raw.FPDF_ANNOT | raw.FPDF_PRINTING | raw.FPDF_REVERSE_BYTE_ORDER
_THINNEST_BAR, _WIDEST_BAR = 1, 16  # In pixels. What is thinner is a rule, and best drawn a whole pixel wide.
_RECTANGLE = 5  # Segments.


def render(page: pdfium.PdfPage, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
    rows, width = band.shape
    bitmap = raw.FPDFBitmap_CreateEx(width, rows, raw.FPDFBitmap_BGRx, band.ctypes.data, 4 * width)
    try:
        raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, raw.FS_MATRIX(*matrix), raw.FS_RECTF(*clip), _FLAGS)
    finally:
        raw.FPDFBitmap_Destroy(bitmap)


def keep_bar_widths(page: pdfium.PdfPage, to_pixels: Matrix) -> None:
    """PDFium rounds a filled rectangle up to whole pixels: a bar of 2.03 becomes 3, and its code unreadable.

    With one more point, which draws nothing, it is a shape like any other.
    """
    count = raw.FPDFPage_CountObjects(page)
    _loosen((raw.FPDFPage_GetObject(page, number) for number in range(count)), _scale(to_pixels))


def _loosen(objects: Iterable[Any], scale: float) -> None:
    left, low, right, high = (ctypes.c_float() for _ in range(4))
    for each in objects:
        kind = raw.FPDFPageObj_GetType(each)
        if kind == raw.FPDF_PAGEOBJ_FORM:
            raw.FPDFPageObj_GetMatrix(each, matrix := raw.FS_MATRIX())
            inside = (raw.FPDFFormObj_GetObject(each, n) for n in range(raw.FPDFFormObj_CountObjects(each)))
            _loosen(inside, scale * _scale(matrix))
        elif kind == raw.FPDF_PAGEOBJ_PATH and raw.FPDFPath_CountSegments(each) <= _RECTANGLE:
            raw.FPDFPageObj_GetBounds(each, left, low, right, high)
            if _THINNEST_BAR < scale * min(right.value - left.value, high.value - low.value) < _WIDEST_BAR:
                raw.FPDFPath_MoveTo(each, -0.5, -0.25)


def _scale(matrix: Any) -> float:
    return math.sqrt(abs(matrix.a * matrix.d - matrix.b * matrix.c))
