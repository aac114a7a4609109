"""The run-length coding of both raster formats (PWG 5102.4 4.4), on many lines at once."""

import numpy as np

_MAX_RUN, _MAX_REPEATS = 128, 256


def distinct_lines(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lines that differ from the one before, and how many times each is there."""
    new = np.ones(len(lines), bool)
    new[1:] = (lines[1:] != lines[:-1]).any(axis=1)
    starts, repeats, _ = _pieces(np.flatnonzero(new), len(lines), _MAX_REPEATS)
    return lines if len(starts) == len(lines) else lines[starts], repeats


def pack(lines: np.ndarray, repeats: np.ndarray, unit: int) -> np.ndarray:
    """`lines` has an integer for each pixel, whose first `unit` octets are its value."""
    width, pixels = lines.shape[1], lines.reshape(-1)
    # same[i + 1]: pixel i is like the one before it, on the same line.
    same = np.zeros(len(pixels) + 2, bool)
    np.equal(pixels[1:], pixels[:-1], out=same[2:-1])
    same[1::width] = False
    after_run, like_previous, like_next = same[:-2], same[1:-1], same[2:]

    # A stretch is either one value repeated, or values that each differ from their neighbours.
    begins = (like_next | after_run) > like_previous
    begins[::width] = True
    stretches = np.flatnonzero(begins)
    starts, lengths, owner = _pieces(stretches, len(pixels), _MAX_RUN)
    literal = ~like_next[stretches][owner] & (lengths > 1)

    written = ~(like_previous | like_next)
    written[starts] = True
    values = _octets(pixels[written], unit)

    # Each code is followed by its values, and the first of a line has the line's count before it.
    first = starts % width == 0
    sizes = np.where(literal, lengths, 1) * unit
    code_at = np.cumsum(sizes + 1 + first) - sizes - 1
    count_at = code_at[first] - 1
    packed = np.empty(len(values) + len(starts) + len(lines), np.uint8)
    is_value = np.ones(len(packed), bool)
    is_value[code_at] = is_value[count_at] = False
    packed[is_value] = values
    packed[code_at] = np.where(literal, 257 - lengths, lengths - 1)
    packed[count_at] = repeats - 1
    return packed


def _pieces(starts: np.ndarray, end: int, longest: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Adjoining stretches cut to a longest length: each piece's start, length and stretch."""
    counts = (np.diff(starts, append=end) + longest - 1) // longest
    owner = np.repeat(np.arange(len(starts)), counts)
    position = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    cut = starts[owner] + position * longest
    return cut, np.diff(cut, append=end), owner


def _octets(pixels: np.ndarray, unit: int) -> np.ndarray:
    octets = pixels.view(np.uint8)
    if unit == pixels.itemsize:
        return octets
    kept = np.empty(len(pixels) * unit, np.uint8)
    for channel in range(unit):  # Several times faster than one copy with a short inner loop.
        kept[channel::unit] = octets[channel :: pixels.itemsize]
    return kept
