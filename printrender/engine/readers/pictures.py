"""Reading JPEG, PNG, TIFF, WebP, GIF, BMP and HEIC."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image, UnidentifiedImageError

from ippcaps.formats import BMP, GIF, HEIC, JPEG, PNG, TIFF, WEBP
from printrender.engine.geometry import Matrix, turned
from printrender.engine.readers import frames
from printrender.engine.readers.bitmaps import Bitmaps, require_room
from printrender.errors import damaged
from printrender.model import Limits
from printrender.plan import Layout, Size, Survey, same_shape

Image.MAX_IMAGE_PIXELS = None  # require_room is the limit, and it names its setting.

_DECODERS = {JPEG: "JPEG", PNG: "PNG", TIFF: "TIFF", WEBP: "WEBP", GIF: "GIF", BMP: "BMP", HEIC: "HEIF"}
_COMPLAINTS = (OSError, SyntaxError, ValueError, LookupError, TypeError, EOFError, RuntimeError, struct.error)
_LARGEST_KEPT = 64 << 20  # Of a JPEG that is put in a PDF as it is.


class Picture(Bitmaps):
    def __init__(self, path: Path, format: str, limits: Limits) -> None:
        self._path, self._format = path, format
        self._pages: Image.Image | None = None  # A TIFF stays open, since each page is found from the last.
        if format == HEIC:
            import pi_heif

            pi_heif.register_heif_opener(thumbnails=False, depth_images=False, aux_images=False)
        with self._opened() as image:
            self._frames = list(frames.tiff_pages(image, limits)) if format == TIFF else [frames.first(image)]
            if format in (GIF, WEBP, PNG) and getattr(image, "is_animated", False):
                self.warnings = ["The picture is animated. Its first frame was printed."]
        for frame in self._frames:
            require_room(*frame.pixels, limits)

    @contextmanager
    def _opened(self) -> Iterator[Image.Image]:
        try:
            if self._format == TIFF:
                with frames.whole_directories():
                    self._pages = self._pages or Image.open(self._path, formats=["TIFF"])
                yield self._pages
            else:
                with open(self._path, "rb") as file:
                    yield Image.open(file, formats=[_DECODERS[self._format]])
        except UnidentifiedImageError:
            raise damaged("image", "its header cannot be read, or is of a kind that is not known") from None
        except _COMPLAINTS as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise damaged("image", str(error).strip().rstrip(".")[:100]) from None

    def survey(self) -> Survey:
        with self._opened() as image:
            if self._format == PNG:
                image.verify()
            elif self._format != TIFF:  # Its pages were found whole, and may be many.
                image.draft(None, (1, 1))  # All of a JPEG's data is read, into a sixty-fourth of the pixels.
                image.load()
        first, pages = self._frames[0], range(len(self._frames))
        return Survey(
            pages=len(pages),
            size=self.size(0),
            uniform=all(same_shape(self.size(index), self.size(0)) for index in pages),
            ordinary=first.plain and not (first.mirror or first.turns or self.warnings),
            grey=all(frame.grey for frame in self._frames),
            pixels=first.pixels,
            measured=first.measured,
        )

    def size(self, index: int) -> Size:
        width, height = self._frames[index].size
        return (height, width) if self._frames[index].turns % 2 else (width, height)

    def adapt(self, layout: Layout) -> Layout:
        """A photo takes up the paper whatever size it states, unless it is a scan of such paper."""
        photo = self._format in (JPEG, HEIC)
        if layout.scaling == "auto" and photo and not same_shape(self.size(0), layout.size):
            return layout._replace(scaling="fit" if any(layout.margins) else "fill")
        if layout.scaling in ("auto", "auto-fit") and not self._frames[0].measured:
            return layout._replace(scaling="fit")
        return layout

    def pixels(self, index: int) -> tuple[tuple[int, int], Matrix]:
        frame = self._frames[index]
        matrix = Matrix(a=72 / frame.dpi[0], d=72 / frame.dpi[1])
        if frame.mirror:
            matrix = matrix.then(Matrix(a=-1, e=frame.size[0]))
        return frame.pixels, matrix.then(turned(frame.size, frame.turns))

    def jpeg(self, index: int) -> tuple[bytes, str] | None:
        frame = self._frames[index]
        plain = self._format == JPEG and frame.mode in ("L", "RGB") and not frames.profile(frame)
        kept = plain and self._path.stat().st_size < _LARGEST_KEPT
        return (self._path.read_bytes(), frame.mode) if kept else None

    def rows(self, index: int, top: int, bottom: int) -> tuple[Image.Image, int]:
        with self._opened() as image:
            if image is self._pages:
                image.seek(self._frames[index].number)
            image.load()
            return frames.on_paper(image, self._frames[index]), 0

    def close(self) -> None:
        self.rest()
        if self._pages:
            self._pages.close()
