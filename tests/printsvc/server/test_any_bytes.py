from functools import cache

from hypothesis import given
from hypothesis import strategies as st

from tests.printsvc.server.invariants import Checker
from tests.printsvc.server.samples import HTTP1, HTTP2

checker = cache(Checker)
sizes = st.integers(1, 255)


@st.composite
def damaged(draw, sample):
    data = bytearray(sample)
    for start in draw(st.lists(st.integers(0, len(sample)), max_size=3)):
        data[start : start + draw(st.integers(0, 2))] = draw(st.binary(max_size=2))
    return bytes(data)


@given(damaged(HTTP1), sizes)
def test_damaged_http_1(data, size):
    checker().http1(data, size)
    checker().http1_answered(data, size)


@given(damaged(HTTP2), sizes)
def test_damaged_http_2(frames, size):
    checker().http2(frames, size)
