"""Reading PWG and Apple raster, a few lines at a time."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageChops

from printrender.engine import progress, raster_header
from printrender.engine.geometry import Matrix
from printrender.engine.margins import Edges
from printrender.engine.raster_header import PWG_SIZE, PWG_START, URF_SIZE, URF_START, Header
from printrender.engine.readers.bitmaps import Bitmaps, require_room
from printrender.errors import damaged, too_many_pages
from printrender.model import Limits
from printrender.plan import Layout, Size, Survey, same_size

_FILL = 128  # The rest of the line is white.
_COUNTS = [*range(1, 129), 1 << 40, *range(128, 1, -1)]  # The pixels that each code stands for.
_READ = 1 << 18
_MODES = {1: "L", 3: "RGB", 4: "CMYK"}


class _Page(NamedTuple):
    header: Header
    start: int
    end: int


class RasterFile(Bitmaps):
    edges = Edges.LAID_OUT

    def __init__(self, path: Path, limits: Limits) -> None:
        self._limits, self._file = limits, open(path, "rb", buffering=0)  # noqa: SIM115
        start = self._read(0, 12)
        self._urf = start.startswith(URF_START)
        self._announced = int.from_bytes(start[8:]) if self._urf else 0
        self._first = 12 if self._urf else len(PWG_START)
        self._pages: list[_Page] = []
        self._indexed: tuple[int, list[int]] = (-1, [])  # A page, and where each of its lines is in the file.

    def _read(self, offset: int, count: int) -> bytes:
        return os.pread(self._file.fileno(), count, offset)

    def _find_next(self) -> bool:
        offset, size = (
            self._pages[-1].end if self._pages else self._first,
            URF_SIZE if self._urf else PWG_SIZE,
        )
        if not (data := self._read(offset, size)):
            return False
        if len(data) < size:
            raise damaged("raster", "it ends within a page header")
        if len(self._pages) == self._limits.max_pages:
            raise too_many_pages(self._limits.max_pages)
        header = raster_header.read_urf(data) if self._urf else raster_header.read_pwg(data)
        require_room(header.width, header.height, self._limits)
        *lines, end = self._line_offsets(header, offset + size)
        self._indexed = len(self._pages), lines
        self._pages.append(_Page(header, offset + size, end))
        progress.page_done()
        return True

    def _line_offsets(self, header: Header, offset: int) -> Iterator[int]:
        """Of every line's codes, and then of the page's end. PWG 5102.4 4.4."""
        unit, pixels = header.unit, header.line_size // header.unit
        steps = [
            1 + unit * (1 if code < _FILL else 0 if code == _FILL else 257 - code) for code in range(256)
        ]
        longest, counts = 1 + pixels * (1 + unit), _COUNTS
        data, at, rows = b"", 0, header.height
        while rows:
            if len(data) - at < longest:
                offset, at = offset + at, 0
                data = self._read(offset, longest + _READ)
            start, left = at, pixels
            at += 1
            try:
                while left > 0:
                    code = data[at]
                    at += steps[code]
                    left -= counts[code]
            except IndexError:
                raise damaged("raster", "it is cut short") from None
            if left and code != _FILL:
                raise damaged("raster", "a line is longer than the page is wide")
            if at > len(data):
                raise damaged("raster", "it is cut short")
            repeats = min(rows, data[start] + 1)
            rows -= repeats
            yield from [offset + start + 1] * repeats
        yield offset + at

    def _page(self, index: int) -> _Page:
        while index >= len(self._pages):
            if not self._find_next():
                raise damaged("raster", f"page {index + 1} is missing")
        return self._pages[index]

    def survey(self) -> Survey:
        first = self._page(0).header
        while self._find_next():
            pass
        headers = [page.header for page in self._pages]
        kinds = {(header.resolution, header.space, header.bits, header.sides) for header in headers}
        mirrored = any(any(header.mirrored) for header in headers)
        return Survey(
            pages=len(headers),
            size=first.size,
            uniform=all(same_size(header.size, first.size) for header in headers),
            ordinary=len(kinds) == 1 and not mirrored and self._announced in (0, len(headers)),
            grey=all(header.channels == 1 for header in headers),
            raster_type=f"{first.space}_{first.bits}",
            resolution=first.resolution,
            sides=first.sides,
        )

    def size(self, index: int) -> Size:
        return self._page(index).header.size

    def adapt(self, layout: Layout) -> Layout:
        """The client has already turned and scaled its pages, and sends these options only as a record."""
        return layout._replace(orientation=None, scaling="auto" if layout.scaling != "none" else "none")

    def pixels(self, index: int) -> tuple[tuple[int, int], Matrix]:
        header = self._page(index).header
        (x, y), (across, down), (width, height) = header.resolution, header.mirrored, header.size
        flips = Matrix(-1 if across else 1, 0, 0, -1 if down else 1, width * across, height * down)
        return (header.width, header.height), Matrix(a=72 / x, d=72 / y).then(flips)

    def rows(self, index: int, top: int, bottom: int) -> tuple[Image.Image, int]:
        header, start, _ = self._page(index)
        if self._indexed[0] != index:
            self._indexed = index, list(self._line_offsets(header, start))[:-1]
        offsets, lines = self._indexed[1], bytearray()
        line, longest = b"", header.line_size // header.unit * (1 + header.unit)
        for row in range(top, bottom):
            if row == top or offsets[row] != offsets[row - 1]:
                line = _unpacked(self._read(offsets[row], longest), header)
            lines += line
        return _image(header, lines, bottom - top), top

    def close(self) -> None:
        self._file.close()


def _unpacked(data: bytes, header: Header) -> bytes:
    line, at, unit, size = bytearray(), 0, header.unit, header.line_size
    while len(line) < size:
        code = data[at]
        at += 1
        if code < _FILL:
            line += data[at : at + unit] * (code + 1)
            at += unit
        elif code > _FILL:
            line += data[at : at + unit * (257 - code)]
            at += unit * (257 - code)
        else:
            line += (b"\x00" if header.inked else b"\xff") * (size - len(line))
    return bytes(line)


def _image(header: Header, lines: bytearray, rows: int) -> Image.Image:
    mode = "1" if header.bits == 1 else _MODES[header.channels]
    image = Image.frombytes(mode, (header.width, rows), lines[::2] if header.bits == 16 else lines)
    if mode in ("1", "CMYK"):
        image = image.convert("L" if mode == "1" else "RGB")
    return ImageChops.invert(image) if header.space == "black" else image
