"""Choosing the paper, finding its margins, and asking the printer for it."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ippcodec import Attribute, Attributes, Range, Tag, attribute
from ippcodec.media import media_keyword, media_name, media_size
from printrender import plan
from printrender.device import Device, of_type, one

Size = tuple[int, int]  # In hundredths of a millimetre, as are margins.
Span = tuple[Range, Range]  # Custom sizes: the widths and the lengths.

_POINTS = 72 / 2540
_A4, _USUAL_MARGIN, _LONGEST = (21000, 29700), 423, 2_000_000
_MARGINS = tuple(f"media-{edge}-margin" for edge in ("left", "top", "right", "bottom"))
_SIZE_MEMBERS = ("media-size", "media-size-name")
_BOUND = re.compile(r"(custom|roll)_(min|max)_", re.IGNORECASE)
_PLAIN = ("-white", "-stationery", "-default")
_ROLL = re.compile(r"roll_[^_]+_([0-9]{1,4}(?:\.[0-9]+)?)x([0-9]{1,6}(?:\.[0-9]+)?)(mm|in)")
_USUAL_CUTS = Range(2540, 100_000)
_LONGEST_SHEET = 6  # In widths. Address labels come to five.
_SHRINKABLE = 1.1  # A page this much wider than a sheet still goes on it rather than on a roll.


class Paper(NamedTuple):
    size: plan.Size
    margins: plan.Margins
    name: str
    members: Attributes  # Of the media-col that was asked for.
    request: Attribute  # Either media or media-col.
    left_out: list[str]  # Members that the printer does not list.
    size_asked: bool


def choose(ticket: Attributes, device: Device, page: plan.Size | None) -> Paper:
    """The paper asked for; else the page's own size if that is loaded; else what the printer would use."""
    asked = one(ticket, "media-col", Attributes) or Attributes()
    keyword = one(ticket, "media", str) or one(asked, "media-size-name", str)
    wanted = _size_of(asked) or _named(keyword) or _sane(size_named(keyword))
    size = _as_listed(wanted or _unasked(device, asked, page), device)
    name = _listed_name(size, device, keyword)

    listed = device.words("media-col-supported")
    members = [member for member in asked if member.name not in _SIZE_MEMBERS]
    kept = Attributes(member for member in members if member.name in listed)
    if keyword and not wanted and device.lists("media", keyword):
        request = attribute("media", keyword, tag=_tag(keyword))  # Such as a tray.
    elif "media-size" in listed and (len(asked) or name is None):
        dimensions = attribute("media-size", {"x-dimension": size[0], "y-dimension": size[1]})
        request = attribute("media-col", Attributes([dimensions, *kept]))
    elif len(kept):
        if "media-size-name" in listed:
            kept.put("media-size-name", name or media_name(*size), tag=_tag(name))
        request = attribute("media-col", kept)
    else:
        request = attribute("media", name or media_name(*size), tag=_tag(name))
    left, top, right, bottom = (margin * _POINTS for margin in _margins(size, asked, device))
    return Paper(
        size=(size[0] * _POINTS, size[1] * _POINTS),
        margins=(left, top, right, bottom),
        name=name if name and media_size(name) else media_name(*size),
        members=asked,
        request=request,
        left_out=[member.name for member in members if member.name not in listed],
        size_asked=wanted is not None,
    )


@lru_cache(maxsize=1024)
def size_named(name: str | None) -> Size | None:
    """The paper that a printer means, also by an old name such as "iso-a4-white" (RFC 2911 appendix C).

    The bounds of custom sizes are no paper.
    """
    if not name or len(name) > 255 or _BOUND.match(name):
        return None
    words = name.split("-")
    keywords = (media_keyword("-".join(words[:count])) for count in range(len(words), 0, -1))
    return media_size(next(filter(None, keywords), ""))


def _listed_name(size: Size, device: Device, asked: str | None) -> str | None:
    """Old names also give a kind of paper, and the one wanted is plain."""
    listed = of_type(device.attributes, "media-supported", str)
    default = one(device.attributes, "media-default", str)
    names = [name for name in listed if _same(size_named(name), size)]

    def rank(name: str) -> tuple[bool, ...]:
        return name != asked, not media_size(name), name != default, not _is_plain(name)

    return min(sorted(names, key=len), key=rank, default=None)


def _is_plain(name: str) -> bool:
    return bool(media_keyword(name)) or name.endswith(_PLAIN)


def _tag(word: str | None) -> Tag:
    """Some printers refuse a keyword sent as a name, so only what cannot be a keyword is one."""
    return Tag.NAME if word and not re.fullmatch(r"[a-z][a-z0-9._-]*", word) else Tag.KEYWORD


def _sane(size: Size | None) -> Size | None:
    return size if size and min(size) >= 100 and max(size) <= _LONGEST else None


def _named(name: str | None) -> Size | None:
    return _sane(media_size(name)) if name else None


def _dimensions(size: Attributes | None) -> Size | None:
    x, y = (one(size or Attributes(), name, int) for name in ("x-dimension", "y-dimension"))
    return _sane((x, y)) if x and y else None


def _size_of(media_col: Attributes) -> Size | None:
    size = _dimensions(one(media_col, "media-size", Attributes))
    return size or _named(one(media_col, "media-size-name", str))


def _same(size: Size | None, other: Size | None) -> bool:
    return bool(size and other and abs(size[0] - other[0]) <= 100 and abs(size[1] - other[1]) <= 100)


def _as_listed(size: Size, device: Device) -> Size:
    """Printers compare sizes exactly, and round them in their own ways."""
    close = [other for other in _fixed_sizes(device) if _same(other, size)]
    if not close and not _listed_name(size, device, None):
        # A queue admits a size just beyond the bounds, such as A6 for a printer 104 mm wide.
        nearest = ((_clamped(size[0], x), _clamped(size[1], y)) for x, y in _spans(device))
        close = [other for other in nearest if _same(other, size)]
    return min(close, key=lambda other: abs(other[0] - size[0]) + abs(other[1] - size[1]), default=size)


def _agrees(entry: Attributes, asked: Attributes) -> bool:
    names = ("media-source", "media-type", "media-color")
    return all(asked.first(n, "auto") == "auto" or entry.first(n) in (None, asked.first(n)) for n in names)


def _unasked(device: Device, asked: Attributes, page: plan.Size | None) -> Size:
    printer = device.attributes
    trays = [tray for tray in of_type(printer, "media-col-ready", Attributes) if _agrees(tray, asked)]
    names = [] if trays and len(asked) else of_type(printer, "media-ready", str)
    ready, rolls = _stock(device, trays, names)
    if not ready and not rolls:
        ready, rolls = _stock(device, [], of_type(printer, "media-ready", str))
    for size in ready:
        if page and plan.same_shape(page, (size[0] * _POINTS, size[1] * _POINTS)):
            return size
    page = page or plan.A4
    narrow = min(page) / _POINTS
    if rolls and all(min(size) * _SHRINKABLE < min(narrow, max(rolls)) for size in ready):
        return _cut(
            min((width for width in rolls if width + 200 >= narrow), default=max(rolls)), page, device
        )
    defaults, default_rolls = _stock(device, [], of_type(printer, "media-default", str))
    if not defaults and not default_rolls:
        defaults, default_rolls = _stock(device, of_type(printer, "media-col-default", Attributes), [])
    if defaults and (not ready or any(_same(defaults[0], size) for size in ready)):
        return defaults[0]
    if ready:
        return ready[0]
    return _cut(default_rolls[0], page, device) if default_rolls else _supported(device, page)


def _stock(device: Device, trays: list[Attributes], names: list[str]) -> tuple[list[Size], list[int]]:
    """The sizes of the sheets, and the widths of the rolls, among these."""
    found = [(tray_size(tray, device), roll_width(tray, device)) for tray in trays]
    found += [(_sane(size_named(name)), roll_width(name, device)) for name in names]
    return [size for size, roll in found if size and not roll], [roll for _, roll in found if roll]


def _supported(device: Device, page: plan.Size) -> Size:
    """For a printer that names no loaded or default paper."""
    listed = [size for name in device.words("media-supported") if (size := _sane(size_named(name)))]
    if listed := listed or _fixed_sizes(device):
        return next((size for size in listed if _same(size, _A4)), listed[0])
    spans, own = list(_spans(device)), (round(page[0] / _POINTS), round(page[1] / _POINTS))
    for size in (own, (own[1], own[0])):
        if _sane(size) and any(_within(span, size) for span in spans):
            return size
    widths = [_clamped(min(own), x) for x, _ in spans]
    return _cut(min(widths, key=lambda width: abs(width - min(own))), page, device) if widths else _A4


def _fixed_sizes(device: Device) -> list[Size]:
    listed = of_type(device.attributes, "media-size-supported", Attributes)
    return [size for size in map(_dimensions, listed) if size]


def tray_size(tray: Attributes, device: Device) -> Size | None:
    """A tray that feeds long edge first may give its paper turned, which is no size to ask for."""
    size = _size_of(tray)
    if size is None or size[0] <= size[1]:
        return size
    listed = [*map(size_named, device.words("media-supported")), *_fixed_sizes(device)]
    if any(_same(size, other) for other in listed):
        return size
    return next((other for other in listed if _same((size[1], size[0]), other)), size)


def roll_width(media: Attributes | str | None, device: Device) -> int | None:
    """None for sheets. A roll's length is given as a range, as 0, or as the most that can be printed."""
    if isinstance(media, Attributes):
        size = one(media, "media-size", Attributes) or Attributes()
        width, length = one(size, "x-dimension", int) or 0, size.first("y-dimension")
    elif media and (roll := _ROLL.fullmatch(media.lower())):
        width, length = (round(float(roll[n]) * (100 if roll[3] == "mm" else 2540)) for n in (1, 2))
    else:
        return None
    if not _sane((width, width)):
        return None
    if isinstance(length, Range):
        return width if length.upper == 0 or length.lower < length.upper else None
    if type(length) is not int or 0 < length <= width * _LONGEST_SHEET:
        return None
    longest = _bound(device, "roll_max")
    return width if length == 0 or length > _LONGEST or (longest and length >= longest[1] - 100) else None


def usual_size(device: Device) -> Size:
    """What an A4 page is printed on."""
    return _unasked(device, Attributes(), plan.A4)


def usual_cut(width: int, device: Device) -> Size:
    """A piece of a roll in the shape of A4, with a length in whole millimetres."""
    return _cut(width, (width * _POINTS, round(width * _A4[1] / _A4[0], -2) * _POINTS), device)


def _cut(width: int, page: plan.Size, device: Device) -> Size:
    """The piece of a roll that holds this page."""
    trays = of_type(device.attributes, "media-col-ready", Attributes)
    spans = [*filter(None, (_span(one(tray, "media-size", Attributes)) for tray in trays)), *_spans(device)]
    lengths = next((y for x, y in spans if _within((x, y), (width, y.lower))), _USUAL_CUTS)
    short, long = sorted(side / _POINTS for side in page)
    length = short if abs(long - width) <= 200 else long * min(1, width / short)
    return width, _clamped(_clamped(round(length), lengths), Range(100, _LONGEST))


def _bound(device: Device, name: str) -> Size | None:
    listed = device.words("media-supported")
    return next((media_size(word) for word in listed if word.startswith(f"{name}_")), None)


def _spans(device: Device) -> Iterator[Span]:
    for kind in ("roll", "custom"):
        if most := _bound(device, f"{kind}_max"):
            least = _bound(device, f"{kind}_min") or (most[0], min(_USUAL_CUTS.lower, most[1]))
            if _sane(least) and least[0] <= most[0] and least[1] <= most[1]:
                yield Range(least[0], most[0]), Range(least[1], most[1])
    yield from filter(None, map(_span, of_type(device.attributes, "media-size-supported", Attributes)))


def _span(size: Attributes | None) -> Span | None:
    """None unless its length is free."""
    x, y = ((size or Attributes()).first(name) for name in ("x-dimension", "y-dimension"))
    x = Range(x, x) if type(x) is int else x
    if isinstance(x, Range) and isinstance(y, Range) and x.lower <= x.upper and y.lower < y.upper:
        return (x, y) if min(x.upper, y.upper) >= 100 and max(x.lower, y.lower) <= _LONGEST else None
    return None


def _clamped(length: int, bounds: Range) -> int:
    return min(max(length, bounds.lower), bounds.upper)


def _within(span: Span, size: Size) -> bool:
    return all(lengths.lower <= n <= lengths.upper for lengths, n in zip(span, size, strict=True))


def _margins(size: Size, asked: Attributes, device: Device) -> list[int]:
    """Each as asked, or as the printer gives it for this paper, or the first that it lists."""
    printer = device.attributes
    entries = [
        entry
        for name in ("media-col-ready", "media-col-default", "media-col-database")
        for entry in of_type(printer, name, Attributes)
        if _holds(entry, size, device) and _agrees(entry, asked)
    ]
    entries += of_type(printer, "media-col-default", Attributes)
    bordered = [entry for entry in entries if any(one(entry, name, int) for name in _MARGINS)]
    margins = []
    for index, name in enumerate(_MARGINS):
        found = [margin for entry in (asked, *bordered) for margin in of_type(entry, name, int)]
        # Not the widest, which may be an envelope's 29 mm: the queue tells clients the first.
        listed = of_type(printer, f"{name}-supported", int)
        found.append(next((margin for margin in listed if margin > 0), 0) if listed else _USUAL_MARGIN)
        margins.append(max(0, min(found[0], size[index % 2] * 2 // 5)))
    return margins


def _holds(media_col: Attributes, size: Size, device: Device) -> bool:
    if width := roll_width(media_col, device):
        return abs(width - size[0]) <= 100
    return _same(tray_size(media_col, device), size)
