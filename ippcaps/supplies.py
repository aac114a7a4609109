"""Toner, ink and waste boxes, as RFC 3805 means them.

A supply's `level` is the percentage that is left: of what is consumed, or of the room in a receptacle.
Where there is no percentage, `amount` may say what is known. `receptacle` is there only if the type misleads.
"""

import re
from typing import Any

from ippcaps.explain import without_severity
from ippcaps.records import MOST, in_order, number, records, text_at, words
from ippcodec import Attributes

Supply = dict[str, Any]

UNLIMITED, SOME = "unlimited", "some"
LEVELS = {UNLIMITED: -1, SOME: -3}  # prtMarkerSuppliesLevel
UNKNOWN = -2
COLORANTS = {"black": "#000000", "cyan": "#00ffff", "magenta": "#ff00ff", "yellow": "#ffff00"}
_LOW = 10  # Percent, where the printer does not say.
_REASON = re.compile(r"(toner|marker-(?:supply|ink|waste)|developer|opc)-.*(low|empty|full|eol|over)")
_SERIAL_NUMBER = re.compile(r"(?<=[^\W_])[\s_,;]+(S/N|SN[:_]).*")  # Xerox appends the cartridge's.
_INITIALS = {
    "C": "Cyan",
    "M": "Magenta",
    "Y": "Yellow",
    "K": "Black",
    "BK": "Black",
}  # As Brother names inks.
_AMOUNTS = {level: amount for amount, level in LEVELS.items()}
# PrtMarkerSuppliesSupplyUnitTC, as a divisor and a unit that people use.
_UNITS = {
    "tenthousandthsofinches": (10_000, "in"),
    "micrometers": (1000, "mm"),
    "impressions": (1, "impressions"),
    "sheets": (1, "sheets"),
    "hours": (1, "hours"),
    "thousandthsofounces": (1000, "oz"),
    "tenthsofgrams": (10, "g"),
    "hundrethsoffluidounces": (100, "fl oz"),
    "tenthsofmilliliters": (10, "ml"),
    "feet": (1, "ft"),
    "meters": (1, "m"),
    "items": (1, "items"),
}


def read(device: Attributes) -> list[Supply]:
    """CUPS's markers have the printer's own thresholds. printer-supply fills their gaps."""
    markers, described = _markers(device), _described(device)
    if len(markers) == len(described):
        pairs = described
    else:
        named = {supply["name"]: supply for supply in described}
        pairs = [named.get(marker["name"], marker) for marker in markers]
    merged = [_merge(*pair) for pair in zip(markers, pairs, strict=True)]
    kinds = {_kind(marker) for marker in markers}
    return (merged + [each for each in described if each not in pairs and _kind(each) not in kinds])[:MOST]


def is_receptacle(supply: Supply) -> bool:
    return supply.get("receptacle", supply["type"].startswith("waste"))


def title(supply: Supply) -> str:
    """Its name, for people."""
    name = _SERIAL_NUMBER.sub("", supply["name"]).replace("_", " ")
    return _INITIALS.get(name) or name[:1].upper() + name[1:]


def reading(supply: Supply) -> str:
    """Such as "40%", "95% full" or "350 sheets left"."""
    level, amount, fills = supply["level"], supply.get("amount"), is_receptacle(supply)
    if level is not None:
        return f"{100 - level}% full" if fills else f"{level}%"
    if amount == SOME:
        return "Not full" if fills else "Some left"
    if amount == UNLIMITED:
        return "No limit"
    return "Unknown" if not amount else f"Room for {amount}" if fills else f"{amount} left"


def complaint(supply: Supply) -> str:
    """A sentence about one that is low."""
    name, fills = title(supply), is_receptacle(supply)
    if not supply["level"]:
        return f"{name} is {'full' if fills else 'empty'}."
    return f"{name} is {reading(supply)}." if fills else f"{name} is low ({reading(supply)})."


def subject_of(reason: str) -> str:
    """Such as "toner", for a printer-state-reason that says that a supply is used up, or nearly."""
    found = _REASON.fullmatch(without_severity(reason))
    return found[1] if found else ""


def _kind(supply: Supply) -> str:
    return supply["type"].removesuffix("-cartridge")


def _merge(marker: Supply, described: Supply) -> Supply:
    """Which way a marker of a receptacle counts is only a custom, so printer-supply decides there."""
    same = _kind(marker) in (_kind(described), "other") or marker["name"] == described["name"]
    if not same or (described["level"] is None and (marker["level"] is not None or "amount" in marker)):
        return marker
    if marker["level"] is None or (is_receptacle(described) and described["level"] != marker["level"]):
        return described | {"name": marker["name"], "color": marker["color"] or described["color"]}
    return marker


def _markers(device: Attributes) -> list[Supply]:
    names, types, colors, levels, lows, highs = (
        in_order(device, f"marker-{name}")
        for name in ("names", "types", "colors", "levels", "low-levels", "high-levels")
    )
    found = []
    for index in range(max(len(names), len(levels))):
        kind = text_at(types, index)
        level, low, high = (_percent_at(values, index) for values in (levels, lows, highs))
        # CUPS's sign of a level that rises, to be emptied at `high`.
        rises = not low and (0 < (high or 0) < 100 or (low == 0 and kind.lower().startswith("waste")))
        if rises:
            level, low = None if level is None else 100 - level, 100 - (high or 100) or None
        # CUPS's -1 is "unavailable", not RFC 3805's "no limit".
        amount = SOME if levels[index : index + 1] == [LEVELS[SOME]] else ""
        found.append(
            _supply(text_at(names, index), kind, text_at(colors, index), level, amount, low, rises or None)
        )
    return found


def _described(device: Attributes) -> list[Supply]:
    descriptions, found = in_order(device, "printer-supply-description"), []
    for index, record in enumerate(records(device, "printer-supply")):
        if "type" not in record and "level" not in record:
            continue
        colorant, kind = record.get("colorantname", "").lower(), record.get("type", "")
        name = text_at(descriptions, index)
        if not name and colorant not in ("", "unknown", "no-color"):
            name = f"{colorant} {words(kind)}".strip().capitalize()[:127]
        fills = record.get("class", "").lower() == "receptaclethatisfilled" or None
        found.append(_supply(name, kind, COLORANTS.get(colorant, ""), *_measure(record), None, fills))
    return found


def _measure(record: dict[str, str]) -> tuple[int | None, str]:
    level, unit = number(record, "level"), record.get("unit", "").lower()
    capacity = max(number(record, "maxcapacity") or 0, 0) or (100 if unit == "percent" else 0)
    if level is None or level < 0:
        return None, _AMOUNTS.get(level or UNKNOWN, "")
    if level == 0:
        return 0, ""
    if capacity:
        return min(max(round(100 * level / capacity), 1), 100), ""
    if unit not in _UNITS:
        return None, SOME
    divisor, name = _UNITS[unit]
    return None, f"{level / divisor:,.4f}".rstrip("0").rstrip(".") + f" {name}"


def _supply(
    name: str, kind: str, color: str, level: int | None, amount: str, low: int | None, fills: bool | None
) -> Supply:
    kind = words(kind, "-")[:63] or "other"
    supply: Supply = {
        "name": name or kind.replace("-", " ").capitalize(),
        "type": kind,
        "color": color.lower() if re.fullmatch(r"#[0-9A-Fa-f]{6}", color) else "",
        "level": level,
        "low": level is not None and level <= (_LOW if low is None or low == 100 else low),
    }
    if amount:
        supply["amount"] = amount
    if fills and not is_receptacle(supply):
        supply["receptacle"] = True
    return supply


def _percent_at(values: list[Any], index: int) -> int | None:
    data = values[index] if index < len(values) else None
    return data if type(data) is int and 0 <= data <= 100 else None
