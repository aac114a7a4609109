"""A message to bytes."""

import struct

from ippcodec.attributes import Attribute, Attributes
from ippcodec.errors import DEEPEST, LONGEST, CodecError
from ippcodec.message import Message
from ippcodec.syntaxes import HEADER, write_string, write_value
from ippcodec.tags import BY_NAME, END_COLLECTION, END_OF_ATTRIBUTES, FIRST_VALUE_TAG, MEMBER_NAME, Tag

_VALUE_TAGS = frozenset(BY_NAME.values())


def encode(message: Message) -> bytes:
    try:
        out = bytearray(HEADER.pack(*message.version, message.code, message.request_id))
    except struct.error:
        raise CodecError("the version, the code or the request id is out of range") from None
    for group in message.groups:
        if not 0 < group.tag < FIRST_VALUE_TAG or group.tag == END_OF_ATTRIBUTES:
            raise CodecError(f"{group.tag:#04x} is not a group tag")
        out.append(group.tag)
        for attribute in group.attributes:
            _write(out, attribute, ())
    out.append(END_OF_ATTRIBUTES)
    return b"".join((out, message.data))


def encode_attribute(attribute: Attribute) -> bytes:
    """One attribute, as it stands in a group."""
    out = bytearray()
    _write(out, attribute, ())
    return bytes(out)


def _write(out: bytearray, attribute: Attribute, parents: tuple[str, ...]) -> None:
    try:
        name = write_string(attribute.name)
        if not name or not attribute.values:
            raise ValueError("an attribute needs a name and a value")
        if parents:
            _field(out, MEMBER_NAME, b"", name)
            name = b""
        for tag, data in attribute.values:
            if tag not in _VALUE_TAGS:
                raise ValueError(f"{tag!r} is not a value tag")
            if isinstance(data, Attributes) and tag == Tag.COLLECTION:
                _write_collection(out, name, data, (*parents, attribute.name))
            else:
                _field(out, tag, name, write_value(tag, data))
            name = b""
    except CodecError:
        raise
    except ValueError as error:
        raise CodecError(
            str(error), path=".".join(name[:255] for name in (*parents, attribute.name))
        ) from None


def _write_collection(out: bytearray, name: bytes, members: Attributes, path: tuple[str, ...]) -> None:
    if len(path) > DEEPEST:
        raise ValueError(f"collections are nested more than {DEEPEST} deep")
    opening, closing_name, closing = members.framing
    _field(out, Tag.COLLECTION, name, opening)
    for member in members:
        _write(out, member, path)
    _field(out, END_COLLECTION, closing_name, closing)


def _field(out: bytearray, tag: int, name: bytes, octets: bytes) -> None:
    if len(name) > LONGEST or len(octets) > LONGEST:
        raise ValueError(f"a name or a value is longer than {LONGEST} octets")
    out.append(tag)
    out += len(name).to_bytes(2)
    out += name
    out += len(octets).to_bytes(2)
    out += octets
