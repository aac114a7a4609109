"""What a printer can take, read from attributes that may be sloppy."""

import math
from functools import cached_property
from typing import Any

from ippcaps import repair
from ippcaps.formats import FORMATS, JPEG, PDF, PWG, essence
from ippcaps.keywords import GREY_MODES
from ippcaps.printer.constraints import Constraint, constraints
from ippcaps.printer.paper import Paper
from ippcaps.printer.raster import (
    BI_LEVEL_TYPES,
    COLOUR_TYPES,
    GREY_TYPES,
    Raster,
    RasterFormat,
    dots_per_inch,
    pwg,
    resolutions,
    urf,
)
from ippcodec import Attributes, Range, Resolution

COLOUR_OPTIONS = ("print-color-mode", "output-mode")  # Older printers have only the second.
_DRAFT, _HIGH = 3, 5
_SIZE_LIMITS = {PDF: ("pdf-k-octets-supported",), JPEG: ("jpeg-k-octets-supported",)}


class Device:
    def __init__(self, attributes: Attributes) -> None:
        self.attributes = attributes

    @cached_property
    def paper(self) -> Paper:
        return Paper(self.attributes)

    @cached_property
    def formats(self) -> list[str]:
        """As the printer spells them."""
        listed = repair.words(self.attributes, "document-format-supported")
        named = [word.strip() for value in listed for word in value.split(",") if word.strip()]
        # Some printers describe their raster and name no format (OpenPrinting/cups-filters 514).
        return named or [raster.format for raster in self.described_rasters if raster.types]

    def words(self, name: str) -> list[str]:
        return repair.keywords(self.attributes, name)

    def takes(self, format: str) -> bool:
        return format.lower() in map(essence, self.formats)

    @property
    def printable_formats(self) -> tuple[str, ...]:
        """Those of FORMATS that can be printed there. A printer that names no format is not held to any."""
        return FORMATS if self.takes_conversions or not self.formats else tuple(filter(self.takes, FORMATS))

    def lists(self, option: str, value: Any) -> bool:
        for offered in self.attributes.all(f"{option}-supported"):
            if isinstance(offered, Range) and isinstance(value, int):
                if offered.lower <= value <= offered.upper:
                    return True
            elif offered == value or (isinstance(offered, str) and offered.lower() == value):
                return True
        return False

    def _limit(self, name: str) -> Range | None:
        """A limit of nothing is none."""
        limit = repair.one(self.attributes, name, Range)
        return limit if limit and limit.upper > 0 else None

    def most_octets(self, format: str) -> float:
        """In one job of this format."""
        names = ("job-k-octets-supported", *_SIZE_LIMITS.get(format, ()))
        return min((limit.upper * 1024 for limit in map(self._limit, names) if limit), default=math.inf)

    def reads_file(self, format: str, octets: int) -> bool:
        """Whether its reader of this format takes a file of that size."""
        return all(self._within(name, math.ceil(octets / 1024)) for name in _SIZE_LIMITS.get(format, ()))

    def reads_jpeg(self, width: int, height: int) -> bool:
        wide_enough = self._within("jpeg-x-dimension-supported", width)
        return wide_enough and self._within("jpeg-y-dimension-supported", height)

    def _within(self, name: str, amount: int) -> bool:
        limit = self._limit(name)
        return limit is None or limit.lower <= amount <= limit.upper

    def listed_resolution(self, dpi: tuple[int, int]) -> Resolution | None:
        """The printer's own way to say it."""
        listed = repair.of_type(self.attributes, "printer-resolution-supported", Resolution)
        return next((each for each in reversed(listed) if dots_per_inch(each) == dpi), None)

    @cached_property
    def overridable(self) -> set[str]:
        """The selectors and options that it takes in "overrides"."""
        return set(self.words("overrides-supported"))

    @cached_property
    def media_col_members(self) -> list[str]:
        return self.words("media-col-supported")

    @cached_property
    def colour_modes(self) -> list[str]:
        return self.words("print-color-mode-supported") or self.words("output-mode-supported")

    @cached_property
    def has_colour(self) -> bool | None:
        """None where the printer gives no sign either way."""
        if (stated := repair.one(self.attributes, "color-supported", bool)) is not None:
            return stated
        if self.colour_modes:
            return "color" in self.colour_modes
        types = [type for format in self.described_rasters for type in format.types]
        return any(type in COLOUR_TYPES for type in types) if types else None

    def colour_option(self, mode: str) -> tuple[str, str] | None:
        """The attribute and value that ask this printer for a colour mode, or for the nearest."""
        for wanted in (mode, *(GREY_MODES if mode in GREY_MODES else ())):
            for name in COLOUR_OPTIONS:
                if self.lists(name, wanted):
                    return name, wanted
        return None

    def prints_grey(self, options: Attributes) -> bool:
        """Whether a job with these options comes out without colour, whatever is in it."""
        return self.has_colour is False or self.colour_mode(options) in GREY_MODES

    def colour_mode(self, options: Attributes) -> str:
        """What a ticket, or a job as it is sent, asks for. Else the printer's default."""
        asked = (repair.one(options, name, str) for name in COLOUR_OPTIONS)
        usual = (word for name in COLOUR_OPTIONS for word in self.words(f"{name}-default"))
        return next(filter(None, (*asked, *usual)), "auto")

    @property
    def prints_monochrome(self) -> bool:
        """Whether it has no colour, can be told to use none, or can be sent grey pixels."""
        return not self.has_colour or bool(self.colour_option("monochrome")) or self.takes_raster

    @property
    def identifies(self) -> bool:
        """Whether it can be asked to flash or beep."""
        return bool(self.words("identify-actions-supported"))

    @property
    def prints_labels(self) -> bool:
        return bool({"label", "receipt"} & set(self.words("printer-kind")))

    @property
    def needs_one_bit(self) -> bool:
        """A thermal head has no greys. Sent some, LPrint dithers the edges of bar codes."""
        types = (type for raster in self.rasters for type in raster.types)
        return self.prints_labels and not self.has_colour and any(type in BI_LEVEL_TYPES for type in types)

    @cached_property
    def constraints(self) -> list[Constraint]:
        return constraints(self.attributes)

    @property
    def takes_raster(self) -> bool:
        return bool(self.rasters)

    @property
    def takes_conversions(self) -> bool:
        return self.takes(PDF) or self.takes_raster

    def takes_raster_as(self, format: str, type: str, resolution: tuple[int, int]) -> Raster | None:
        for offer in self.rasters:
            if offer.format == format and type in offer.types and resolution in offer.resolutions:
                return Raster(format, type, resolution, offer.sheet_back)
        return None

    def raster(self, ticket: Attributes, *, grey_source: bool, source_dpi: tuple[int, int] | None) -> Raster:
        """The listed format, type and resolution that are closest to what is asked."""
        mode = self.colour_mode(ticket)
        grey = self.prints_grey(ticket) or (grey_source and mode != "color")
        if mode.endswith("bi-level") or self.needs_one_bit:
            ranking = (*BI_LEVEL_TYPES, *GREY_TYPES, *COLOUR_TYPES)
        elif grey:
            ranking = (*GREY_TYPES, *COLOUR_TYPES, *BI_LEVEL_TYPES)
        else:
            ranking = (*COLOUR_TYPES, *GREY_TYPES, *BI_LEVEL_TYPES)
        asked = repair.one(ticket, "printer-resolution", Resolution)
        x, y = dots_per_inch(asked) if asked else source_dpi or self._usual_dpi(ticket)
        choices = [
            Raster(offer.format, type, dpi, offer.sheet_back, grey, mode == "bi-level")
            for offer in self.rasters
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
        usual = min([*resolutions(self.attributes, "printer-resolution-default"), (600, 600)])
        return {_DRAFT: (300, 300), _HIGH: (1200, 1200)}.get(ticket.first("print-quality"), usual)

    @cached_property
    def described_rasters(self) -> list[RasterFormat]:
        return [urf(self.attributes), pwg(self.attributes)]

    @cached_property
    def rasters(self) -> list[RasterFormat]:
        """Those that we can write. One that the printer describes wins over one that it merely names."""
        named = [offer for offer in self.described_rasters if self.takes(offer.format)]
        found = []
        for offer in [offer for offer in named if offer.types and offer.resolutions] or named:
            types = offer.types or ["sgray_8", *["srgb_8"] * (self.has_colour is not False)]
            listed = offer.resolutions or resolutions(self.attributes, "printer-resolution-supported")
            square = [dpi for dpi in listed if offer.format == PWG or dpi[0] == dpi[1]]
            if set(types) & {*COLOUR_TYPES, *GREY_TYPES, *BI_LEVEL_TYPES}:
                found.append(offer._replace(types=types, resolutions=square or [(300, 300)]))
        return found
