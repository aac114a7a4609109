"""The raster that a printer takes: PWG's and Apple's."""

import re
from typing import NamedTuple

from ippcaps import repair
from ippcaps.formats import PWG, URF
from ippcodec import Attributes, Resolution

Dpi = tuple[int, int]

# The raster types that we write, best first.
COLOUR_TYPES = ("srgb_8", "rgb_8", "adobe-rgb_8", "cmyk_8")
GREY_TYPES = ("sgray_8", "device-gray_8", "black_8")  # Only Apple raster has the second.
BI_LEVEL_TYPES = ("black_1", "sgray_1")
_URF_TYPES = {
    "srgb": "srgb_8",
    "devrgb": "rgb_8",
    "devcmyk": "cmyk_8",
    "w": "sgray_8",
    "adobergb": "adobe-rgb_8",
    "devw": "device-gray_8",
}
_URF_BACKS = {"dm2": "flipped", "dm3": "rotated", "dm4": "manual-tumble"}
_URF_IN_DEVICE_ID = re.compile(r"(?:^|;) ?URF:([^;]*)")
_PER_CENTIMETRE = 4


class Raster(NamedTuple):
    """The one that a job is sent in."""

    format: str
    type: str  # A keyword of pwg-raster-document-type-supported, for either format.
    resolution: tuple[int, int]
    sheet_back: str = "normal"
    grey: bool = False  # Even if the type has colour.
    threshold: bool = False  # Black or white without halftones, as for bar codes.


class RasterFormat(NamedTuple):
    """What a printer says of one format. Either list may be empty."""

    format: str
    types: list[str]
    resolutions: list[Dpi]
    sheet_back: str


def dots_per_inch(resolution: Resolution) -> Dpi:
    factor = 2.54 if resolution.units == _PER_CENTIMETRE else 1
    return round(resolution.x * factor), round(resolution.y * factor)


def resolutions(attributes: Attributes, name: str) -> list[Dpi]:
    return list(filter(_sane, map(dots_per_inch, repair.of_type(attributes, name, Resolution))))


def _sane(dpi: Dpi) -> bool:
    return min(dpi) >= 50 and max(dpi) <= 4800


def pwg(attributes: Attributes) -> RasterFormat:
    return RasterFormat(
        PWG,
        repair.keywords(attributes, "pwg-raster-document-type-supported"),
        resolutions(attributes, "pwg-raster-document-resolution-supported"),
        next(iter(repair.keywords(attributes, "pwg-raster-document-sheet-back")), "normal"),
    )


def urf(attributes: Attributes) -> RasterFormat:
    words = repair.keywords(attributes, "urf-supported")
    if not words:  # Brother, Canon, Epson and Kyocera repeat the list in their IEEE 1284 device ID.
        found = _URF_IN_DEVICE_ID.search(repair.one(attributes, "printer-device-id", str) or "")
        words = [word.strip() for word in found[1].lower().split(",")] if found else []
    spaces = (re.fullmatch(r"([a-z]+)(8|24|32)(-\d+)*", word) for word in words)
    dpi = [int(n) for word in words if word.startswith("rs") for n in re.findall(r"[0-9]{1,9}", word)]
    return RasterFormat(
        URF,
        [_URF_TYPES[space[1]] for space in spaces if space and space[1] in _URF_TYPES],
        [(n, n) for n in dpi if _sane((n, n))],
        next((_URF_BACKS[word] for word in words if word in _URF_BACKS), "normal"),
    )
