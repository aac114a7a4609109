"""The sheets and rolls that a printer holds, and which of them a job gets if it names no paper."""

import re

from ippcodec import Attributes, Range
from printrender import plan
from printrender.device import Device, of_type, one
from printrender.paper_sizes import (
    LONGEST,
    POINTS,
    TOLERANCE,
    USUAL_CUTS,
    Size,
    bound,
    clamped,
    fixed_sizes,
    same,
    sane,
    size_named,
    size_of,
    span_of,
    spans,
    within,
)

_A4 = (21000, 29700)
_ROLL = re.compile(r"roll_[^_]+_([0-9]{1,4}(?:\.[0-9]+)?)x([0-9]{1,6}(?:\.[0-9]+)?)(mm|in)")
_LONGEST_SHEET = 6  # In widths. Address labels come to five.
_SHRINKABLE = 1.1  # A page this much wider than a sheet still goes on it rather than on a roll.


def unasked(device: Device, asked: Attributes, page: plan.Size | None) -> Size:
    printer = device.attributes
    trays = [tray for tray in of_type(printer, "media-col-ready", Attributes) if agrees(tray, asked)]
    names = [] if trays and len(asked) else of_type(printer, "media-ready", str)
    ready, rolls = _stock(device, trays, names)
    if not ready and not rolls:
        ready, rolls = _stock(device, [], of_type(printer, "media-ready", str))
    for size in ready:
        if page and plan.same_shape(page, (size[0] * POINTS, size[1] * POINTS)):
            return size
    page = page or plan.A4
    narrow = min(page) / POINTS
    if rolls and all(min(size) * _SHRINKABLE < min(narrow, max(rolls)) for size in ready):
        return _cut(
            min((width for width in rolls if width + 200 >= narrow), default=max(rolls)), page, device
        )
    defaults, default_rolls = _stock(device, [], of_type(printer, "media-default", str))
    if not defaults and not default_rolls:
        defaults, default_rolls = _stock(device, of_type(printer, "media-col-default", Attributes), [])
    if defaults and (not ready or any(same(defaults[0], size) for size in ready)):
        return defaults[0]
    if ready:
        return ready[0]
    return _cut(default_rolls[0], page, device) if default_rolls else _supported(device, page)


def agrees(entry: Attributes, asked: Attributes) -> bool:
    names = ("media-source", "media-type", "media-color")
    return all(asked.first(n, "auto") == "auto" or entry.first(n) in (None, asked.first(n)) for n in names)


def holds(media_col: Attributes, size: Size, device: Device) -> bool:
    if width := roll_width(media_col, device):
        return abs(width - size[0]) <= TOLERANCE
    return same(tray_size(media_col, device), size)


def _stock(device: Device, trays: list[Attributes], names: list[str]) -> tuple[list[Size], list[int]]:
    """The sizes of the sheets, and the widths of the rolls, among these."""
    found = [(tray_size(tray, device), roll_width(tray, device)) for tray in trays]
    found += [(sane(size_named(name)), roll_width(name, device)) for name in names]
    return [size for size, roll in found if size and not roll], [roll for _, roll in found if roll]


def _supported(device: Device, page: plan.Size) -> Size:
    """For a printer that names no loaded or default paper."""
    listed = [size for name in device.words("media-supported") if (size := sane(size_named(name)))]
    if listed := listed or fixed_sizes(device):
        return next((size for size in listed if same(size, _A4)), listed[0])
    custom, own = list(spans(device)), (round(page[0] / POINTS), round(page[1] / POINTS))
    for size in (own, (own[1], own[0])):
        if sane(size) and any(within(span, size) for span in custom):
            return size
    widths = [clamped(min(own), x) for x, _ in custom]
    return _cut(min(widths, key=lambda width: abs(width - min(own))), page, device) if widths else _A4


def tray_size(tray: Attributes, device: Device) -> Size | None:
    """A tray that feeds long edge first may give its paper turned, which is no size to ask for."""
    size = size_of(tray)
    if size is None or size[0] <= size[1]:
        return size
    listed = [*map(size_named, device.words("media-supported")), *fixed_sizes(device)]
    if any(same(size, other) for other in listed):
        return size
    return next((other for other in listed if same((size[1], size[0]), other)), size)


def roll_width(media: Attributes | str | None, device: Device) -> int | None:
    """None for sheets. A roll's length is given as a range, as 0, or as the most that can be printed."""
    if isinstance(media, Attributes):
        size = one(media, "media-size", Attributes) or Attributes()
        width, length = one(size, "x-dimension", int) or 0, size.first("y-dimension")
    elif media and (roll := _ROLL.fullmatch(media.lower())):
        width, length = (round(float(roll[n]) * (100 if roll[3] == "mm" else 2540)) for n in (1, 2))
    else:
        return None
    if not sane((width, width)):
        return None
    if isinstance(length, Range):
        return width if length.upper == 0 or length.lower < length.upper else None
    if type(length) is not int or 0 < length <= width * _LONGEST_SHEET:
        return None
    longest = bound(device, "roll_max")
    return (
        width if length == 0 or length > LONGEST or (longest and length >= longest[1] - TOLERANCE) else None
    )


def usual_size(device: Device) -> Size:
    """What an A4 page is printed on."""
    return unasked(device, Attributes(), plan.A4)


def usual_cut(width: int, device: Device) -> Size:
    """A piece of a roll in the shape of A4, with a length in whole millimetres."""
    return _cut(width, (width * POINTS, round(width * _A4[1] / _A4[0], -2) * POINTS), device)


def _cut(width: int, page: plan.Size, device: Device) -> Size:
    """The piece of a roll that holds this page."""
    trays = of_type(device.attributes, "media-col-ready", Attributes)
    cuts = [*filter(None, (span_of(one(tray, "media-size", Attributes)) for tray in trays)), *spans(device)]
    lengths = next((y for x, y in cuts if within((x, y), (width, y.lower))), USUAL_CUTS)
    short, long = sorted(side / POINTS for side in page)
    length = short if abs(long - width) <= 200 else long * min(1, width / short)
    return width, clamped(clamped(round(length), lengths), Range(100, LONGEST))
