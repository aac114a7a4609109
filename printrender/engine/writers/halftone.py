"""Grey for printers that have only black dots: edges are kept sharp, and only tones are dithered.

The pixels tell which is which, so it works alike for PDF, pictures and the raster of a desktop.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

import numpy as np

_REACH = 6  # How far a pixel's neighbours can change it: three filters of five by five.
_STRONG, _FAINT = 112, 28  # The contrast that is an edge anywhere, and on an even, light ground.
_LIGHT_GROUND = 160
_DIMMEST_GAP = 96  # A darker line is the seam between two shapes that touch.
_INK, _PAPER = 40, 248  # Beyond these a dot is a flaw. The black of CMYK arrives as 32.
_NEAR_INK, _NEAR_PAPER = 64, 224  # The same beside an edge, where JPEG leaves ripples.


def sharpened(bands: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The same rows in bands cut a little higher, since a row waits for those below it."""
    held = None
    for band in bands:
        above = band[:1].repeat(_REACH, axis=0) if held is None else held
        rows = np.concatenate([above, band])
        held = rows[-2 * _REACH :]
        if len(rows) > 2 * _REACH:
            yield _sharpened(rows)
    if held is not None:
        yield _sharpened(np.concatenate([held, held[-1:].repeat(_REACH, axis=0)]))


def dithered(grey: np.ndarray, top: int) -> np.ndarray:
    """True for black."""
    screen = _screen(grey.shape[1])
    return np.asarray(grey < screen[np.arange(top, top + len(grey)) % len(screen)])


def _sharpened(rows: np.ndarray) -> np.ndarray:
    """Without the first and last _REACH of them."""
    result = rows[_REACH:-_REACH].copy()
    greys = result + np.uint8(1) > 1
    down, across = np.flatnonzero(greys.any(axis=1)), np.flatnonzero(greys.any(axis=0))
    if len(down):
        top, bottom, left, right = down[0], down[-1] + 1, across[0], across[-1] + 1
        padded = np.pad(rows[top : bottom + 2 * _REACH], ((0, 0), (_REACH, _REACH)), "edge")
        result[top:bottom, left:right] = _snapped(padded[:, left : right + 2 * _REACH])
    return result


def _snapped(padded: np.ndarray) -> np.ndarray:
    """A pixel on an edge takes one side of it. A side that is too thin for a tone is black or white."""
    darkest, lightest = _around(padded, np.minimum), _around(padded, np.maximum)
    # The same, of only what is at least five pixels wide.
    wide_dark = _around(_around(lightest, np.minimum), np.minimum)
    wide_light = _around(_around(darkest, np.maximum), np.maximum)
    far_dark = _around(_around(darkest, np.minimum), np.minimum)
    far_light = _around(_around(lightest, np.maximum), np.maximum)
    grey, darkest, lightest = _inside(padded, _REACH), _inside(darkest, 4), _inside(lightest, 4)

    contrast = lightest - darkest
    even_ground = (lightest - wide_dark <= 1) & (lightest >= _LIGHT_GROUND)
    edge = (contrast >= _STRONG) | ((contrast >= _FAINT) & even_ground)
    near = _inside(padded, _REACH - 2)
    dark = ((grey - darkest < lightest - grey) | _ridge(near)) & ~(_ridge(~near) & (grey > _DIMMEST_GAP))
    in_print = (far_dark <= _NEAR_INK) & (far_light >= _PAPER)  # Among black marks on white.
    dark_side = darkest * ((wide_dark - darkest < _FAINT) & ~in_print)
    light_side = lightest | _white((lightest - wide_light >= _FAINT) | in_print)
    result = _chosen(edge, _chosen(dark, dark_side, light_side), grey)

    result |= _white((result >= _PAPER) | (in_print & (grey >= _NEAR_PAPER)))
    result *= ~((result <= _INK) | (in_print & (grey <= _NEAR_INK)))
    return result


def _ridge(padded: np.ndarray) -> np.ndarray:
    """The darkest pixel across a thin line, which must not break beside something darker still."""
    centre, found = _inside(padded, 2), np.zeros((), bool)
    height, width = centre.shape
    for before2, before, after, after2 in (
        (padded[2:-2, step : step + width] for step in (0, 1, 3, 4)),
        (padded[step : step + height, 2:-2] for step in (0, 1, 3, 4)),
    ):
        banks = np.minimum(np.maximum(before, before2), np.maximum(after, after2))
        found = found | ((centre <= before) & (centre < after) & (banks - centre >= _FAINT))
    return found


def _around(pixels: np.ndarray, pick: Callable[..., np.ndarray]) -> np.ndarray:
    """The least or greatest in each square of five by five."""
    for _ in range(2):
        pairs = pick(pixels[:-1], pixels[1:])
        pixels = pick(pick(pairs[:-3], pairs[2:-1]), pixels[4:]).T
    return pixels


def _inside(pixels: np.ndarray, margin: int) -> np.ndarray:
    return pixels[margin:-margin, margin:-margin]


def _white(where: np.ndarray) -> np.ndarray:
    return np.negative(where.view(np.uint8))


def _chosen(where: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Many times faster than numpy's `where`."""
    return np.asarray(other ^ ((one ^ other) & _white(where)))


@cache
def _screen(width: int) -> np.ndarray:
    """Bayer's ordered dither, which leaves pure black and pure white as they are."""
    order = np.zeros((1, 1), int)
    for _ in range(3):
        order = np.block([[4 * order, 4 * order + 2], [4 * order + 3, 4 * order + 1]])
    return np.tile((order * 4 + 2).astype(np.uint8), (1, width // 8 + 1))[:, :width]
