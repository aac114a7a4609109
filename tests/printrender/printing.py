"""Printers described in a few words, and a way to see what they would put on paper."""

import io
import subprocess
from datetime import UTC, datetime
from functools import reduce

from PIL import Image, ImageChops, ImageColor

import printrender
from ippcodec import Attributes, Range, Resolution
from tests.support import needs, raster
from tests.support.documents import drawn

A4, A5, LETTER = "iso_a4_210x297mm", "iso_a5_148x210mm", "na_letter_8.5x11in"
LONG, SHORT = "two-sided-long-edge", "two-sided-short-edge"
COLLATED, UNCOLLATED = "separate-documents-collated-copies", "separate-documents-uncollated-copies"
DPI = 100
LIMITS = printrender.Limits()
COVER = printrender.Cover(42, "Quarterly résumé", "anna", "office", datetime(2026, 3, 4, 5, 6, tzinfo=UTC))
MARGINS = [f"media-{edge}-margin" for edge in ("left", "top", "right", "bottom")]


def options(**values):
    return Attributes.of(
        {name.replace("_", "-"): value for name, value in values.items() if value is not None}
    )


def dpi(x, y=None):
    return Resolution(x, y or x, 3)


def printer(format, **changes):
    """A colour duplex printer with A4 loaded and margins of 5 mm. None takes an attribute away."""
    usual = {
        "document_format_supported": format,
        "color_supported": True,
        "copies_supported": Range(1, 99),
        "sides_supported": ["one-sided", LONG, SHORT],
        "print_color_mode_supported": ["auto", "color", "monochrome"],
        "media_supported": [A4, A5, LETTER],
        "media_default": A4,
        "media_ready": A4,
        "media_col_supported": ["media-size", "media-type", "media-source", *MARGINS],
        "pwg_raster_document_type_supported": ["sgray_8", "srgb_8"],
        "pwg_raster_document_resolution_supported": dpi(DPI),
        "urf_supported": ["W8", "SRGB24", f"RS{DPI}", "DM1"],
        **{f"{name}_supported".replace("-", "_"): [0, 500] for name in MARGINS},
    }
    return options(**usual | changes)


PDF, PWG, URF = "application/pdf", "image/pwg-raster", "image/urf"


def pages_of(path, resolution=DPI):
    """A PDF as poppler draws it."""
    command = [needs.program("pdftoppm"), "-r", str(resolution), "-cropbox", path]
    drawn, images = io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout), []
    while drawn.readline():
        size = tuple(map(int, drawn.readline().split()))
        drawn.readline()
        images.append(Image.frombytes("RGB", size, drawn.read(3 * size[0] * size[1])))
    return images


def text_of(part):
    """A string for each page."""
    command = [needs.program("pdftotext"), "-layout", part.path, "-"]
    return subprocess.run(command, capture_output=True, check=True).stdout.decode().split("\f")[:-1]


def seen(part):
    if part.format == PDF:
        return pages_of(part.path)
    return [page.image.convert("RGB") for page in raster.read(part.path)]


def where(image, colour=None):
    """The box around a colour, or around all ink, in parts of the page. None if there is none."""
    if colour:  # Near it in every band.
        near = [255 * (abs(value - band) < 60) for band in ImageColor.getrgb(colour) for value in range(256)]
        found = reduce(ImageChops.darker, image.convert("RGB").point(near).split())
    else:  # Dark in any band.
        found = image.convert("RGB").point([255 * (value < 200) for value in range(256)] * 3)
    box = found.getbbox()
    return box and tuple(edge / image.size[index % 2] for index, edge in enumerate(box))


def share_apart(one, other, by):
    """The share of pixels that differ by more than that, in any band."""
    widest = reduce(ImageChops.lighter, ImageChops.difference(one, other).split())
    return sum(widest.histogram()[by + 1 :]) / (widest.width * widest.height)


def corner(image, colour="red"):
    left, top, right, bottom = where(image, colour)
    return f"{'top' if top + bottom < 1 else 'bottom'} {'left' if left + right < 1 else 'right'}"


def numbered(*numbers, size=(595.28, 841.89)):
    """Pages of one grey each, which tells their number, with a red top left corner."""
    content = b"%.4f g 0 0 %d %d re f 1 0 0 rg 0 %d 150 150 re f"
    return drawn([content % (10 * n / 255, *size, size[1] - 150) for n in numbers], size)


def number_at(image, x=0.5, y=0.5):
    """0 for blank paper."""
    grey = image.convert("L").getpixel((int(x * image.width), int(y * image.height)))
    return 0 if grey == 255 else round(grey / 10)


def pile(prepared):
    """The numbers on the sides of each part."""
    return [[number_at(image) for image in seen(part)] for part in prepared.parts]
