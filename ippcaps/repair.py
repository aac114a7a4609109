"""Reading values from a printer's attributes, which may be of any syntax, length or validity."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from ippcodec import Attribute, Attributes, LocalText, Range, Tag, Value
from ippcodec.matching import covers
from ippcodec.validity import clean_text, problem

MAX_VALUES = 500  # Of one attribute. The longest real lists, of media, have a few hundred.
_MAX_MEMBERS, _MAX_DEPTH = 50, 6
KEYWORD = re.compile(r"[a-z][a-z0-9._-]{0,254}")
_NAMES = (Tag.KEYWORD, Tag.NAME, Tag.NAME_WITH_LANGUAGE)

T = TypeVar("T")


def of_type(source: Attributes, name: str, kind: type[T], limit: int = MAX_VALUES) -> list[T]:
    # Not isinstance: a boolean is no integer.
    return [data for data in source.all(name)[:limit] if type(data) is kind]


def one(source: Attributes, name: str, kind: type[T]) -> T | None:
    data = source.first(name)
    return data if type(data) is kind else None


def words(source: Attributes, name: str) -> list[str]:
    """Its distinct strings, made safe."""
    return list(
        dict.fromkeys(filter(None, (clean_text(word).strip() for word in of_type(source, name, str))))
    )


def keywords(source: Attributes, name: str) -> list[str]:
    """In lower case, since Epson lists "Srgb_8". Some printers put a whole list in one value."""
    found = (word.strip().lower() for value in of_type(source, name, str) for word in value.split(","))
    return list(filter(None, found))


def text(source: Attributes, name: str, max_octets: int = 255) -> str:
    return clean_text(" ".join((one(source, name, str) or "")[:4096].split()), max_octets).strip()


def word_values(strings: Iterable[str]) -> list[Value]:
    """All keywords or all names: libcups reads a set under the tag of its first value."""
    strings = list(strings)
    tag = Tag.KEYWORD if all(KEYWORD.fullmatch(string) for string in strings) else Tag.NAME
    return [Value(tag, string) for string in strings]


def values(attribute: Attribute | None, depth: int = 0) -> list[Value]:
    """Those of its values that can be advertised: valid, and of one syntax."""
    if attribute is None or depth > _MAX_DEPTH:
        return []
    given = [value for value in attribute.values[:MAX_VALUES] if value.data is not None]
    if not given:
        return []
    tag = given[0].tag
    if tag in _NAMES:
        strings = words(Attributes([attribute]), attribute.name)
        return word_values(strings) if tag == Tag.KEYWORD else [Value(Tag.NAME, string) for string in strings]
    if tag == Tag.COLLECTION:
        mended = (members(value.data, depth + 1) for value in given if isinstance(value.data, Attributes))
        return [Value(tag, collection) for collection in mended if len(collection)]
    if tag in (Tag.INTEGER, Tag.RANGE) and any(value.tag == Tag.RANGE for value in given):
        tag, given = Tag.RANGE, as_ranges(given)
    given = [Value(Tag.TEXT, v.data.text) if isinstance(v.data, LocalText) else v for v in given]
    tag = Tag.TEXT if tag == Tag.TEXT_WITH_LANGUAGE else tag
    return [value for value in given if value.tag == tag and not problem(Attribute(attribute.name, [value]))]


def members(collection: Attributes, depth: int = 0) -> Attributes:
    names = [name for name in dict.fromkeys(collection.names()) if KEYWORD.fullmatch(name.lower())]
    mended = (Attribute(name, values(collection[name], depth)) for name in names[:_MAX_MEMBERS])
    return Attributes(member for member in mended if member.values and member.name.isascii())


def as_ranges(given: Iterable[Value]) -> list[Value]:
    return [
        Value(Tag.RANGE, Range(value.data, value.data)) if type(value.data) is int else value
        for value in given
    ]


def shared(lists: Sequence[Sequence[T]]) -> list[T]:
    """What is in every list, in the order of the first."""
    return [item for item in dict.fromkeys(lists[0]) if all(item in other for other in lists[1:])]


def shared_values(devices: Sequence[Attributes], name: str) -> list[Value]:
    """The values of an "xxx-supported" that every device supports."""
    common = values(devices[0].get(name))
    for device in devices[1:]:
        theirs = values(device.get(name))
        if any(value.tag == Tag.RANGE for value in (*common, *theirs)):
            overlaps = (overlap(a.data, b.data) for a in as_ranges(common) for b in as_ranges(theirs))
            common = [Value(Tag.RANGE, found) for found in overlaps if found][:MAX_VALUES]
        else:
            common = [value for value in common if covers(theirs, value)]
    return common


def overlap(first: Any, second: Any) -> Range | None:
    if not (isinstance(first, Range) and isinstance(second, Range)):
        return None
    lower, upper = max(first.lower, second.lower), min(first.upper, second.upper)
    return Range(lower, upper) if lower <= upper else None
