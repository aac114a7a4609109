"""The tags of RFC 8010 3.5. A tag that is not listed here travels as a plain int."""

from enum import IntEnum

END_OF_ATTRIBUTES = 0x03
FIRST_VALUE_TAG = 0x10
END_COLLECTION = 0x37
MEMBER_NAME = 0x4A
OUT_OF_BAND = range(0x10, 0x20)


class GroupTag(IntEnum):
    OPERATION = 0x01
    JOB = 0x02
    PRINTER = 0x04
    UNSUPPORTED = 0x05
    SUBSCRIPTION = 0x06
    EVENT_NOTIFICATION = 0x07
    RESOURCE = 0x08
    DOCUMENT = 0x09
    SYSTEM = 0x0A

    @property
    def keyword(self) -> str:
        return f"{self.name.lower().replace('_', '-')}-attributes-tag"


class Tag(IntEnum):
    keyword: str

    def __new__(cls, number: int, keyword: str = "") -> "Tag":
        member = int.__new__(cls, number)
        member._value_, member.keyword = number, keyword
        return member

    UNSUPPORTED = 0x10, "unsupported"
    DEFAULT = 0x11, "default"
    UNKNOWN = 0x12, "unknown"
    NO_VALUE = 0x13, "no-value"
    NOT_SETTABLE = 0x15, "not-settable"
    DELETE_ATTRIBUTE = 0x16, "delete-attribute"
    ADMIN_DEFINE = 0x17, "admin-define"
    INTEGER = 0x21, "integer"
    BOOLEAN = 0x22, "boolean"
    ENUM = 0x23, "enum"
    OCTET_STRING = 0x30, "octetString"
    DATE_TIME = 0x31, "dateTime"
    RESOLUTION = 0x32, "resolution"
    RANGE = 0x33, "rangeOfInteger"
    COLLECTION = 0x34, "collection"
    TEXT_WITH_LANGUAGE = 0x35, "textWithLanguage"
    NAME_WITH_LANGUAGE = 0x36, "nameWithLanguage"
    TEXT = 0x41, "text"
    NAME = 0x42, "name"
    KEYWORD = 0x44, "keyword"
    URI = 0x45, "uri"
    URI_SCHEME = 0x46, "uriScheme"
    CHARSET = 0x47, "charset"
    NATURAL_LANGUAGE = 0x48, "naturalLanguage"
    MIME_TYPE = 0x49, "mimeMediaType"
    EXTENSION = 0x7F, "extension"


STRINGS = frozenset(tag for tag in Tag if Tag.TEXT <= tag <= Tag.MIME_TYPE)
WITH_LANGUAGE: dict[int, Tag] = {Tag.TEXT_WITH_LANGUAGE: Tag.TEXT, Tag.NAME_WITH_LANGUAGE: Tag.NAME}
BY_NUMBER: dict[int, int] = {number: number for number in range(256)} | {int(tag): tag for tag in Tag}
GROUPS_BY_NUMBER: dict[int, GroupTag] = {int(tag): tag for tag in GroupTag}


def tag_name(tag: int) -> str:
    known = BY_NUMBER.get(tag)
    return known.keyword if isinstance(known, Tag) else f"0x{tag:02x}"


BY_NAME = {tag_name(tag): tag for tag in BY_NUMBER.values() if tag >= FIRST_VALUE_TAG}
del BY_NAME[tag_name(END_COLLECTION)], BY_NAME[tag_name(MEMBER_NAME)]
