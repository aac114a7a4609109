"""The page headers of PWG raster (PWG 5102.4 table 1) and Apple raster."""

import struct
from typing import NamedTuple

from printrender.errors import UNSUPPORTED, DocumentError, damaged
from printrender.plan import LONG_EDGE, ONE_SIDED, SHORT_EDGE, Layout, Size

PWG_START, URF_START = b"RaS2", b"UNIRAST\0"
PWG_SIZE = 1796
_URF = struct.Struct(">6B6x3I8x")
URF_SIZE = _URF.size

_CHANNELS = {"sgray": 1, "device-gray": 1, "black": 1, "srgb": 3, "rgb": 3, "adobe-rgb": 3, "cmyk": 4}
_PWG_SPACES = {"rgb": 1, "black": 3, "cmyk": 6, "sgray": 18, "srgb": 19, "adobe-rgb": 20}
_URF_SPACES = {"sgray": 0, "srgb": 1, "adobe-rgb": 3, "device-gray": 4, "rgb": 5, "cmyk": 6}
_PWG_DEVICE_GREY, _URF_DEVICE_GREY = 0, 4  # In both, white is the highest value, as in sGray.
_URF_SIDES = {ONE_SIDED: 1, SHORT_EDGE: 2, LONG_EDGE: 3}
_MAX_WIDTH, _MAX_HEIGHT = 100_000, 1_000_000

# Both formats number trays as PWG 5102.4 table 5 does.
_TRAYS = [
    *("auto", "main", "alternate", "large-capacity", "manual", "envelope", "disc", "photo", "hagaki"),
    *("main-roll", "alternate-roll", "top", "middle", "bottom", "side", "left", "right", "center", "rear"),
    "by-pass-tray",
    *(f"tray-{number}" for number in range(1, 21)),
    *(f"roll-{number}" for number in range(1, 11)),
]
_URF_MEDIA_TYPES = [
    *(
        "auto",
        "stationery",
        "transparency",
        "envelope",
        "cardstock",
        "labels",
        "stationery-letterhead",
        "disc",
    ),
    *("photographic-matte", "photographic-satin", "photographic-semi-gloss", "photographic-glossy"),
    "photographic-high-gloss",
]


class Header(NamedTuple):
    width: int
    height: int
    resolution: tuple[int, int]
    space: str
    bits: int  # For each colour.
    sides: str = ONE_SIDED
    mirrored: tuple[bool, bool] = (False, False)  # Across, and down.

    @property
    def channels(self) -> int:
        return _CHANNELS[self.space]

    @property
    def line_size(self) -> int:
        return (self.width * self.channels * self.bits + 7) // 8

    @property
    def unit(self) -> int:
        """The octets that compression counts as one pixel."""
        return max(1, self.channels * self.bits // 8)

    @property
    def inked(self) -> bool:
        """Whether values count ink, so that white is zero."""
        return self.space in ("black", "cmyk")

    @property
    def size(self) -> Size:
        return self.width * 72 / self.resolution[0], self.height * 72 / self.resolution[1]


def read_pwg(data: bytes) -> Header:
    def number(offset: int) -> int:
        return int.from_bytes(data[offset : offset + 4], signed=True)

    spaces = {code: name for name, code in _PWG_SPACES.items()} | {_PWG_DEVICE_GREY: "sgray"}
    header = Header(
        width=number(372),
        height=number(376),
        resolution=(number(276), number(280)),
        space=_space(spaces, number(400)),
        bits=number(384),
        sides=(SHORT_EDGE if number(368) else LONG_EDGE) if number(272) else ONE_SIDED,
        mirrored=(number(456) == -1, number(460) == -1),
    )
    if (number(388), number(392), number(396)) != (header.bits * header.channels, header.line_size, 0):
        raise damaged("raster", "a page header contradicts itself")
    return _checked(header)


def read_urf(data: bytes) -> Header:
    depth, code, duplex, _, _, _, width, height, dpi = _URF.unpack(data)
    space = _space({code: name for name, code in _URF_SPACES.items()} | {_URF_DEVICE_GREY: "sgray"}, code)
    if depth not in (8 * _CHANNELS[space], 16 * _CHANNELS[space]):
        raise damaged("raster", "a page header contradicts itself")
    sides = next((name for name, number in _URF_SIDES.items() if number == duplex), ONE_SIDED)
    return _checked(Header(width, height, (dpi, dpi), space, depth // _CHANNELS[space], sides))


def _space(spaces: dict[int, str], code: int) -> str:
    if code not in spaces:
        raise DocumentError(
            UNSUPPORTED, f"The raster's colour space ({code}) is not supported. Send sRGB or grey."
        )
    return spaces[code]


def _checked(header: Header) -> Header:
    if not (0 < header.width <= _MAX_WIDTH and 0 < header.height <= _MAX_HEIGHT):
        raise damaged("raster", f"a page claims to be {header.width} by {header.height} pixels")
    if not all(10 <= dpi <= 9600 for dpi in header.resolution):
        raise damaged("raster", "a page has an impossible resolution")
    if header.bits not in (8, 16) and (header.bits, header.channels) != (1, 1):
        raise damaged("raster", f"a page claims to have {header.bits} bits for each colour")
    return header


def pwg(header: Header, layout: Layout, pages: int) -> bytes:
    data = bytearray(PWG_SIZE)
    texts = {0: "PwgRaster", 64: layout.media_color, 128: layout.media_type, 1732: layout.media_name}
    for offset, text in texts.items():
        struct.pack_into("63s", data, offset, text.encode("ascii", "replace"))
    numbers = {
        272: [header.sides != ONE_SIDED, *header.resolution],
        324: [_index(_TRAYS, layout.media_source)],
        340: [1],  # Copies are pages of their own.
        352: [int(side + 0.01) for side in layout.size],
        368: [header.sides == SHORT_EDGE, header.width, header.height],
        384: [header.bits, header.bits * header.channels, header.line_size, 0, _PWG_SPACES[header.space]],
        420: [header.channels],
        452: [pages, *(-1 if mirrored else 1 for mirrored in header.mirrored)],
        464: [0, 0, header.width, header.height, 0xFFFFFF, layout.quality],
    }
    for offset, values in numbers.items():
        struct.pack_into(f">{len(values)}i", data, offset, *values)
    return bytes(data)


def urf(header: Header, layout: Layout) -> bytes:
    return _URF.pack(
        header.bits * header.channels,
        _URF_SPACES[header.space],
        _URF_SIDES[header.sides],
        layout.quality if layout.quality in (3, 4, 5) else 0,
        _index(_URF_MEDIA_TYPES, layout.media_type),
        _index(_TRAYS, layout.media_source),
        header.width,
        header.height,
        header.resolution[0],
    )


def _index(names: list[str], name: str) -> int:
    return names.index(name) if name in names else 0
