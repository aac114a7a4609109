"""The examples of RFC 8010 appendix A and of the collection draft, in both directions."""

import pytest

from ippcodec import Attributes, Group, LocalText, Message, Tag, Value, decode, encode
from tests.ippcodec.invariants import in_pieces
from tests.ippcodec.wire import collection, field, member, wire

URI = "ipp://printer.example.com/ipp/print/pinetree"


def simple(tag, name, data):
    return field(tag, name, data), {name: data}


def status(text):
    return simple(0x41, "status-message", text)


def size(name, x, y):
    return collection(
        name, member("x-dimension", field(0x21, "", x)), member("y-dimension", field(0x21, "", y))
    )


def xy(x, y):
    return {"x-dimension": x, "y-dimension": y}


def named(octets, text, language):
    return field(0x36, "job-name", octets), {"job-name": LocalText(text, language)}


START = [simple(0x47, "attributes-charset", "utf-8"), simple(0x48, "attributes-natural-language", "en-us")]
TARGET = [*START, simple(0x45, "printer-uri", URI)]
NAME = simple(0x42, "job-name", "foobar")
COPIES = simple(0x21, "copies", 20)
FIDELITY = field(0x22, "ipp-attribute-fidelity", b"\1"), {"ipp-attribute-fidelity": True}
REFUSED = 5, [COPIES, (field(0x10, "sides"), {"sides": Value(Tag.UNSUPPORTED)})]
JOB = 2, [simple(0x21, "job-id", 147), simple(0x45, "job-uri", f"{URI}/147"), simple(0x23, "job-state", 3)]
A4 = (
    collection(
        "media-col",
        member("media-size", size("", 21000, 29700)),
        member("media-type", field(0x44, "", "stationery")),
    ),
    {"media-col": {"media-size": xy(21000, 29700), "media-type": "stationery"}},
)
WANTED = (
    field(0x44, "requested-attributes", "job-id")
    + field(0x44, "", "job-name")
    + field(0x44, "", "document-format"),
    {"requested-attributes": ["job-id", "job-name", "document-format"]},
)
JOBS = [
    (2, [simple(0x21, "job-id", 147), named(b"\0\5fr-ca\0\3fou", "fou", "fr-ca")]),
    (2, []),
    (2, [simple(0x21, "job-id", 148), named(b"\0\5de-CH\0\x09isch guet", "isch guet", "de-CH")]),
]
BLUE = (
    collection(
        "media-col", member("media-color", field(0x44, "", "blue")), member("media-size", size("", 6, 4))
    ),
    {"media-col": {"media-color": "blue", "media-size": xy(6, 4)}},
)
SIZES = size("media-size-supported", 6, 4) + size("", 3, 5), {"media-size-supported": [xy(6, 4), xy(3, 5)]}
WAGONS = (
    collection(
        "wagons",
        member("colors", field(0x44, "", "red"), field(0x44, "", "blue")),
        member("sizes", *(field(0x21, "", n) for n in (4, 6, 8))),
    ),
    {"wagons": {"colors": ["red", "blue"], "sizes": [4, 6, 8]}},
)
SIDES = simple(0x44, "sides", "two-sided-long-edge")
DOCUMENT = simple(0x45, "document-uri", "ftp://foo.example.com/foo")
EXAMPLES = {
    "A.1": (2, 1, [(1, [*TARGET, NAME, FIDELITY]), (2, [COPIES, SIDES])]),
    "A.2": (0, 1, [(1, [*START, status("successful-ok")]), JOB]),
    "A.3": (0x40B, 1, [(1, [*START, status("client-error-attributes-or-values-not-supported")]), REFUSED]),
    "A.4": (1, 1, [(1, [*START, status("successful-ok-ignored-or-substituted-attributes")]), REFUSED, JOB]),
    "A.5": (3, 1, [(1, [*TARGET, DOCUMENT, NAME]), (2, [simple(0x21, "copies", 1)])]),
    "A.6": (5, 1, [(1, TARGET)]),
    "A.7": (5, 1, [(1, [*TARGET, A4])]),
    "A.8": (10, 123, [(1, [*TARGET, simple(0x21, "limit", 50), WANTED])]),
    "A.9": (0, 123, [(1, [*START, status("successful-ok")]), *JOBS]),
    "draft 7.2": (5, 1, [(2, [BLUE])]),
    "draft A": (5, 1, [(2, [(size("media-size", 6, 4), {"media-size": xy(6, 4)})])]),
    "draft B": (0, 1, [(4, [SIZES])]),
    "draft C": (5, 1, [(2, [WAGONS])]),
}


@pytest.mark.parametrize("data", [b"", b"%!PDF..."])
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_holds_byte_for_byte(name, data):
    code, request_id, groups = EXAMPLES[name]
    parts = [bytes([tag]) + b"".join(octets for octets, _ in rows) for tag, rows in groups]
    octets = wire(*parts, code=code, request_id=request_id) + data
    built = [
        Group(tag, Attributes.of({k: v for _, row in rows for k, v in row.items()})) for tag, rows in groups
    ]
    message = Message((1, 1), code, request_id, built, data)
    assert encode(message) == octets
    assert decode(octets) == message
    assert in_pieces(octets, 1) == message
