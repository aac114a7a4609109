"""Documents in a row in one file, as a desktop's CUPS queue sends several."""

import itertools

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

from ippcaps.formats import JPEG, PDF, PNG
from printrender import DocumentError, Limits, Source
from printrender.concatenated import parted
from tests.support.documents import drawn, pdf, picture, stream
from tests.support.pile import numbered
from tests.support.pile_printer import STAPLE, described
from tests.support.pile_ways import pile_of

WITH_DEPTH_MAP = picture("MPO", save_all=True, append_images=[Image.new("L", (9, 9))] * 2)
WHOLE = [
    (PDF, pdf()),
    (PDF, drawn([b""], objects=[stream(pdf() + pdf())])),
    (JPEG, picture()),
    (JPEG, picture(comment=picture(size=(8, 8)) * 2)),
    (JPEG, WITH_DEPTH_MAP),
    (PNG, picture("PNG")),
]


@pytest.fixture
def pieces(stored):
    def part(format, data):
        found = parted(Source(stored(data), format), lambda suffix: stored(b""))
        return [(piece.format, piece.path.read_bytes()) for piece in found]

    return part


def test_any_document_is_parted_from_any_other_and_none_from_what_it_holds(pieces):
    for row in [*itertools.product(WHOLE, repeat=1), *itertools.product(WHOLE, repeat=2), WHOLE]:
        assert pieces(row[0][0], b"".join(data for _, data in row)) == list(row)


def test_images_that_a_camera_appends_stay_with_their_photo(pieces):
    bare = picture()[:2] + picture()[20:]
    for data in (picture() + bare, picture(xmp=b"http://ns.google.com/photos/dd/1.0/") + picture()):
        assert pieces(JPEG, data) == [(JPEG, data)]


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 140), st.binary(min_size=1, max_size=4))
def test_no_octet_of_a_damaged_file_is_lost(pieces, place, damage):
    data = WITH_DEPTH_MAP[:place] + damage + WITH_DEPTH_MAP[place + len(damage) :] + pdf()
    assert b"".join(piece for _, piece in pieces(JPEG, data)) == data


def test_each_is_a_document_in_the_pile_and_together_they_keep_to_the_limits(pieces):
    both, printer = numbered(1, 2) + numbered(3), described(PDF, stapler=True, dpi=40)
    assert str(pile_of(both, printer, finishings=STAPLE)) == "[1 2] [3]"
    with pytest.raises(DocumentError, match="more than 2 pages"):
        pile_of(both, printer, limits=Limits(max_pages=2))
    with pytest.raises(DocumentError, match="more than 500 documents"):
        pieces(PDF, pdf() * 501)
