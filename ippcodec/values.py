"""A tagged value, and the data types that Python lacks."""

from typing import Any, NamedTuple

from ippcodec.tags import OUT_OF_BAND

UNITS = {3: "dpi", 4: "dpcm"}


class Range(NamedTuple):
    """Both ends are included."""

    lower: int
    upper: int

    def __str__(self) -> str:
        return f"{self.lower}-{self.upper}"


class Resolution(NamedTuple):
    """`units` is 3 for dots per inch and 4 for dots per centimetre."""

    x: int
    y: int
    units: int = 3

    def __str__(self) -> str:
        dots = str(self.x) if self.x == self.y else f"{self.x}x{self.y}"
        return dots + UNITS.get(self.units, f" in units {self.units}")


class LocalText(NamedTuple):
    text: str
    language: str

    def __str__(self) -> str:
        return self.text


class Value(NamedTuple):
    """Data that could not be parsed stays bytes under its tag."""

    tag: int
    data: Any = None

    @property
    def plain(self) -> Any:
        """The data without its language; None if out of band."""
        if self.tag in OUT_OF_BAND:
            return None
        return self.data.text if isinstance(self.data, LocalText) else self.data
