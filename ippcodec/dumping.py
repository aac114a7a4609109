"""A message as text, for people."""

from collections.abc import Iterator
from datetime import datetime

from ippcodec import registry
from ippcodec.attributes import Attributes
from ippcodec.message import Message
from ippcodec.tags import GROUPS_BY_NUMBER, Tag, tag_name
from ippcodec.values import LocalText, Value


def dump(message: Message) -> str:
    """One line for each attribute and member. Control characters are escaped, so it is safe in a terminal."""
    # The bytes do not say whether this is a request or a response, and a few codes could be either.
    meanings = [registry.enum_name(table, message.code) for table in ("operations-supported", "status-code")]
    meaning = " or ".join(filter(None, meanings)) or "unknown"
    major, minor = message.version
    lines = [f"IPP/{major}.{minor} {meaning} (0x{message.code:04x}), request-id {message.request_id}"]
    for group in message.groups:
        known = GROUPS_BY_NUMBER.get(group.tag)
        lines += [known.keyword if known else f"group 0x{group.tag:02x}", *_body(group.attributes, "  ")]
    lines.append("end-of-attributes-tag")
    if message.data:
        lines.append(f"{len(message.data)} bytes of data")
    return "".join(f"{_escaped(line)}\n" for line in lines)


def _escaped(line: str) -> str:
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in line)


def _body(attributes: Attributes, indent: str) -> Iterator[str]:
    for one in attributes:
        syntax = " | ".join(dict.fromkeys(tag_name(value.tag) for value in one.values))
        line = f"{indent}{one.name} ({'1setOf ' if len(one.values) > 1 else ''}{syntax}) ="
        for index, value in enumerate(one.values):
            line += ", " if index else " "
            if isinstance(value.data, Attributes):
                yield line + "{"
                yield from _body(value.data, indent + "  ")
                line = indent + "}"
            else:
                line += _text(one.name, value)
        yield line


def _text(name: str, value: Value) -> str:
    tag, data = value
    if data is None:
        return tag_name(tag)
    if isinstance(data, bytes):
        readable = tag == Tag.OCTET_STRING and data.isascii() and data.decode().isprintable()
        return f'"{data.decode()}"' if readable else f"<{data.hex()}>"
    if isinstance(data, LocalText):
        return f'"{data.text}" [{data.language}]'
    if isinstance(data, bool):
        return str(data).lower()
    if isinstance(data, datetime):
        return data.isoformat()
    if tag == Tag.ENUM and (keyword := registry.enum_name(name, data)):
        return f"{keyword} ({data})"
    return f'"{data}"' if tag in (Tag.TEXT, Tag.NAME) else str(data)
