"""Fitting the bars of a fine bar code to a printer's dots.

With two dots or so to the narrowest bar, rounding each edge by itself makes some widths read as others,
above all in a picture whose edges were rounded once already. So the grid that the bars were drawn on is
found again, and rounded as a whole. No kind of code is known here, and nothing is decoded.
"""

import numpy as np

_HEIGHT = 16  # Equal rows. Letters, and the rows of a two-dimensional code, have fewer.
_QUIET, _LEEWAY = 16, 4  # The white that ends a code, and how much of it a code may take.
_FEWEST_EDGES, _MOST_EDGES = 24, 600
_FINEST, _COARSEST = 1.3, 4.0  # Dots in a module, the unit of a code's widths.
_OFF_GRID = 0.45  # In modules, as is the next. An edge that is further off shows that there is no grid.
_SAFE = 0.4  # A reader takes a width that is wrong by a half for another.
_ALIKE = 1.15  # Dots by which equal widths differ, once rounded to a picture's pixels.
_LEAST_RATIO = 1.7  # Of wide to narrow.
_BEYOND_CHANCE = 12  # Edges at random agree with a grid so well once in e to this power.
_CHARACTER = 6  # Bars and spaces over which a reader measures the module.
_STRETCHES = np.linspace(0.98, 1.02, 41)
_SHIFTS = np.linspace(-0.45, 0.45, 10)


def fitted(grey: np.ndarray) -> np.ndarray:
    """With upright and lying codes redrawn in black and white, where they need it."""
    result = grey.copy()
    for source, target in ((grey, result), (grey.T, result.T)):
        seen = set()
        for top in range(0, len(source) - _HEIGHT, _HEIGHT // 2):
            row = source[top]
            for left, right in _spans(row, source[top + _HEIGHT]):
                if (key := (left, row[left:right].tobytes())) not in seen:
                    seen.add(key)
                    _redraw(source[:, left:right], target[:, left:right], row[left:right])
    return result


def _spans(row: np.ndarray, later: np.ndarray) -> list[tuple[int, int]]:
    """Of the groups of marks that are the same further down, with some white at each end."""
    inked = np.flatnonzero(row < 255)
    if len(inked) < _FEWEST_EDGES:
        return []
    gaps = np.flatnonzero(np.diff(inked) > _QUIET)
    lefts, rights = inked[np.r_[0, gaps + 1]] - _LEEWAY - 1, inked[np.r_[gaps, -1]] + _LEEWAY + 2
    return [
        (left, right)
        for left, right in zip(lefts.tolist(), rights.tolist(), strict=True)
        if 0 <= left < right - 2 * _FEWEST_EDGES and right <= len(row)
        if np.array_equal(row[left:right], later[left:right])
    ]


def _redraw(source: np.ndarray, target: np.ndarray, pattern: np.ndarray) -> None:
    level = pattern - (255 + float(pattern.min())) / 2 - 0.25
    before = np.flatnonzero(np.diff(level < 0))
    if pattern.min() > 64 or not _FEWEST_EDGES <= len(before) <= _MOST_EDGES:
        return
    edges = before + 0.5 + level[before] / (level[before] - level[before + 1])
    if (dots := _rounded(edges)) is None:
        return
    bars = np.where(np.searchsorted(dots, np.arange(len(pattern)), "right") % 2, 0, 255)
    same = (source == pattern).all(axis=1)
    target[same] = bars
    ink = 255.0 - pattern
    for row in np.flatnonzero(np.convolve(same, np.ones(5), "same").astype(bool) & ~same):
        share = (255.0 - source[row]).sum() / ink.sum()  # The first and last rows are a paler copy.
        if np.abs(255.0 - source[row] - share * ink).max() < 16:
            target[row] = bars if share > 0.5 else 255


def _rounded(edges: np.ndarray) -> np.ndarray | None:
    """None if they lie on no grid, or will do as they are."""
    if (wide := _wide_ones(np.diff(edges))) is not None:
        return _in_two_widths(edges, wide)
    if (modules := _on_grid(edges)) is None or _misreading(np.rint(edges), modules) < _SAFE:
        return None
    width, centre = np.polyfit(modules - modules.mean(), edges, 1)
    ideal = (modules - modules.mean()) * width
    choices = np.rint(centre + _STRETCHES[:, None, None] * ideal + _SHIFTS[:, None]).reshape(-1, len(edges))
    moved = np.abs(choices - edges).max(axis=1)
    costs = _misreading(choices, modules) + moved / 100 + (moved > _LEEWAY)
    return np.asarray(choices[costs.argmin()])


def _wide_ones(widths: np.ndarray) -> np.ndarray | None:
    """For a code that has only narrow and wide. It lies on no grid, as their ratio may be any from 2 to 3."""
    wide = widths > (widths.min() + widths.max()) / 2
    if not wide.any() or max(np.ptp(widths[wide]), np.ptp(widths[~wide])) > _ALIKE:
        return None
    return wide if widths[wide].mean() > _LEAST_RATIO * widths[~wide].mean() else None


def _in_two_widths(edges: np.ndarray, wide: np.ndarray) -> np.ndarray | None:
    """The narrow all alike, and the wide sharing the rest. None if that gives them no proper ratio."""
    widths, rounded = np.diff(edges), np.diff(np.rint(edges))
    if rounded[wide].min() >= 2 * rounded[~wide].max():
        return None
    narrow, span = max(1, round(widths[~wide].mean())), edges[-1] - edges[0]
    broad = np.clip((span - narrow * np.sum(~wide)) / wide.sum(), 2 * narrow, 3 * narrow)
    dots = np.r_[0, np.cumsum(np.where(wide, broad, narrow))]
    if abs(dots[-1] - span) > 2 * _LEEWAY:
        return None
    return np.asarray(np.floor(dots + edges[0] + (span - dots[-1]) / 2 + 0.5))


def _on_grid(edges: np.ndarray) -> np.ndarray | None:
    """Each edge as a count of modules, on the coarsest grid that has them all."""
    span = edges[-1] - edges[0]
    widths = span / np.arange(span / _COARSEST, span / _FINEST, 0.25)
    agreement = np.exp(2j * np.pi * edges / widths[:, None]).mean(axis=1)
    best = np.argmax(np.abs(agreement) * widths**0.25)
    places = edges / widths[best] - np.angle(agreement[best]) / (2 * np.pi)
    modules = np.rint(places)
    found = (
        len(edges) * abs(agreement[best]) ** 2 > _BEYOND_CHANCE and np.abs(places - modules).max() < _OFF_GRID
    )
    return modules if found and np.diff(modules).min() > 0 else None


def _misreading(dots: np.ndarray, modules: np.ndarray) -> np.ndarray:
    """The worst error in modules. Readers measure a bar or a space, or one together with the next."""
    scales = (dots[..., _CHARACTER:] - dots[..., :-_CHARACTER]) / (
        modules[_CHARACTER:] - modules[:-_CHARACTER]
    )
    count, errors = scales.shape[-1], []
    for step in (1, 2):
        widths, meant = dots[..., step:] - dots[..., :-step], modules[step:] - modules[:-step]
        for n in range(_CHARACTER + 1 - step):
            errors.append(widths[..., n : n + count] / scales - meant[n : n + count])
    return np.asarray(np.abs(errors).max(axis=(0, -1)))
