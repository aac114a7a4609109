from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ippcodec import (
    Attribute,
    CodecError,
    Decoder,
    GroupTag,
    Limits,
    Status,
    Tag,
    Value,
    attribute,
    decode,
    encode,
    encode_attribute,
)
from tests.ippcodec.invariants import check_bytes
from tests.ippcodec.wire import collection, field, member, wire
from tests.support.needs import shared, shared_files

ONE = field(0x21, "", 1)
MALFORMED_CAPTURES = {"hp-name-without-outer-length", "xerox-unclosed-media-col"}
ODD = {
    "unknown group": b"\x0e" + field(0x21, "a", 1),
    "unknown tag": field(0x4B, "a", b"\xff"),
    "extension": field(0x7F, "a", b"\x40\0\0\1data"),
    "bad UTF-8 and NUL": field(0x41, "a", b"\xff\0"),
    "impossible date": field(0x31, "a", bytes(11)),
    "date at minus zero": field(0x31, "a", b"\x07\xe1\1\2\3\4\5\6-\0\0"),
    "out of band with a value": field(0x13, "a", b"x"),
    "mixed tags": field(0x21, "a", 1) + field(0x44, "", "b"),
    "values on the brackets": field(0x34, "a", "x") + member("b", ONE) + field(0x37, "y", "z"),
    "sets within collections": collection("a", member("b", collection("", member("c", ONE)), collection(""))),
}
MALFORMED = {
    "not a valid integer": field(0x21, "a", b"\1"),
    "not a valid boolean": field(0x22, "a", b"\2"),
    "not a valid textWithLanguage": field(0x35, "a", b"\0\7en"),
    "belongs to no attribute": ONE,
    "duplicate attribute": field(0x21, "a", 1) * 2,
    "duplicate member": collection("a", member("b", ONE) * 2),
    "member has no value": collection("a", member("b")),
    "not closed": field(0x34, "a"),
    "closes no collection": field(0x37),
    "outside any collection": member("b", ONE),
    "starts inside a collection": collection("a", field(0x21, "b", 1)),
}


@pytest.mark.parametrize("path", shared_files("printers/*.ipp") + shared_files("replies/*.ipp"))
def test_a_capture_encodes_back_unless_it_is_malformed(path):
    data = path.read_bytes()
    if path.stem in MALFORMED_CAPTURES:
        with pytest.raises(CodecError):
            decode(data)
    else:
        assert encode(decode(data)) == data
    check_bytes(data)


def test_the_malformed_captures_are_read_leniently():
    hp, xerox = (
        decode(shared(f"replies/{name}.ipp").read_bytes(), lenient=True)
        for name in sorted(MALFORMED_CAPTURES)
    )
    assert hp.group(GroupTag.JOB).first("job-name") == "A4-blank.pdf"
    assert xerox.group(GroupTag.JOB).first("job-id") == 598
    assert xerox.group(GroupTag.UNSUPPORTED).names() == ["media-col"]


@pytest.mark.parametrize("name", ODD)
def test_what_is_odd_is_kept_and_a_cut_anywhere_is_an_error(name):
    data = wire(b"\1", ODD[name])
    assert encode(decode(data)) == data
    check_bytes(data)
    for length in range(len(data)):
        for lenient in (False, True):
            with pytest.raises(CodecError) as caught:
                decode(data[:length], lenient=lenient)
            assert caught.value.offset == length


@pytest.mark.parametrize("reason", MALFORMED)
def test_a_malformed_request_is_refused_with_its_header_and_can_be_read_leniently(reason):
    data = wire(b"\1", MALFORMED[reason], b"\2", field(0x21, "job-id", 7), request_id=42)
    with pytest.raises(CodecError, match=reason) as caught:
        decode(data)
    error = caught.value
    assert (error.status, error.version, error.request_id) == (Status.BAD_REQUEST, (1, 1), 42)
    assert 9 <= error.offset < len(data)
    assert decode(data, lenient=True).group(GroupTag.JOB).first("job-id") == 7


def test_a_response_keeps_its_duplicates_and_the_first_is_looked_up():
    data = wire(b"\4", field(0x21, "a", 1), field(0x21, "a", 2), code=0)
    assert decode(data).group(GroupTag.PRINTER).all("a") == [1]
    assert encode(decode(data)) == data


def test_attributes_after_an_unclosed_collection_stay_in_their_group():
    data = wire(b"\2", field(0x34, "a"), member("b", ONE), field(0x21, "job-id", 7))
    job = decode(data, lenient=True).group(GroupTag.JOB)
    assert (job.names(), job.first("a").names()) == (["a", "job-id"], ["b"])


def test_the_size_limit_is_exact_and_leaves_out_the_document():
    data = wire(b"\1", field(0x41, "a", "x" * 100))
    assert decode(data + bytes(500), limits=Limits(max_size=len(data))).data == bytes(500)
    for limit, sent in [(len(data) - 1, data), (50, data[:20])]:
        with pytest.raises(CodecError, match=f"size limit of {limit}") as caught:
            Decoder(limits=Limits(max_size=limit)).feed(sent)
        assert caught.value.status == Status.REQUEST_ENTITY_TOO_LARGE


def test_a_reply_of_zeros_is_refused_before_it_fills_the_memory():
    with pytest.raises(CodecError, match="groups are empty") as caught:
        decode(bytes(1 << 20), lenient=True)
    assert caught.value.offset < 101_000


def test_the_depth_limit_is_exact():
    data = wire(b"\1", collection("a", member("b", collection(""))))
    assert encode(decode(data, limits=Limits(max_depth=2))) == data
    with pytest.raises(CodecError, match="depth limit of 1"):
        decode(data, limits=Limits(max_depth=1))


@pytest.mark.parametrize(
    "values",
    [
        [],
        [Value(Tag.INTEGER, 2**31)],
        [Value(Tag.INTEGER, "1")],
        [Value(Tag.TEXT, "x" * 32768)],
        [Value(Tag.TEXT, "\ud800")],
        [Value(Tag.DATE_TIME, datetime.fromisoformat("2020-01-01"))],
        [Value(0x03, b"")],
    ],
)
def test_the_encoder_refuses_what_cannot_be_written(values):
    with pytest.raises(CodecError, match=r"^outer\.inner: "):
        one = attribute("outer", {})
        one.first.set(Attribute("inner", values))
        encode_attribute(one)


FIELDS = st.one_of(
    st.sampled_from(
        [*ODD.values(), *MALFORMED.values(), b"\2", b"\0", field(0x4A), field(0x34), field(0x4A, "", "m")]
    ),
    st.builds(field, st.integers(0x10, 0x4B), st.sampled_from(["", "a", "b c"]), st.binary(max_size=12)),
    st.binary(max_size=4),
)


@given(st.lists(FIELDS, max_size=8), st.sampled_from([0, 2]))
def test_any_fields_raise_nothing_but_the_codecs_error(fields, code):
    check_bytes(wire(b"\1", *fields, code=code))
