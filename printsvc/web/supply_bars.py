"""A supply as pages show it: a name, a reading, and a bar that can be seen on light and dark alike."""

import colorsys
import re
from typing import NamedTuple

from ippcaps import supplies

# Printers name their inks by the primaries. These look like ink.
_INKS = {"black": "currentColor", "cyan": "#12a5d4", "magenta": "#dc3d92", "yellow": "#e9b912"}
_HUES = {180: "cyan", 300: "magenta", 60: "yellow"}
_GREY = "#85868e"


class Bar(NamedTuple):
    name: str
    reading: str
    length: int | None  # In percent. That of a receptacle grows as it fills.
    ink: str
    alarm: str  # A word, if it is low.


def bar(supply: supplies.Supply) -> Bar:
    level, fills = supply["level"], supplies.is_receptacle(supply)
    return Bar(
        supplies.title(supply),
        supplies.reading(supply),
        100 - level if fills and level is not None else level,
        _GREY if fills else _ink(supply["name"], supply["color"]),
        "" if not supply["low"] else "Replace" if fills else "Low",
    )


def _ink(name: str, color: str) -> str:
    """The name counts first: one printer calls its black toner white."""
    if len(named := _INKS.keys() & re.findall(r"[a-z]+", name.lower())) == 1:
        return _INKS[named.pop()]
    if not color:
        return _GREY
    hue, lightness, saturation = colorsys.rgb_to_hls(*(octet / 255 for octet in bytes.fromhex(color[1:])))
    if lightness < 0.15:
        return _INKS["black"]
    if lightness > 0.9 or saturation < 0.15:
        return _GREY
    near = (_INKS[ink] for degrees, ink in _HUES.items() if abs(360 * hue - degrees) < 20)
    return next(near, f"hsl({360 * hue:.0f} 65% 50%)")
