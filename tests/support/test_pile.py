"""The test printer is a judge, so it is tested on documents that our renderer never touched."""

import httpx
import pytest
from PIL import Image

from ippcodec import GroupTag, Operation, Range, Status
from tests.support import ipp, needs, raster
from tests.support.documents import A4, A5, drawn
from tests.support.pile import numbered
from tests.support.pile_pages import PDF, PWG, URF, pages
from tests.support.pile_printer import STAPLE, PilePrinter, described
from tests.support.pile_ways import pile_of
from tests.support.programs import wait_until

LONG = "two-sided-long-edge"
ABLE = {
    "page_ranges_supported": True,
    "number_up_supported": [1, 2, 4],
    "job_pages_per_set_supported": True,
    "multiple_document_handling_supported": ["separate-documents-uncollated-copies"],
    "page_delivery_supported": ["reverse-order-face-up", "reverse-order-face-down"],
}


def send(printer, data, format=PDF, **job):
    return ipp.send(printer.uri, Operation.PRINT_JOB, document_format=format, data=data, job=job)


def printed(attributes, data, format=PDF, **job):
    with PilePrinter(attributes) as printer:
        send(printer, data, format, **job)
        return printer.pile()


def images(*numbers):
    return [page.draw(100) for page in pages(PDF, [numbered(*numbers)])]


@pytest.mark.parametrize(
    ("face_up", "job", "reading"),
    [
        (False, {"copies": 2}, "1 2 3 1 2 3"),
        (True, {}, "3 2 1"),
        (False, {"sides": LONG}, "1/2 3/-"),
        (True, {"sides": LONG}, "3/- 2/1"),
        (
            False,
            {"copies": 2, "multiple_document_handling": "separate-documents-uncollated-copies"},
            "1 1 2 2 3 3",
        ),
        (False, {"copies": 2, "finishings": STAPLE}, "[1 2 3] [1 2 3]"),
        (False, {"job_pages_per_set": 2, "finishings": STAPLE}, "[1 2] [3]"),
        (False, {"page_ranges": Range(2, 3)}, "2 3"),
        (False, {"number_up": 2}, "1+2 3"),
        (False, {"number_up": 4}, "1+2+3"),
        (False, {"page_delivery": "reverse-order-face-up"}, "1 2 3"),
        (False, {"page_delivery": "reverse-order-face-down"}, "3 2 1"),
    ],
)
def test_it_applies_the_options_that_it_lists(face_up, job, reading):
    attributes = described(PDF, face_up=face_up, stapler=True, **ABLE)
    assert str(printed(attributes, numbered(1, 2, 3), **job)) == reading


def test_it_ignores_the_options_that_it_does_not_list():
    job = {"copies": 100, "finishings": STAPLE, "page_ranges": Range(1, 1)}
    assert str(printed(described(PDF), numbered(1, 2), **job)) == "1 2"


def test_a_page_is_seen_with_its_paper_its_size_and_its_way_up():
    document = numbered(1, 2, size=[A5, A4[::-1]])
    pile = printed(described(PDF), document, media="na_letter_8.5x11in")
    (small,), (wide,) = (side.marks for side in pile.sides)
    assert pile.sizes == [(216, 279)] * 2
    assert (small.turned, wide.turned, small.span) == (0, 90, pytest.approx(148, abs=2))


def test_ink_in_the_margins_is_lost():
    whole, edge = printed(described(PDF, margin=10), drawn([b"0 0 600 850 re f", b"0 0 20 20 re f"])).sides
    assert whole.ink == pytest.approx((10 / 210, 10 / 297, 200 / 210, 287 / 297), abs=0.002)
    assert (str(whole), str(edge), edge.clipped) == ("?", "-", True)
    assert not printed(described(PDF, margin=10), numbered(1)).sides[0].clipped


@pytest.mark.parametrize(("format", "back"), [(PWG, "rotated"), (URF, "flipped")])
def test_a_back_that_was_not_prepared_for_the_papers_path_comes_out_wrong(tmp_path, format, back):
    attributes = described(format, pwg_raster_document_sheet_back="rotated", urf_supported=["SRGB24", "DM2"])
    how = Image.Transpose.ROTATE_180 if back == "rotated" else Image.Transpose.FLIP_TOP_BOTTOM
    one, two = images(1, 2)
    for second, upright in ((two, False), (two.transpose(how), True)):
        path = raster.write(tmp_path / "raster", [one, second], apple=format == URF, sides=LONG)
        pile = printed(attributes, path.read_bytes(), format)
        assert (str(pile), pile.upright) == ("1/2", upright)


def test_a_mirrored_page_is_never_upright(tmp_path):
    (page,) = images(1)
    for how in (Image.Transpose.FLIP_LEFT_RIGHT, Image.Transpose.TRANSPOSE):
        path = raster.write(tmp_path / "raster", [page.transpose(how)])
        assert printed(described(), path.read_bytes(), PWG).sides[0].marks[0].mirrored


@pytest.mark.parametrize("cut", [False, True])
def test_it_prints_a_page_of_raster_before_the_next_has_come(tmp_path, cut):
    first = raster.write(tmp_path / "one", images(1)).read_bytes()
    second = raster.write(tmp_path / "two", images(2)).read_bytes()[4:]

    def body():
        yield ipp.request(Operation.PRINT_JOB, printer.uri, document_format=PWG) + first
        wait_until(lambda: printer.pile().sheets)
        yield second[:2000] if cut else second

    with PilePrinter() as printer:
        httpx.post(
            printer.uri.replace("ipp", "http", 1), content=body(), headers=ipp.HEADERS, trust_env=False
        )
        assert (str(printer.pile()), printer.jobs[1].state) == (("1", 8) if cut else ("1 2", 9))


def test_it_keeps_its_pace_and_is_busy_when_its_spool_is_full():
    with PilePrinter(described(PDF), pace=0.05, spool=2, hold=True) as printer:
        replies = [send(printer, numbered(n, n + 1)).code for n in (1, 3, 5)]
        assert (replies, str(printer.pile())) == ([Status.OK, Status.OK, Status.BUSY], "")
        printer.resume()
        wait_until(lambda: len(printer.printed) == 2)
        times = [side.printed for side in printer.timeline()]
        assert [time - times[0] for time in times] == pytest.approx([0, 0.05, 0.1, 0.15], abs=1e-6)
        job = ipp.send(printer.uri, Operation.GET_JOB_ATTRIBUTES, job_id=2).group(GroupTag.JOB)
        assert (str(printer.take_pile()), job.first("job-impressions-completed")) == ("1 2 3 4", 2)
        assert printer.pile().sheets == []


def test_it_aborts_a_job_that_is_larger_than_it_takes():
    assert str(printed(described(PDF, job_k_octets_supported=Range(0, 1)), numbered(1, 2))) == ""


def test_it_takes_on_a_captured_printers_tray():
    capture = needs.shared("printers/hp-officejet-pro-276dw-mfp.ipp")
    assert str(printed(capture, numbered(1, 2), sides="one-sided")) == "2 1"


def test_the_pile_comes_from_the_renderer_alone():
    assert str(pile_of([numbered(1, 2), numbered(3)], described(URF), job_sheets="standard")) == "? 1 2 3"


def test_the_pile_comes_from_every_way_in(room, way):
    pile = room.print(way, numbered(1, 2, 3), described(), sides=LONG, page_ranges="2-3")
    assert (str(pile), pile.upright, pile.sizes, pile.warnings) == ("2/3", True, [(210, 297)], [])
