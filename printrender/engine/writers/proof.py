"""A side as a picture for the screen, placed and painted as for a printer."""

import math
from collections.abc import Mapping
from contextlib import closing

from PIL import Image, ImageDraw

from printrender.engine.geometry import Box, Matrix, printable_area
from printrender.engine.reader import Reader, placements
from printrender.engine.writers import painting
from printrender.plan import Look, Side

_GUIDE, _DASH = "#7c86a8", 9
_QUARTERS = (None, Image.Transpose.ROTATE_90, Image.Transpose.ROTATE_180, Image.Transpose.ROTATE_270)


def picture(readers: Mapping[int, Reader], side: Side, look: Look) -> tuple[Image.Image, int]:
    """Also gives the quarter turns, anticlockwise, that bring its first page upright."""
    scale = Matrix(a=look.dpi / 72, d=look.dpi / 72)
    width, height = (max(1, int(length * scale.a + 1e-6)) for length in side.layout.size)
    pages, paper, top = placements(readers, side), Image.new("L" if look.grey else "RGB", (width, height)), 0
    with closing(painting.bands(pages, width, height, scale)) as bands:
        for band in bands:
            paper.paste(painting.as_image(band).convert(paper.mode), (0, top))
            top += len(band)
    if look.guides and any(side.layout.margins):
        _outline(paper, scale.box(printable_area(side.layout)))
    matrix = pages[0][2].matrix if pages else Matrix()
    return paper, round(math.atan2(matrix.b, matrix.a) / (math.pi / 2)) % 4


def turned(paper: Image.Image, quarters: int) -> Image.Image:
    return paper if (way := _QUARTERS[quarters]) is None else paper.transpose(way)


def _outline(paper: Image.Image, area: Box) -> None:
    pen, (left, top, right, bottom) = ImageDraw.Draw(paper), area.rounded()
    for x in range(left, right, 2 * _DASH):
        for y in (top - 2, bottom):
            pen.line((x, y, min(x + _DASH, right), y), _GUIDE, 2)
    for y in range(top, bottom, 2 * _DASH):
        for x in (left - 2, right):
            pen.line((x, y, x, min(y + _DASH, bottom)), _GUIDE, 2)
