"""Writing sides as PWG or Apple raster."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ippcaps.formats import URF
from printrender.engine import progress, raster_header
from printrender.engine.geometry import Matrix
from printrender.engine.raster_header import Header
from printrender.engine.reader import Reader, placements
from printrender.engine.writers import bar_codes, halftone, packing, painting
from printrender.plan import LONG_EDGE, SHORT_EDGE, Raster, Side

# Whether a back side is mirrored across and down. PWG 5102.4 table 9.
_BACKS = {
    (LONG_EDGE, "flipped"): (False, True),
    (LONG_EDGE, "rotated"): (True, True),
    (SHORT_EDGE, "flipped"): (True, False),
    (SHORT_EDGE, "manual-tumble"): (True, True),
}
_FINE = 400  # At this resolution even the finest bar codes have dots enough.
_COPY, _WORTH_SENDING = 1 << 20, 64 << 10
_BRISK = 0.5  # Seconds.

_Put = Callable[[memoryview], object]


def write(readers: Mapping[int, Reader], sides: Sequence[Side], raster: Raster, target: Path) -> None:
    written: dict[
        Side, tuple[int, int]
    ] = {}  # Where a side is in the file, so that copies are not drawn again.
    with open(target, "w+b") as file:
        urf = raster.format == URF
        file.write(raster_header.URF_START + len(sides).to_bytes(4) if urf else raster_header.PWG_START)
        for count, side in enumerate(sides, start=1):
            if side in written:
                _repeat(file, *written[side])
            else:
                start, header = file.tell(), _header(side, raster)
                file.write(
                    raster_header.urf(header, side.layout)
                    if urf
                    else raster_header.pwg(header, side.layout, len(sides))
                )
                # Of several pages on a side, the last may yet turn out to be unreadable.
                put = _early(file) if count == 1 and len(side.pages) == 1 else file.write
                _draw(readers, side, header, raster, put)
                written[side] = start, file.tell()
            file.flush()
            progress.written(count, file.tell())


def _early(file: BinaryIO) -> _Put:
    """Lets the top of the first side go while the rest is drawn, unless a printer would have to wait."""
    deadline, told = time.monotonic() + _BRISK, 0

    def put(data: memoryview) -> None:
        nonlocal told
        file.write(data)
        if file.tell() - told >= _WORTH_SENDING and time.monotonic() < deadline:
            file.flush()
            progress.written(0, told := file.tell())

    return put


def _repeat(file: BinaryIO, start: int, end: int) -> None:
    file.flush()
    for offset in range(start, end, _COPY):
        file.write(os.pread(file.fileno(), min(_COPY, end - offset), offset))


def _header(side: Side, raster: Raster) -> Header:
    layout = side.layout
    # Rounded down, as libcups does: some printers know a paper by its exact count of pixels.
    width, height = (
        max(1, int(n * dpi / 72 + 1e-6)) for n, dpi in zip(layout.size, raster.resolution, strict=True)
    )
    space, _, bits = raster.type.partition("_")
    mirrored = _BACKS.get((layout.sides, raster.sheet_back)) if side.back else None
    return Header(
        width, height, raster.resolution, space, int(bits), layout.sides, mirrored or (False, False)
    )


def _draw(readers: Mapping[int, Reader], side: Side, header: Header, raster: Raster, put: _Put) -> None:
    (x, y), (across, down) = header.resolution, header.mirrored
    flips = Matrix(-1 if across else 1, 0, 0, -1 if down else 1, header.width * across, header.height * down)
    pages = placements(readers, side)
    for reader, _, _ in pages:
        reader.sharp = header.bits == 1
    to_pixels = Matrix(a=x / 72, d=y / 72).then(flips)
    with closing(painting.bands(pages, header.width, header.height, to_pixels)) as bands:
        for band in _halftoned(bands, header, raster) if header.bits == 1 else bands:
            lines, repeats = packing.distinct_lines(band)
            lines = lines if header.bits == 1 else _in_colours(lines, header, raster)
            put(packing.pack(lines, repeats, header.unit).data)
    for reader, _, _ in pages:
        reader.rest()
        reader.sharp = False


def _grey(lines: np.ndarray) -> np.ndarray:
    return np.asarray(painting.as_image(lines).convert("L"))


def _in_colours(lines: np.ndarray, header: Header, raster: Raster) -> np.ndarray:
    if header.channels == 1:
        return ~_grey(lines) if header.inked else _grey(lines)
    if raster.grey:
        lines = _grey(lines) * np.uint32(0x01010101)
    if header.space == "adobe-rgb":
        return _in_adobe_rgb(lines)
    if not header.inked:
        return lines
    inks = ~lines.view(np.uint8).reshape(*lines.shape, 4)
    inks[..., 3] = np.minimum(np.minimum(inks[..., 0], inks[..., 1]), inks[..., 2])
    inks[..., :3] -= inks[..., 3:].copy()
    return inks.view(np.uint32).reshape(lines.shape)


def _in_adobe_rgb(lines: np.ndarray) -> np.ndarray:
    """It has sRGB's red and blue and a purer green. The gamma of both is close to 2.2."""
    pixels = lines.view(np.uint8).reshape(*lines.shape, 4).copy()
    light = np.linspace(0, 1, 256) ** 2.2
    for channel, share_of_green in ((0, 0.2848), (2, 0.0412)):
        mixed = (1 - share_of_green) * light[:, None] + share_of_green * light
        table = np.rint(255 * mixed ** (1 / 2.2)).astype(np.uint8)
        pixels[..., channel] = table[pixels[..., channel], pixels[..., 1]]
    return pixels.view(np.uint32).reshape(lines.shape)


def _halftoned(bands: Iterable[np.ndarray], header: Header, raster: Raster) -> Iterator[np.ndarray]:
    top, greys = 0, map(_grey, bands)
    coarse = min(header.resolution) < _FINE
    for grey in halftone.sharpened(map(bar_codes.fitted, greys) if coarse else greys):
        black = np.packbits(grey < 128 if raster.threshold else halftone.dithered(grey, top), axis=1)
        yield black if header.inked else ~black
        top += len(grey)
