"""Documents whose pages are pixels: painting them, and putting them in a PDF."""

import math
import zlib
from abc import abstractmethod
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from PIL import Image

from printrender.engine import progress
from printrender.engine.geometry import Box, Matrix, upside_down
from printrender.engine.reader import Reader
from printrender.errors import UNPRINTABLE, DocumentError
from printrender.model import Limits

if TYPE_CHECKING:
    import numpy as np
    import pikepdf

_BYTES_PER_PIXEL = 10  # While decoding and converting, with room to spare.
_STRIP = 256


def require_room(width: int, height: int, limits: Limits) -> None:
    if width * height * _BYTES_PER_PIXEL > limits.memory:
        raise DocumentError(
            UNPRINTABLE,
            f"The image has {width} by {height} pixels, more than fit in {limits.memory >> 20} MiB of memory "
            "(PRINTSVC_RENDER_MEMORY). Scale it down and send it again.",
        )


class Bitmaps(Reader):
    _held: tuple[int, Image.Image, int] | None = None  # A page, some of its rows, and the first of them.

    @abstractmethod
    def pixels(self, index: int) -> tuple[tuple[int, int], Matrix]:
        """How many there are as stored, and the way from them to the page as it is shown."""

    @abstractmethod
    def rows(self, index: int, top: int, bottom: int) -> tuple[Image.Image, int]:
        """At least these rows, in mode L or RGB, and the number of the first."""

    def jpeg(self, index: int) -> tuple[bytes, str] | None:
        """The page's data and mode, if a PDF can hold it as it is."""
        return None

    def paint(self, index: int, band: "np.ndarray", matrix: Matrix, clip: Box) -> None:
        import numpy as np

        (width, height), to_page = self.pixels(index)
        matrix = to_page.then(matrix)
        source = matrix.inverse().box(clip).within(Box(0, 0, width, height))
        if source.empty:
            return
        left, top, right, bottom = clip.rounded()
        sideways = matrix.a == 0
        size = (bottom - top, right - left) if sideways else (right - left, bottom - top)
        reach = math.ceil(source.size[1] / size[1]) + 1  # Of the filter, into the rows of other bands.
        wanted = max(0, int(source.top) - reach), min(height, int(source.bottom) + reach + 1)
        image, first = self._covering(index, *((0, height) if sideways else wanted))
        source = source._replace(top=source.top - first, bottom=source.bottom - first)
        if all(abs(a - b) < 0.01 for a, b in zip(source.size, size, strict=True)):
            x, y = round(source.left), round(source.top)
            piece = image.crop((x, y, x + size[0], y + size[1]))
        else:
            piece = self._resized(image, size, source)
        if sideways:
            piece = piece.transpose(Image.Transpose.TRANSPOSE)
        data = np.frombuffer(piece.convert("RGBX").tobytes(), np.uint32).reshape(bottom - top, right - left)
        across, down = (1 if step > 0 else -1 for step in (matrix.a + matrix.c, matrix.b + matrix.d))
        band[top:bottom, left:right] = data[::down, ::across]

    def _resized(self, image: Image.Image, size: tuple[int, int], source: Box) -> Image.Image:
        """Smoothing would spread an edge over more dots than can be told from a tone."""
        enlarged = self.sharp and size[0] > 2 * source.size[0]
        return image.resize(size, Image.Resampling.NEAREST if enlarged else Image.Resampling.BILINEAR, source)

    def _covering(self, index: int, top: int, bottom: int) -> tuple[Image.Image, int]:
        held = self._held
        if not (held and held[0] == index and held[2] <= top and bottom <= held[2] + held[1].height):
            self._held = held = None  # Freed before the next is made.
            self._held = held = (index, *self.rows(index, top, bottom))
        return held[1:]

    def rest(self) -> None:
        self._held = None

    def forms(
        self, indexes: Collection[int], into: "pikepdf.Pdf", scratch: Path
    ) -> Iterator[tuple[int, "pikepdf.Object"]]:
        from pikepdf import Dictionary, Name

        from printrender.engine.writers.pdf import form, operands

        for index in indexes:
            (width, height), to_page = self.pixels(index)
            jpeg = self.jpeg(index)
            data, mode = jpeg or self._deflated(index, width, height)
            image = into.make_stream(
                data,
                Type=Name.XObject,
                Subtype=Name.Image,
                Width=width,
                Height=height,
                BitsPerComponent=8,
                ColorSpace=Name.DeviceGray if mode == "L" else Name.DeviceRGB,
                Filter=Name.DCTDecode if jpeg else Name.FlateDecode,
            )
            size = self.size(index)
            matrix = Matrix(width, 0, 0, -height, 0, height).then(to_page).then(upside_down(size[1]))
            content = b"%s cm /Image Do" % operands(matrix)
            yield index, form(into, size, content, Dictionary(XObject=Dictionary(Image=image)))
            progress.page_done()

    def _deflated(self, index: int, width: int, height: int) -> tuple[bytes, str]:
        deflater, chunks = zlib.compressobj(3), []
        for top in range(0, height, _STRIP):
            bottom = min(height, top + _STRIP)
            image, first = self._covering(index, top, bottom)
            chunks.append(deflater.compress(image.crop((0, top - first, width, bottom - first)).tobytes()))
        self.rest()
        return b"".join([*chunks, deflater.flush()]), image.mode
