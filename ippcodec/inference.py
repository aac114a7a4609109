"""Which tag a piece of Python data takes."""

import re
from datetime import datetime

from ippcodec.registry import Definition
from ippcodec.tags import STRINGS, Tag
from ippcodec.values import LocalText, Range, Resolution

# RFC 8011 5.1.4 wants a letter first, but registered keywords such as "1.1" have a digit.
_KEYWORD = re.compile(r"[a-z0-9][a-z0-9._-]{0,254}")
_BY_TYPE = (
    (bool, Tag.BOOLEAN),
    (bytes, Tag.OCTET_STRING),
    (datetime, Tag.DATE_TIME),
    (Range, Tag.RANGE),
    (Resolution, Tag.RESOLUTION),
)


def infer_tag(data: object, definition: Definition | None) -> int | None:
    syntaxes = definition.syntaxes if definition else ()
    if isinstance(data, str):
        return string_tag(data, syntaxes)
    for kind, tag in _BY_TYPE:
        if isinstance(data, kind):
            return tag
    if isinstance(data, int):
        return next((tag for tag in (Tag.INTEGER, Tag.ENUM, Tag.RANGE) if tag in syntaxes), Tag.INTEGER)
    if isinstance(data, LocalText):
        return Tag.NAME_WITH_LANGUAGE if Tag.NAME in syntaxes else Tag.TEXT_WITH_LANGUAGE
    return None


def string_tag(text: str, syntaxes: tuple[int, ...]) -> int:
    """Where there is a choice, what looks like a keyword is one."""
    choices = [tag for tag in syntaxes if tag in STRINGS or tag in (Tag.ENUM, Tag.OCTET_STRING)]
    choices = choices or [Tag.KEYWORD, Tag.TEXT]
    if Tag.KEYWORD in choices and _KEYWORD.fullmatch(text):
        return Tag.KEYWORD
    return next((tag for tag in choices if tag != Tag.KEYWORD), Tag.KEYWORD)
