"""The rules of RFC 8011 5.1 for values. libcups refuses a whole reply over one breach."""

import re
from datetime import datetime, timedelta
from typing import Any

from ippcodec.attributes import Attribute
from ippcodec.encoding import encode_attribute
from ippcodec.errors import CodecError, shown
from ippcodec.syntaxes import READERS, write_string
from ippcodec.tags import OUT_OF_BAND, WITH_LANGUAGE, Tag, tag_name
from ippcodec.values import UNITS

__all__ = ["clean_text", "problem"]

NAME = re.compile(r"[A-Za-z0-9._-]{1,255}")
_TOKEN = r"[A-Za-z0-9!#$&.+^_-]{1,127}"
_URI_CHARACTER = r"(?:[A-Za-z0-9._~!$&'()*+,;=:@/?#-]|%(?!00)[0-9A-Fa-f]{2})"
_HOST_CHARACTER = r"(?:[A-Za-z0-9._~!$&'()*+,;=-]|%(?!00)[0-9A-Fa-f]{2})"
_IPV6 = r"\[(?:v1\.)?[0-9A-Fa-f:.]+(?:(?:\+|%25)[A-Za-z0-9._-]+)?\]"  # RFC 6874, and the zones of CUPS.
_URI = re.compile(
    rf"(?!file://[^/])[A-Za-z][A-Za-z0-9+.-]{{0,30}}:(?://(?:(?:{_HOST_CHARACTER}|:)*@)?"
    rf"(?:{_IPV6}|{_HOST_CHARACTER}{{1,255}}|(?<=file://))(?::(?P<port>[0-9]{{1,5}}))?"
    rf"(?:/{_URI_CHARACTER}*)?|(?!//){_URI_CHARACTER}+)"
)
_LANGUAGE = re.compile(
    r"[a-z]{2,3}(-[a-z]{3}){0,3}(-[a-z]{4})?(-([a-z]{2}|[0-9]{3}))?(-[a-z]{5,8})*"
    r"(-[a-wy-z](-[a-z0-9]{2,8})+)*|x(-[a-z0-9]{1,8})+"
)
# Each string syntax: its longest value in octets, and its form.
_STRINGS: dict[int, tuple[int, re.Pattern[str]]] = {
    Tag.TEXT: (1023, re.compile(r"[^\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]*")),
    Tag.NAME: (255, re.compile(r"[^\x00-\x1f\x7f\ud800-\udfff]*")),
    Tag.KEYWORD: (255, NAME),
    Tag.URI: (1023, _URI),
    Tag.URI_SCHEME: (63, re.compile(r"[a-z][a-z0-9+.-]*")),
    Tag.CHARSET: (40, re.compile(r"[!-@\[-~]+")),
    Tag.NATURAL_LANGUAGE: (63, _LANGUAGE),
    Tag.MIME_TYPE: (255, re.compile(rf"{_TOKEN}/{_TOKEN}(;{_TOKEN}={_TOKEN})*")),
}
_LONGEST_OCTET_STRING = 1023
# The syntaxes that may share a set. With most other mixes, libcups cannot even read the message.
_MIXABLE = (
    {Tag.INTEGER, Tag.RANGE},
    {Tag.KEYWORD, Tag.NAME, Tag.NAME_WITH_LANGUAGE},
    {Tag.TEXT, Tag.TEXT_WITH_LANGUAGE},
)


def problem(attribute: Attribute) -> str | None:
    """Why the attribute is not valid, or None."""
    try:
        encode_attribute(attribute)
    except CodecError as error:
        return str(error)
    return _problem(attribute, "")


def clean_text(text: str, max_octets: int = 255) -> str:
    """Text that is valid as a name: no control characters, sound UTF-8, and cut between characters."""
    if not text.isprintable():
        text = re.sub(r"[\ud800-\udfff]", "\ufffd", re.sub(r"[\x00-\x1f\x7f-\x9f]", "", text))
    return text.encode()[:max_octets].decode("utf-8", "ignore")


def _problem(attribute: Attribute, prefix: str) -> str | None:
    if not NAME.fullmatch(attribute.name):
        return f"{prefix}{shown(attribute.name)} is not a valid name for an attribute"
    path = prefix + attribute.name
    tags = {value.tag for value in attribute.values}
    if len(tags) > 1 and not any(tags <= family for family in _MIXABLE):
        return f"{path}: the set mixes {' and '.join(map(tag_name, sorted(tags)))}"
    for tag, data in attribute.values:
        if tag != Tag.COLLECTION:
            if fault := _fault(tag, data):
                return f"{path}: {fault}"
            continue
        if len(data.names()) != len(data):
            return f"{path}: a member is repeated"
        for member in data:
            if fault := _problem(member, f"{path}."):
                return fault
    return None


def _fault(tag: int, data: Any) -> str | None:
    if tag in OUT_OF_BAND:
        return None
    if isinstance(data, bytes):
        if tag == Tag.OCTET_STRING and len(data) > _LONGEST_OCTET_STRING:
            return f"the value is longer than {_LONGEST_OCTET_STRING} octets"
        return None if READERS[tag] is bytes else f"the value is not a valid {tag_name(tag)}"
    if tag in WITH_LANGUAGE:
        return _fault(WITH_LANGUAGE[tag], data.text) or _fault(Tag.NATURAL_LANGUAGE, data.language)
    if tag in _STRINGS:
        return _string_fault(tag, data)
    if tag == Tag.ENUM and data < 1:
        return "an enum must be 1 or more"
    if tag == Tag.RANGE and data.lower > data.upper:
        return f"the range {data} runs backwards"
    if tag == Tag.RESOLUTION and (min(data.x, data.y) < 1 or data.units not in UNITS):
        return f"{data} is not a valid resolution"
    # RFC 2579 allows 13 hours, but libcups 2.4 stops at 11.
    if isinstance(data, datetime) and abs(data.utcoffset() or timedelta(0)) >= timedelta(hours=12):
        return "the time zone is 12 hours or more from UTC"
    return None


def _string_fault(tag: int, text: str) -> str | None:
    longest, form = _STRINGS[tag]
    if len(write_string(text)) > longest:
        return f"the value is longer than {longest} octets"
    found = form.fullmatch(text)
    if not found or (tag == Tag.URI and not 0 < int(found["port"] or 1) < 65536):
        return f"{shown(text)} is not a valid {tag_name(tag)}"
    return None
