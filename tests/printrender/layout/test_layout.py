"""Each test runs for PDF and for raster, which must show the same."""

import io

import pytest
from PIL import Image, ImageCms, ImageOps

from tests.printrender.printing import A5, PDF, PWG, corner, number_at, numbered, printer, seen, where
from tests.support import documents
from tests.support.documents import drawn, picture, saved, stream

WIDE = (841.89, 595.28)
PRINTABLE = (5 / 210, 5 / 297, 205 / 210, 292 / 297)


@pytest.fixture(params=[PDF, PWG])
def sides(request, prepare):
    def run(document, **ticket):
        # Copies that the printer cannot make leave all the work to us.
        (part,) = prepare(document, printer(request.param, copies_supported=None), copies=2, **ticket).parts
        assert part.converted
        images = seen(part)
        return images[: len(images) // 2]

    return run


def near(*box):
    return pytest.approx(box, abs=0.004)


def test_a_page_of_the_papers_size_keeps_its_size_and_stays_within_the_margins(sides):
    (side,) = sides(numbered(1))
    assert where(side) == near(*PRINTABLE)
    assert where(side, "red")[2:] == near(150 / 595, 150 / 842)


def test_margins_that_are_asked_for_count(sides):
    edges = {f"media-{edge}-margin": 0 for edge in ("left", "top", "right", "bottom")}
    assert where(sides(numbered(1), media_col=edges)[0]) == near(0, 0, 1, 1)


@pytest.mark.parametrize(
    ("size", "scaling", "expected"),
    [
        ((300, 300), "auto", (0.248, 0.322, 0.752, 0.678)),
        ((300, 300), "none", (0.248, 0.322, 0.752, 0.678)),
        ((300, 300), "fit", (PRINTABLE[0], 0.163, PRINTABLE[2], 0.837)),
        ((300, 300), "fill", PRINTABLE),
        ((900, 900), "auto", (PRINTABLE[0], 0.163, PRINTABLE[2], 0.837)),
        ((900, 900), "none", PRINTABLE),
        ((90000, 90000), "auto-fit", (PRINTABLE[0], 0.163, PRINTABLE[2], 0.837)),
    ],
)
def test_print_scaling(sides, size, scaling, expected):
    assert where(sides(numbered(1, size=size), print_scaling=scaling)[0]) == near(*expected)


def test_the_side_has_the_size_of_the_paper_asked_for(sides):
    assert sides(numbered(1), media=A5)[0].size == pytest.approx((583, 827), abs=1)


@pytest.mark.parametrize(
    ("orientation", "expected"),
    [(None, "bottom left"), (3, "top left"), (4, "bottom left"), (5, "top right"), (6, "bottom right")],
)
def test_a_wide_page_is_turned_to_suit_the_paper_or_as_asked(sides, orientation, expected):
    assert corner(sides(numbered(1, size=WIDE), orientation_requested=orientation)[0]) == expected


def test_rotated_cropped_and_mixed_pages_each_come_out_whole(sides):
    content = b"0.1 g 100 100 400 600 re f 1 0 0 rg 100 600 100 100 re f"
    box = b"/CropBox [100 100 500 700] "
    entries = [
        box,
        box + b"/Rotate 90",
        box + b"/Rotate 180",
        box + b"/Rotate -90",
        b"/MediaBox [500 700 100 100]",
    ]
    pages = sides(drawn([content] * 5, page=entries))
    assert [corner(page) for page in pages] == [
        "top left",
        "top left",
        "bottom right",
        "bottom right",
        "top left",
    ]
    for page in pages:
        assert where(page) == near(0.164, 0.144, 0.836, 0.856)


def test_a_box_inherited_from_the_page_tree_is_followed(sides):
    data = numbered(1, size=(595, 842)).replace(b"/Resources <<", b"/CropBox [0 542 300 842] /Resources <<")
    assert where(sides(data)[0], "red") == near(0.248, 0.322, 0.5, 0.5)


@pytest.mark.parametrize(
    ("count", "size", "grid"),
    [
        (2, documents.A4, [[2], [1]]),
        (2, WIDE, [[1], [2]]),
        (4, documents.A4, [[1, 2], [3, 4]]),
        (4, WIDE, [[2, 4], [1, 3]]),
        (6, documents.A4, [[3, 6], [2, 5], [1, 4]]),
        (9, documents.A4, [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        (16, documents.A4, [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12], [13, 14, 15, 16]]),
    ],
)
def test_pages_on_one_side_read_across_and_then_down(sides, count, size, grid):
    full, rest = sides(numbered(*range(1, count + 2), size=size), number_up=count)

    def numbers(side):
        across, down = len(grid[0]), len(grid)
        return [
            [number_at(side, (x + 0.5) / across, (y + 0.5) / down) for x in range(across)]
            for y in range(down)
        ]

    assert numbers(full) == grid
    assert numbers(rest) == [[(count + 1) * (number == 1) for number in row] for row in grid]


def annotated(entries, *others, catalog=b""):
    note = b"<< /Type /Annot /Rect [100 600 400 700] %s >>" % entries
    return drawn(
        [b"BT /F1 40 Tf 100 100 Td (Body) Tj ET"],
        page=b"/Annots [4 0 R]",
        catalog=catalog,
        objects=[note, *others],
    )


FIELD = b"/Subtype /Widget /FT /Tx /T (name) /V (Filled in) /DA (/Helv 60 Tf 1 0 0 rg) "
FORM = b"/AcroForm << /Fields [4 0 R] /DR << /Font << /Helv 3 0 R >> >> %s >>"
RED = stream(b"1 0 0 rg 0 0 9 9 re f", b"/Subtype /Form /BBox [0 0 9 9]")


@pytest.mark.parametrize(
    "document",
    [
        annotated(FIELD + b"/F 4", catalog=FORM % b"/NeedAppearances true"),
        annotated(FIELD, catalog=FORM % b""),
        annotated(FIELD + b"/F 4 /AP << /N 5 0 R >>", RED, catalog=FORM % b""),
        annotated(
            b"/Subtype /Widget /FT /Btn /T (a) /F 4 /V /Yes /AS /Yes /AP << /N << /Yes 5 0 R >> >>",
            RED,
            catalog=FORM % b"",
        ),
        annotated(b"/Subtype /Stamp /F 4 /AP << /N 5 0 R >>", RED),
        annotated(b"/Subtype /Square /F 4 /IC [1 0 0] /C [1 0 0]"),
    ],
    ids=["needs appearances", "no flags", "field", "tick", "stamp", "no appearance"],
)
def test_filled_forms_and_annotations_survive_number_up(sides, document):
    (side,) = sides(document, number_up=4)
    assert where(side, "red")[3] < 0.16
    assert where(side, "black")[1] > 0.4


def test_free_text_without_an_appearance_is_printed(sides):
    (side,) = sides(annotated(b"/Subtype /FreeText /F 4 /DA (/Helv 30 Tf) /Contents (Approved by Anna)"))
    assert where(side)[:2] == pytest.approx((102 / 595, 150 / 842), abs=0.01)


def test_an_annotation_that_is_only_for_the_screen_is_not_printed(sides):
    assert where(sides(annotated(b"/Subtype /Stamp /F 0 /AP << /N 5 0 R >>", RED))[0], "red") is None


@pytest.mark.parametrize(
    "document", [b"junk\n" * 500 + documents.pdf(), documents.locked_pdf("")], ids=["junk", "encrypted"]
)
def test_a_pdf_that_printers_trip_over_is_rewritten(prepare, document):
    (part,) = prepare(document, printer(PDF)).parts
    assert part.path.read_bytes().startswith(b"%PDF-")
    assert b"/Encrypt" not in part.path.read_bytes()
    assert where(seen(part)[0])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photo_is_turned_as_its_exif_says(sides, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    data = picture(size=(300, 400) if orientation < 5 else (400, 300), exif=exif)
    (side,) = sides(data)
    assert corner(side) == corner(ImageOps.exif_transpose(Image.open(io.BytesIO(data))))
    assert where(side)[::2] == near(*PRINTABLE[::2])


@pytest.mark.parametrize(
    "data",
    [
        picture(mode="CMYK"),
        picture(progressive=True),
        picture("PNG", mode="P"),
        picture(exif=b"Exif\0\0II*\0junk"),
    ],
    ids=["cmyk", "progressive", "palette", "broken exif"],
)
def test_a_picture_keeps_its_colours(sides, data):
    (side,) = sides(data)
    assert corner(side) == "top left"
    assert where(side, "blue")[2] == pytest.approx(PRINTABLE[2], abs=0.004)


@pytest.mark.parametrize(
    ("mode", "value", "grey"),
    [
        ("RGBA", (0, 0, 0, 0), 255),
        ("RGBA", (0, 0, 0, 128), 127),
        ("LA", (0, 128), 127),
        ("I;16", 0x4000, 64),
        ("1", 0, 0),
    ],
)
def test_transparency_shows_paper_and_every_depth_has_its_tone(sides, mode, value, grey):
    (side,) = sides(saved(Image.new(mode, (30, 40), value), "PNG"))
    assert side.getpixel((400, 500)) == pytest.approx((grey,) * 3, abs=2)


def test_an_embedded_profile_is_applied(sides):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = profile.replace(b"rXYZ", b"----").replace(b"bXYZ", b"rXYZ").replace(b"----", b"bXYZ")
    renamed = swapped.replace("sRGB".encode("utf-16-be"), "xBGR".encode("utf-16-be"))
    assert where(sides(picture(icc_profile=renamed))[0], "blue")[2] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("kind", "millimetres"), [("PNG", 50.8), ("JPEG", 200)])
def test_a_drawing_keeps_the_size_that_it_states_and_a_photo_takes_up_the_paper(sides, kind, millimetres):
    left, _, right, _ = where(sides(picture(kind, size=(600, 800), dpi=(300, 300)))[0])
    assert (right - left) * 210 == pytest.approx(millimetres, abs=0.6)


def test_the_transparent_grey_of_a_16_bit_png_is_left_blank(sides):
    image = Image.new("I;16", (300, 400), 20000)
    image.paste(Image.new("I;16", (150, 400), 20001))
    (side,) = sides(saved(image, "PNG", transparency=20000))
    assert (number_at(side, 0.25), number_at(side, 0.75)) == (8, 0)
