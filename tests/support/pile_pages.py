"""How the test printer reads documents: with poppler, libcups and Pillow, and none of our renderer."""

import ctypes
import io
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial

import pikepdf
from PIL import Image, ImageOps

from tests.support import needs, raster
from tests.support.pile import MM

PDF, PWG, URF = "application/pdf", "image/pwg-raster", "image/urf"
_READER = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
_BAND = 64  # Lines.


@dataclass
class Page:
    size: tuple | None  # In mm. A picture has none.
    draw: Callable  # Given dots per inch, which only a PDF heeds.
    sides: str | None = None  # Only raster says.
    arrived: float = field(default_factory=time.monotonic)


def pages(format, chunks):
    """Each page as soon as it can be printed: for raster, before the rest has come."""
    if format in (PWG, URF):
        yield from _raster_pages(iter(chunks))
        return
    data = b"".join(chunks)
    if format == PDF:
        with pikepdf.open(io.BytesIO(data)) as document:
            sizes = [_size(page) for page in document.pages]
        yield from [Page(size, partial(_poppler, data, number)) for number, size in enumerate(sizes, 1)]
    elif format in ("image/jpeg", "image/png"):
        yield Page(None, lambda dpi: ImageOps.exif_transpose(Image.open(io.BytesIO(data))))


def _size(page):
    box = pikepdf.Rectangle(page.cropbox)
    size = tuple(side * float(page.get("/UserUnit", 1)) / MM for side in (box.width, box.height))
    return size[::-1] if int(page.get("/Rotate", 0)) % 180 else size


@lru_cache(maxsize=16)  # For copies.
def _poppler(data, number, dpi):
    command = [
        needs.program("pdftoppm"),
        "-r",
        str(dpi),
        "-cropbox",
        "-f",
        str(number),
        "-l",
        str(number),
        "-",
    ]
    return Image.open(io.BytesIO(subprocess.run(command, input=data, capture_output=True, check=True).stdout))


def _raster_pages(chunks):
    library, data, taken, failures = raster._libcups(), bytearray(), 0, []

    @_READER
    def read(_, target, most):
        nonlocal taken
        try:
            while taken == len(data):
                data.extend(next(chunks))
        except StopIteration:
            return 0
        except Exception as error:  # It cannot pass through C.
            failures.append(error)
            return -1
        piece = bytes(data[taken : taken + most])
        ctypes.memmove(target, piece, len(piece))
        taken += len(piece)
        return len(piece)

    @cache
    def decoded():
        with tempfile.NamedTemporaryFile() as file:
            file.write(data[: whole[-1]])
            file.flush()
            return raster.read(file.name, most=len(whole))

    library.cupsRasterOpenIO.restype = ctypes.c_void_p
    stream = ctypes.c_void_p(library.cupsRasterOpenIO(read, None, 0))
    header, whole = ctypes.create_string_buffer(1796), []
    try:
        while stream and library.cupsRasterReadHeader2(stream, header):
            duplex, x_dpi, y_dpi = struct.unpack_from("=3i", header, 272)
            tumble, width, height, _, _, _, line = struct.unpack_from("=7i", header, 368)
            band = ctypes.create_string_buffer(line * _BAND)
            for top in range(0, height, _BAND):
                if not library.cupsRasterReadPixels(stream, band, line * min(_BAND, height - top)):
                    raise failures[0] if failures else ValueError("a page is cut short")
            whole.append(taken)
            decoded.cache_clear()
            sides = f"two-sided-{'short' if tumble else 'long'}-edge" if duplex else "one-sided"
            size = width * 25.4 / x_dpi, height * 25.4 / y_dpi
            yield Page(size, partial(lambda index, dpi: decoded()[index].image, len(whole) - 1), sides)
    finally:
        library.cupsRasterClose(stream)
    if failures or not whole:
        raise failures[0] if failures else ValueError("this is not raster")
    if data.startswith(b"UNIRAST") and int.from_bytes(data[8:12]) not in (0, len(whole)):
        raise ValueError("the count of pages is wrong")
