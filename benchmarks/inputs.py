"""The documents that the benchmarks print. They are made here, the same each time."""

import io
import random
from functools import cache

import numpy
import pikepdf
from PIL import Image

_WORDS = "the of a report budget school printer paper quarter shows that more than last year in each class"


def _photograph(seed: int, size: tuple[int, int]) -> bytes:
    """Soft shapes with grain, which compress about as a photograph does."""
    chance = numpy.random.default_rng(seed)
    shapes = Image.fromarray(chance.integers(0, 256, (6, 9, 3), dtype=numpy.uint8))
    pixels = numpy.asarray(shapes.resize(size, Image.Resampling.BICUBIC)) + chance.normal(
        0, 6, (*size[::-1], 1)
    )
    Image.fromarray(pixels.clip(0, 255).astype(numpy.uint8)).save(jpeg := io.BytesIO(), "JPEG", quality=80)
    return jpeg.getvalue()


def _text(number: int) -> str:
    chance = random.Random(number)
    lines = (" ".join(chance.choices(_WORDS.split(), k=15)) for _ in range(32))
    body = " ".join(f"({line}) '" for line in lines)
    return f"BT 0 0.2 0.6 rg /F 20 Tf 60 780 Td (Page {number}) Tj 0 g /F 11 Tf 14 TL 0 -12 Td {body} ET"


@cache
def report_pdf(pages: int = 1) -> bytes:
    """A4 pages of 28 kB, each with its own text and colour photograph."""
    name, size = pikepdf.Name, (480, 300)
    with pikepdf.new() as pdf:
        font = pdf.make_indirect(
            pikepdf.Dictionary(Type=name.Font, Subtype=name.Type1, BaseFont=name.Helvetica)
        )
        for number in range(1, pages + 1):
            picture = pdf.make_stream(
                _photograph(number, size),
                Subtype=name.Image,
                Width=size[0],
                Height=size[1],
                ColorSpace=name.DeviceRGB,
                BitsPerComponent=8,
                Filter=name.DCTDecode,
            )
            page = pdf.add_blank_page(page_size=(595.28, 841.89))
            page.Resources = pikepdf.Dictionary(Font={"/F": font}, XObject={"/P": picture})
            page.Contents = pdf.make_stream(f"{_text(number)} 320 0 0 200 60 80 cm /P Do".encode())
        pdf.save(output := io.BytesIO(), deterministic_id=True)
    return output.getvalue()
