"""The sizes that a printer lists, and its names for them. Lengths are in hundredths of a millimetre."""

import re
from collections.abc import Iterator
from functools import lru_cache

from ippcodec import Attributes, Range
from ippcodec.media import media_keyword, media_size
from printrender.device import Device, of_type, one

Size = tuple[int, int]
Span = tuple[Range, Range]  # Custom sizes: the widths and the lengths.

POINTS = 72 / 2540
TOLERANCE = 100  # 1 mm.
LONGEST = 2_000_000
USUAL_CUTS = Range(2540, 100_000)
BOUND = re.compile(r"(custom|roll)_(min|max)_", re.IGNORECASE)
_PLAIN = ("-white", "-stationery", "-default")


def sane(size: Size | None) -> Size | None:
    return size if size and min(size) >= 100 and max(size) <= LONGEST else None


def same(size: Size | None, other: Size | None) -> bool:
    return bool(size and other and max(abs(size[0] - other[0]), abs(size[1] - other[1])) <= TOLERANCE)


def within(span: Span, size: Size) -> bool:
    return all(lengths.lower <= n <= lengths.upper for lengths, n in zip(span, size, strict=True))


def clamped(length: int, bounds: Range) -> int:
    return min(max(length, bounds.lower), bounds.upper)


def standard_size(name: str | None) -> Size | None:
    return sane(media_size(name)) if name else None


@lru_cache(maxsize=1024)
def size_named(name: str | None) -> Size | None:
    """The paper that a printer means, also by an old name such as "iso-a4-white" (RFC 2911 appendix C).

    The bounds of custom sizes are no paper.
    """
    if not name or len(name) > 255 or BOUND.match(name):
        return None
    words = name.split("-")
    keywords = (media_keyword("-".join(words[:count])) for count in range(len(words), 0, -1))
    return media_size(next(filter(None, keywords), ""))


def size_of(media_col: Attributes) -> Size | None:
    size = _dimensions(one(media_col, "media-size", Attributes))
    return size or standard_size(one(media_col, "media-size-name", str))


def _dimensions(size: Attributes | None) -> Size | None:
    x, y = (one(size or Attributes(), name, int) for name in ("x-dimension", "y-dimension"))
    return sane((x, y)) if x and y else None


def listed_name(size: Size, device: Device, asked: str | None) -> str | None:
    """Old names also give a kind of paper, and the one wanted is plain."""
    listed = of_type(device.attributes, "media-supported", str)
    default = one(device.attributes, "media-default", str)
    names = [name for name in listed if same(size_named(name), size)]

    def rank(name: str) -> tuple[bool, ...]:
        return name != asked, not media_size(name), name != default, not _is_plain(name)

    return min(sorted(names, key=len), key=rank, default=None)


def _is_plain(name: str) -> bool:
    return bool(media_keyword(name)) or name.endswith(_PLAIN)


def as_listed(size: Size, device: Device) -> Size:
    """Printers compare sizes exactly, and round them in their own ways."""
    close = [other for other in fixed_sizes(device) if same(other, size)]
    if not close and not listed_name(size, device, None):
        # A queue admits a size just beyond the bounds, such as A6 for a printer 104 mm wide.
        nearest = ((clamped(size[0], x), clamped(size[1], y)) for x, y in spans(device))
        close = [other for other in nearest if same(other, size)]
    return min(close, key=lambda other: abs(other[0] - size[0]) + abs(other[1] - size[1]), default=size)


def fixed_sizes(device: Device) -> list[Size]:
    listed = of_type(device.attributes, "media-size-supported", Attributes)
    return [size for size in map(_dimensions, listed) if size]


def bound(device: Device, name: str) -> Size | None:
    listed = device.words("media-supported")
    return next((media_size(word) for word in listed if word.startswith(f"{name}_")), None)


def spans(device: Device) -> Iterator[Span]:
    for kind in ("roll", "custom"):
        if most := bound(device, f"{kind}_max"):
            least = bound(device, f"{kind}_min") or (most[0], min(USUAL_CUTS.lower, most[1]))
            if sane(least) and least[0] <= most[0] and least[1] <= most[1]:
                yield Range(least[0], most[0]), Range(least[1], most[1])
    yield from filter(None, map(span_of, of_type(device.attributes, "media-size-supported", Attributes)))


def span_of(size: Attributes | None) -> Span | None:
    """None unless its length is free."""
    x, y = ((size or Attributes()).first(name) for name in ("x-dimension", "y-dimension"))
    x = Range(x, x) if type(x) is int else x
    if isinstance(x, Range) and isinstance(y, Range) and x.lower <= x.upper and y.lower < y.upper:
        return (x, y) if min(x.upper, y.upper) >= 100 and max(x.lower, y.lower) <= LONGEST else None
    return None
