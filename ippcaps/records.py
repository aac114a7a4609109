"""A printer's parallel lists and "key=value;" strings (PWG 5100.13 6.6), which may be sloppy or hostile."""

import re
from typing import Any

from ippcodec import Attributes
from ippcodec.validity import clean_text

MOST = 32  # Reasons, supplies, trays or alerts.


def in_order(device: Attributes, name: str) -> list[Any]:
    """Parallel lists need their unknown values too, as None."""
    return device[name].all[:MOST] if name in device else []


def records(device: Attributes, name: str) -> list[dict[str, str]]:
    """Keeps their positions."""
    return [fields(data) for data in in_order(device, name)]


def fields(data: Any) -> dict[str, str]:
    """With keys in lower case. A colon serves as "=", as in IEEE 1284 and PWG 5100.13's own examples."""
    line = data.decode(errors="replace") if isinstance(data, bytes) else data if isinstance(data, str) else ""
    pairs = (re.split("[=:]", pair, maxsplit=1) for pair in clean_text(line[:1023], 1023).split(";"))
    return {pair[0].strip().lower(): pair[1].strip() for pair in pairs if len(pair) == 2}


def number(record: dict[str, str], key: str) -> int | None:
    text = record.get(key, "")
    return int(text) if re.fullmatch(r"-?[0-9]{1,10}", text) else None


def text_at(values: list[Any], index: int) -> str:
    data = values[index] if index < len(values) else ""
    return clean_text(" ".join(data[:1023].split()), 127) if isinstance(data, str) else ""


def words(name: str, separator: str = " ") -> str:
    """Such as "inkCartridge" and "InputTray2" as lower-case words."""
    return separator.join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", name)).lower()
