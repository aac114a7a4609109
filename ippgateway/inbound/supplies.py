"""A printer's supplies, as PWG 5100.13's printer-supply and as CUPS's marker attributes."""

from collections.abc import Sequence
from typing import Any

from ippcodec import Attribute, Tag, attribute

_UNKNOWN = -2  # RFC 3805's level.
_COLORANTS = {"#000000": "black", "#00ffff": "cyan", "#ff00ff": "magenta", "#ffff00": "yellow"}
# IPP Everywhere requires printer-supply, even of a printer that reports none.
_UNREPORTED = {"name": "Not reported by the printer", "type": "unknown", "color": "", "level": None}


def describe(supplies: Sequence[dict[str, Any]]) -> list[Attribute]:
    listed = supplies or [_UNREPORTED]
    described = [
        attribute("printer-supply", *(_record(index, supply) for index, supply in enumerate(listed, 1))),
        attribute("printer-supply-description", *(supply["name"] for supply in listed), tag=Tag.TEXT),
    ]
    if supplies:
        described += [
            attribute("marker-names", *(supply["name"] for supply in supplies), tag=Tag.NAME),
            attribute(
                "marker-types", *("-".join(_type_words(supply)) for supply in supplies), tag=Tag.KEYWORD
            ),
            attribute(
                "marker-colors", *(supply["color"].upper() or "none" for supply in supplies), tag=Tag.NAME
            ),
            attribute("marker-levels", *map(_level, supplies), tag=Tag.INTEGER),
        ]
    return described


def _level(supply: dict[str, Any]) -> int:
    return _UNKNOWN if supply["level"] is None else supply["level"]


def _type_words(supply: dict[str, Any]) -> list[str]:
    words = supply["type"].split("-")
    return words if all(word.isascii() and word.isalpha() for word in words) else ["other"]


def _record(index: int, supply: dict[str, Any]) -> bytes:
    first, *rest = _type_words(supply)
    fields = {
        "index": index,
        "class": "receptacleThatIsFilled" if first == "waste" else "supplyThatIsConsumed",
        "type": first + "".join(word.capitalize() for word in rest),
        "unit": "percent",
        "maxcapacity": 100,
        "level": _level(supply),
        "colorantname": _COLORANTS.get(supply["color"], "unknown"),
    }
    return "".join(f"{key}={value};" for key, value in fields.items()).encode()
