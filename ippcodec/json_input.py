"""Attributes from JSON, plain or typed. Any fault is a CodecError with the member's path."""

from contextlib import suppress
from typing import Any

from ippcodec import registry
from ippcodec.attributes import Attribute, Attributes
from ippcodec.errors import DEEPEST, LONGEST, CodecError, shown
from ippcodec.inference import string_tag
from ippcodec.json_output import OTHERS
from ippcodec.media import media_keyword
from ippcodec.spellings import SPELLINGS
from ippcodec.syntaxes import read_leniently, read_string, write_value
from ippcodec.tags import BY_NAME, OUT_OF_BAND, STRINGS, Tag
from ippcodec.validity import NAME
from ippcodec.values import Value

Path = tuple[str, ...]

_MEDIA_NAMES = {"media", "media-default", "media-ready", "media-supported", "media-size-name"}
_TAGS = BY_NAME | {"textWithoutLanguage": Tag.TEXT, "nameWithoutLanguage": Tag.NAME}
_SHAPES = {
    frozenset({"lower", "upper"}): Tag.RANGE,
    frozenset({"x", "y", "units"}): Tag.RESOLUTION,
    frozenset({"text", "language"}): Tag.TEXT_WITH_LANGUAGE,
}


def from_json(data: Any) -> Attributes:
    """Read an object of attributes. Each value may be plain, in an ordinary spelling, or typed."""
    if not isinstance(data, dict):
        raise _expected("an object of attributes", data, ())
    found = [_attribute(name, item, ()) for name, item in data.items() if name != OTHERS]
    if not isinstance(others := data.get(OTHERS, []), list):
        raise _expected("a list", others, (OTHERS,))
    for other in others:
        match other:
            case [int(place), *pair] if 0 <= place < 2**31:
                found.insert(place, _pair(pair, ()))
            case _:
                raise _expected("[place, name, values]", other, (OTHERS,))
    return Attributes(found)


def _error(reason: str, path: Path) -> CodecError:
    return CodecError(reason, path=".".join(name[:255] for name in path))


def _expected(what: str, data: Any, path: Path) -> CodecError:
    return _error(f"expected {what}, not {shown(data)}", path)


def _attribute(name: Any, data: Any, parents: Path) -> Attribute:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise _error(f"{shown(name)} is not a valid name for an attribute", parents)
    return Attribute(name, _values(data, (*parents, name)))


def _pair(pair: Any, parents: Path) -> Attribute:
    match pair:
        case [{"hex": digits}, data] if digits:
            name = read_string(_octets(digits, parents))
            return Attribute(name, _values(data, (*parents, name)))
        case [name, data]:
            return _attribute(name, data, parents)
    raise _expected("[name, values]", pair, parents)


def _values(data: Any, path: Path) -> list[Value]:
    if len(path) > DEEPEST + 1:
        raise _error(f"collections are nested more than {DEEPEST} deep", path[:1])
    if isinstance(data, str) and "," in data and _takes_commas(path):
        data = [part.strip() for part in data.split(",")]
    if data == []:
        raise _error("expected at least one value", path)
    items = data if isinstance(data, list) else [data]
    return [_typed(item, path) if _is_typed(item) else _plain(item, path) for item in items]


def _takes_commas(path: Path) -> bool:
    known = registry.nearest(path)
    return bool(
        known and known.is_set and {*known.syntaxes} <= {Tag.INTEGER, Tag.RANGE, Tag.ENUM, Tag.KEYWORD}
    )


def _is_typed(data: Any) -> bool:
    return isinstance(data, dict) and len(data) == 2 and "tag" in data and ("value" in data or "hex" in data)


def _typed(item: dict[str, Any], path: Path) -> Value:
    if not isinstance(item["tag"], str) or (tag := _TAGS.get(item["tag"])) is None:
        raise _expected('a tag such as "keyword" or "0x4b"', item["tag"], path)
    data = item.get("value")
    if tag == Tag.COLLECTION:
        if isinstance(data, list):
            return _collection(Attributes(_pair(pair, path) for pair in data), path)
    elif "hex" in item:
        return Value(tag, read_leniently(tag, _octets(item["hex"], path)))
    elif tag in OUT_OF_BAND and data is None:
        return Value(tag)
    return _first_fit(data, (tag,), path)


def _octets(digits: Any, path: Path) -> bytes:
    with suppress(TypeError, ValueError):
        if len(octets := bytes.fromhex(digits)) <= LONGEST:
            return octets
    raise _expected(f"at most {LONGEST} octets in hexadecimal", digits, path)


def _plain(data: Any, path: Path) -> Value:
    if data is None:
        return Value(Tag.NO_VALUE)
    known = registry.nearest(path)
    syntaxes = tuple(tag for tag in known.syntaxes if tag not in OUT_OF_BAND) if known else ()
    if isinstance(data, dict) and (shape := _SHAPES.get(frozenset(data))):
        if shape == Tag.TEXT_WITH_LANGUAGE and Tag.NAME in syntaxes:
            shape = Tag.NAME_WITH_LANGUAGE
        # Printers give a range for a custom size's dimensions, which are registered as integers.
        if not syntaxes or {Tag.INTEGER if shape == Tag.RANGE else Tag.TEXT, Tag.NAME} & {*syntaxes}:
            syntaxes = (shape,)
    if isinstance(data, str):
        if path[-1] in _MEDIA_NAMES:
            data = media_keyword(data) or data
        if not syntaxes or STRINGS.issuperset(syntaxes):
            syntaxes = (string_tag(data, syntaxes),)
    return _first_fit(data, syntaxes or _guess(data), path)


def _guess(data: Any) -> tuple[int, ...]:
    if isinstance(data, dict):
        return (Tag.COLLECTION,)
    return (Tag.BOOLEAN if isinstance(data, bool) else Tag.RANGE if isinstance(data, list) else Tag.INTEGER,)


def _first_fit(data: Any, syntaxes: tuple[int, ...], path: Path) -> Value:
    for tag in sorted(syntaxes):
        if tag == Tag.COLLECTION and isinstance(data, dict):
            return _collection(Attributes(_attribute(name, item, path) for name, item in data.items()), path)
        if (
            tag == Tag.ENUM
            and isinstance(data, str)
            and (number := registry.enum_value(path[-1], data)) is not None
        ):
            return Value(tag, number)
        if tag in SPELLINGS:
            try:
                parsed = SPELLINGS[tag][0](data)
                length = len(write_value(tag, parsed))
            except ValueError:
                continue
            if length > LONGEST:
                raise _error(f"the value is longer than {LONGEST} octets", path)
            return Value(tag, parsed)
    raise _expected(" or ".join(dict.fromkeys(_wanted(tag, path) for tag in syntaxes)), data, path)


def _collection(members: Attributes, path: Path) -> Value:
    if len(path) > DEEPEST:
        raise _error(f"collections are nested more than {DEEPEST} deep", path[:1])
    return Value(Tag.COLLECTION, members)


def _wanted(tag: int, path: Path) -> str:
    if tag == Tag.ENUM and (names := list(registry.enum_names(path[-1]).values())):
        return f"one of {', '.join(names[:12])}{', ...' if names[12:] else ''}"
    if tag in SPELLINGS:
        return SPELLINGS[tag][1]
    return "an object of members" if tag == Tag.COLLECTION else "null" if tag in OUT_OF_BAND else '"hex"'
