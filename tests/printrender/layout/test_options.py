import pytest

from ippcodec import Range, Tag, to_json
from printrender import RAW, DocumentError, Limits
from tests.printrender.printing import (
    A4,
    A5,
    COLLATED,
    LETTER,
    LONG,
    PDF,
    PWG,
    UNCOLLATED,
    URF,
    numbered,
    options,
    pile,
    printer,
    text_of,
)
from tests.support import documents, raster
from tests.support.documents import pdf, picture

ABLE = {
    "page_ranges_supported": True,
    "number_up_supported": [1, 2],
    "print_scaling_supported": ["auto", "fit", "none"],
    "orientation_requested_supported": [3, 4],
    "multiple_document_handling_supported": [UNCOLLATED, COLLATED],
}
STAPLER = {"finishings_supported": [3, 4, 5]}
PLAIN = {"media": A4, "sides": "one-sided"}


def sent(prepared):
    return [to_json(part.attributes) for part in prepared.parts]


def test_a_plain_pdf_goes_byte_for_byte_and_always_with_sides(prepare):
    prepared = prepare(pdf(pages=3), printer([PDF, URF], sides_default=LONG))
    (part,) = prepared.parts
    assert (part.path.name, part.converted, part.impressions, prepared.pages) == ("document-1", False, 3, 3)
    assert sent(prepared) == [PLAIN]


@pytest.mark.parametrize(
    ("ticket", "impressions"),
    [
        ({"page_ranges": Range(2, 3)}, 2),
        ({"number_up": 2}, 2),
        ({"print_scaling": "fit"}, 4),
        ({"orientation_requested": 4}, 4),
        ({"copies": 3}, 12),
    ],
)
def test_an_option_is_applied_by_the_printer_or_by_us_and_never_by_both(prepare, ticket, impressions):
    (option,) = options(**ticket)
    (theirs,) = prepare(pdf(pages=4), printer(PDF, **ABLE), **ticket).parts
    assert (theirs.converted, theirs.attributes[option.name], theirs.impressions) == (
        False,
        option,
        impressions,
    )
    for device in (printer(PDF, copies_supported=None), printer(PWG, **ABLE)):
        prepared = prepare(pdf(pages=4), device, **ticket)
        assert sent(prepared) == [PLAIN]
        assert len(pile(prepared)[0]) == prepared.parts[0].impressions == impressions


@pytest.mark.parametrize(
    ("ticket", "expected"),
    [
        ({"copies": 2}, [1, 2, 3, 1, 2, 3]),
        ({"copies": 2, "sides": LONG}, [1, 2, 3, 0, 1, 2, 3]),
        ({"copies": 2, "multiple_document_handling": UNCOLLATED}, [1, 1, 2, 2, 3, 3]),
        ({"copies": 2, "multiple_document_handling": UNCOLLATED, "sides": LONG}, [1, 2, 1, 2, 3, 0, 3]),
        ({"page_ranges": [Range(1, 1), Range(3, 2**31 - 1)]}, [1, 3]),
    ],
)
def test_sides_come_in_the_order_asked_for(prepare, ticket, expected):
    for device in (printer(URF), printer(PDF, copies_supported=Range(1, 1))):
        assert pile(prepare(numbered(1, 2, 3), device, **ticket)) == [expected]


def test_copies_are_collated_whatever_the_printers_default(prepare):
    assert (
        sent(prepare(pdf(pages=2), printer(PDF, **ABLE), copies=2))[0]["multiple-document-handling"]
        == COLLATED
    )
    unable = printer(PDF, multiple_document_handling_supported=UNCOLLATED)
    assert pile(prepare(numbered(1, 2), unable, copies=2)) == [[1, 2, 1, 2]]


@pytest.mark.parametrize(
    ("handling", "ticket", "expected"),
    [
        (COLLATED, {"copies": 2}, [1, 2, 3, 4, 1, 2, 3, 4]),
        (UNCOLLATED, {"copies": 2}, [1, 2, 3, 1, 2, 3, 4, 4]),
        (COLLATED, {"sides": LONG}, [1, 2, 3, 0, 4]),
        ("single-document", {"sides": LONG}, [1, 2, 3, 4]),
        ("single-document-new-sheet", {"sides": LONG}, [1, 2, 3, 0, 4]),
        (COLLATED, {"page_ranges": Range(1, 1)}, [1, 4]),
        (COLLATED, {"page_ranges": Range(3, 4)}, [3]),
        ("single-document", {"page_ranges": Range(3, 4)}, [3, 4]),
    ],
)
def test_several_documents_make_one_printer_job(prepare, handling, ticket, expected):
    prepared = prepare(
        [numbered(1, 2, 3), numbered(4)], printer(PWG), multiple_document_handling=handling, **ticket
    )
    assert (pile(prepared), prepared.pages) == ([expected], 4)


def test_several_pdfs_stay_untouched_unless_their_copies_must_alternate(prepare):
    both = [numbered(1), numbered(2)]
    assert [part.converted for part in prepare(both, printer(PDF)).parts] == [False, False]
    prepared = prepare(both, printer(PDF), copies=50)
    assert (pile(prepared), sent(prepared)) == ([[1, 2]], [PLAIN | {"copies": 50}])


def test_page_ranges_that_select_nothing_are_an_error(prepare):
    with pytest.raises(DocumentError, match="selects no page: the last page is number 2"):
        prepare(pdf(pages=2), printer(PDF, **ABLE), page_ranges=Range(3, 9))


def test_copies_that_we_make_are_bounded(prepare):
    with pytest.raises(DocumentError, match="more than 30 pages"):
        prepare(pdf(pages=2), printer(PWG), copies=16, limits=Limits(max_pages=3))


def test_staples_go_in_each_copy_where_the_printer_can_be_told(prepare):
    ticket = {"copies": 2, "finishings": 4, "sides": LONG}
    prepared = prepare(numbered(1, 2, 3), printer(PWG, job_pages_per_set_supported=True, **STAPLER), **ticket)
    assert (pile(prepared), prepared.warnings) == ([[1, 2, 3, 0] * 2], [])
    assert sent(prepared)[0]["job-pages-per-set"] == 4
    assert pile(prepare(numbered(1), printer(PWG, **STAPLER), copies=2, finishings=5)) == [[1, 1]]


def test_documents_are_stapled_apart(prepare):
    assert pile(prepare([numbered(1), numbered(2)], printer(PWG, **STAPLER), finishings=4)) == [[1], [2]]


def test_the_printers_own_options_are_forwarded_whole_and_the_servers_are_not(prepare):
    own = {"finishings_col": {"stitching": {"stitching-locations": [10, 20]}}, "acme_col": {"a": {"b": 1}}}
    device = printer(
        PDF, finishings_col_supported="stitching", acme_col_supported="a", job_priority_supported=9
    )
    prepared = prepare(
        pdf(), device, job_priority=3, job_hold_until="night", job_sheets="none", output_bin="auto", **own
    )
    assert (sent(prepared), prepared.warnings) == ([PLAIN | to_json(options(**own))], [])


def test_an_option_that_this_printer_lacks_is_left_out_with_a_warning(prepare):
    prepared = prepare(pdf(), printer(PDF, sides_supported="one-sided"), sides=LONG, output_bin="top")
    assert sent(prepared) == [PLAIN]
    assert len(prepared.warnings) == 2


def test_output_mode_stands_in_for_print_color_mode_also_on_the_retry_as_raster(prepare):
    device = printer(
        [PDF, PWG], print_color_mode_supported=None, output_mode_supported=["color", "monochrome"]
    )
    (first,) = sent(prepare(pdf(), device, print_color_mode="monochrome", copies=2))
    assert first == PLAIN | {"output-mode": "monochrome", "copies": 2}
    again = prepare(pdf(), device, as_raster=True, **first)
    assert sent(again) == [PLAIN | {"output-mode": "monochrome"}]
    assert [page.type for page in raster.read(again.parts[0].path)] == ["sgray_8"] * 2


def test_a_colour_printer_that_cannot_be_told_gets_grey_pixels(prepare):
    device = printer([PDF, PWG], print_color_mode_supported=None)
    assert (
        raster.read(prepare(pdf(), device, print_color_mode="monochrome").parts[0].path)[0].type == "sgray_8"
    )


@pytest.mark.parametrize(
    ("ready", "default", "expected"),
    [([LETTER, A4], LETTER, A4), ([A5, LETTER], LETTER, LETTER), (A5, LETTER, A5), (None, LETTER, LETTER)],
)
def test_unasked_paper_is_the_pages_own_if_loaded_and_else_the_printers(prepare, ready, default, expected):
    (part,) = prepare(pdf(), printer(PDF, media_ready=ready, media_default=default)).parts
    assert (part.attributes.first("media"), part.attributes["media"].tag) == (expected, Tag.KEYWORD)
    assert part.converted == (expected == A5)  # This printer may not scale, and would then crop the page.


def test_media_col_has_only_listed_members_and_the_printers_own_dimensions(prepare):
    theirs = {"x-dimension": 20990, "y-dimension": 29704}
    asked = {"media-size-name": A4, "media-source": "tray-2", "media-type": "labels", "media-color": "blue"}
    prepared = prepare(pdf(), printer(PWG, media_size_supported=theirs), media_col=asked)
    kept = {"media-size": theirs, "media-source": "tray-2", "media-type": "labels"}
    assert sent(prepared) == [{"media-col": kept, "sides": "one-sided"}]
    assert "media-color" in prepared.warnings[0]
    (page,) = raster.read(prepared.parts[0].path)
    assert (page.tray, page.media_type) == (21, "labels")
    assert sent(prepare(pdf(), printer(PWG, media_col_supported=None), media_col=asked)) == [PLAIN]


def test_a_cover_says_whose_job_follows_on_its_own_media(prepare):
    cover = {"job-sheets": "standard", "media-col": {"media-source": "tray-2"}}
    prepared = prepare(pdf(), printer(PDF), job_sheets_col=cover, copies=2, sides=LONG, media=A4)
    (text,) = text_of(prepared.parts[0])
    for words in ("anna", "42: Quarterly résumé", "office", "2026-03-04 05:06 UTC"):
        assert words in text
    first, second = sent(prepared)
    assert (first["media-col"]["media-source"], first["sides"], "copies" in first) == (
        "tray-2",
        "one-sided",
        False,
    )
    assert (second, prepared.parts[1].converted) == ({"media": A4, "sides": LONG, "copies": 2}, False)


def test_a_cover_on_the_same_paper_shares_the_printer_job(prepare):
    assert pile(prepare(numbered(1), printer(PWG), job_sheets="standard", copies=2)) == [[0, 1, 1]]


def test_an_override_puts_its_pages_on_other_media_and_on_sheets_of_their_own(prepare):
    override = {"pages": Range(1, 1), "document-numbers": Range(2, 2), "media": A5}
    prepared = prepare([numbered(1), numbered(2, 3, 4)], printer(PWG), overrides=override, sides=LONG)
    assert pile(prepared) == [[1], [2], [3, 4]]
    assert [attributes["media"] for attributes in sent(prepared)] == [A4, A5, A4]


def test_an_override_can_name_a_copy_and_the_last_page(prepare):
    override = {"pages": Range(2**31 - 1, 2**31 - 1), "document-copies": Range(2, 2), "media": A5}
    assert pile(prepare(numbered(1, 2), printer(PDF), overrides=override, copies=3)) == [
        [1, 2, 1],
        [2],
        [1, 2],
    ]


def test_a_printer_that_takes_overrides_gets_all_copies_in_one_job(prepare):
    device = printer(PWG, overrides_supported=["pages", "media"])
    prepared = prepare(numbered(1, 2), device, overrides={"pages": Range(2, 2), "media": A5}, copies=2)
    assert [entry.first("pages") for entry in prepared.parts[0].attributes.all("overrides")] == [
        Range(2, 2),
        Range(4, 4),
    ]
    assert [page.media for page in raster.read(prepared.parts[0].path)] == [A4, A5] * 2


def test_a_jpeg_is_untouched_only_where_the_printer_can_be_trusted_with_it(prepare):
    device = printer(["image/jpeg", URF], jpeg_x_dimension_supported=Range(1, 500))
    assert not prepare(picture(), device).parts[0].converted
    for other in (picture(mode="CMYK"), picture(progressive=True), picture(size=(501, 9))):
        assert prepare(other, device).parts[0].format == URF


def test_a_pdf_beyond_the_printers_size_limit_goes_as_raster(prepare):
    device = printer([PDF, URF], pdf_k_octets_supported=Range(0, 1))
    assert prepare(documents.pdf(pages=9), device).parts[0].format == URF


def test_postscript_passes_through_with_a_warning_for_what_cannot_be_applied(prepare):
    prepared = prepare("%!PS\nshowpage\n", printer(["application/postscript", URF]), number_up=2, copies=2)
    assert (prepared.parts[0].converted, prepared.pages) == (False, None)
    assert sent(prepared) == [{"sides": "one-sided", "copies": 2}]
    assert prepared.warnings[0].startswith("number-up was not applied")


def test_raw_labels_are_repeated_for_a_printer_that_makes_no_copies(prepare):
    (part,) = prepare("^XA^XZ", printer(URF, copies_supported=Range(1, 1)), declared=RAW, copies=3).parts
    assert (part.format, part.path.read_bytes()) == ("application/octet-stream", b"^XA^XZ" * 3)
