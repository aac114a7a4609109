"""The ways in which printers describe paper. The queue's offer and the printer's job must agree on it."""

import pytest

from ippcaps import Device, missing_media
from ippcodec import Range, Tag, Value
from printrender.layout.media_request import choose
from tests.ippcaps.samples import offer_of, size
from tests.printrender.printing import A4, A5, LETTER, LONG, MARGINS, PWG, options
from tests.support.pile import numbered
from tests.support.pile_printer import described
from tests.support.pile_ways import pile_of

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


def tray(x, y, margin=0):
    return {"media-size": size(x, y), **dict.fromkeys(MARGINS, margin)}


RECEIPT_BOUNDS = ["roll_min_58x10mm", "roll_max_80x2000mm"]


@pytest.mark.parametrize(
    "roll",
    [
        {"media_col_ready": tray(8000, 0)},
        {"media_col_ready": tray(8000, Range(1000, 200_000))},
        {"media_col_ready": tray(8000, 200_000), "media_ready": "roll_max_80x2000mm"},
        {"media_ready": "roll_current_80x0.0mm"},
        {"media_default": "roll_main_80x90000mm"},
        {"media_col_default": tray(8000, 200_000)},
    ],
    ids=["length 0", "range", "longest", "name", "default name", "default"],
)
def test_a_roll_is_cut_to_the_page_however_its_length_is_given(roll):
    device = options(media_supported=RECEIPT_BOUNDS, **roll)
    assert size_for(device, (7000, 15000)) == (80, 150)
    assert size_for(device, (8000, 1500)) == (80, 15)
    offered = offer_of(device).attributes
    usual = offered.first("media-default")
    assert usual == offered.first("media-ready") == offered.first("media-supported")
    assert size_for(device, media=usual) == (80, 114)
    assert missing_media(options(media=usual), device) is None


def test_a_long_label_is_not_taken_for_a_roll():
    device = options(media_supported=RECEIPT_BOUNDS, media_col_ready=tray(6000, 50000))
    assert size_for(device) == (60, 500)


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        (A4_PAGE, (216, 279)),
        ((42000, 59400), (430, 594)),
        ((59400, 84100), (610, 841)),
        ((182800, 200000), (914, 1000)),
    ],
)
def test_a_page_too_large_for_the_sheets_goes_on_the_narrowest_roll_that_holds_it(page, expected):
    rolls = [tray(width, Range(27940, 9_000_000), 700) for width in (91400, 43000, 61000)]
    plotter = options(media_col_ready=[tray(21590, 27940, 700), *rolls])
    assert size_for(plotter, page) == expected
    assert paper_for(plotter, page).margins == pytest.approx([700 * 72 / 2540] * 4)


@pytest.mark.parametrize(
    "bounds",
    [
        {"media_supported": ["custom_min_25x25mm", "custom_max_100x900mm"]},
        {"media_supported": ["roll_min_25x25mm", "roll_max_100x900mm"]},
        {"media_size_supported": size(Range(2500, 10000), Range(2500, 90000))},
    ],
    ids=["custom", "roll", "ranges"],
)
def test_a_printer_that_gives_only_bounds_gets_paper_within_them(bounds):
    device = options(**bounds)
    assert [size_for(device, page) for page in ((5000, 3000), A4_PAGE)] == [(50, 30), (100, 141)]
    offered = offer_of(device).attributes
    assert offered.first("media-col-default").first("media-size").first("x-dimension") == 10000
    assert offered.all("media-supported")[1:] == ["custom_min_25x25mm", "custom_max_100x900mm"]


def test_a_printer_that_lists_sizes_without_names_gets_one_of_them():
    assert size_for(options(media_size_supported=[size(10000, 15000), size(5000, 2500)])) == (100, 150)


@pytest.mark.parametrize(("listed", "expected"), [(None, (210, 297)), (size(29700, 21000), (297, 210))])
def test_paper_fed_long_edge_first_is_asked_for_as_the_printer_lists_it(listed, expected):
    names = [LETTER, A4, "custom_min_100x100mm", "custom_max_320x450mm"]
    copier = options(media_supported=names, media_size_supported=listed, media_col_ready=tray(29700, 21000))
    assert size_for(copier) == expected
    assert (offer_of(copier).attributes.all("media-ready") == [A4]) == (listed is None)


def test_pages_are_drawn_up_to_the_margins_that_clients_were_told():
    listed = {f"{name}-supported": [0, 500, 2900] for name in MARGINS}
    device = options(media_supported=A4, **listed)
    told = offer_of(device).attributes.first("media-col-default")
    assert paper_for(device).margins == pytest.approx([told.first(name) * 72 / 2540 for name in MARGINS])


def test_a_plotters_roll_holds_narrower_paper_and_a_label_printers_does_not():
    def missing(width, media):
        device = options(media_supported=[A4, "om_label_29x90mm"], media_col_ready=tray(width, 0))
        return missing_media(options(media=media), device)

    assert missing(61000, A4) is None
    assert missing(6200, "om_label_29x90mm").endswith("is not loaded")


def test_a_choice_of_sizes_counts_as_each_of_them():
    either = f"choice_{A4}_{LETTER}"
    device = options(media_supported=[either, A5], media_default=either, media_ready=either)
    assert offer_of(device).attributes.all("media-supported") == [A4, LETTER, A5]
    assert [size_for(device, page) for page in (A4_PAGE, (21590, 27940))] == [(210, 297), (216, 279)]


def test_sides_in_capitals_are_offered_and_used():
    device = described(sides_supported=["ONE-SIDED", "Two-Sided-Long-Edge"])
    assert offer_of(device).attributes.all("sides-supported") == ["one-sided", LONG]
    assert pile_of(numbered(1, 2), device, sides=LONG).printer_jobs[0].attributes.first("sides") == LONG


def test_a_printer_that_describes_its_raster_and_names_no_format_gets_that(prepare):
    (part,) = prepare(numbered(1), described(document_format_supported=None, urf_supported=None)).parts
    assert part.format == PWG
