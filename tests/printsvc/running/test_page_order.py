"""The order of the pile, from every way into a real server."""

import pytest

from tests.support.pile import numbered
from tests.support.pile_pages import PDF
from tests.support.pile_printer import STAPLE, described

pytestmark = pytest.mark.xdist_group("page-order")
LONG, THREE, FIVE = "two-sided-long-edge", numbered(1, 2, 3), numbered(1, 2, 3, 4, 5)


def inkjet():
    return described(face_up=True, stapler=True, dpi=50)


@pytest.fixture(scope="module")
def queue(room):
    with room.queue(inkjet()) as queue:
        yield queue


@pytest.mark.parametrize(
    ("document", "options", "reading"),
    [
        ([THREE, numbered(4, 5)], {}, "1 2 3 4 5"),
        (THREE, {"sides": LONG, "copies": 2, "finishings": STAPLE}, "[1/2 3/-] [1/2 3/-]"),
        (FIVE, {"page_set": "odd", "outputorder": "reverse"}, "5 3 1"),
    ],
    ids=["two-documents", "stapled", "odd-in-reverse"],
)
def test_a_face_up_tray_has_the_pile_that_was_meant(queue, way, document, options, reading):
    pile = queue.print(way, document, **options)
    assert (str(pile), pile.upright, pile.warnings) == (reading, True, [])


@pytest.mark.parametrize("way", ["rest", "lp"])
def test_naming_the_bin_or_the_delivery_does_not_pass_for_having_reversed(queue, way):
    assert str(queue.print(way, THREE, output_bin="face-up")) == "1 2 3"
    assert str(queue.print(way, THREE, page_delivery="reverse-order-face-down")) == "3 2 1"


def test_a_desktop_that_reverses_for_the_tray_itself_stays_right(room):
    """As do those that were set up when queues still gave face-up as their default bin."""
    with room.queue(inkjet(), defaults={"output-bin": "face-up"}) as queue:
        assert "*DefaultOutputOrder: Reverse" in queue.ppd.read_text()
        room.service.api.patch(
            f"queues/{queue.name}/", json={"defaults": {"job-sheets": "standard"}}
        ).raise_for_status()
        pile = queue.print("desktop", THREE, sides=LONG, copies=2, collate=True)
        assert str(pile) == "? 1/2 3/- 1/2 3/-"
        again = room.service.api.post(f"jobs/{pile.job['id']}/print-again/").raise_for_status().json()
        room.service.wait_for(again["id"])
        assert str(queue.printer.take_pile()) == str(pile)


@pytest.mark.parametrize("bin", ["rear", "face-up"])
def test_the_server_remembers_how_a_tray_says_that_it_stacks(room, bin):
    bins = {"output_bin_supported": bin, "output_bin_default": bin}
    assert str(room.print("rest", THREE, described(PDF, face_up=True, **bins))) == "1 2 3"
