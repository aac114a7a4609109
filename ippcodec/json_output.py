"""Attributes as JSON: plain for people, typed for storage. docs/codec.md describes both."""

import re
from datetime import datetime
from typing import Any

from ippcodec import registry
from ippcodec.attributes import Attribute, Attributes
from ippcodec.syntaxes import write_string, write_value
from ippcodec.tags import Tag, tag_name
from ippcodec.validity import NAME
from ippcodec.values import UNITS, LocalText, Range, Resolution, Value

# Holds, in the typed form, the attributes whose names cannot be keys: repeated or invalid ones.
OTHERS = "$others"
# PostgreSQL's jsonb takes neither NUL nor a surrogate.
UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def to_json(attributes: Attributes) -> dict[str, Any]:
    """The plain form, which drops tags, languages and repeated names."""
    return _plain_body(attributes, ())


def _plain_body(attributes: Attributes, parents: tuple[str, ...]) -> dict[str, Any]:
    body = {}
    for name in attributes.names():
        path = (*parents, name)
        items = [_plain(value, path) for value in attributes[name].values]
        definition = registry.nearest(path)
        is_set = definition is not None and definition.is_set and items != [None]
        body[_mended(name)] = items if is_set or len(items) != 1 else items[0]
    return body


def _plain(value: Value, path: tuple[str, ...]) -> Any:
    data = value.plain
    if isinstance(data, str):
        return _mended(data)
    if isinstance(data, Attributes):
        return _plain_body(data, path)
    if isinstance(data, bytes):
        text = data.decode("utf-8", "surrogateescape")
        return text if value.tag == Tag.OCTET_STRING and not UNSTORABLE.search(text) else _typed(value)
    if isinstance(data, Resolution) and data.units in UNITS:
        return str(data)
    if value.tag == Tag.ENUM:
        return registry.enum_name(path[-1], data) or data
    return _structured(data)


def _mended(text: str) -> str:
    return UNSTORABLE.sub("\ufffd", text)


def _structured(data: Any) -> Any:
    if isinstance(data, Range | Resolution | LocalText):
        return data._asdict()
    return data.isoformat() if isinstance(data, datetime) else data


def to_typed_json(attributes: Attributes) -> dict[str, Any]:
    """The typed form, from which `from_json` gives back equal attributes."""
    body: dict[str, Any] = {}
    for place, one in enumerate(attributes):
        if one.name in body or not NAME.fullmatch(one.name):
            body.setdefault(OTHERS, []).append([place, *_pair(one)])
        else:
            body[one.name] = [_typed(value) for value in one.values]
    return body


def _pair(one: Attribute) -> list[Any]:
    name = {"hex": write_string(one.name).hex()} if not NAME.fullmatch(one.name) else one.name
    return [name, [_typed(value) for value in one.values]]


def _typed(value: Value) -> dict[str, Any]:
    tag, data = value
    if isinstance(data, Attributes):
        return {"tag": tag_name(tag), "value": [_pair(member) for member in data]}
    text = data.text + data.language if isinstance(data, LocalText) else data
    if isinstance(data, bytes) or (isinstance(text, str) and UNSTORABLE.search(text)):
        return {"tag": tag_name(tag), "hex": write_value(tag, data).hex()}
    return {"tag": tag_name(tag), "value": _structured(data)}
