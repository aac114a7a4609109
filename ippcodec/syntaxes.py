"""The octets of each value syntax (RFC 8010 3.9), in both directions."""

import struct
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import Any

from ippcodec.errors import shown
from ippcodec.tags import OUT_OF_BAND, STRINGS, WITH_LANGUAGE, Tag, tag_name
from ippcodec.values import LocalText, Range, Resolution

HEADER = struct.Struct(">BBHi")
_INTEGER = struct.Struct(">i")
_RANGE = struct.Struct(">ii")
_RESOLUTION = struct.Struct(">iib")
_DATE = struct.Struct(">HBBBBBBcBB")
_MINUS_ZERO = timezone(timedelta(0), "-00:00")


def _read_boolean(octets: bytes) -> bool:
    if octets not in (b"\0", b"\1"):
        raise ValueError
    return octets == b"\1"


def _read_date(octets: bytes) -> datetime | bytes:
    """Printers without a clock send impossible dates, in messages that are otherwise sound."""
    year, month, day, hour, minute, second, tenths, sign, hours, minutes = _DATE.unpack(octets)
    if sign not in b"+-" or minutes > 59:
        return octets
    try:
        offset = timedelta(hours=hours, minutes=minutes)
        zone = timezone(offset) if sign == b"+" else timezone(-offset) if offset else _MINUS_ZERO
        return datetime(year, month, day, hour, minute, second, tenths * 100_000, zone)
    except ValueError:
        return octets


def _write_date(moment: datetime) -> bytes:
    offset = moment.utcoffset()
    if offset is None or offset.total_seconds() % 60:
        raise ValueError("a dateTime needs a time zone, in whole minutes")
    sign = b"-" if offset < timedelta(0) or moment.tzname() == "-00:00" else b"+"
    hours, minutes = divmod(int(abs(offset).total_seconds()) // 60, 60)
    return _DATE.pack(*moment.timetuple()[:6], moment.microsecond // 100_000, sign, hours, minutes)


def read_string(octets: bytes) -> str:
    return octets.decode("utf-8", "surrogateescape")


def write_string(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _read_local_text(octets: bytes) -> LocalText:
    middle = 2 + int.from_bytes(octets[:2])
    if len(octets) != middle + 2 + int.from_bytes(octets[middle : middle + 2]):
        raise ValueError
    return LocalText(read_string(octets[middle + 2 :]), read_string(octets[2:middle]))


def _write_local_text(data: LocalText) -> bytes:
    parts = write_string(data.language), write_string(data.text)
    return b"".join(struct.pack(">h", len(part)) + part for part in parts)


READERS: dict[int, Callable[[bytes], Any]] = {
    **dict.fromkeys(range(256), bytes),
    **dict.fromkeys(OUT_OF_BAND, lambda octets: octets or None),
    **dict.fromkeys(STRINGS, read_string),
    **dict.fromkeys(WITH_LANGUAGE, _read_local_text),
    **dict.fromkeys((Tag.INTEGER, Tag.ENUM), lambda octets: _INTEGER.unpack(octets)[0]),
    Tag.BOOLEAN: _read_boolean,
    Tag.DATE_TIME: _read_date,
    Tag.RANGE: lambda octets: Range(*_RANGE.unpack(octets)),
    Tag.RESOLUTION: lambda octets: Resolution(*_RESOLUTION.unpack(octets)),
}
MALFORMED = (ValueError, struct.error)

_Writer = tuple[type, Callable[[Any], bytes]]
_OPAQUE: _Writer = (bytes, bytes)
_WRITERS: dict[int, _Writer] = {
    **dict.fromkeys(OUT_OF_BAND, (type(None), lambda _: b"")),
    **dict.fromkeys(STRINGS, (str, write_string)),
    **dict.fromkeys(WITH_LANGUAGE, (LocalText, _write_local_text)),
    **dict.fromkeys((Tag.INTEGER, Tag.ENUM), (int, _INTEGER.pack)),
    Tag.BOOLEAN: (bool, lambda data: b"\1" if data else b"\0"),
    Tag.DATE_TIME: (datetime, _write_date),
    Tag.RANGE: (Range, lambda data: _RANGE.pack(*data)),
    Tag.RESOLUTION: (Resolution, lambda data: _RESOLUTION.pack(*data)),
}


def read_leniently(tag: int, octets: bytes) -> Any:
    try:
        return READERS[tag](octets)
    except MALFORMED:
        return octets


def write_value(tag: int, data: Any) -> bytes:
    """The octets of any value but a collection. Raises ValueError with the reason."""
    kind, write = _WRITERS.get(tag, _OPAQUE)
    if isinstance(data, kind):
        try:
            return write(data)
        except (struct.error, UnicodeError, AttributeError):
            raise ValueError(f"{shown(data)} does not fit in the syntax {tag_name(tag)}") from None
    if isinstance(data, bytes) and tag != Tag.COLLECTION:
        return data
    raise ValueError(f"{shown(data)} is not of the syntax {tag_name(tag)}")
