"""Reading JPEG and PNG."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageCms, UnidentifiedImageError

from printrender.engine.geometry import Matrix, turned
from printrender.engine.readers.bitmaps import Bitmaps, require_room
from printrender.errors import damaged
from printrender.model import Limits
from printrender.plan import Layout, Size, Survey, same_shape

Image.MAX_IMAGE_PIXELS = None  # require_room is the limit, and it names its setting.

_SCREEN_DPI = 96  # This or less says nothing about size: cameras write 72.
_LARGEST_KEPT = 64 << 20  # Of a JPEG that is put in a PDF as it is.
# For each EXIF orientation: whether to mirror, and then the quarter turns anticlockwise.
_ORIENTATIONS = {
    2: (True, 0),
    3: (False, 2),
    4: (True, 2),
    5: (True, 1),
    6: (False, 3),
    7: (True, 3),
    8: (False, 1),
}
_GREY_MODES = ("1", "L", "LA", "I", "I;16")


class Photo(Bitmaps):
    def __init__(self, path: Path, limits: Limits) -> None:
        self._path = path
        with self._opened() as image:
            require_room(*image.size, limits)
            self._pixels, self._mode, self._info = image.size, image.mode, dict(image.info)
            self._is_jpeg = image.format != "PNG"
        self._mirror, self._turns = False, 0
        with suppress(Exception):  # Cameras write all sorts of broken EXIF, and the picture is still good.
            exif = Image.Exif()
            exif.load(self._info.get("exif", b""))
            self._mirror, self._turns = _ORIENTATIONS[exif[ExifTags.Base.Orientation]]
        dpi = [float(value) for value in self._info.get("dpi", (0, 0))]
        self._measured = all(_SCREEN_DPI + 1 < value < 10_000 for value in dpi)
        self._dpi = dpi if self._measured else [_SCREEN_DPI, _SCREEN_DPI]

    @contextmanager
    def _opened(self) -> Iterator[Image.Image]:
        with open(self._path, "rb") as file:
            try:
                yield Image.open(file, formats=("JPEG", "PNG"))
            except UnidentifiedImageError:
                raise damaged("image", "its header cannot be read") from None
            except (OSError, SyntaxError, ValueError, IndexError) as error:
                if isinstance(error, OSError) and error.errno:
                    raise
                raise damaged("image", str(error).rstrip(".")[:100]) from None

    def survey(self) -> Survey:
        with self._opened() as image:
            if self._is_jpeg:
                image.draft(None, (1, 1))  # All its data is read, into a sixty-fourth of the pixels.
                image.load()
            else:
                image.verify()
        upright = not self._mirror and not self._turns
        return Survey(
            pages=1,
            size=self.size(0),
            ordinary=upright
            and self._mode in ("L", "RGB")
            and not self._info.keys() & {"progressive", "transparency"},
            grey=self._mode in _GREY_MODES,
            pixels=self._pixels,
            measured=self._measured,
        )

    def _stored_size(self) -> Size:
        return self._pixels[0] * 72 / self._dpi[0], self._pixels[1] * 72 / self._dpi[1]

    def size(self, index: int) -> Size:
        width, height = self._stored_size()
        return (height, width) if self._turns % 2 else (width, height)

    def adapt(self, layout: Layout) -> Layout:
        """A photo takes up the paper whatever size it states, unless it is a scan of such paper."""
        if layout.scaling == "auto" and self._is_jpeg and not same_shape(self.size(0), layout.size):
            return layout._replace(scaling="fit" if any(layout.margins) else "fill")
        if layout.scaling in ("auto", "auto-fit") and not self._measured:
            return layout._replace(scaling="fit")
        return layout

    def pixels(self, index: int) -> tuple[tuple[int, int], Matrix]:
        matrix, size = Matrix(a=72 / self._dpi[0], d=72 / self._dpi[1]), self._stored_size()
        if self._mirror:
            matrix = matrix.then(Matrix(a=-1, e=size[0]))
        return self._pixels, matrix.then(turned(size, self._turns))

    def jpeg(self, index: int) -> tuple[bytes, str] | None:
        plain = self._is_jpeg and self._mode in ("L", "RGB") and not self._profile()
        return (
            (self._path.read_bytes(), self._mode)
            if plain and self._path.stat().st_size < _LARGEST_KEPT
            else None
        )

    def _profile(self) -> ImageCms.ImageCmsProfile | None:
        """The embedded one, if it is usable and would change the colours."""
        with suppress(KeyError, TypeError, OSError, ImageCms.PyCMSError):
            profile = ImageCms.ImageCmsProfile(io.BytesIO(self._info["icc_profile"]))
            if self._mode not in _GREY_MODES and "sRGB" not in ImageCms.getProfileDescription(profile):
                return profile
        return None

    def rows(self, index: int, top: int, bottom: int) -> tuple[Image.Image, int]:
        with self._opened() as image:
            image.load()
        if image.mode.startswith("I"):
            image = _in_eight_bits(image)
        mode = "L" if self._mode in _GREY_MODES else "RGB"
        if image.has_transparency_data:
            clear = image if image.mode == "RGBA" else image.convert("RGBA")
            image = Image.new(mode, image.size, "white")
            image.paste(clear, mask=clear)
        if profile := self._profile():
            with suppress(ImageCms.PyCMSError):
                image = (
                    ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"), outputMode=mode)
                    or image
                )
        return image if image.mode == mode else image.convert(mode), 0


def _in_eight_bits(image: Image.Image) -> Image.Image:
    """The transparent grey is a 16-bit value, so it is made white while it can still be told."""
    grey = image.point(lambda value: value / 257).convert("L")
    if (clear := grey.info.pop("transparency", None)) is not None:
        grey.paste(255, mask=Image.fromarray(np.asarray(image) == clear))
    return grey
