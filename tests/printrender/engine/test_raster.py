import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageFilter

from fuzz.raster_readers import read_all
from printrender import DocumentError, can_rasterise, detect, inspect
from printrender.engine import raster_header
from printrender.engine.writers import packing
from printrender.plan import Layout
from tests.printrender.printing import (
    A4,
    LIMITS,
    LONG,
    PDF,
    PWG,
    SHORT,
    URF,
    corner,
    dpi,
    numbered,
    pages_of,
    printer,
    seen,
    share_apart,
    where,
)
from tests.support import needs, raster
from tests.support.documents import pdf, picture

NO_MARGINS = {f"media_{edge}_margin_supported": 0 for edge in ("left", "top", "right", "bottom")}


def noise(mode, size=(827, 1169)):
    """Runs and single pixels of every length, and lines that repeat."""
    random = np.random.default_rng(1)
    values = random.integers(0, 256, (size[0] * size[1], 3), np.uint8)
    pixels = np.repeat(values[:40000], random.choice([1, 1, 1, 1, 2, 3, 129, 300], 40000), axis=0)
    pixels = pixels[: len(values)].reshape(size[1], size[0], 3)
    pixels[100:400], pixels[500:503] = pixels[100], values[: size[0]]
    return Image.fromarray(pixels).convert(mode)


@pytest.mark.parametrize("format", [PWG, URF])
def test_the_pixels_match_popplers(prepare, format):
    source = needs.shared("documents/document-a4.pdf")
    device = printer(
        format, urf_supported=["SRGB24", "RS150"], pwg_raster_document_resolution_supported=dpi(150)
    )
    (part,) = prepare(source.read_bytes(), device).parts
    theirs = pages_of(source, 150)
    for ours, other in zip(seen(part), theirs, strict=True):
        assert mismatch(ours, other) < 0.005
    assert mismatch(seen(part)[0], theirs[1]) > 0.05


def mismatch(ours, theirs):
    """The share of pixels that differ by more than 48 of 255 after a blur of 2 pixels."""
    blurred = (image.crop((0, 0, *ours.size)).filter(ImageFilter.GaussianBlur(2)) for image in (ours, theirs))
    return share_apart(*blurred, 48)


@settings(max_examples=60)
@given(
    unit=st.sampled_from([1, 3]),
    width=st.sampled_from([1, 2, 3, 127, 128, 129, 257, 300]),
    runs=st.lists(st.tuples(st.integers(0, 3), st.sampled_from([1, 1, 2, 3, 128, 129, 900])), min_size=1),
    varied=st.integers(0, 400),
)
def test_libcups_reads_back_whatever_is_packed(tmp_path_factory, unit, width, runs, varied):
    values = np.concatenate([np.arange(varied) % 251, np.repeat(*zip(*runs, strict=True))]).astype(np.uint8)
    lines = np.resize(values, (len(values) // width + 1, width))
    header = raster_header.Header(width, len(lines), (300, 300), "sgray" if unit == 1 else "srgb", 8)
    packed = packing.pack(*packing.distinct_lines(lines if unit == 1 else lines * np.uint32(0x10101)), unit)
    path = tmp_path_factory.getbasetemp() / "packed"
    path.write_bytes(b"RaS2" + raster_header.pwg(header, Layout((1, 1), (0, 0, 0, 0)), 1) + packed.tobytes())
    (page,) = raster.read(path)
    assert np.array_equal(page.image.convert("L"), lines)


@pytest.mark.parametrize(
    ("apple", "type", "mode"),
    [
        (False, "srgb_8", "RGB"),
        (False, "sgray_8", "L"),
        (False, "black_1", "1"),
        (False, "black_8", "L"),
        (False, "cmyk_8", "CMYK"),
        (False, "srgb_16", "RGB"),
        (True, "srgb_8", "RGB"),
        (True, "sgray_8", "L"),
    ],
)
def test_raster_that_libcups_wrote_reaches_a_printer_of_the_other_format_pixel_for_pixel(
    prepare, tmp_path, apple, type, mode
):
    image = noise(mode, (826, 1169))
    written = raster.write(tmp_path / "theirs", [image, image.rotate(180)], apple=apple, type=type)
    (part,) = prepare(written.read_bytes(), printer(PWG if apple else URF, **NO_MARGINS)).parts
    first, second = seen(part)
    assert first.tobytes() == image.convert("RGB").tobytes() == second.rotate(180).tobytes()


def test_the_sample_from_cups_prints_on_a_printer_without_its_type_or_resolution(prepare, stored):
    data = gzip.decompress(needs.shared("documents/onepage-a4-300-black-1.pwg").read_bytes())
    (original,) = raster.read(stored(data))
    for format in (URF, PDF):
        (page,) = seen(prepare(data, printer(format, **NO_MARGINS)).parts[0])
        assert mismatch(page, original.image.convert("RGB").resize(page.size, Image.Resampling.BOX)) < 0.01


def test_raster_that_suits_the_printer_is_untouched_but_its_copies_are_ours(prepare, tmp_path):
    data = raster.write(tmp_path / "theirs", [noise("RGB", (826, 1169))]).read_bytes()
    assert prepare(data, printer(PWG)).parts[0].path.read_bytes() == data
    (part,) = prepare(data, printer(PWG), copies=2).parts
    assert len(seen(part)) == 2
    assert "copies" not in part.attributes


def test_apple_rasters_code_128_fills_the_line_with_white(prepare):
    header = raster_header.urf(
        raster_header.Header(826, 1169, (100, 100), "sgray", 8), Layout((1, 1), (0,) * 4)
    )
    data = b"UNIRAST\0\0\0\0\1" + header + b"\xff\x7f\x00\x80" * 5
    (page,) = seen(prepare(data, printer(PWG, **NO_MARGINS)).parts[0])
    assert where(page) == (0, 0, 128 / 826, 1)


@pytest.mark.parametrize(
    ("back", "keyword", "sides", "expected", "transform"),
    [
        ("normal", "DM1", LONG, "top left", (1, 1)),
        ("normal", "DM1", SHORT, "top left", (1, 1)),
        ("flipped", "DM2", LONG, "bottom left", (1, -1)),
        ("flipped", "DM2", SHORT, "top right", (-1, 1)),
        ("rotated", "DM3", LONG, "bottom right", (-1, -1)),
        ("rotated", "DM3", SHORT, "top left", (1, 1)),
        ("manual-tumble", "DM4", LONG, "top left", (1, 1)),
        ("manual-tumble", "DM4", SHORT, "bottom right", (-1, -1)),
    ],
)
def test_back_sides_are_in_the_printers_own_coordinates(prepare, back, keyword, sides, expected, transform):
    described = {"pwg_raster_document_sheet_back": back, "urf_supported": ["SRGB24", "RS100", keyword]}
    for format in (URF, PWG):
        (part,) = prepare(
            [numbered(1, 2), picture(), picture()],
            printer(format, **described),
            sides=sides,
            multiple_document_handling="single-document",
        ).parts
        pages = raster.read(part.path)
        assert [corner(page.image) for page in pages] == ["top left", expected] * 2
        assert {page.sides for page in pages} == {sides}
    assert [page.transform for page in pages] == [(1, 1), transform] * 2
    (again,) = prepare(part.path.read_bytes(), printer(URF)).parts
    assert [corner(page) for page in seen(again)] == ["top left"] * 4


@pytest.mark.parametrize("type", ["black_1", "sgray_1", "black_8", "Sgray_8", "rgb_8", "cmyk_8"])
def test_a_printer_with_a_single_type_gets_that_type_with_the_right_tones(prepare, type):
    (part,) = prepare(numbered(6), printer(PWG, pwg_raster_document_type_supported=type)).parts
    (page,) = raster.read(part.path)
    assert page.type == type.lower()
    grey = np.asarray(page.image.convert("L"))
    assert grey[400:600, 400:600].mean() == pytest.approx(60, abs=3)
    assert grey[:10].min() == 255


def test_monochrome_is_grey_even_where_the_printer_takes_only_colour(prepare):
    device = printer(PWG, pwg_raster_document_type_supported="srgb_8")
    (page,) = seen(prepare(numbered(6), device, print_color_mode="monochrome").parts[0])
    assert page.getpixel((50, 50)) == (76, 76, 76)


def test_unequal_resolutions_keep_the_pages_shape(prepare):
    (part,) = prepare(numbered(1), printer(PWG, pwg_raster_document_resolution_supported=dpi(200, 100))).parts
    (page,) = raster.read(part.path)
    assert (page.size, page.resolution, page.media) == ((1653, 1169), (200, 100), A4)
    assert where(page.image, "red")[2:] == pytest.approx((150 / 595, 150 / 842), abs=0.003)


def test_the_resolution_is_the_nearest_listed_and_the_attribute_agrees(prepare):
    device = printer(
        URF,
        urf_supported="W8,RS75-150",
        printer_resolution_supported=[dpi(75), dpi(150), dpi(1200)],
        printer_resolution_default=dpi(75),
    )
    for asked, expected, warnings in ((None, 75, 0), (dpi(150), 150, 0), (dpi(1200), 150, 1)):
        prepared = prepare(pdf(), device, printer_resolution=asked)
        assert raster.read(prepared.parts[0].path)[0].resolution == (expected, expected)
        assert prepared.parts[0].attributes.first("printer-resolution") == dpi(expected)
        assert len(prepared.warnings) == warnings


def test_a_printer_that_describes_nothing_but_its_format_still_prints(prepare):
    bare = type(printer(PWG)).of({"document-format-supported": PWG, "color-supported": False})
    (page,) = raster.read(prepare(pdf(), bare).parts[0].path, pixels=False)
    assert (page.size, page.type) == ((2480, 3507), "sgray_8")


def test_a_printer_without_a_usable_format_is_named_as_the_cause(prepare):
    device = printer("application/vnd.hp-PCL")
    assert not can_rasterise(device)
    with pytest.raises(DocumentError, match=r"lists application/vnd\.hp-pcl") as caught:
        prepare(pdf(), device)
    assert caught.value.reason == "unsupported-document-format"


@pytest.mark.parametrize("apple", [False, True])
def test_raster_cut_at_any_length_is_refused(tmp_path, apple):
    data = raster.write(
        tmp_path / "whole", [Image.open(io.BytesIO(picture(size=(9, 9))))], apple=apple
    ).read_bytes()
    assert read_all(data) == 1
    assert [read_all(data[:length]) for length in range(len(data))] == [None] * len(data)


@settings(max_examples=300)
@given(changes=st.lists(st.tuples(st.integers(12, 70), st.integers(0, 255)), min_size=1, max_size=4))
def test_altered_raster_is_read_or_refused_and_nothing_else(changes):
    header = raster_header.urf(raster_header.Header(4, 3, (100, 100), "srgb", 8), Layout((1, 1), (0,) * 4))
    data = bytearray(
        b"UNIRAST\0\0\0\0\1" + header + b"\x00\xfdabcdefghijkl" + b"\x00\x03abc" + b"\x00\x00abc\x80\0"
    )
    for offset, value in changes:
        data[offset % len(data)] = value
    assert read_all(bytes(data[:-1])) in (None, 1)


def test_a_raster_bomb_is_refused_from_its_header(stored):
    header = raster_header.urf(
        raster_header.Header(90000, 900000, (600, 600), "srgb", 8), Layout((1, 1), (0,) * 4)
    )
    path = stored(b"UNIRAST\0\0\0\0\1" + header + b"\xff\x80" * 4000)
    with pytest.raises(DocumentError, match="PRINTSVC_RENDER_MEMORY"):
        inspect(path, detect(path, None), LIMITS)
