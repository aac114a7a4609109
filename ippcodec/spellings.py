"""The ordinary ways to spell each syntax in JSON. A reader raises ValueError at anything else."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from ippcodec.json_output import UNSTORABLE
from ippcodec.syntaxes import read_leniently, write_value
from ippcodec.tags import STRINGS, WITH_LANGUAGE, Tag
from ippcodec.values import UNITS, LocalText, Range, Resolution

_UNIT_NUMBERS = {name: number for number, name in UNITS.items()}


def _integer(data: Any) -> int:
    if isinstance(data, str) and re.fullmatch(r"\s*[-+]?[0-9]{1,10}\s*", data):
        data = int(data)
    if isinstance(data, float) and data.is_integer():
        data = int(data)
    if isinstance(data, bool) or not isinstance(data, int) or not -(2**31) <= data < 2**31:
        raise ValueError
    return int(data)


def _boolean(data: Any) -> bool:
    word = data.strip().lower() if isinstance(data, str) else data
    if word in (True, "true", "yes", "on", "1"):
        return True
    if word in (False, "false", "no", "off", "0"):
        return False
    raise ValueError


def _string(data: Any) -> str:
    if type(data) is int:
        return str(_integer(data))
    if not isinstance(data, str) or UNSTORABLE.search(data):
        raise ValueError
    return data


def _local_text(data: Any) -> LocalText:
    if not isinstance(data, dict) or data.keys() != {"text", "language"}:
        raise ValueError
    return LocalText(_string(data["text"]), _string(data["language"]))


def _date(data: Any) -> datetime:
    moment = datetime.fromisoformat(_string(data))
    # As the wire will hold it: with a zone, and to a tenth of a second.
    octets = write_value(Tag.DATE_TIME, moment.replace(tzinfo=moment.tzinfo or UTC))
    return read_leniently(Tag.DATE_TIME, octets)


def _range(data: Any) -> Range:
    if isinstance(data, dict) and data.keys() == {"lower", "upper"}:
        return Range(_integer(data["lower"]), _integer(data["upper"]))
    if isinstance(data, str) and (found := re.fullmatch(r"(-?[0-9]+) ?[-\u2013] ?(-?[0-9]+)?", data.strip())):
        data = [found[1], found[2] or 2**31 - 1]
    lower, upper = map(_integer, data if isinstance(data, list) else [data, data])
    if lower > upper:
        raise ValueError
    return Range(lower, upper)


def _resolution(data: Any) -> Resolution:
    if isinstance(data, dict) and {"x", "y"} <= data.keys() <= {"x", "y", "units"}:
        units = data.get("units", 3)
        units = _integer(_UNIT_NUMBERS.get(units, units) if isinstance(units, str) else units)
        return Resolution(_integer(data["x"]), _integer(data["y"]), units)
    found = re.fullmatch(r"([0-9]+)(?: ?x ?([0-9]+))? ?(dpi|dpcm)?", _string(data).strip().lower())
    if not found:
        raise ValueError
    return Resolution(_integer(found[1]), _integer(found[2] or found[1]), _UNIT_NUMBERS[found[3] or "dpi"])


# Each syntax's reader, and what to tell somebody whom it refuses.
SPELLINGS: dict[int, tuple[Callable[[Any], Any], str]] = {
    **dict.fromkeys(STRINGS, (_string, "a string of valid Unicode without NUL")),
    **dict.fromkeys(WITH_LANGUAGE, (_local_text, 'an object with "text" and "language"')),
    Tag.INTEGER: (_integer, "a 32-bit integer"),
    Tag.ENUM: (_integer, "an enum's number"),
    Tag.BOOLEAN: (_boolean, "true or false"),
    Tag.OCTET_STRING: (lambda data: _string(data).encode(), "a string of valid Unicode without NUL"),
    Tag.DATE_TIME: (_date, "an ISO 8601 date and time"),
    Tag.RANGE: (_range, 'a rising range such as "1-3"'),
    Tag.RESOLUTION: (_resolution, 'a resolution such as "600dpi"'),
}
