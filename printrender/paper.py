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

_POINTS = 72 / 2540
_A4, _USUAL_MARGIN, _LONGEST = (21000, 29700), 423, 2_000_000
_MARGINS = tuple(f"media-{edge}-margin" for edge in ("left", "top", "right", "bottom"))
_SIZE_MEMBERS = ("media-size", "media-size-name")
_BOUND = re.compile(r"(custom|roll)_(min|max)_", re.IGNORECASE)
_PLAIN = ("-white", "-stationery", "-default")
_ROLL = re.compile(r"roll_current_([0-9]{1,4}(?:\.[0-9]+)?)x0(mm|in)")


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


def _sizes_named(device: Device, name: str) -> list[Size]:
    return [size for word in of_type(device.attributes, name, str) if (size := _sane(size_named(word)))]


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
    listed = map(_dimensions, of_type(device.attributes, "media-size-supported", Attributes))
    close = [other for other in listed if other and _same(other, size)]
    return min(close, key=lambda other: abs(other[0] - size[0]) + abs(other[1] - size[1]), default=size)


def _agrees(entry: Attributes, asked: Attributes) -> bool:
    names = ("media-source", "media-type", "media-color")
    return all(asked.first(n, "auto") == "auto" or entry.first(n) in (None, asked.first(n)) for n in names)


def _unasked(device: Device, asked: Attributes, page: plan.Size | None) -> Size:
    printer = device.attributes
    trays = [tray for tray in of_type(printer, "media-col-ready", Attributes) if _agrees(tray, asked)]
    ready = [size for size in map(_size_of, trays) if size]
    if not ready or not len(asked):
        ready += _sizes_named(device, "media-ready")
    for size in ready:
        if page and plan.same_shape(page, (size[0] * _POINTS, size[1] * _POINTS)):
            return size
    if not ready and (roll := next(_rolls(device, trays), None)):
        return _cut(*roll, page or plan.A4)
    default = next(iter(_sizes_named(device, "media-default")), None)
    default = default or _size_of(one(printer, "media-col-default", Attributes) or Attributes())
    if default and (not ready or any(_same(default, size) for size in ready)):
        return default
    listed = _sizes_named(device, "media-supported")
    if not ready and not listed and (bounds := _widest_roll(device)):
        return _cut(*bounds, page or plan.A4)
    return next(iter(ready or [size for size in listed if _same(size, _A4)] or listed), _A4)


def _rolls(device: Device, trays: list[Attributes]) -> Iterator[tuple[int, Range]]:
    """The width of each loaded roll, and the lengths that can be cut from it."""
    for size in (size for tray in trays for size in of_type(tray, "media-size", Attributes)):
        width, lengths = one(size, "x-dimension", int), one(size, "y-dimension", Range)
        if width and lengths and _sane((width, lengths.upper)):
            yield width, lengths
    for name in device.words("media-ready"):
        if (roll := _ROLL.fullmatch(name)) and float(roll[1]) >= 1:
            yield round(float(roll[1]) * (100 if roll[2] == "mm" else 2540)), Range(2540, 100_000)


def _widest_roll(device: Device) -> tuple[int, Range] | None:
    """For a printer that gives only the bounds of what it takes."""
    bounds = {name[:8]: _named(name) for name in device.words("media-supported")}
    least, most = bounds.get("roll_min"), bounds.get("roll_max")
    return (most[0], Range(least[1] if least else 2540, most[1])) if most else None


def _cut(width: int, lengths: Range, page: plan.Size) -> Size:
    short, long = sorted(side / _POINTS for side in page)
    length = short if abs(long - width) <= 200 else long * min(1, width / short)
    return width, max(100, min(max(round(length), lengths.lower), lengths.upper))


def _margins(size: Size, asked: Attributes, device: Device) -> list[int]:
    """Each as asked, or as the printer gives it for this paper, or the widest that it lists."""
    printer = device.attributes
    entries = [
        entry
        for name in ("media-col-ready", "media-col-default", "media-col-database")
        for entry in of_type(printer, name, Attributes)
        if _same(_size_of(entry), size) and _agrees(entry, asked)
    ]
    entries += of_type(printer, "media-col-default", Attributes)
    bordered = [entry for entry in entries if any(one(entry, name, int) for name in _MARGINS)]
    margins = []
    for index, name in enumerate(_MARGINS):
        found = [margin for entry in (asked, *bordered) for margin in of_type(entry, name, int)]
        found.append(max(of_type(printer, f"{name}-supported", int), default=_USUAL_MARGIN))
        margins.append(max(0, min(found[0], size[index % 2] * 2 // 5)))
    return margins
