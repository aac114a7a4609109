"""Octets built without the codec, to judge it by."""

import struct


def field(tag, name="", value=b""):
    if isinstance(value, int):
        value = struct.pack(">i", value)
    if isinstance(value, str):
        value = value.encode()
    return struct.pack(">BH", tag, len(name)) + name.encode() + struct.pack(">H", len(value)) + value


def member(name, *fields):
    return field(0x4A, "", name) + b"".join(fields)


def collection(name, *members):
    return field(0x34, name) + b"".join(members) + field(0x37)


def wire(*parts, code=2, request_id=1):
    return struct.pack(">BBHi", 1, 1, code, request_id) + b"".join(parts) + b"\x03"
