"""Printers that have only black dots."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pikepdf
import pytest
import zxingcpp
from PIL import Image

from printrender.engine.writers import bar_codes, halftone
from tests.printrender.printing import MARGINS, PWG, dpi, printer, seen
from tests.support.documents import drawn, saved

CASES = Path(__file__).parents[2] / "cases"
LABEL, SIZE, DOT = "na_index-4x6_4x6in", (288, 432), 72 / 203
TRACKING = "1Z999AA10123456784"


def labels(resolution=203, type="black_1"):
    return printer(
        PWG,
        color_supported=False,
        pwg_raster_document_type_supported=type,
        pwg_raster_document_resolution_supported=dpi(resolution),
        **dict.fromkeys(("media_supported", "media_default", "media_ready"), LABEL),
        **{f"{name}_supported".replace("-", "_"): 0 for name in MARGINS},
    )


@pytest.fixture
def ink(prepare):
    def printed(document, resolution=203):
        (side,) = seen(prepare(document, labels(resolution)).parts[0])
        return np.asarray(side.convert("L")) < 128

    return printed


def scanned(dots):
    """What each line reads as, by itself, and None for those that have bars and do not read."""
    lines, (rows, counts) = defaultdict(int), np.unique(dots, axis=0, return_counts=True)
    for row, count in zip(rows, counts, strict=True):
        if np.diff(row).sum() > 20:
            strip = np.pad(np.tile(~row * np.uint8(255), (3, 1)), 20, constant_values=255)
            found = zxingcpp.read_barcodes(strip, try_rotate=False, try_downscale=False)
            lines[found[0].text if found else None] += count
    return dict(lines)


def bars(text):
    code = zxingcpp.create_barcode(text, zxingcpp.BarcodeFormat.Code128)
    return np.asarray(code.to_image(add_quiet_zones=False))[0] < 128


@pytest.mark.parametrize("resolution", [203, 300])
def test_every_line_of_a_scaled_picture_reads(ink, resolution):
    lines = scanned(ink((CASES / "carrier-1200x1800.png").read_bytes(), resolution))
    assert lines == {TRACKING: pytest.approx(2 * resolution, abs=2)}


def test_every_line_of_a_picture_in_a_pdf_reads(ink):
    lines = scanned(ink((CASES / "label-image-in.pdf").read_bytes()))
    assert lines == {f"1Z999AA1{n}2345": pytest.approx(85, abs=2) for n in range(8)}


@pytest.mark.parametrize("turns", [0, 1])
def test_every_line_of_that_picture_reads_by_itself(ink, turns):
    with pikepdf.open(CASES / "label-image-in.pdf") as document:
        (image,) = document.pages[0].Resources.XObject.values()
        label = pikepdf.PdfImage(image).as_pil_image()
    if turns:  # The codes lie across an upright label.
        label = label.crop((0, 0, 1200, 1200)).rotate(90).crop((0, 0, 1200, 1800))
        label.paste(255, (0, 1200, 1200, 1800))
    lines = scanned(np.rot90(ink(saved(label, "PNG")), -turns))
    assert lines.keys() == {f"1Z999AA1{n}2345" for n in range(6 if turns else 8)}


def test_a_coarse_jpeg_reads_but_for_the_ripples_at_the_ends_of_its_bars(ink):
    with Image.open(CASES / "carrier-1200x1800.png") as label:
        document = saved(label.convert("L").resize((1000, 1500)), "JPEG", quality=60)
    assert scanned(ink(document))[TRACKING] >= 400  # Of 406.


def test_every_line_of_a_desktops_grey_raster_reads(prepare, ink):
    (grey,) = prepare((CASES / "carrier-1200x1800.png").read_bytes(), labels(300, "sgray_8")).parts
    assert scanned(ink(grey.path.read_bytes())).keys() == {TRACKING}


def test_an_enlarged_picture_has_straight_bars(ink):
    row = np.pad(~bars("A1"), 10, constant_values=True)
    dots = ink(saved(Image.fromarray(np.tile(row, (120, 1))), "PNG"))
    assert scanned(dots).keys() == {"A1"}
    assert len(np.unique(dots, axis=0)) <= 2


@pytest.mark.parametrize("module", [0.6, 2 * DOT, 0.72, 0.9])
@pytest.mark.parametrize("colour", [b"0 g", b"0 0 0 1 k"])
def test_drawn_bars_keep_their_widths(ink, module, colour):
    edges = np.flatnonzero(np.diff(np.pad(bars(TRACKING), 1))).reshape(-1, 2) * module
    content = b" ".join(b"%.4f 300.1 %.4f 50 re f" % (20 + left, right - left) for left, right in edges)
    assert scanned(ink(drawn([b"%s %s" % (colour, content)], SIZE))).keys() == {TRACKING}


@pytest.mark.parametrize("ratio", [2, 2.25, 2.5])
@pytest.mark.parametrize(
    ("format", "text"), [("Code39", "A1234"), ("ITF", "12345670"), ("Codabar", "A12345B")]
)
def test_a_code_of_two_widths_is_not_spoilt_by_fitting(format, text, ratio):
    code = zxingcpp.create_barcode(text, getattr(zxingcpp.BarcodeFormat, format))
    row = np.asarray(code.to_image(add_quiet_zones=False))[0] < 128
    widths = np.diff(np.flatnonzero(np.diff(np.pad(row, 1))))
    for narrow in np.arange(1.5, 2.4, 0.05):
        edges = 40.3 + np.r_[0, np.cumsum(np.where(widths > widths.min(), ratio, 1))] * narrow
        inked = np.r_[0, np.cumsum(np.diff(edges) * (1 - np.arange(len(widths)) % 2))]
        grey = np.rint(255 - 255 * np.diff(np.interp(np.arange(400), edges, inked))).astype(np.uint8)
        plain = np.tile(grey, (20, 1))
        assert scanned(bar_codes.fitted(plain) < 128).keys() >= scanned(plain < 128).keys() - {None}


@pytest.mark.parametrize("pen", [b"0 G 0 w", b"0 G 0.1 w", b"0.7 G 0.5 w"])
def test_hairlines_are_unbroken(ink, pen):
    lines = b" ".join(b"10 %.2f m 270 %.2f l S" % (20 + 9.13 * n, 20 + 9.4 * n) for n in range(20))
    dots = ink(drawn([b"%s %s" % (pen, lines)], SIZE))[:, 35:755]
    assert set(np.diff(dots, axis=0).sum(axis=0)) == {2 * 20}


@pytest.mark.parametrize("colour", [b"0 g", b"0.5 g"])
def test_the_strokes_of_small_text_are_whole(ink, colour):
    dots = ink(drawn([b"%s BT /F1 6 Tf 1 Tc 20 300 Td (%s) Tj ET" % (colour, b"l" * 40)], SIZE))
    rows = dots[dots.any(axis=1)][1:-1]
    assert set(np.diff(rows, axis=1).sum(axis=1)) == {2 * 40}


def test_tones_are_dithered_and_get_no_outline(ink):
    tones = (0.3, 0.5, 0.7, 0.95)
    dots = ink(
        drawn([b" ".join(b"%g g 36 %d 216 72 re f" % (g, 324 - 96 * n) for n, g in enumerate(tones))], SIZE)
    )
    for n, tone in enumerate(tones):
        top = round((36 + 96 * n) / DOT)
        assert dots[top + 20 : top + 180, 120:680].mean() == pytest.approx(1 - tone, abs=0.02)
        assert dots[top - 4 : top + 4, 120:680].mean() < (1 - tone) * 0.7


@pytest.mark.parametrize("rows", [1, 5, 13])
def test_bands_leave_no_seams(rows):
    grey = np.random.default_rng(1).choice(np.array([0, 90, 200, 255, 255], np.uint8), (40, 30))
    grey[15:30] = 255
    (*whole,), (*banded,) = (
        halftone.sharpened([grey]),
        halftone.sharpened(np.split(grey, range(rows, 40, rows))),
    )
    assert np.array_equal(np.concatenate(whole), np.concatenate(banded))
    assert np.concatenate(whole).shape == grey.shape
