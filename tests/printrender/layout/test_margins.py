"""Ink in the printer's margins. Each test runs for a printer of PDF and for one of raster."""

from pathlib import Path

import pytest
from PIL import Image, ImageDraw

from ippcodec import Range
from printrender import Limits, plan
from printrender.engine import questions, tasks
from tests.printrender.printing import PDF, PWG
from tests.support import needs, raster
from tests.support.documents import A4, drawn, saved
from tests.support.pile import MM
from tests.support.pile_printer import described
from tests.support.pile_ways import pile_of

EDGE_A4 = (Path(__file__).parents[2] / "cases/edge-a4.pdf").read_bytes()
RULER = b"0 0 1 rg 100 300 400 40 re f 0 g "  # Its length tells the scale.
TINT = b"0.6 1 0.6 rg 0 0 595 841 re f "
LEFT = b"BT /F1 9 Tf 4 500 Td (1,280.00) Tj ET"


@pytest.fixture(params=[PDF, PWG])
def printer(request):
    return described(request.param, margin=5)


def scale(side):
    blue = side.image.getchannel("G").point(lambda green: 255 * (green < 100))
    blue.paste(0, mask=side.image.getchannel("B").point(lambda value: 255 * (value < 200)))
    left, top, right, bottom = blue.getbbox()
    return max(right - left, bottom - top) / side.image.width * side.size[0] * MM / 400


@pytest.mark.parametrize(
    ("mark", "least"),
    [
        (LEFT, 0.96),
        (b"BT /F1 9 Tf 575 500 Td (End) Tj ET", 0.96),
        (b"BT /F1 9 Tf 300 829 Td (Head) Tj ET", 0.975),
        (b"BT /F1 9 Tf 300 10 Td (Foot) Tj ET", 0.985),
        (b"0.7 g BT /F1 6 Tf 2 2 Td (pale) Tj ET", 0.95),
        (b"0 w 6 100 m 6 700 l S", 0.96),
        (b"1 w 0.5 0.5 594 841 re S", 0.945),
    ],
    ids=["left", "right", "top", "bottom", "pale", "hairline", "frame"],
)
def test_a_page_is_shrunk_just_enough_and_the_others_keep_their_size(printer, mark, least):
    pile = pile_of(drawn([RULER, RULER + mark, RULER]), printer)
    first, marked, last = pile.sides
    assert least < scale(marked) < 0.995
    assert (scale(first), scale(last)) == pytest.approx((1, 1), abs=0.003)
    assert (marked.clipped, pile.warnings) == (False, [])


def test_a_turned_page_keeps_its_edges_too(printer):
    (side,) = pile_of(drawn([RULER + LEFT], A4[::-1]), printer).sides
    assert not side.clipped
    assert 0.96 < scale(side) < 0.995


def test_at_none_a_page_keeps_its_size_and_the_job_names_it(printer):
    pile = pile_of(drawn([TINT, RULER + LEFT, RULER, LEFT]), printer, print_scaling="none")
    assert scale(pile.sides[1]) == pytest.approx(1, abs=0.003)
    (warning,) = pile.warnings
    assert warning.startswith("Part of pages 2, 4 lies in the printer's margins")


@pytest.mark.parametrize(
    "harmless",
    [
        TINT,
        b"0 800 596 42 re f ",
        b"0 500 m 596 500 l S ",
        b"1 g 0 0 10 10 re f ",
        b"q 20 20 555 800 re W n %s Q " % LEFT,
    ],
    ids=["background", "banner", "rule", "white", "clipped"],
)
def test_what_only_runs_off_the_paper_changes_nothing(printer, harmless):
    document = drawn([harmless + RULER])
    pile = pile_of(document, printer)
    assert (scale(pile.sides[0]), pile.warnings) == (pytest.approx(1, abs=0.003), [])
    assert (pile.printer_jobs[0].document == document) == (pile.printer_jobs[0].format == PDF)


def test_text_on_a_background_is_kept(printer):
    (side,) = pile_of(drawn([TINT + RULER + LEFT]), printer).sides
    assert 0.945 < scale(side) < 0.97


def test_a_page_that_is_not_printed_does_not_count(printer):
    pile = pile_of(drawn([LEFT, RULER]), printer, page_ranges=Range(2, 2), print_scaling="none")
    assert pile.warnings == []


def test_a_page_slightly_smaller_than_the_paper_keeps_its_size_unless_it_would_lose_ink(printer):
    plain, marked = pile_of(drawn([RULER, RULER + LEFT], (585, 830)), printer).sides
    assert scale(plain) == pytest.approx(1, abs=0.003)
    assert (scale(marked) < 0.99, marked.clipped) == (True, False)


def test_one_page_in_the_middle_of_a_long_pdf_is_found():
    pile = pile_of(drawn([RULER] * 36 + [LEFT] + [RULER] * 23), described(PDF))
    assert pile.sides[36].ink and not pile.sides[36].clipped


def scan():
    image = Image.new("RGB", (826, 1169), "white")
    ImageDraw.Draw(image).rectangle((4, 500, 12, 520), "black")
    return image


def test_a_scan_of_the_papers_size_keeps_its_edges():
    (side,) = pile_of(saved(scan(), "JPEG", dpi=(100, 100)), described(PWG, "image/jpeg")).sides
    assert side.ink and not side.clipped


@pytest.mark.parametrize("copies", [1, 2], ids=["untouched", "converted"])
def test_a_clients_raster_keeps_its_dots_and_the_job_says_what_is_lost(tmp_path, copies):
    raster.write(tmp_path / "page", [scan()])
    pile = pile_of((tmp_path / "page").read_bytes(), described(PWG), copies=copies)
    assert pile.sides[0].ink is None
    assert pile.warnings == [
        "The raster has ink in the printer's margins, which was cut off. Print from PDF to keep it."
    ]


@pytest.mark.parametrize("model", ["xerox-b210-printer", "kyocera-ecosys-m2040dn"])
def test_real_printers_get_every_figure(model):
    pile = pile_of(EDGE_A4, needs.shared(f"printers/{model}.ipp"))
    (side,) = pile.sides
    assert (side.clipped, pile.warnings) == (False, [])
    # The header is 33.3 mm long.
    assert (side.ink[2] - side.ink[0]) * 210 == pytest.approx(32.3, abs=0.5)


@pytest.mark.parametrize(("pages", "warned"), [(1, False), (3, True)])
def test_pages_that_there_was_no_time_to_check_have_a_warning(tmp_path, monkeypatch, pages, warned):
    monkeypatch.setattr(questions, "_PATIENCE", -1)
    (path := tmp_path / "document").write_bytes(drawn([RULER] * pages))
    sides = [plan.Side(plan.Layout(A4, (14, 14, 14, 14)), ((0, n),)) for n in range(pages)]
    shrunk, warnings = tasks.look_at_margins(plan.Input(path, PDF), sides, Limits())
    assert not shrunk
    assert [warning[:29] for warning in warnings] == ["Only 1 of the 3 pages were ch"] * warned
