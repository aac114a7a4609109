"""Fuzz the codec: strict, lenient and incremental decoding, encoding, the dump and JSON."""

import json
from collections.abc import Iterator

from fuzz import harness
from ippcodec import Tag, decode, to_json, to_typed_json
from tests.ippcodec.invariants import check_bytes, check_json
from tests.ippcodec.wire import collection, field, member, wire

_NUMBER = field(Tag.INTEGER, "", 7)
_SOUND = [
    field(Tag.INTEGER, "copies", 2) + _NUMBER + _NUMBER,
    field(Tag.BOOLEAN, "a", b"\1") + field(Tag.NO_VALUE, "b"),
    field(Tag.ENUM, "finishings", 4),
    field(Tag.OCTET_STRING, "a", b"\xff"),
    field(Tag.DATE_TIME, "a", b"\x07\xea\1\2\3\4\5\6-\1\0"),
    field(Tag.RESOLUTION, "printer-resolution", b"\0\0\1\x2c\0\0\1\x2c\3"),
    field(Tag.RANGE, "page-ranges", b"\0\0\0\1\0\0\0\3"),
    field(Tag.NAME_WITH_LANGUAGE, "job-name", b"\0\2en\0\1a"),
    field(Tag.KEYWORD, "media", "iso_a4_210x297mm"),
    field(Tag.URI, "a", "ipp://[::1]:631/a"),
    field(Tag.COLLECTION, "a", "b") + member("c", _NUMBER) + field(0x37, "d", "e"),
    field(Tag.MIME_TYPE, "a", "a/b;c=d"),
    collection("media-col", member("media-size", collection("", member("x-dimension", _NUMBER)))),
]
# What only the lenient decoder takes.
_FAULTY = [
    field(Tag.TEXT_WITH_LANGUAGE, "a", "en") + b"\0\1a",
    field(Tag.COLLECTION, "a")[:-2] + b"\2" + field(Tag.INTEGER, "b", 1),
    field(Tag.COLLECTION, "a") + member("b", _NUMBER) + field(Tag.INTEGER, "c", 1) + member("d"),
    field(Tag.INTEGER, "a b", 1) * 2,
    field(Tag.COLLECTION, "a") + (member("b") + field(Tag.COLLECTION)) * 16,
]
_WORDS = [
    *(field(tag) for tag in Tag),
    *_SOUND,
    *(_NUMBER, member("a"), field(0x37), field(Tag.TEXT, "b", "c")),
    *rb'"tag": "value": "hex": "$others": null true [] {} 1e999 \u0000 \ud800 "1-3,5" "a4"'.split(),
]


def _seeds() -> Iterator[bytes]:
    yield from (wire(b"\1", fields) for fields in _FAULTY)
    for fields in _SOUND:
        yield (message := wire(b"\1", fields))
        for form in (to_json, to_typed_json):
            yield json.dumps(form(decode(message).groups[0].attributes), separators=(",", ":")).encode()
    yield b'{"$others":[[0,{"hex":"61"},[1,2]]],"page-ranges":"1-3,5-"}'
    yield b'{"copies":2.0,"color-supported":"no","job-name":7,"a":[[1,2]],"b":{"tag":"enum","hex":"01"}}'
    yield b'{"a":' * 66 + b"1" + b"}" * 66


def check(data: bytes) -> None:
    if not data.startswith(b"{"):
        check_bytes(data)
        return
    try:
        parsed = json.loads(data)
    except (ValueError, RecursionError):
        check_bytes(data)
    else:
        check_json(parsed)


if __name__ == "__main__":
    harness.run(check, modules=("ippcodec",), seeds=_seeds(), words=_WORDS, max_len=512)
