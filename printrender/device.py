"""What a printer can take, read from attributes that may be sloppy."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

from ippcodec import Attributes, Range, Resolution
from printrender.formats import FORMATS, PDF, PWG, URF
from printrender.plan import Raster

T = TypeVar("T")

GREY_MODES = ("monochrome", "auto-monochrome", "process-monochrome", "bi-level", "process-bi-level")
# The raster types that we write, best first.
_COLOUR_TYPES = ("srgb_8", "rgb_8", "adobe-rgb_8", "cmyk_8")
_GREY_TYPES = ("sgray_8", "device-gray_8", "black_8")  # Only Apple raster has the second.
_BI_LEVEL_TYPES = ("black_1", "sgray_1")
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
_DRAFT, _HIGH, _PER_CENTIMETRE = 3, 5, 4


def of_type(attributes: Attributes, name: str, kind: type[T]) -> list[T]:
    return [data for data in attributes.all(name) if type(data) is kind]


def one(attributes: Attributes, name: str, kind: type[T]) -> T | None:
    return next(iter(of_type(attributes, name, kind)), None)


def dots_per_inch(resolution: Resolution) -> tuple[int, int]:
    factor = 2.54 if resolution.units == _PER_CENTIMETRE else 1
    return round(resolution.x * factor), round(resolution.y * factor)


class _RasterOffer(NamedTuple):
    format: str
    types: list[str]
    resolutions: list[tuple[int, int]]
    sheet_back: str


class Device:
    def __init__(self, attributes: Attributes) -> None:
        self.attributes = attributes

    def words(self, name: str) -> list[str]:
        """In lower case, since Epson lists "Srgb_8". Some printers put a whole list in one value."""
        values = of_type(self.attributes, name, str)
        return [word.strip().lower() for value in values for word in value.split(",")]

    def takes(self, format: str) -> bool:
        return format.lower() in (word.partition(";")[0] for word in self.words("document-format-supported"))

    def lists(self, option: str, value: Any) -> bool:
        for offered in self.attributes.all(f"{option}-supported"):
            if isinstance(offered, Range) and isinstance(value, int):
                if offered.lower <= value <= offered.upper:
                    return True
            elif offered == value:
                return True
        return False

    def within(self, name: str, amount: int) -> bool:
        """True too where the printer names no limit, or a limit of nothing."""
        limit = one(self.attributes, name, Range)
        return limit is None or limit.upper <= 0 or limit.lower <= amount <= limit.upper

    @property
    def has_colour(self) -> bool:
        stated = one(self.attributes, "color-supported", bool)
        modes = self.words("print-color-mode-supported") or self.words("output-mode-supported")
        if stated is None and not modes:
            return self.lists_colour_raster or not (self._urf().types or self._pwg().types)
        return "color" in modes if stated is None else stated

    @property
    def lists_colour_raster(self) -> bool:
        return any(type in _COLOUR_TYPES for type in (*self._urf().types, *self._pwg().types))

    def colour_option(self, mode: str) -> tuple[str, str] | None:
        """The attribute and value that ask this printer for a colour mode, or for the nearest."""
        for wanted in (mode, *(GREY_MODES if mode in GREY_MODES else ())):
            for name in ("print-color-mode", "output-mode"):
                if self.lists(name, wanted):
                    return name, wanted
        return None

    @property
    def takes_raster(self) -> bool:
        return any(self._raster_offers())

    @property
    def takes_conversions(self) -> bool:
        return self.takes(PDF) or self.takes_raster

    def takes_raster_as(self, format: str, type: str, resolution: tuple[int, int]) -> Raster | None:
        for offer in self._raster_offers():
            if offer.format == format and type in offer.types and resolution in offer.resolutions:
                return Raster(format, type, resolution, offer.sheet_back)
        return None

    def raster(self, ticket: Attributes, *, grey_source: bool, source_dpi: tuple[int, int] | None) -> Raster:
        """The listed format, type and resolution that are closest to what is asked."""
        defaults = self.words("print-color-mode-default") or self.words("output-mode-default")
        mode = one(ticket, "print-color-mode", str) or next(iter(defaults), "auto")
        grey = mode in GREY_MODES or not self.has_colour or (grey_source and mode != "color")
        if mode.endswith("bi-level"):
            ranking = (*_BI_LEVEL_TYPES, *_GREY_TYPES, *_COLOUR_TYPES)
        elif grey:
            ranking = (*_GREY_TYPES, *_COLOUR_TYPES, *_BI_LEVEL_TYPES)
        else:
            ranking = (*_COLOUR_TYPES, *_GREY_TYPES, *_BI_LEVEL_TYPES)
        asked = one(ticket, "printer-resolution", Resolution)
        x, y = dots_per_inch(asked) if asked else source_dpi or self._usual_dpi(ticket)
        choices = [
            Raster(offer.format, type, dpi, offer.sheet_back, grey, mode == "bi-level")
            for offer in self._raster_offers()
            for type in offer.types
            if type in ranking
            for dpi in offer.resolutions
        ]
        return min(
            choices,
            key=lambda c: (ranking.index(c.type), abs(c.resolution[0] - x) + abs(c.resolution[1] - y)),
        )

    def _usual_dpi(self, ticket: Attributes) -> tuple[int, int]:
        # Printers list 1200 dpi and more, but it takes four times the data for little that shows.
        usual = min([*self._resolutions("printer-resolution-default"), (600, 600)])
        return {_DRAFT: (300, 300), _HIGH: (1200, 1200)}.get(ticket.first("print-quality"), usual)

    def _resolutions(self, name: str) -> list[tuple[int, int]]:
        listed = map(dots_per_inch, of_type(self.attributes, name, Resolution))
        return [dpi for dpi in listed if min(dpi) >= 50 and max(dpi) <= 4800]

    def _raster_offers(self) -> Iterator[_RasterOffer]:
        """Those that the printer describes come before those that it merely names."""
        offers = [offer for offer in (self._urf(), self._pwg()) if self.takes(offer.format)]
        described = [offer for offer in offers if offer.types and offer.resolutions]
        for offer in described or offers:
            types = offer.types or ["sgray_8", *["srgb_8"] * self.has_colour]
            resolutions = offer.resolutions or self._resolutions("printer-resolution-supported")
            square = [dpi for dpi in resolutions if offer.format == PWG or dpi[0] == dpi[1]]
            if set(types) & {*_COLOUR_TYPES, *_GREY_TYPES, *_BI_LEVEL_TYPES}:
                yield offer._replace(types=types, resolutions=square or [(300, 300)])

    def _pwg(self) -> _RasterOffer:
        return _RasterOffer(
            PWG,
            self.words("pwg-raster-document-type-supported"),
            self._resolutions("pwg-raster-document-resolution-supported"),
            next(iter(self.words("pwg-raster-document-sheet-back")), "normal"),
        )

    def _urf(self) -> _RasterOffer:
        words = list(filter(None, self.words("urf-supported")))
        if not words:  # Brother, Canon, Epson and Kyocera repeat the list in their IEEE 1284 device ID.
            found = _URF_IN_DEVICE_ID.search(one(self.attributes, "printer-device-id", str) or "")
            words = [word.strip() for word in found[1].lower().split(",")] if found else []
        spaces = (re.fullmatch(r"([a-z]+)(8|24|32)(-\d+)*", word) for word in words)
        dpi = [int(n) for word in words if word.startswith("rs") for n in re.findall(r"[0-9]{1,9}", word)]
        return _RasterOffer(
            URF,
            [_URF_TYPES[space[1]] for space in spaces if space and space[1] in _URF_TYPES],
            [(n, n) for n in dpi if 50 <= n <= 4800],
            next((_URF_BACKS[word] for word in words if word in _URF_BACKS), "normal"),
        )


def can_rasterise(printer: Attributes) -> bool:
    return Device(printer).takes_raster


def printable_formats(printer: Attributes) -> tuple[str, ...]:
    """Those of FORMATS that can be printed there. A printer that names no format is not held to any."""
    device = Device(printer)
    if device.takes_conversions or not device.words("document-format-supported"):
        return FORMATS
    return tuple(filter(device.takes, FORMATS))
