"""Paper sizes, in hundredths of a millimetre: their names, and the sets of them that printers list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from ippcaps import repair
from ippcodec import Attributes, Range, Tag, Value
from ippcodec.media import media_keyword, media_name, media_size

Size = tuple[int, int]
Span = tuple[Range, Range]  # Custom sizes: the widths and the lengths.

A4 = (21000, 29700)
TOLERANCE = 100  # Printers and clients round the same paper in their own ways.
PAGE_TOLERANCE = 200  # Programs round the sizes of their pages further.
MARGIN_TOLERANCE = 10  # Margins come back slightly off from clients that keep them in points.
PRINTABLE = Range(100, 2_000_000)  # The lengths of paper that a page can be laid out on.
BOUND = re.compile(r"(custom|roll)_(min|max)_", re.IGNORECASE)
_LONGEST = 100_000_000  # A kilometre of roll.
_MAX_SPANS = 8
_NUMBER = r"([1-9]\d*(\.\d*[1-9])?|0\.\d*[1-9])"
_NAME = rf"_[a-z0-9][-a-z0-9]*_{_NUMBER}x{_NUMBER}"
# PWG 5101.1 5.1: the class decides the unit, and no number has a needless zero.
_STRICT_NAME = re.compile(
    rf"(custom|roll|na|asme|roc|oe){_NAME}in|(custom|roll|iso|jis|jpn|prc|om){_NAME}mm", re.ASCII
)


def same(size: Size | None, other: Size | None, tolerance: int = TOLERANCE) -> bool:
    return bool(size and other and max(abs(size[0] - other[0]), abs(size[1] - other[1])) <= tolerance)


def turned(size: Size) -> Size:
    return size[1], size[0]


def printable(size: Size | None) -> Size | None:
    return size if size and min(size) >= PRINTABLE.lower and max(size) <= PRINTABLE.upper else None


def clamped(length: int, bounds: Range) -> int:
    return min(max(length, bounds.lower), bounds.upper)


def within(span: Span, size: Size) -> bool:
    return all(r.lower - TOLERANCE <= n <= r.upper + TOLERANCE for r, n in zip(span, size, strict=True))


def named(name: object) -> Size | None:
    size = media_size(name) if isinstance(name, str) and len(name) <= 255 else None
    return size if size and all(0 < length <= _LONGEST for length in size) else None


@lru_cache(maxsize=1024)
def printers_named(name: str | None) -> Size | None:
    """The paper that a printer means, also by an old name such as "iso-a4-white" (RFC 2911 appendix C).

    A queue does not offer those names. The bounds of custom sizes are no paper.
    """
    if not name or len(name) > 255 or BOUND.match(name):
        return None
    words = name.split("-")
    keywords = (media_keyword("-".join(words[:count])) for count in range(len(words), 0, -1))
    return named(next(filter(None, keywords), ""))


def unfolded(name: str) -> list[str]:
    """The names in one such as "choice_iso_a4_210x297mm_na_letter_8.5x11in" (PWG 5101.1), else itself."""
    kind, *words = name.split("_")
    if kind != "choice" or not words or len(words) % 3:
        return [name]
    return ["_".join(words[start : start + 3]) for start in range(0, len(words), 3)]


def name_of(size: Size) -> str:
    kind, title, measure = media_name(*size).split("_")
    return f"{kind}_{title.replace('.', '-')}_{measure}"  # ipp-2.0.test allows a point only in the measure.


def dimensions(media_size: object) -> Span | None:
    """A media-size collection, with a fixed length as a range of one."""
    if not isinstance(media_size, Attributes):
        return None
    given = (media_size.first("x-dimension"), media_size.first("y-dimension"))
    x, y = (Range(n, n) if type(n) is int else n for n in given)
    if isinstance(x, Range) and isinstance(y, Range) and 0 <= x.lower <= x.upper and 0 <= y.lower <= y.upper:
        return Range(x.lower, min(x.upper, _LONGEST)), Range(y.lower, min(y.upper, _LONGEST))
    return None


def fixed(span: Span | None) -> Size | None:
    if span and all(0 < r.lower == r.upper for r in span):
        return span[0].lower, span[1].lower
    return None


def of_media_col(media_col: object) -> Size | None:
    if not isinstance(media_col, Attributes):
        return None
    return fixed(dimensions(media_col.first("media-size"))) or named(media_col.first("media-size-name"))


def of_ticket(ticket: Attributes) -> Size | None:
    return of_media_col(ticket.first("media-col")) or named(ticket.first("media"))


def value(size: Size | Span) -> Value:
    x, y = (Value(Tag.RANGE if isinstance(n, Range) else Tag.INTEGER, n) for n in size)
    return Value(Tag.COLLECTION, Attributes.of({"x-dimension": x, "y-dimension": y}))


@dataclass
class Sizes:
    listed: dict[str, Size] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)

    def name(self, size: Size) -> str | None:
        """The nearest listed size, if one is near enough."""
        near = {
            n: abs(x - size[0]) + abs(y - size[1]) for n, (x, y) in self.listed.items() if same((x, y), size)
        }
        return min(near, key=near.__getitem__, default=None)

    def fits(self, size: Size) -> bool:
        return any(within(span, size) for span in self.spans) or any(
            same(size, s) for s in self.listed.values()
        )

    def admits(self, name: object) -> bool:
        size = named(name)
        return size is not None and self.fits(size)

    def add(self, size: Size, name: str = "") -> None:
        if len(self.listed) < repair.MAX_VALUES:
            self.listed.setdefault(name if _STRICT_NAME.fullmatch(name) else name_of(size), size)

    def add_span(self, span: Span) -> None:
        x, y = (Range(max(r.lower, 1), r.upper) for r in span)
        usable = x.lower <= x.upper and y.lower <= y.upper
        if usable and (x, y) not in self.spans and len(self.spans) < _MAX_SPANS:
            self.spans.append((x, y))

    def keywords(self) -> list[str]:
        """For media-supported, where a pair of names stands for the custom sizes (PWG 5101.1 5.2)."""
        names = list(self.listed)
        for x, y in self.spans[:1]:
            names += [
                f"custom_min_{_mm(x.lower)}x{_mm(y.lower)}mm",
                f"custom_max_{_mm(x.upper)}x{_mm(y.upper)}mm",
            ]
        return names

    def values(self) -> list[Value]:
        """For media-size-supported."""
        return [*map(value, dict.fromkeys(self.listed.values())), *map(value, self.spans)]


def _mm(length: int) -> str:
    return f"{length / 100:.2f}".rstrip("0").rstrip(".")


def in_common(each: Sequence[Sizes]) -> Sizes:
    common = each[0]
    for other in each[1:]:
        both = Sizes({name: size for name, size in common.listed.items() if other.fits(size)})
        for name, size in other.listed.items():
            if common.fits(size) and not both.name(size):
                both.add(size, name)
        for ours in common.spans:
            for theirs in other.spans:
                x, y = map(repair.overlap, ours, theirs)
                if x and y:
                    both.add_span((x, y))
        common = both
    return common
