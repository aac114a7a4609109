"""Turning a side into pixels, a band at a time so that memory does not grow with the paper."""

import errno
import os
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from PIL import Image

from printrender.engine.geometry import Box, Matrix, Placement
from printrender.engine.reader import Reader

_BAND_PIXELS = 1 << 20
_WHITE = 0xFFFFFFFF
_PREVIEW_WIDTH, _PREVIEW_HEIGHT = 600, 2400


def bands(
    pages: Sequence[tuple[Reader, int, Placement]], width: int, height: int, to_pixels: Matrix
) -> Generator[np.ndarray, None, None]:
    """Rows of RGBX pixels, from the top. A band lasts until the next is asked for.

    That one is painted meanwhile, on a thread, so the readers must be left alone until this is closed.
    """
    rows = max(1, min(height, _BAND_PIXELS // width))
    buffers = np.empty((2, rows, width), np.uint32)

    def painted(top: int) -> np.ndarray:
        band = buffers[top // rows % 2, : height - top]
        band.fill(_WHITE)
        to_band = to_pixels.then(Matrix(f=-top))
        for reader, index, placed in pages:
            clip = Box(*to_band.box(placed.clip).rounded()).within(Box(0, 0, width, len(band)))
            if not clip.empty:
                reader.paint(index, band, placed.matrix.then(to_band), clip)
        return band

    band = painted(0)
    with ThreadPoolExecutor(1) as painter:
        for top in range(rows, height, rows):
            try:
                coming = painter.submit(painted, top)
            except RuntimeError:  # No thread is to be had, which is not the document's fault.
                raise OSError(errno.EAGAIN, os.strerror(errno.EAGAIN)) from None
            yield band
            band = coming.result()
    yield band


def as_image(band: np.ndarray) -> Image.Image:
    return Image.frombuffer("RGBX", band.shape[::-1], band, "raw", "RGBX", 0, 1)


def thumbnail(reader: Reader) -> Image.Image:
    width, height = reader.size(0)
    scale = min(_PREVIEW_WIDTH / width, _PREVIEW_HEIGHT / height)
    page = np.full((max(1, round(height * scale)), max(1, round(width * scale))), _WHITE, np.uint32)
    reader.paint(0, page, Matrix(a=scale, d=scale), Box(0, 0, *page.shape[::-1]))
    return as_image(page).convert("RGB")
