"""What `validity` lets through, libcups must read and find valid."""

import ctypes
import ctypes.util
import io
import itertools

import pytest

from ippcodec import Attribute, Attributes, Range, Tag, Value, validity
from ippcodec.encoding import encode_attribute

READ_IN_FULL = 3
PIECES = {
    Tag.URI: [
        "ipp://",
        "file://",
        "x:",
        "host",
        "[::1]",
        "[zz]",
        "[v1.fe80::1+a]",
        ":0",
        ":631",
        "/",
        "%2",
        "u@",
    ],
    Tag.NATURAL_LANGUAGE: ["en", "x", "-us", "-US", "-a", "-hans", "-abcde", "-123", "-1234"],
    Tag.MIME_TYPE: ["text/plain", "/", ";", " ", "a=b", '"'],
    Tag.KEYWORD: ["a", "A", "-", " ", "é", "a" * 127],
    Tag.NAME: ["a", "\t", "\x7f", "\udc80", "é" * 64],
    Tag.TEXT: ["a", "\n", "\x01", "\udc80", "a" * 512],
}
MIXED = [
    *(Value(tag, 1) for tag in (Tag.INTEGER, Tag.ENUM)),
    *(Value(tag, "a") for tag in (Tag.KEYWORD, Tag.NAME, Tag.TEXT)),
    Value(Tag.URI, "ipp://a/"),
    Value(Tag.RANGE, Range(1, 2)),
    Value(Tag.NO_VALUE),
    Value(Tag.COLLECTION, Attributes.of({"b": 1})),
]


@pytest.fixture(scope="module")
def cups_accepts():
    library = ctypes.CDLL(ctypes.util.find_library("cups") or pytest.skip("needs the library libcups"))
    library.ippNew.restype = ctypes.c_void_p

    def accepts(attribute):
        stream = io.BytesIO(b"\2\0\0\0\0\0\0\1\4" + encode_attribute(attribute) + b"\3")

        @ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
        def read(_, buffer, size):
            ctypes.memmove(buffer, data := stream.read(size), len(data))
            return len(data)

        message = ctypes.c_void_p(library.ippNew())
        try:
            readable = library.ippReadIO(message, read, 1, None, message) == READ_IN_FULL
            return readable and bool(library.ippValidateAttributes(message))
        finally:
            library.ippDelete(message)

    return accepts


@pytest.mark.parametrize("tag", PIECES, ids=lambda tag: tag.name)
def test_libcups_accepts_every_string_that_we_call_valid(cups_accepts, tag):
    texts = map("".join, itertools.product(["", *PIECES[tag]], repeat=3))
    valid = [one for text in texts if not validity.problem(one := Attribute("a", [Value(tag, text)]))]
    assert valid
    assert [one.first for one in valid if not cups_accepts(one)] == []


def test_libcups_accepts_every_mixed_set_that_we_call_valid(cups_accepts):
    sets = [Attribute("a", list(pair)) for pair in itertools.permutations(MIXED, 2)]
    assert [cups_accepts(one) for one in sets if not validity.problem(one)] == [True] * 4
