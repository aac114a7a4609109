"""The ways in which printers describe paper. The queue's offer and the printer's job must agree on it."""

import pytest

from ippcodec import Tag, Value
from printrender.device import Device
from printrender.paper import choose
from tests.capabilities.samples import offer_of
from tests.render.printing import A4, A5, LETTER, options

A4_PAGE = (21000, 29700)


def paper_for(device, page=A4_PAGE, **ticket):
    return choose(options(**ticket), Device(device), tuple(n * 72 / 2540 for n in page))


def size_for(device, page=A4_PAGE, **ticket):
    """To the millimetre."""
    return tuple(round(n * 25.4 / 72) for n in paper_for(device, page, **ticket).size)


OLD = options(
    media_supported=[
        *("manual", "iso-a4-colored", "iso-a4-stationery", "na-letter-transparent", "na-letter-white"),
        Value(Tag.NAME, "ISO A5"),
    ],
    media_default="na-letter",
)


def test_old_media_names_are_offered_as_standard_ones():
    offered = offer_of(OLD).attributes
    assert (offered.all("media-supported"), offered.first("media-default")) == ([A4, LETTER, A5], LETTER)


@pytest.mark.parametrize(
    ("asked", "sent"),
    [
        (None, Value(Tag.KEYWORD, "na-letter-white")),
        (A4, Value(Tag.KEYWORD, "iso-a4-stationery")),
        (A5, Value(Tag.NAME, "ISO A5")),
    ],
)
def test_a_printer_with_old_media_names_is_asked_for_plain_paper_by_its_own_name(asked, sent):
    chosen = paper_for(OLD, media=asked)
    assert (list(chosen.request.values), chosen.name) == ([sent], asked or LETTER)


def test_a_bound_of_custom_sizes_is_not_taken_for_loaded_paper():
    bounds = ["custom_min_3x5in", "custom_max_8.5x14in"]
    device = options(media_supported=[A4, *bounds], media_default=A4, media_ready=bounds[0])
    assert size_for(device) == (210, 297)
    assert offer_of(device).attributes.all("media-ready") == [A4]
