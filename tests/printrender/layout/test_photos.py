"""Several pictures at several to a side."""

import pypdfium2
import pytest

from ippcaps.keywords import COLLATED, JOINED_ON_NEW_SHEETS
from tests.support.documents import saved
from tests.support.pile import numbered
from tests.support.pile_printer import described
from tests.support.pile_ways import pile_of


def photo(number, kind="JPEG"):
    return saved(pypdfium2.PdfDocument(numbered(number))[0].render().to_pil(), kind)


PHOTOS = [photo(1), photo(2, "PNG"), photo(3)]


@pytest.mark.parametrize(
    ("documents", "options", "pile"),
    [
        (PHOTOS, {"copies": 2}, "1+2+3 1+2+3"),
        ([numbered(9), *PHOTOS[:2], numbered(8)], {}, "9 1+2 8"),
        (PHOTOS[:2], {"multiple_document_handling": COLLATED}, "1 2"),
        (PHOTOS[:2], {"multiple_document_handling": JOINED_ON_NEW_SHEETS}, "1 2"),
    ],
    ids=["alone", "among documents", "kept separate", "on new sheets"],
)
def test_photos_share_a_side_unless_the_job_says_otherwise(documents, options, pile):
    assert str(pile_of(documents, described(), number_up=4, **options)) == pile
