"""The run-length coding of both raster formats (PWG 5102.4 4.4), on many lines at once."""

import numpy as np

_MAX_RUN, _MAX_REPEATS = 128, 256


def distinct_lines(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lines that differ from the one before, and how many times each is there."""
    words = lines if lines[0].nbytes % 8 else lines.view(np.uint64)  # Fewer to compare.
    new = np.ones(len(lines), bool)
    new[1:] = (words[1:] != words[:-1]).any(axis=1)
    new[::_MAX_REPEATS] = True
    starts = np.flatnonzero(new)
    return lines if new.all() else lines.take(starts, axis=0), np.diff(starts, append=len(lines))


def pack(lines: np.ndarray, repeats: np.ndarray, unit: int) -> np.ndarray:
    """`lines` has an integer for each pixel, whose first `unit` octets are its value."""
    pixels = lines.reshape(-1)
    # A stretch is either one value repeated, or values that each differ from their neighbours.
    new, begins = np.ones(len(pixels) + 1, bool), np.ones(len(pixels) + 1, bool)
    np.not_equal(pixels[1:], pixels[:-1], out=new[1:-1])
    _cut(new, lines)
    np.greater(new[1:-1], new[:-2] & new[2:], out=begins[1:-1])
    _cut(begins, lines)
    bounds = np.flatnonzero(begins)
    starts = bounds[:-1]
    further = (bounds[1:] - starts - 1).astype(np.uint8)  # The pixels after its first.
    listed = further * new[1:].take(starts)  # Those of them that are written out.

    # Each code is followed by its values, and the first of a line has the line's count before it.
    firsts = np.searchsorted(starts, np.arange(0, len(pixels), lines.shape[1]))
    steps = np.empty(len(starts) + 1, np.intp)
    steps[0], steps[1:] = 0, listed * np.uint16(unit) + (unit + 1)
    steps[firsts] += 1
    places = steps.cumsum()
    packed, is_value = np.empty(places[-1], np.uint8), np.ones(places[-1], bool)
    code_at, count_at = places[:-1], places[firsts] - 1
    is_value[code_at] = is_value[count_at] = False
    packed[is_value] = _octets(pixels[new[:-1]], unit)
    packed[code_at] = further - 2 * listed  # For listed values that is 257 less their number, in an octet.
    packed[count_at] = repeats - 1
    return packed


def _cut(marks: np.ndarray, lines: np.ndarray) -> None:
    """At fixed columns, so that no stretch is too long. To cut only those that are takes twice the time."""
    marks[:-1].reshape(lines.shape)[:, ::_MAX_RUN] = True


def _octets(pixels: np.ndarray, unit: int) -> np.ndarray:
    octets = pixels.view(np.uint8)
    if unit == pixels.itemsize:
        return octets
    kept = np.empty(len(pixels) * unit, np.uint8)
    for channel in range(unit):  # Several times faster than one copy with a short inner loop.
        kept[channel::unit] = octets[channel :: pixels.itemsize]
    return kept
