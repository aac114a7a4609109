from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ippcodec import (
    Attributes,
    CodecError,
    LocalText,
    Range,
    Resolution,
    Tag,
    Value,
    from_json,
    to_json,
    to_typed_json,
)
from tests.ippcodec.invariants import check_json


@pytest.mark.parametrize(
    ("name", "spelling", "tag", "data"),
    [
        ("media", "A4", Tag.KEYWORD, ["iso_a4_210x297mm"]),
        ("media", "Headed paper", Tag.NAME, ["Headed paper"]),
        ("copies", "2", Tag.INTEGER, [2]),
        ("page-ranges", "1-3,7", Tag.RANGE, [Range(1, 3), Range(7, 7)]),
        ("page-ranges", [[1, 3]], Tag.RANGE, [Range(1, 3)]),
        ("page-ranges", [{"lower": 1, "upper": 3}], Tag.RANGE, [Range(1, 3)]),
        ("page-ranges", 5, Tag.RANGE, [Range(5, 5)]),
        ("finishings", ["staple", 5, "6"], Tag.ENUM, [4, 5, 6]),
        ("printer-resolution", 600, Tag.RESOLUTION, [Resolution(600, 600, 3)]),
        ("printer-resolution", "600x300dpi", Tag.RESOLUTION, [Resolution(600, 300, 3)]),
        ("ipp-attribute-fidelity", "true", Tag.BOOLEAN, [True]),
        ("job-hold-until-time", "2030-01-02T03:04Z", Tag.DATE_TIME, [datetime(2030, 1, 2, 3, 4, tzinfo=UTC)]),
        ("job-name", "a, b", Tag.NAME, ["a, b"]),
        ("job-password", "1234", Tag.OCTET_STRING, [b"1234"]),
        ("vendor-thing", "Two words", Tag.TEXT, ["Two words"]),
        ("vendor-thing", {"tag": "enum", "value": 4}, Tag.ENUM, [4]),
    ],
)
def test_an_ordinary_spelling_is_read(name, spelling, tag, data):
    assert from_json({name: spelling})[name].values == [Value(tag, one) for one in data]


def test_the_plain_form_reads_back_as_it_was_written():
    plain = {
        "print-quality": "high",
        "finishings": ["staple"],
        "media-col": {"media-size": {"x-dimension": 1}},
    }
    assert to_json(from_json(plain)) == plain


def test_the_stored_form_does_not_change():
    attributes = Attributes.of({"c": {"z": Range(1, 2), "a": [None, "\0"]}, "job-name": LocalText("x", "de")})
    members = [
        ["z", [{"tag": "rangeOfInteger", "value": {"lower": 1, "upper": 2}}]],
        ["a", [{"tag": "no-value", "value": None}, {"tag": "text", "hex": "00"}]],
    ]
    stored = {
        "c": [{"tag": "collection", "value": members}],
        "job-name": [{"tag": "nameWithLanguage", "value": {"text": "x", "language": "de"}}],
    }
    assert to_typed_json(attributes) == stored
    assert from_json(stored) == attributes


@pytest.mark.parametrize(
    "bad", ["wide", 2**31, 1.5, float("nan"), True, [], {"a": 1}, "\0", "\ud800"], ids=ascii
)
def test_an_error_names_the_members_path(bad):
    with pytest.raises(CodecError, match="expected") as caught:
        from_json({"media-col": {"media-size": {"x-dimension": bad}}})
    assert caught.value.path == "media-col.media-size.x-dimension"


def test_endless_nesting_is_refused():
    data = {}
    data["a"] = data
    with pytest.raises(CodecError, match="nested"):
        from_json(data)


WORDS = st.sampled_from(
    [
        "tag",
        "value",
        "hex",
        "$others",
        "lower",
        "upper",
        "x",
        "y",
        "units",
        "text",
        "language",
        "collection",
        "dateTime",
        "media",
        "page-ranges",
        "finishings",
        "printer-resolution",
        "job-hold-until-time",
        "1-3",
        "\0",
        "\ud800",
    ]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@given(st.dictionaries(WORDS, JSON, max_size=2))
def test_any_json_raises_nothing_but_the_codecs_error(data):
    check_json(data)
