"""A printer's supplies, as PWG 5100.13's printer-supply and as CUPS's marker attributes."""

from collections.abc import Sequence

from ippcaps.supplies import COLORANTS, LEVELS, SOME, UNKNOWN, Supply, is_receptacle
from ippcodec import Attribute, Tag, attribute

_COLORANTS = {color: name for name, color in COLORANTS.items()}
# IPP Everywhere requires printer-supply, even of a printer that reports none.
_UNREPORTED = {"name": "Not reported by the printer", "type": "unknown", "color": "", "level": None}


def describe(supplies: Sequence[Supply]) -> list[Attribute]:
    listed = supplies or [_UNREPORTED]
    described = [
        attribute("printer-supply", *(_record(index, supply) for index, supply in enumerate(listed, 1))),
        attribute("printer-supply-description", *(supply["name"] for supply in listed), tag=Tag.TEXT),
    ]
    if supplies:
        limits = [_marker_limits(supply) for supply in supplies]
        described += [
            attribute("marker-names", *(supply["name"] for supply in supplies), tag=Tag.NAME),
            attribute(
                "marker-types", *("-".join(_type_words(supply)) for supply in supplies), tag=Tag.KEYWORD
            ),
            attribute(
                "marker-colors", *(supply["color"].upper() or "none" for supply in supplies), tag=Tag.NAME
            ),
            attribute("marker-levels", *map(_marker_level, supplies), tag=Tag.INTEGER),
            attribute("marker-low-levels", *(low for low, _ in limits), tag=Tag.INTEGER),
            attribute("marker-high-levels", *(high for _, high in limits), tag=Tag.INTEGER),
        ]
    return described


def _level(supply: Supply) -> int:
    if supply["level"] is not None:
        return supply["level"]
    return LEVELS.get(supply["amount"], LEVELS[SOME]) if "amount" in supply else UNKNOWN


def _marker_level(supply: Supply) -> int:
    """CUPS counts what is in a receptacle, where RFC 3805 counts the room."""
    level = _level(supply)
    return 100 - level if level >= 0 and is_receptacle(supply) else level


def _marker_limits(supply: Supply) -> tuple[int, int]:
    """Such that a client finds it low exactly when we do."""
    level = supply["level"]
    low = 10 if level is None else max(level, 10) if supply["low"] else min(level - 1, 10)
    return (0, 100 - max(low, 1)) if is_receptacle(supply) else (low, 100)


def _type_words(supply: Supply) -> list[str]:
    words = supply["type"].split("-")
    return words if all(word.isascii() and word.isalpha() for word in words) else ["other"]


def _record(index: int, supply: Supply) -> bytes:
    first, *rest = _type_words(supply)
    fields = {
        "index": index,
        "class": "receptacleThatIsFilled" if is_receptacle(supply) else "supplyThatIsConsumed",
        "type": first + "".join(word.capitalize() for word in rest),
        "unit": "percent",
        "maxcapacity": 100,
        "level": _level(supply),
        "colorantname": _COLORANTS.get(supply["color"], "unknown"),
    }
    return "".join(f"{key}={value};" for key, value in fields.items()).encode()
