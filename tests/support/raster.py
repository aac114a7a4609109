"""PWG and Apple raster through libcups, as a judge that shares no code with ours."""

import contextlib
import ctypes
import ctypes.util
import functools
import math
import os
import struct
from dataclasses import dataclass

import pytest
from PIL import Image, ImageChops

_READ, _WRITE_PWG, _WRITE_APPLE = 0, 3, 4
_HEADER_SIZE = 1796
_SPACES = {1: "rgb", 3: "black", 6: "cmyk", 18: "sgray", 19: "srgb", 20: "adobe-rgb"}
_MODES = {1: "1", 8: "L", 24: "RGB", 32: "CMYK"}


@functools.cache
def _libcups():
    library = ctypes.CDLL(ctypes.util.find_library("cups") or pytest.skip("needs the library libcups"))
    library.cupsRasterOpen.restype = ctypes.c_void_p
    return library


@contextlib.contextmanager
def _opened(path, mode):
    flags = os.O_RDONLY if mode == _READ else os.O_WRONLY | os.O_CREAT | os.O_TRUNC
    descriptor = os.open(path, flags, 0o600)
    stream = ctypes.c_void_p(_libcups().cupsRasterOpen(descriptor, mode))
    try:
        assert stream, "libcups does not take this for raster"
        yield stream
    finally:
        _libcups().cupsRasterClose(stream)
        os.close(descriptor)


@dataclass
class Page:
    size: tuple  # In pixels.
    resolution: tuple
    type: str  # Such as "srgb_8".
    sides: str
    transform: tuple  # These two are only in PWG raster.
    media: str
    tray: int
    media_type: str
    image: Image.Image | None  # As it is in the file, with white as white.


def read(path, *, pixels=True, most=math.inf):
    """Every page, or the first `most`. With pixels=False they are still decoded, but not kept."""
    library, header, pages = _libcups(), ctypes.create_string_buffer(_HEADER_SIZE), []

    def numbers(offset, count=1):
        return struct.unpack_from(f"={count}i", header, offset)

    def text(offset):
        return header.raw[offset : offset + 64].partition(b"\0")[0].decode()

    with _opened(path, _READ) as stream:
        while len(pages) < most and library.cupsRasterReadHeader2(stream, header):
            size, (bits, depth, line_size, _, space) = numbers(372, 2), numbers(384, 5)
            rows = size[1] if pixels else 1
            data = ctypes.create_string_buffer(line_size * rows)
            for _ in range(size[1] // rows):
                assert library.cupsRasterReadPixels(stream, data, len(data)) == len(data), (
                    "a page is cut short"
                )
            image = Image.frombytes(_MODES[depth], size, data) if pixels else None
            if image and _SPACES[space] == "black":
                image = ImageChops.invert(image)
            edge = "short" if numbers(368)[0] else "long"
            sides = f"two-sided-{edge}-edge" if numbers(272)[0] else "one-sided"
            kind, tray = f"{_SPACES[space]}_{bits}", numbers(324)[0]
            pages.append(
                Page(size, numbers(276, 2), kind, sides, numbers(456, 2), text(1732), tray, text(128), image)
            )
    return pages


def write(path, images, *, apple=False, type="srgb_8", dpi=100, sides="one-sided"):
    """Raster as CUPS writes it, from images whose mode suits the type."""
    library, header = _libcups(), ctypes.create_string_buffer(_HEADER_SIZE)
    library.pwgMediaForPWG.restype = ctypes.c_void_p
    with _opened(path, _WRITE_APPLE if apple else _WRITE_PWG) as stream:
        for image in images:
            media = ctypes.c_void_p(library.pwgMediaForPWG(b"iso_a4_210x297mm"))
            assert library.cupsRasterInitPWGHeader(
                header, media, type.encode(), dpi, dpi, sides.encode(), None
            )
            data = (ImageChops.invert(image) if type.startswith("black") else image).tobytes()
            if type.endswith("_16"):
                data = bytes(octet for value in data for octet in (value, value))
            struct.pack_into("=2i", header, 372, *image.size)
            struct.pack_into("=i", header, 392, len(data) // image.height)
            struct.pack_into("=i", header, 452, len(images))
            assert library.cupsRasterWriteHeader2(stream, header)
            assert library.cupsRasterWritePixels(stream, data, len(data)) == len(data)
    return path
