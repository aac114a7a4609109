"""Fuzz the readers of PWG and Apple raster. Anything but a result or a DocumentError is a finding."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from fuzz import harness
from printrender import DocumentError, Limits
from printrender.engine import raster_header
from printrender.engine.readers.raster import RasterFile
from printrender.engine.writers import painting
from printrender.plan import Layout

_LIMITS = Limits(max_pages=4, memory=4 << 20)
_KINDS = (("sgray", 8), ("srgb", 8), ("srgb", 16), ("cmyk", 8), ("black", 1))


def read_all(data: bytes) -> int | None:
    """The number of pages, all decoded, or None if the document is refused."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        with closing(RasterFile(Path(file.name), _LIMITS)) as reader:
            try:
                pages = reader.survey().pages
            except DocumentError:
                return None
            # What the survey lets in must decode.
            for index in range(pages):
                (width, height), _ = reader.pixels(index)
                assert reader.rows(index, 0, height)[0].size == (width, height)
            painting.thumbnail(reader)
            return pages


def _seeds() -> Iterator[bytes]:
    layout = Layout((1, 1), (0, 0, 0, 0))
    for space, bits in _KINDS:
        header = raster_header.Header(3 if bits > 1 else 20, 4, (300, 300), space, bits)
        pixel = b"\x55" * header.unit
        lines = b"\x00\xfe" + pixel * 3 + b"\x01\x02" + pixel + b"\x00\x00" + pixel + b"\x80"
        page = raster_header.pwg(header, layout, 1) + lines
        yield from (b"RaS2" + page, b"RaS2" + page * 2)
        if bits > 1:
            page = raster_header.urf(header, layout) + lines
            yield from (b"UNIRAST\0\0\0\0\2" + page * count for count in (1, 2, 4))


if __name__ == "__main__":
    harness.run(
        read_all,
        modules=("printrender.engine.raster_header", "printrender.engine.readers"),
        seeds=_seeds(),
        words=[b"\xff\x80", *(n.to_bytes(4, signed=True) for n in (-1, 1, 10, 9600, 100_000, 1_000_000))],
        max_len=4096,
    )
