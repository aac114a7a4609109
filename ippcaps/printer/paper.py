"""The paper that a printer takes, has loaded and starts from, and its margins.

Lengths are in hundredths of a millimetre.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from ippcaps import repair, sizes
from ippcaps.keywords import MARGINS
from ippcaps.sizes import BOUND, MARGIN_TOLERANCE, PRINTABLE, TOLERANCE, Size, Sizes, Span, same
from ippcodec import Attributes, Range
from ippcodec.media import media_keyword, media_size

ANY_LENGTH = Range(1, 2**31 - 1)
USUAL_CUTS = Range(2540, 100_000)
WIDEST_MARGIN = 10_000
_USUAL_MARGIN = 635
_MAX_TRAYS = 50
_ROLL = re.compile(r"roll_[^_]+_([0-9]{1,4}(?:\.[0-9]+)?)x([0-9]{1,6}(?:\.[0-9]+)?)(mm|in)")
_LONGEST_SHEET = 6  # In widths. Address labels come to five.
_PLAIN = ("-white", "-stationery", "-default")


class Margins(NamedTuple):
    """In the order of MARGINS."""

    bottom: int
    left: int
    right: int
    top: int

    @classmethod
    def of(cls, media_col: Attributes) -> "Margins | None":
        given = [repair.one(media_col, name, int) for name in MARGINS]
        found = [n for n in given if n is not None and 0 <= n <= WIDEST_MARGIN]
        return cls(*found) if len(found) == len(MARGINS) else None


BORDERLESS = Margins(0, 0, 0, 0)


class Medium(NamedTuple):
    """Sheets of one size, a roll, or a slot for a range of sizes."""

    span: Span | None  # None if the printer's words for it cannot be understood.
    members: Attributes  # Its media-col. Empty where the printer gives only a name.

    @property
    def size(self) -> Size | None:
        return sizes.printable(sizes.fixed(self.span))

    @property
    def roll_width(self) -> int | None:
        if self.span is None:
            return None
        widths, lengths = self.span
        is_roll = widths.lower == widths.upper and lengths.lower < lengths.upper
        return widths.lower if is_roll and sizes.printable((widths.lower, widths.lower)) else None

    def gives(self, size: Size) -> bool:
        """Whether these are sheets of that size, or a roll of its width."""
        width = self.roll_width
        return abs(width - size[0]) <= TOLERANCE if width else same(self.size, size)

    def agrees(self, asked: Attributes) -> bool:
        return all(
            asked.first(name, "auto") == "auto" or self.members.first(name) in (None, asked.first(name))
            for name in ("media-source", "media-type", "media-color")
        )


class Paper:
    def __init__(self, attributes: Attributes) -> None:
        self._attributes = attributes
        self.names = self._names("media-supported", repair.MAX_VALUES)

    @cached_property
    def sizes(self) -> Sizes:
        """Change nothing in them."""
        found = Sizes()
        for name in self.names:
            if size := sizes.printers_named(name):
                found.add(size, name)
        entries = (sizes.dimensions(entry.first("media-size")) for entry in self._database_entries)
        exact = set(found.listed.values())
        for span in dict.fromkeys(filter(None, (*self._size_supported, *entries))):
            if not (size := sizes.fixed(span)):
                found.add_span(span)
            elif size not in exact and not found.name(size):
                found.add(size)
        for span in () if found.spans else self._named_spans():
            found.add_span(span)
        if found.listed:
            # The Canon MF6100 gives its range ten times too large: it starts above every size that it lists.
            widest, longest = (max(lengths) for lengths in zip(*found.listed.values(), strict=True))
            found.spans = [(x, y) for x, y in found.spans if x.lower <= widest or y.lower <= longest]
        return found

    @cached_property
    def trays(self) -> list[Medium]:
        """media-col-ready."""
        entries = repair.of_type(self._attributes, "media-col-ready", Attributes, _MAX_TRAYS)
        return [self._described(entry) for entry in entries]

    @cached_property
    def ready(self) -> list[Medium]:
        """media-ready."""
        return [self._named(name) for name in self._names("media-ready", _MAX_TRAYS)]

    @cached_property
    def loaded(self) -> list[Medium]:
        """All that is loaded. Nothing, if any of it cannot be understood."""
        if not any(given and all(medium.span for medium in given) for given in (self.trays, self.ready)):
            return []
        described = [tray for tray in self.trays if tray.span]
        # The two lists should agree. Where they do not, believe both.
        others = [m for m in self.ready if m.span and not any(_meet(m, tray) for tray in described)]
        return described + others

    @cached_property
    def default(self) -> Medium:
        """Of media-default and media-col-default, the first that names paper, with the second's members."""
        named = self._named(self._default_name)
        described = self._described(
            repair.one(self._attributes, "media-col-default", Attributes) or Attributes()
        )
        return Medium(named.span, described.members) if named.size or named.roll_width else described

    @cached_property
    def database(self) -> list[Medium]:
        return [self._described(entry) for entry in self._database_entries]

    @cached_property
    def listed_margins(self) -> list[list[int]]:
        """For each of MARGINS."""
        return [
            [n for n in repair.of_type(self._attributes, f"{name}-supported", int) if 0 <= n <= WIDEST_MARGIN]
            for name in MARGINS
        ]

    @cached_property
    def usual_margins(self) -> Margins:
        stated = Margins.of(self.default.members)
        if stated and any(stated):
            return stated
        # The first, and not the widest, which may be an envelope's 29 mm.
        return Margins(
            *(next(filter(None, given), 0) if given else _USUAL_MARGIN for given in self.listed_margins)
        )

    def entries(self, size: Size | Span) -> list[Attributes]:
        """Those of media-col-database for this size, or for this range of sizes."""
        return [entry for span, found in self._by_span.items() if _is(span, size) for entry in found]

    def margin_choices(self, size: Size | Span) -> list[Margins]:
        """With the usual ones first, and borderless last."""
        usual = self.usual_margins
        stated = {margins for entry in self.entries(size) if (margins := Margins.of(entry))}
        if not stated:
            stated = {usual, BORDERLESS} if all(0 in given for given in self.listed_margins) else {usual}
        return sorted(stated, key=lambda margins: (not any(margins), margins != usual, margins))

    def margins(self, size: Size, asked: Attributes) -> Margins:
        """Each as the media-col `asked` has it, or as the printer gives it for this paper."""
        media = (m for m in (*self.trays, self.default, *self.database) if m.gives(size) and m.agrees(asked))
        stated = (margins for medium in media if (margins := Margins.of(medium.members)) and any(margins))
        own = next(stated, self.usual_margins)
        given = (repair.one(asked, name, int) for name in MARGINS)
        return Margins(*(usual if n is None else n for n, usual in zip(given, own, strict=True)))

    def listed_margin(self, name: str, asked: int) -> int:
        """The printer's own figure for a margin that a queue or a client has put slightly differently."""
        listed = self.listed_margins[MARGINS.index(name)]
        near = [n for n in listed or [0] if abs(n - asked) <= MARGIN_TOLERANCE]
        return min(near, key=lambda n: abs(n - asked), default=asked)

    def holding(self, size: Size, asked: Attributes) -> list[Medium]:
        """What is loaded that this size could come from, given the media-col `asked`."""
        return [medium for medium in self.loaded if medium.gives(size) and medium.agrees(asked)]

    def listed_name(self, size: Size, asked: str | None = None) -> str | None:
        """Old names also give a kind of paper, and the one wanted is plain."""
        names = [name for name in self.names if same(sizes.printers_named(name), size)]

        def rank(name: str) -> tuple[bool, ...]:
            plain = bool(media_keyword(name)) or name.endswith(_PLAIN)
            return name != asked, not media_size(name), name != self._default_name, not plain

        return min(sorted(names, key=len), key=rank, default=None)

    def as_listed(self, size: Size) -> Size:
        """Printers compare sizes exactly, and round them in their own ways."""
        close = [other for span in self._size_supported if (other := sizes.fixed(span)) and same(other, size)]
        if not close and not self.listed_name(size):
            rolls = (medium.roll_width for medium in self.loaded if medium.gives(size))
            size = next(filter(None, rolls), size[0]), size[1]
            # A queue admits a size just beyond the bounds, such as A6 for a printer 104 mm wide.
            spans = (span for span in self.sizes.spans if sizes.within(span, size))
            close = [(sizes.clamped(size[0], x), sizes.clamped(size[1], y)) for x, y in spans]
        return min(close, key=lambda other: abs(other[0] - size[0]) + abs(other[1] - size[1]), default=size)

    def cut_lengths(self, width: int) -> Range:
        """How long a piece of this roll may be."""
        spans = (*(tray.span for tray in self.trays if tray.span), *self.sizes.spans)
        free = ((x, y) for x, y in spans if y.lower < y.upper and y != ANY_LENGTH)
        return next((y for x, y in free if sizes.within((x, y), (width, y.lower))), USUAL_CUTS)

    @cached_property
    def _default_name(self) -> str | None:
        return next(iter(self._names("media-default", _MAX_TRAYS)), None)

    def _names(self, attribute: str, limit: int) -> list[str]:
        given = repair.of_type(self._attributes, attribute, str, limit)
        return [name for value in given for name in sizes.unfolded(value)][:limit]

    @cached_property
    def _size_supported(self) -> list[Span]:
        listed = repair.of_type(self._attributes, "media-size-supported", Attributes)
        return [span for span in map(sizes.dimensions, listed) if span]

    @cached_property
    def _database_entries(self) -> list[Attributes]:
        return repair.of_type(self._attributes, "media-col-database", Attributes, 4 * repair.MAX_VALUES)

    @cached_property
    def _by_span(self) -> dict[Span | None, list[Attributes]]:
        grouped: dict[Span | None, list[Attributes]] = {}
        for entry in self._database_entries:
            grouped.setdefault(sizes.dimensions(entry.first("media-size")), []).append(entry)
        return grouped

    @cached_property
    def _bounds(self) -> dict[tuple[str, str], Size]:
        """PWG 5101.1 5.2: by "custom" or "roll", and "min" or "max"."""
        found = ((BOUND.match(name), sizes.named(name)) for name in map(str.lower, self.names))
        return {(bound[1], bound[2]): size for bound, size in found if bound and size}

    def _named_spans(self) -> Iterator[Span]:
        for kind in ("roll", "custom"):
            if most := self._bounds.get((kind, "max")):
                least = self._bounds.get((kind, "min")) or (most[0], min(USUAL_CUTS.lower, most[1]))
                yield Range(least[0], most[0]), Range(least[1], most[1])

    def _named(self, name: str | None) -> Medium:
        if name and (roll := _ROLL.fullmatch(name.lower())):
            width, length = (round(float(roll[n]) * (100 if roll[3] == "mm" else 2540)) for n in (1, 2))
            if self._is_roll(width, length):
                return Medium((Range(width, width), ANY_LENGTH), Attributes())
        return Medium(_exactly(sizes.printers_named(name)), Attributes())

    def _described(self, media_col: Attributes) -> Medium:
        span = sizes.dimensions(media_col.first("media-size"))
        if span and span[0].upper and not sizes.fixed(span):
            # PWG 5100.7 6.9.38: 0 is a roll of unknown length.
            return Medium(span if span[1].upper else (span[0], ANY_LENGTH), media_col)
        size = sizes.of_media_col(media_col)
        if size and span and self._is_roll(*size):
            return Medium((span[0], ANY_LENGTH), media_col)
        return Medium(_exactly(size and self._upright(size)), media_col)

    def _is_roll(self, width: int, length: int) -> bool:
        """A roll's length is given as 0, or as the most that can be printed."""
        if not sizes.printable((width, width)) or 0 < length <= width * _LONGEST_SHEET:
            return False
        longest = self._bounds.get(("roll", "max"))
        return not length or length > PRINTABLE.upper or bool(longest and length >= longest[1] - TOLERANCE)

    def _upright(self, size: Size) -> Size:
        """A tray that feeds long edge first may give its paper turned, which is no size to ask for."""
        if size[0] <= size[1] or self.sizes.name(size):
            return size
        return next((other for other in self.sizes.listed.values() if same(sizes.turned(size), other)), size)


def _exactly(size: Size | None) -> Span | None:
    return (Range(size[0], size[0]), Range(size[1], size[1])) if size else None


def _is(span: Span | None, size: Size | Span) -> bool:
    if span is None or not isinstance(size[0], int):
        return span == size
    return same(sizes.fixed(span), size)


def _meet(named: Medium, described: Medium) -> bool:
    assert named.span and described.span
    if size := sizes.fixed(named.span):
        return sizes.within(described.span, size)
    width, length = named.span[0].lower, described.span[1].lower
    return not sizes.fixed(described.span) and sizes.within(described.span, (width, length))
