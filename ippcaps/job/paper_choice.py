"""Which paper a job gets. Lengths are in hundredths of a millimetre."""

from collections.abc import Sequence

from ippcaps import repair, sizes
from ippcaps.printer.paper import Medium, Paper
from ippcaps.sizes import A4, PAGE_TOLERANCE, PRINTABLE, Size, clamped, same
from ippcodec import Attributes

_NEARLY = 0.04  # Of its width, by which a scan may miss its paper. A4 and Letter are further apart.
_SHRINKABLE = 1.1  # A page this much wider than a sheet still goes on it rather than on a roll.


def asked_for(ticket: Attributes) -> Size | None:
    media_col = repair.one(ticket, "media-col", Attributes) or Attributes()
    name = repair.one(ticket, "media", str) or repair.one(media_col, "media-size-name", str)
    found = (sizes.of_media_col(media_col), sizes.named(name), sizes.printers_named(name))
    return next(filter(sizes.printable, found), None)


def unasked(paper: Paper, asked: Attributes, page: Size | None) -> Size:
    """The page's own size if that is loaded; else a piece of a roll, or what the printer would use.

    `asked` is a media-col without a size, and may name a tray.
    """
    trays = [tray for tray in paper.trays if tray.agrees(asked)]
    sheets, rolls = _stock(trays if trays and len(asked) else [*trays, *paper.ready])
    if not sheets and not rolls:
        sheets, rolls = _stock(paper.ready)
    for tolerance in (PAGE_TOLERANCE, int(min(page or A4) * _NEARLY)):
        for size in sheets:
            if same(page, size, tolerance) or same(page, sizes.turned(size), tolerance):
                return size
    page = page or A4
    if rolls and all(min(size) * _SHRINKABLE < min(*page, max(rolls)) for size in sheets):
        exact = [width for width in rolls if abs(width - page[0]) <= PAGE_TOLERANCE]
        wide_enough = (width for width in rolls if width + PAGE_TOLERANCE >= min(page))
        return _cut(paper, min(exact or wide_enough, default=max(rolls)), page)
    default = paper.default
    if default.size and (not sheets or any(same(default.size, size) for size in sheets)):
        return default.size
    if sheets:
        return sheets[0]
    return _cut(paper, default.roll_width, page) if default.roll_width else _supported(paper, page)


def is_cut(paper: Paper, size: Size, asked: Attributes) -> bool:
    """Whether this size would be a piece of a roll."""
    media = paper.holding(size, asked) if paper.loaded else [paper.default]
    return bool(media) and all(medium.roll_width for medium in media)


def piece(paper: Paper, width: int, length: float) -> Size:
    """The nearest that can be cut from a roll."""
    return width, clamped(clamped(round(length), paper.cut_lengths(width)), PRINTABLE)


def usual_cut(paper: Paper, width: int) -> Size:
    """A piece of a roll in the shape of A4, with a length in whole millimetres."""
    return _cut(paper, width, (width, int(round(width * A4[1] / A4[0], -2))))


def _stock(media: Sequence[Medium]) -> tuple[list[Size], list[int]]:
    """The sizes of the sheets, and the widths of the rolls."""
    return [m.size for m in media if m.size], [m.roll_width for m in media if m.roll_width]


def _supported(paper: Paper, page: Size) -> Size:
    """For a printer that names no loaded or default paper."""
    if listed := [size for size in paper.sizes.listed.values() if sizes.printable(size)]:
        return next((size for size in listed if same(size, A4)), listed[0])
    for size in (page, sizes.turned(page)):
        if sizes.printable(size) and paper.sizes.fits(size):
            return size
    widths = [clamped(clamped(min(page), x), PRINTABLE) for x, _ in paper.sizes.spans]
    return _cut(paper, min(widths, key=lambda width: abs(width - min(page))), page) if widths else A4


def _cut(paper: Paper, width: int, page: Size) -> Size:
    """The piece of a roll that holds this page: upright if it fits so, unless turned it fills the width."""
    short, long = sorted(max(1, side) for side in page)
    across = abs(long - width) <= PAGE_TOLERANCE or short < page[0] <= width
    return piece(paper, width, short if across else long * min(1, width / short))
