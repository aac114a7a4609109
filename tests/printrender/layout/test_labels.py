"""Labels and rolls: what is cut, which way it lies, and how large it is."""

from pathlib import Path

import pytest
from PIL import Image, ImageOps

from ippcodec import Range
from tests.ippcaps.samples import size
from tests.printrender.printing import MARGINS, PDF, PWG
from tests.support import needs, raster
from tests.support.documents import saved
from tests.support.pile import MM, numbered
from tests.support.pile_printer import described
from tests.support.pile_ways import pile_of

CASES = Path(__file__).parents[2] / "cases"
WIDE, TALL = "oe_2x1-label_2x1in", "oe_1x2-label_1x2in"
PORTRAIT, LANDSCAPE, REVERSE_LANDSCAPE = 3, 4, 5


def label_printer(format=PWG, paper=WIDE, margin=0, **changes):
    return described(format, paper=[paper], margin=margin, dpi=203, color_supported=False, **changes)


def roll_printer(format=PWG, width=62, margin=2):
    roll = {"media-size": size(width * 100, Range(1270, 100_000)), **dict.fromkeys(MARGINS, margin * 100)}
    nothing = dict.fromkeys(["media_default", "media_ready", "media_col_default", "media_col_database"])
    bounds = {"media_supported": ["roll_min_12x12.7mm", "roll_max_103x1000mm"], "media_size_supported": None}
    return label_printer(format, margin=margin, media_col_ready=roll, **nothing, **bounds)


def page(*millimetres):
    return numbered(*range(1, len(millimetres) + 1), size=[(x * MM, y * MM) for x, y in millimetres])


def framed(pixels, kind="PNG"):
    return saved(ImageOps.expand(Image.new("L", (pixels[0] - 20, pixels[1] - 20), 255), 10), kind)


def inked(side):
    """The size of all ink, in mm."""
    left, top, right, bottom = side.ink
    return (right - left) * side.size[0], (bottom - top) * side.size[1]


@pytest.mark.parametrize("format", [PDF, PWG])
@pytest.mark.parametrize(
    ("paper", "shape", "orientation", "turned", "margin"),
    [
        (WIDE, (50.8, 25.4), None, 0, 2),
        (WIDE, (50.8, 25.4), PORTRAIT, 0, 0),
        (WIDE, (50.8, 25.4), LANDSCAPE, 0, 0),
        (WIDE, (50.8, 25.4), REVERSE_LANDSCAPE, 180, 2),
        (WIDE, (25.4, 50.8), None, 90, 0),
        (WIDE, (25.4, 50.8), PORTRAIT, 90, 2),
        (WIDE, (25.4, 50.8), LANDSCAPE, 90, 0),
        (TALL, (50.8, 25.4), None, 90, 2),
        (TALL, (50.8, 25.4), LANDSCAPE, 90, 0),
        (TALL, (25.4, 50.8), PORTRAIT, 0, 2),
    ],
)
def test_a_page_of_the_labels_size_covers_it(format, paper, shape, orientation, turned, margin):
    asked = {"orientation_requested": orientation} if orientation else {}
    (side,) = pile_of(page(shape), label_printer(format, paper, margin), **asked).sides
    (mark,) = side.marks
    assert (mark.turned, mark.span) == (turned, pytest.approx(25.4, abs=1))


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
@pytest.mark.parametrize(
    ("pixels", "margin", "expected"),
    [((400, 200), 0, (50.8, 25.4)), ((200, 400), 2, (42.8, 21.4)), ((300, 300), 0, (25.4, 25.4))],
)
def test_a_picture_is_as_large_as_the_label_allows_and_is_not_cropped(kind, pixels, margin, expected):
    (side,) = pile_of(framed(pixels, kind), label_printer(margin=margin)).sides
    assert (inked(side), side.clipped) == (pytest.approx(expected, abs=0.5), False)


def test_landscape_pictures_and_text_run_along_a_wide_label():
    (side,) = pile_of(framed((400, 200)), label_printer(), orientation_requested=LANDSCAPE).sides
    assert inked(side) == pytest.approx((50.8, 25.4), abs=0.5)
    (side,) = pile_of(b"Ada Lovelace, London", label_printer(), orientation_requested=LANDSCAPE).sides
    assert inked(side) == pytest.approx((42, 3), abs=1.5)


def test_a_clients_raster_is_turned_onto_the_label_dot_for_dot(tmp_path):
    raster.write(tmp_path / "label", [Image.new("L", (203, 406))], type="sgray_8", dpi=203)
    (side,) = pile_of(
        (tmp_path / "label").read_bytes(), label_printer(), orientation_requested=LANDSCAPE
    ).sides
    assert inked(side) == pytest.approx((50.8, 25.4), abs=0.2)


@pytest.mark.parametrize("format", [PDF, PWG])
@pytest.mark.parametrize(
    ("shape", "orientation", "length", "turned", "span"),
    [
        ((62, 29), None, 29, 0, 29),
        ((62, 29), LANDSCAPE, 29, 0, 29),
        ((29, 62), None, 29, 90, 29),
        ((50, 25), None, 25, 0, 25),
        ((50, 55), None, 55, 0, 50),
        ((50, 55), PORTRAIT, 55, 0, 50),
        ((100, 50), None, 100, 90, 50),
        ((100, 50), PORTRAIT, 33, 0, 29),
        ((30, 50), LANDSCAPE, 30, 90, 30),
        ((124, 200), None, 100, 0, 58),
    ],
)
def test_a_roll_is_cut_to_the_page_as_it_lies(format, shape, orientation, length, turned, span):
    asked = {"orientation_requested": orientation} if orientation else {}
    pile = pile_of(page(shape), roll_printer(format), **asked)
    (mark,) = pile.sides[0].marks
    assert (pile.sizes, mark.turned, mark.span) == ([(62, length)], turned, pytest.approx(span, abs=1.2))


@pytest.mark.parametrize("format", [PDF, PWG])
def test_each_page_gets_its_own_length_of_roll(format):
    pile = pile_of(page((62, 30), (62, 80), (62, 80)), roll_printer(format))
    assert (str(pile), pile.sizes) == ("1 2 3", [(62, 30), (62, 80), (62, 80)])


@pytest.mark.parametrize(
    ("pixels", "width", "options", "expected"),
    [
        ((580, 200), 62, {}, (58, 20)),
        ((580, 1160), 62, {}, (58, 116)),
        ((580, 290), 62, {"orientation_requested": LANDSCAPE}, (58, 116)),
        ((800, 80), 12, {}, (8, 80)),
    ],
)
def test_a_picture_takes_the_width_of_a_roll(pixels, width, options, expected):
    (side,) = pile_of(framed(pixels), roll_printer(width=width), **options).sides
    assert inked(side) == pytest.approx(expected, abs=0.5)
    assert side.size == pytest.approx((width, expected[1] + 4), abs=0.1)


@pytest.mark.parametrize(("lines", "length"), [(2, 19), (100, 434)])
def test_text_is_one_piece_of_roll_as_long_as_it_needs(lines, length):
    pile = pile_of(b"1 coffee      2.40\n" * lines, roll_printer())
    assert pile.sizes == [(62, pytest.approx(length, abs=1))]
    assert inked(pile.sides[0])[1] == pytest.approx(lines * 4.23, abs=2)


def test_a_brother_ql_prints_both_lines_and_is_asked_for_its_roll():
    printer = needs.shared("printers/brother-ql-1110nwb.ipp")
    pile = pile_of((CASES / "label-62x29.pdf").read_bytes(), printer)
    assert (pile.sizes, pile.sides[0].clipped) == ([(62, 29)], False)
    assert inked(pile.sides[0])[1] == pytest.approx(22.5, abs=0.6)  # Between margins of 3.03 mm.
    # It lists a die-cut label of this size too.
    assert pile_of(page((62, 100)), printer).sheets[0].media["media-type"] == "roll"


def test_a_thermal_printer_gets_one_bit_even_if_it_takes_pictures():
    types = {"pwg_raster_document_type_supported": ["black_1", "sgray_8"], "printer_kind": "label"}
    printer = label_printer(**types, document_format_supported=[PWG, "image/png"])
    pile = pile_of(saved(Image.new("L", (400, 200), 128), "PNG"), printer)
    assert {colour for _, colour in pile.sides[0].image.convert("L").getcolors()} == {0, 255}
