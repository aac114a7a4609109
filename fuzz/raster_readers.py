"""Fuzzes the readers of PWG and Apple raster: python -m fuzz.raster_readers -max_total_time=180

Anything but a result or a DocumentError is a finding. It needs `pip install atheris`.
"""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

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


def _write_seeds(folder: Path) -> None:
    layout = Layout((1, 1), (0, 0, 0, 0))
    for space, bits in _KINDS:
        header = raster_header.Header(3 if bits > 1 else 20, 4, (300, 300), space, bits)
        pixel = b"\x55" * header.unit
        lines = b"\x00\xfe" + pixel * 3 + b"\x01\x02" + pixel + b"\x00\x00" + pixel + b"\x80"
        (folder / f"{space}{bits}.pwg").write_bytes(b"RaS2" + raster_header.pwg(header, layout, 1) + lines)
        if bits > 1:
            page = raster_header.urf(header, layout) + lines
            (folder / f"{space}{bits}.urf").write_bytes(b"UNIRAST\0\0\0\0\2" + page * 2)


def main() -> None:
    import atheris

    for module in (raster_header, sys.modules[RasterFile.__module__]):
        for item in (*vars(module).values(), *vars(RasterFile).values()):
            if getattr(item, "__module__", None) == module.__name__ and hasattr(item, "__code__"):
                atheris.instrument_func(item)
    with tempfile.TemporaryDirectory() as corpus:
        _write_seeds(Path(corpus))
        atheris.Setup([*sys.argv, corpus], read_all)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
