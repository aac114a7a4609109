"""Documents whose pages differ in size."""

import pytest

from ippcodec import Range
from tests.printrender.printing import LONG, PDF, PWG
from tests.support import documents
from tests.support.pile import numbered
from tests.support.pile_printer import A4, STAPLE, described
from tests.support.pile_ways import pile_of

A3 = "iso_a3_297x420mm"
BIG, SMALL = (841.89, 1190.55), documents.A4
ON_A3, ON_A4 = (297, 420), (210, 297)
MIXED = numbered(1, 2, 3, size=[BIG, SMALL, SMALL])


@pytest.fixture(params=[PDF, PWG])
def printer(request):
    return lambda **changes: described(request.param, **{"paper": (A4, A3), "dpi": 60} | changes)


@pytest.mark.parametrize(
    ("options", "expected", "sizes"),
    [
        ({}, "1 2 3", [ON_A3, ON_A4, ON_A4]),
        ({"sides": LONG}, "1/- 2/3", [ON_A3, ON_A4]),
        ({"number_up": 2}, "1 2+3", [ON_A3, ON_A4]),
        ({"copies": 2, "page_ranges": Range(1, 2)}, "1 2 1 2", [ON_A3, ON_A4] * 2),
        ({"page_ranges": Range(2, 3)}, "2 3", [ON_A4] * 2),
        ({"media": A4}, "1 2 3", [ON_A4] * 3),
        ({"media_col": {"media-type": "stationery"}}, "1 2 3", [ON_A3, ON_A4, ON_A4]),
    ],
)
def test_each_page_gets_its_own_paper_unless_one_is_named(printer, options, expected, sizes):
    pile = pile_of(MIXED, printer(), **options)
    assert (str(pile), pile.sizes, pile.warnings) == (expected, sizes, [])


def test_the_order_holds_on_a_tray_that_stacks_face_up(printer):
    pile = pile_of(MIXED, printer(face_up=True))
    assert (str(pile), pile.sizes) == ("1 2 3", [ON_A3, ON_A4, ON_A4])


def test_a_size_that_is_not_loaded_goes_on_the_default_and_a_near_one_on_its_own(printer):
    pile = pile_of(numbered(1, 2, 3, size=[(1200, 1700), (1178, 830), documents.A5]), printer())
    assert (str(pile), pile.sizes) == ("1 2 3", [ON_A4, ON_A3, ON_A4])


def test_a_stapled_set_stays_whole():
    device = {"paper": (A4, A3), "dpi": 60, "stapler": True}
    pile = pile_of(MIXED, described(**device, overrides_supported=["pages", "media"]), finishings=STAPLE)
    assert (str(pile), pile.sizes, pile.warnings) == ("[1 2 3]", [ON_A3, ON_A4, ON_A4], [])
    pile = pile_of(MIXED, described(**device, overrides_supported=None), finishings=STAPLE)
    assert (str(pile), pile.sizes) == ("[1 2 3]", [ON_A4] * 3)
    assert "one size of paper" in pile.warnings[0]


def test_a_pdf_printer_that_can_find_each_size_gets_the_file_untouched():
    assert [job.document for job in pile_of(MIXED, described(PDF, paper=(A4, A3))).printer_jobs] == [MIXED]
