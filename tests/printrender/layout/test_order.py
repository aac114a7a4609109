"""Which sheets lie in the pile, in which order, and how they are stapled."""

import random

import pytest
from PIL import Image

from ippcodec import Range, Resolution
from printrender import DocumentError
from tests.support import needs, raster
from tests.support.documents import saved
from tests.support.pile import numbered
from tests.support.pile_pages import PDF, PWG, URF, pages
from tests.support.pile_printer import STAPLE, described
from tests.support.pile_ways import pile_of

LONG, SHORT = "two-sided-long-edge", "two-sided-short-edge"
UNCOLLATED, REVERSE = "separate-documents-uncollated-copies", "reverse-order-face-down"
A6, A7, A6_POINTS = "iso_a6_105x148mm", "iso_a7_74x105mm", (297.64, 419.53)
DELIVERIES = ["same-order-face-down", "same-order-face-up", "reverse-order-face-up", REVERSE]


def small(*formats, **changes):
    """Small paper is drawn and read quickly."""
    return described(*formats, **{"paper": [A6, A7], "dpi": 75, "stapler": True} | changes)


def document(*numbers):
    return numbered(*numbers, size=A6_POINTS)


THREE, TWO_DOCUMENTS = document(1, 2, 3), [document(1, 2, 3), document(4)]
ON_OTHER_PAPER = {"overrides": {"pages": Range(1, 1), "media": A7}}
PILES = [
    (THREE, {}, "1 2 3"),
    (THREE, {"copies": 2, "sides": LONG}, "1/2 3/- 1/2 3/-"),
    (THREE, {"copies": 2, "sides": SHORT, "multiple_document_handling": UNCOLLATED}, "1/2 1/2 3/- 3/-"),
    (THREE, {"number_up": 2, "job_sheets": "standard"}, "? 1+2 3"),
    (THREE, {**ON_OTHER_PAPER, "copies": 2}, "1 2 3 1 2 3"),
    (TWO_DOCUMENTS, {"sides": LONG, "job_sheets": "standard"}, "? 1/2 3/- 4/-"),
    (TWO_DOCUMENTS, {"sides": LONG, "multiple_document_handling": "single-document"}, "1/2 3/4"),
    (THREE, {"page_delivery": REVERSE, "job_sheets": "standard", "copies": 2}, "? 3 2 1 3 2 1"),
    (TWO_DOCUMENTS, {"page_delivery": REVERSE}, "4 3 2 1"),
    (THREE, {"page_delivery": REVERSE, "sides": LONG}, "-/3 2/1"),
    (document(3, 2, 1), {"page_order_received": "n-to-1-order", "sides": LONG}, "1/2 3/-"),
    (THREE, {"copies": 2, "finishings": STAPLE, "sides": LONG}, "[1/2 3/-] [1/2 3/-]"),
    (
        TWO_DOCUMENTS,
        {"copies": 2, "finishings": STAPLE, "job_sheets": "standard"},
        "? [1 2 3] [4] [1 2 3] [4]",
    ),
]


@pytest.mark.parametrize(("format", "face_up"), [(URF, False), (URF, True), (PDF, True)])
@pytest.mark.parametrize(("documents", "ticket", "reading"), PILES, ids=[row[2] for row in PILES])
def test_the_pile_is_the_same_whichever_way_the_tray_faces(format, face_up, documents, ticket, reading):
    pile = pile_of(documents, small(format, face_up=face_up), **ticket)
    assert (str(pile), pile.warnings) == (reading, [])


@pytest.mark.parametrize(("back", "sides"), [("rotated", LONG), ("flipped", SHORT)])
def test_the_side_that_is_printed_second_suits_the_papers_path(back, sides):
    pile = pile_of(THREE, small(PWG, face_up=True, pwg_raster_document_sheet_back=back), sides=sides)
    assert (str(pile), pile.upright) == ("1/2 3/-", True)


@pytest.mark.parametrize(
    "model",
    ["epson-wf-2630-series", "hp-officejet-6800", "hp-officejet-pro-276dw-mfp"],
)
def test_captured_printers_have_the_first_page_on_top(model):
    capture = needs.shared(f"printers/{model}.ipp")
    ticket = {"media": "iso_a5_148x210mm", "print_quality": 3, "print_color_mode": "monochrome"}
    assert str(pile_of(document(1, 2), capture, **ticket)) == "1 2"


@pytest.mark.parametrize("chosen", [None, "top", "rear"])
def test_each_bin_has_its_own_way_of_stacking(chosen):
    trays = [b"name=Top;pagedelivery=faceDown;", b"stackingorder=unknown;pagedelivery=faceUp:name=Rear"]
    printer = small(
        output_bin_supported=["top", "rear"], output_bin_default="rear", printer_output_tray=trays
    )
    ticket = {"output_bin": chosen} if chosen else {}
    assert str(pile_of(THREE, printer, job_sheets="standard", sides=LONG, **ticket)) == "? 1/2 3/-"


def test_a_pdf_is_left_alone_where_only_the_name_of_the_one_bin_says_face_up():
    printer = small(PDF, PWG, face_up=True, printer_output_tray=None)
    assert pile_of(THREE, printer).printer_jobs[0].document == THREE
    assert str(pile_of(THREE, printer, as_raster=True)) == "1 2 3"
    assert str(pile_of(document(3, 2, 1), printer, page_order_received="n-to-1-order")) == "1 2 3"


@pytest.mark.parametrize("default", DELIVERIES)
def test_a_printer_that_has_page_delivery_is_not_reversed_for_twice(default):
    printer = small(face_up=True, page_delivery_supported=DELIVERIES, page_delivery_default=default)
    assert str(pile_of(THREE, printer, job_sheets="standard", sides=LONG)) == "? 1/2 3/-"
    assert str(pile_of(THREE, printer, job_sheets="standard", page_delivery=default)) == (
        "? 3 2 1" if default in (REVERSE, "same-order-face-up") else "? 1 2 3"
    )


def test_a_file_that_is_in_the_right_order_already_is_sent_as_it_is():
    backwards, printer = document(3, 2, 1), small(PDF, face_up=True)
    for data, ticket in [
        (backwards, {"page_order_received": "n-to-1-order"}),
        (THREE, {"page_delivery": REVERSE}),
        (document(1), {"sides": LONG, "copies": 2}),
    ]:
        assert [job.document for job in pile_of(data, printer, **ticket).printer_jobs] == [data]


@pytest.mark.parametrize("sign", [{"printer_kind": "labels"}, {"media_source_supported": "main-roll"}])
def test_a_strip_of_labels_is_printed_from_its_first(sign):
    (job,) = pile_of(THREE, small(PDF, face_up=True, **sign)).printer_jobs
    assert job.document == THREE


def test_a_clients_raster_is_reversed_too(tmp_path):
    images = [page.draw(75).crop((0, 0, 310, 437)) for page in pages(PDF, [THREE])]
    data = raster.write(tmp_path / "raster", images, apple=True, dpi=75).read_bytes()
    assert pile_of(data, small(URF)).printer_jobs[0].document == data
    assert str(pile_of(data, small(URF, face_up=True))) == "1 2 3"


def test_a_refused_pdf_is_not_reversed_again_as_raster():
    printer = small(PDF, PWG, face_up=True)
    (job,) = pile_of(THREE, printer, sides=LONG).printer_jobs
    assert str(pile_of(job.document, printer, as_raster=True, in_order=True, sides=LONG)) == "1/2 3/-"


@pytest.mark.parametrize(
    ("documents", "ticket", "reading"),
    [
        (document(1, 2, 3, 4, 5), {"page_set": "odd"}, "1 3 5"),
        (document(1, 2, 3, 4, 5), {"page_set": "even", "page_delivery": REVERSE}, "4 2"),
        (document(1, 2, 3, 4, 5), {"page_set": "odd", "page_ranges": Range(2, 5)}, "3 5"),
        (document(1, 2, 3, 4, 5), {"page_set": "odd", "number_up": 2}, "1+2 5"),
        (TWO_DOCUMENTS, {"page_set": "even"}, "2"),
        (TWO_DOCUMENTS, {"page_set": "even", "multiple_document_handling": "single-document"}, "2 4"),
    ],
)
def test_odd_and_even_pages(documents, ticket, reading):
    assert str(pile_of(documents, small(PDF, page_ranges_supported=True), **ticket)) == reading


def test_the_even_pages_of_a_single_page_are_an_error():
    with pytest.raises(DocumentError, match="page-set selects no page: the last page is number 1"):
        pile_of(document(1), small(), page_set="even")


def test_what_cannot_be_reversed_or_halved_has_a_warning(prepare):
    printer = small("application/postscript", face_up=True)
    first, second = prepare("%!PS\nshowpage\n", printer, page_set="odd").warnings
    assert "page-set was not applied" in first and "wrong order" in second


@pytest.mark.parametrize(
    ("printer", "jobs"),
    [
        (small(PDF), 1),
        (small(PDF, copies_supported=Range(1, 1)), 3),
        (small(PWG), 3),
        (small(PWG, job_pages_per_set_supported=True, face_up=True), 1),
    ],
)
def test_each_copy_has_its_own_staple_even_if_the_client_says_uncollated(printer, jobs):
    pile = pile_of(
        THREE, printer, copies=3, finishings=STAPLE, sides=LONG, multiple_document_handling=UNCOLLATED
    )
    assert (str(pile), len(pile.printer_jobs)) == (" ".join(["[1/2 3/-]"] * 3), jobs)


def test_a_stapled_set_keeps_its_other_paper_in_reverse():
    printer = small(face_up=True, overrides_supported=["pages", "media"])
    pile = pile_of(THREE, printer, copies=2, finishings=STAPLE, **ON_OTHER_PAPER)
    assert (str(pile), [width for width, _ in pile.sizes]) == ("[1 2 3] [1 2 3]", [74, 105, 105] * 2)


def limited(printer, octets):
    printer = printer.copy()
    printer.put("job-k-octets-supported", Range(0, int(octets / 1024)))
    return printer


def size_of(documents, printer, **ticket):
    (job,) = pile_of(documents, printer, **ticket).printer_jobs
    return len(job.document)


@pytest.mark.parametrize("face_up", [False, True])
@pytest.mark.parametrize("format", [PDF, PWG])
def test_a_job_beyond_the_printers_limit_goes_in_pieces(format, face_up):
    seven, printer = document(*range(1, 8)), small(format, face_up=face_up)
    most = size_of(seven, printer, sides=LONG, page_ranges=Range(1, 6), copies=1)
    pile = pile_of(seven, limited(printer, most), sides=LONG, copies=2)
    assert (str(pile), pile.warnings) == ("1/2 3/4 5/6 7/- 1/2 3/4 5/6 7/-", [])


def test_a_job_within_the_limit_stays_whole_though_it_might_not_have_been():
    assert len(pile_of(THREE, limited(small(), size_of(THREE, small()) + 1024)).printer_jobs) == 1


def test_stapled_sets_are_parted_between_copies_and_a_set_only_with_a_warning():
    printer, ticket = small(job_pages_per_set_supported=True), {"finishings": STAPLE, "copies": 2}
    one = size_of(THREE, printer)
    whole = pile_of(THREE, limited(printer, 1.5 * one), **ticket)
    assert (str(whole), whole.warnings) == ("[1 2 3] [1 2 3]", [])
    parted = pile_of(THREE, limited(printer, 0.9 * one), **ticket)
    assert str(parted) == "[1 2] [3] [1 2] [3]" and "finished in parts" in parted.warnings[0]


def test_a_sheet_beyond_the_limit_is_made_coarser_or_refused():
    noise = saved(Image.frombytes("L", (600, 800), random.Random(1).randbytes(480_000)), "JPEG", quality=95)
    resolutions = [Resolution(dpi, dpi, 3) for dpi in (150, 75)]
    printer = small(PDF, PWG, "image/jpeg", dpi=150, pwg_raster_document_resolution_supported=resolutions)
    pile = pile_of(noise, limited(printer, 200_000))
    assert (str(pile), pile.warnings[0][:20]) == ("?", "Printed at 75x75 dpi")
    with pytest.raises(DocumentError, match="One sheet is larger than the 19 KiB that the printer takes"):
        pile_of(noise, limited(printer, 20_000))


def test_a_document_that_we_cannot_divide_is_refused_beyond_the_limit(prepare):
    with pytest.raises(DocumentError, match="larger than the 1 KiB"):
        prepare("%!PS\n" + "% filler\n" * 200, limited(small("application/postscript"), 1024))
