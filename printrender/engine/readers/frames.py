"""The images in a picture file: their size and way up, and their pixels as grey or sRGB."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageCms
from PIL.ExifTags import Base as Tag

from printrender.engine import progress
from printrender.errors import UNSUPPORTED, DocumentError, damaged, too_many_pages
from printrender.model import Limits
from printrender.plan import Size

_SCREEN_DPI = 96  # This or less says nothing about size: cameras write 72.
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
_NO_PAGE = 0b101  # In NewSubfileType: a thumbnail, or a mask. TIFF 6.0 section 8.
_WHITE_IS_ZERO = 0


class Frame(NamedTuple):
    number: int
    pixels: tuple[int, int]
    mode: str
    dpi: tuple[float, float]
    measured: bool  # The file says how large it is.
    icc_profile: bytes | None
    plain: bool  # Any printer that takes the format reads it.
    mirror: bool = False
    turns: int = 0

    @property
    def grey(self) -> bool:
        return self.mode in ("1", "L", "LA", "F") or self.mode.startswith("I")

    @property
    def size(self) -> Size:
        """As stored, in points."""
        return self.pixels[0] * 72 / self.dpi[0], self.pixels[1] * 72 / self.dpi[1]


def first(image: Image.Image) -> Frame:
    mirror, turns = False, 0
    with suppress(Exception):  # Cameras write all sorts of broken EXIF, and the picture is still good.
        exif = Image.Exif()
        exif.load(image.info.get("exif", b""))
        mirror, turns = _ORIENTATIONS[exif[Tag.Orientation]]
    return _frame(image, 0, image.info.get("dpi"))._replace(mirror=mirror, turns=turns)


def tiff_pages(image: Any, limits: Limits) -> Iterator[Frame]:
    """Pillow turns these upright itself, and leaves their resolution as it was."""
    length, found = os.fstat(image.fp.fileno()).st_size, False
    for number in count():
        if number and not _seek(image, number):
            break
        if number == limits.max_pages:
            raise too_many_pages(limits.max_pages)
        tags = image.tag_v2
        starts = tags.get(Tag.StripOffsets) or tags.get(Tag.TileOffsets) or ()
        sizes = tags.get(Tag.StripByteCounts) or tags.get(Tag.TileByteCounts) or ()
        if any(start + size > length for start, size in zip(starts, sizes, strict=False)):
            raise damaged("image", "it is cut short")
        if not tags.get(Tag.NewSubfileType, 0) & _NO_PAGE:
            found, stated = True, image.info.get("dpi") or image.info.get("resolution")
            sideways = tags.get(Tag.Orientation) in (5, 6, 7, 8)
            yield _frame(image, number, stated[::-1] if stated and sideways else stated)
        progress.page_done()
    if not found:
        raise DocumentError(
            UNSUPPORTED, "The document is a camera's raw file, or holds only a thumbnail. Save it as JPEG."
        )


def _seek(image: Image.Image, number: int) -> bool:
    with suppress(EOFError), whole_directories():
        image.seek(number)
        return True
    return False


@contextmanager
def whole_directories() -> Iterator[None]:
    """Pillow only warns of a TIFF's directory that is cut short, and takes it for the last."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Corrupt EXIF|Truncated File|Possibly corrupt")
        try:
            yield
        except UserWarning:
            raise damaged("image", "it is cut short") from None


def _frame(image: Image.Image, number: int, stated: Any) -> Frame:
    x, y = map(float, stated or (0, 0))
    sane = 0 < x < 10_000 and 0 < y < 10_000 and 1 / 8 < x / y < 8
    measured = sane and max(x, y) > _SCREEN_DPI + 1  # A fax may have only 96 lines to the inch.
    dpi = (x, y) if measured else (_SCREEN_DPI, _SCREEN_DPI * (y / x if sane else 1))
    plain = image.mode in ("L", "RGB") and not image.info.keys() & {"progressive", "transparency"}
    return Frame(number, image.size, image.mode, dpi, measured, image.info.get("icc_profile"), plain)


def profile(frame: Frame) -> ImageCms.ImageCmsProfile | None:
    """The embedded one, if it is usable and would change the colours."""
    if frame.icc_profile and not frame.grey:
        with suppress(TypeError, OSError, ImageCms.PyCMSError):
            found = ImageCms.ImageCmsProfile(io.BytesIO(frame.icc_profile))
            if "sRGB" not in ImageCms.getProfileDescription(found):
                return found
    return None


def on_paper(image: Image.Image, frame: Frame) -> Image.Image:
    """In mode L or RGB, with white behind it."""
    if image.mode[0] in "IF":
        image = _in_eight_bits(image)
    mode = "L" if frame.grey else "RGB"
    if image.has_transparency_data:
        clear = image if image.mode == "RGBA" else image.convert("RGBA")
        image = Image.new(mode, image.size, "white")
        image.paste(clear, mask=clear)
    if source := profile(frame):
        with suppress(ImageCms.PyCMSError):
            srgb = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, source, srgb, outputMode=mode) or image
    return image if image.mode == mode else image.convert(mode)


def _in_eight_bits(image: Image.Image) -> Image.Image:
    """The transparent grey is a 16-bit value, so it is made white while it can still be told."""
    values, tags = np.asarray(image), getattr(image, "tag_v2", {})
    white = 2 ** tags.get(Tag.BitsPerSample, (16,))[0] - 1
    if white > 0xFFFF:  # Nothing says where white is in 32 bits.
        white = next((usual for usual in (1, 0xFF, 0xFFFF) if np.nanmax(values) <= usual), np.nanmax(values))
    scaled = np.multiply(values, 255 / white, dtype=np.float32)
    scaled += 0.5
    grey = scaled.clip(0, 255, out=scaled).astype(np.uint8)
    if tags.get(Tag.PhotometricInterpretation) == _WHITE_IS_ZERO:
        grey = ~grey
    if (clear := image.info.get("transparency")) is not None:
        grey[values == clear] = 255
    return Image.fromarray(grey)
