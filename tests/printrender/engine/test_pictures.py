import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps, TiffImagePlugin

import printrender
from printrender import DocumentError, Limits
from tests.printrender.printing import LIMITS, PDF, PWG, corner, number_at, printer, seen, where
from tests.support.documents import picture, saved

CASES = Path(__file__).parents[2] / "cases"
both = pytest.mark.parametrize("format", [PDF, PWG])


def tiff(*pages):
    """Each is an image and how to save it."""
    with TiffImagePlugin.AppendingTiffWriter(file := io.BytesIO()) as writer:
        for image, options in pages:
            image.save(writer, "TIFF", **options)
            writer.newFrame()
    return file.getvalue()


def page(number, mode="L", **options):
    return Image.new("L", (21, 30), 10 * number).convert(mode), options


def only_side(prepare, document, format=PWG):
    (side,) = seen(prepare(document, printer(format)).parts[0])
    return side


@pytest.mark.parametrize(
    ("kind", "mode", "options"),
    [
        ("WEBP", "RGB", {}),
        ("GIF", "P", {}),
        ("BMP", "RGB", {}),
        ("BMP", "P", {}),
        ("TIFF", "RGB", {"compression": "jpeg"}),
        ("TIFF", "CMYK", {"compression": "tiff_lzw"}),
        ("TIFF", "P", {"big_tiff": True}),
        ("TIFF", "RGBA", {}),
    ],
)
def test_a_picture_fills_the_page_in_its_colours(prepare, kind, mode, options):
    side = only_side(prepare, picture(kind, mode=mode, **options))
    assert corner(side) == "top left"
    assert where(side, "blue")[2] > 0.95


def test_a_printer_that_lists_tiff_still_gets_what_we_laid_out(prepare):
    assert prepare(picture("TIFF"), printer([PDF, "image/tiff"])).parts[0].format == PDF


@both
def test_a_tiff_has_all_its_pages_and_no_thumbnail(prepare, format):
    thumbnail = page(9, tiffinfo={254: 1})
    document = tiff(page(1), thumbnail, page(2, "RGB", compression="tiff_lzw"), page(3, "P"))
    prepared = prepare(document, printer(format), sides="one-sided")
    assert prepared.pages == 3
    assert [number_at(side) for side in seen(prepared.parts[0])] == [1, 2, 3]


@both
@pytest.mark.parametrize(("lines", "compression"), [(98, "group3"), (96, "group3"), (196, "group4")])
def test_a_square_on_a_fax_is_square(prepare, format, lines, compression):
    fax = Image.new("1", (1728, 11 * lines), 1)
    fax.paste(0, (204, lines, 3 * 204, 3 * lines))
    side = only_side(prepare, saved(fax, "TIFF", dpi=(204, lines), compression=compression), format)
    left, top, right, bottom = where(side)
    assert [(right - left) * 8.27, (bottom - top) * 11.69] == pytest.approx([1.9, 1.9], abs=0.05)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("options", [{}, {"compression": "tiff_lzw"}], ids=["plain", "compressed"])
def test_a_tiff_comes_out_upright(prepare, orientation, options):
    upright = Image.open(io.BytesIO(picture("PNG", size=(200, 600))))
    upright.getexif()[274] = {6: 8, 8: 6}.get(orientation, orientation)  # The way back.
    dpi = (200, 100) if orientation > 4 else (100, 200)
    stored = Image.fromarray(np.asarray(ImageOps.exif_transpose(upright)))
    side = only_side(prepare, saved(stored, "TIFF", dpi=dpi, tiffinfo={274: orientation}, **options))
    left, top, right, bottom = where(side, "red")
    assert [(right - left) * 8.27, (bottom - top) * 11.69] == pytest.approx([1, 1.5], abs=0.05)
    assert (right, bottom) == pytest.approx((0.5, 0.5), abs=0.01)


@pytest.mark.parametrize(
    ("value", "type"), [(70 * 257, "<u2"), (70 * 257, ">u2"), (70 * 257, "<i4"), (70 / 255, "<f4")]
)
def test_deep_greys_keep_their_tone(prepare, value, type):
    assert number_at(only_side(prepare, saved(Image.fromarray(np.full((30, 21), value, type)), "TIFF"))) == 7


def test_sixteen_bits_in_which_zero_is_white_are_not_a_negative(prepare):
    document = saved(Image.fromarray(np.full((30, 21), (255 - 70) * 257, "<u2")), "TIFF")
    photometric = b"\x06\x01\x03\0\1\0\0\0%c\0"
    assert number_at(only_side(prepare, document.replace(photometric % 1, photometric % 0))) == 7


@pytest.mark.parametrize("kind", ["GIF", "WEBP"])
def test_an_animation_prints_its_first_frame_and_says_so(prepare, kind):
    document = saved(page(4)[0], kind, save_all=True, append_images=[page(9)[0]], lossless=True)
    prepared = prepare(document, printer(PWG))
    assert [number_at(side) for side in seen(prepared.parts[0])] == [4]
    assert prepared.warnings == ["The picture is animated. Its first frame was printed."]


@pytest.mark.parametrize("kind", ["GIF", "WEBP", "TIFF"])
def test_what_is_transparent_is_paper(prepare, kind):
    image = Image.new("RGBA", (30, 40))
    image.paste("red", (0, 0, 15, 20))
    assert where(only_side(prepare, saved(image, kind, lossless=True)))[2] < 0.55


def test_a_heic_photo_comes_out_upright(prepare):
    pytest.importorskip("pi_heif")
    side = only_side(prepare, (CASES / "turned.heic").read_bytes())
    assert corner(side) == "top left"
    assert where(side, "blue")[3] > 0.9


@pytest.mark.parametrize("options", [{}, {"compression": "tiff_lzw"}], ids=["plain", "compressed"])
def test_a_tiff_that_is_cut_short_is_never_taken_for_a_shorter_one(stored, options):
    document, counts = tiff(*(page(number, **options) for number in (1, 2, 3))), set()
    for length in range(8, len(document) + 1, 7):
        try:
            cut = stored(document[:length])
            counts.add(printrender.inspect(cut, "image/tiff", LIMITS, owner="spares a fork").pages)
        except DocumentError as error:
            counts.add(error.reason)
    assert counts - {3} == {"document-format-error"}


@pytest.mark.parametrize("kind", ["GIF", "WEBP", "BMP"])
def test_a_picture_that_is_cut_short_is_refused(prepare, kind):
    with pytest.raises(DocumentError, match="The image is damaged"):
        prepare(picture(kind)[:-150], printer(PWG))


def test_the_limits_hold_for_every_page_of_a_tiff(prepare):
    with pytest.raises(DocumentError, match="PRINTSVC_MAX_PAGES"):
        prepare(tiff(page(1), page(2), page(3)), printer(PWG), limits=Limits(max_pages=2))
    with pytest.raises(DocumentError, match="20000 by 11000 pixels"):
        prepare(tiff(page(1), (Image.new("1", (20000, 11000)), {"compression": "group4"})), printer(PWG))


def test_without_its_decoder_heic_is_refused_with_the_way_to_turn_it_on():
    program = (
        "import sys; sys.modules['pi_heif'] = None; import printrender; printrender.detect(sys.argv[1], None)"
    )
    result = subprocess.run(
        [sys.executable, "-c", program, CASES / "turned.heic"], capture_output=True, text=True
    )
    assert "An admin can turn HEIC on" in result.stderr
