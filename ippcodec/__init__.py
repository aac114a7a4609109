"""IPP messages (RFC 8010) as Python values, with no I/O. See docs/codec.md."""

from ippcodec import media, registry, validity
from ippcodec.attributes import Attribute, Attributes, attribute
from ippcodec.codes import Operation, Status
from ippcodec.decoding import Decoder, decode
from ippcodec.dumping import dump
from ippcodec.encoding import encode, encode_attribute
from ippcodec.errors import CodecError, Limits
from ippcodec.json_input import from_json
from ippcodec.json_output import to_json, to_typed_json
from ippcodec.message import Group, Message
from ippcodec.tags import GroupTag, Tag
from ippcodec.values import LocalText, Range, Resolution, Value

__all__ = [
    "Attribute",
    "Attributes",
    "CodecError",
    "Decoder",
    "Group",
    "GroupTag",
    "Limits",
    "LocalText",
    "Message",
    "Operation",
    "Range",
    "Resolution",
    "Status",
    "Tag",
    "Value",
    "attribute",
    "decode",
    "dump",
    "encode",
    "encode_attribute",
    "from_json",
    "media",
    "registry",
    "to_json",
    "to_typed_json",
    "validity",
]
