"""The media that a queue offers: sizes, margins, trays and types, with what is default and what is loaded."""

from collections.abc import Sequence

from ippcaps import loaded, repair, sizes
from ippcaps.offer import MARGINS, RULES
from ippcaps.sizes import Size, Sizes, Span
from ippcodec import Attribute, Attributes, Tag, Value
from ippcodec.matching import covers
from printrender import stock
from printrender.device import Device
from printrender.options import SIZE_MEMBERS

Margins = tuple[int, ...]  # In the order of MARGINS.

_USUAL_SIZES = {"iso_a4_210x297mm": (21000, 29700), "na_letter_8.5x11in": (21590, 27940)}
_USUAL_MARGIN, _WIDEST_MARGIN = 635, 10_000
_BORDERLESS = (0, 0, 0, 0)
_ALWAYS = {"media-source": "auto", "media-type": "stationery"}  # Members that clients count on.
_OURS = (*SIZE_MEMBERS, *MARGINS)
_AS_RANGES = ("media-hole-count", "media-order-count", "media-weight-metric")  # PWG 5100.12 6.2
_NO_CHOICE = ("media-info", "media-key")  # They name an entry of the printer's own database.


class _Printer:
    """One member's media."""

    def __init__(self, device: Attributes) -> None:
        self.sizes = sizes.of_device(device)
        self.default = repair.one(device, "media-col-default", Attributes) or Attributes()
        self.trays = loaded.trays(device)
        printer, name = Device(device), repair.one(device, "media-default", str)
        self.default_size = sizes.printers_named(name) or sizes.of_media_col(self.default)
        if width := stock.roll_width(name, printer) or stock.roll_width(self.default, printer):
            self.default_size = self._cut_from(width, printer)
        if not self.sizes.listed and self.default_size:
            self.sizes.add(self.default_size)
        for (widths, lengths), _ in self.trays:
            if widths.lower == widths.upper and lengths.lower < lengths.upper:
                self._cut_from(widths.lower, printer)
        if not self.sizes.listed and self.sizes.spans:  # Clients need some size to start from.
            self.sizes.add(stock.usual_size(printer))
        self.margins = [
            [n for n in repair.of_type(device, f"{name}-supported", int) if 0 <= n <= _WIDEST_MARGIN]
            for name in MARGINS
        ]
        listed = tuple(next(filter(None, given), 0) if given else _USUAL_MARGIN for given in self.margins)
        stated = _margins(self.default)
        self.usual = stated if stated and any(stated) else listed
        self.database: dict[Span | None, list[Attributes]] = {}
        for entry in repair.of_type(device, "media-col-database", Attributes, 4 * repair.MAX_VALUES):
            self.database.setdefault(sizes.dimensions(entry.first("media-size")), []).append(entry)

    def _cut_from(self, width: int, printer: Device) -> Size | None:
        """Clients cannot ask for a roll, so some size of its width is listed."""
        if size := next((s for s in self.sizes.listed.values() if sizes.same(s, (width, s[1]))), None):
            return size
        size = stock.usual_cut(width, printer)
        if (self.sizes.listed or self.sizes.spans) and not self.sizes.fits(size):
            return None
        self.sizes.add(size)
        return size

    def entries(self, size: Size | Span) -> list[Attributes]:
        return [entry for span, found in self.database.items() if _is(span, size) for entry in found]

    def margins_for(self, size: Size | Span) -> list[Margins]:
        """The choices for this size, with borderless last."""
        stated = {margins for entry in self.entries(size) if (margins := _margins(entry))}
        if not stated:
            stated = {self.usual, _BORDERLESS} if all(0 in given for given in self.margins) else {self.usual}
        return sorted(stated, key=lambda margins: (not any(margins), margins != self.usual, margins))


def _is(span: Span | None, size: Size | Span) -> bool:
    if span is None or not isinstance(size[0], int):
        return span == size
    found = sizes.fixed(span)
    return found is not None and sizes.same(found, size)


def _margins(entry: Attributes) -> Margins | None:
    given = [repair.one(entry, name, int) for name in MARGINS]
    found = tuple(n for n in given if n is not None and 0 <= n <= _WIDEST_MARGIN)
    return found if len(found) == len(MARGINS) else None


class Media:
    """`enforced` is an admin's choice of media, as a media-col."""

    def __init__(self, devices: Sequence[Attributes], enforced: Attributes) -> None:
        self.devices, self.enforced = devices, enforced
        self.printers = [_Printer(device) for device in devices]
        self.sizes = sizes.in_common([p.sizes for p in self.printers if p.sizes.listed] or [Sizes()])
        if size := sizes.of_media_col(enforced):
            self.sizes = Sizes({self.sizes.name(size) or sizes.name_of(size): size})
        elif not self.sizes.listed:  # Clients need some size, even from a pool whose members share none.
            self.sizes = (
                self.printers[0].sizes if self.printers[0].sizes.listed else Sizes(dict(_USUAL_SIZES))
            )
        self.choices = self._choices()

    def attributes(self, default: Attributes) -> Attributes:
        """`default` is an admin's default, as a media-col."""
        first = self.printers[0]
        size = next(
            size
            for size in (sizes.of_media_col(default), first.default_size, *self.sizes.listed.values())
            if size and self.sizes.fits(size)
        )
        usual = self._complete(size, default, first.default)
        ready = self._ready() or [usual]
        database = self._database()
        result = Attributes.of(
            {
                "media-supported": _keywords(self.sizes.keywords()),
                "media-default": usual["media-size-name"].values,
                "media-ready": [entry["media-size-name"].values[0] for entry in ready],
                "media-size-supported": self.sizes.values(),
                "media-col-supported": _keywords([*_OURS, *self.choices]),
                "media-col-default": _collections([usual]),
                "media-col-ready": _collections(ready),
                "media-col-database": _collections(database),
            }
        )
        for index, name in enumerate(MARGINS):
            margins = {entry.first(name) for entry in (usual, *ready, *database)}
            if name not in self.enforced:
                margins.update(repair.shared([printer.margins[index] for printer in self.printers]))
            result.put(f"{name}-supported", *sorted(margins), tag=Tag.INTEGER)
        for name, values in self.choices.items():
            result.set(Attribute(f"{name}-supported", values))
        return result

    def _choices(self) -> dict[str, list[Value]]:
        """The values of each member beyond size and margins."""
        listed = repair.shared([repair.words(device, "media-col-supported") for device in self.devices])
        choices = {}
        for name in dict.fromkeys([*_ALWAYS, *listed]):
            if name in _OURS or name in _NO_CHOICE or not repair.KEYWORD.fullmatch(f"{name}-supported"):
                continue
            values = repair.values(self.enforced.get(name))
            values = values or repair.shared_values(self.devices, f"{name}-supported")
            if name in _ALWAYS:  # A bare number among the trays hangs Windows.
                words = [v.data for v in values if isinstance(v.data, str) and not v.data.isdigit()]
                values = repair.word_values(words or [_ALWAYS[name]])
            if values:
                choices[name] = repair.as_ranges(values) if name in _AS_RANGES else values
        return choices

    def _margins_for(self, size: Size | Span) -> list[Margins]:
        each = [printer.margins_for(size) for printer in self.printers]
        if len(each) == 1:
            return each[0]
        widest = tuple(map(max, zip(*(choices[0] for choices in each), strict=True)))
        return [widest, _BORDERLESS] if any(widest) and all(_BORDERLESS in c for c in each) else [widest]

    def _entry(self, size: Size | Span, margins: Margins, *sources: Attributes) -> Attributes:
        """A media-col, with each other member from the first source that has a value on offer."""
        entry = Attributes([Attribute("media-size", [sizes.value(size)])])
        if isinstance(size[0], int):
            name = self.sizes.name(size)
            if name:
                entry.set(Attribute("media-size", [sizes.value(self.sizes.listed[name])]))
            entry.set(Attribute("media-size-name", _keywords([name or sizes.name_of(size)])))
        for name, margin in zip(MARGINS, margins, strict=True):
            entry.set(Attribute(name, [Value(Tag.INTEGER, self.enforced.first(name, margin))]))
        for name, offered in self.choices.items():
            given = (value for source in sources for value in repair.values(source.get(name))[:1])
            if value := next((value for value in given if covers(offered, value, RULES)), None):
                tag = offered[0].tag if isinstance(value.data, str) else value.tag
                entry.set(Attribute(name, [Value(tag, value.data)]))
        return entry

    def _complete(self, size: Size, *sources: Attributes) -> Attributes:
        """A media-col that names a tray and a type, as iOS needs."""
        margins = self._margins_for(size)
        stated = tuple(sources[0].first(name, n) for name, n in zip(MARGINS, margins[0], strict=True))
        trusted = _margins(sources[0]) is None or stated in margins or len(self.printers) == 1
        valid = all(type(n) is int and 0 <= n <= _WIDEST_MARGIN for n in stated)
        firsts = Attributes(Attribute(name, self.choices[name][:1]) for name in _ALWAYS)
        usual = Attributes(Attribute(name, _keywords([word])) for name, word in _ALWAYS.items())
        return self._entry(size, stated if trusted and valid else margins[0], *sources, usual, firsts)

    def _database(self) -> list[Attributes]:
        entries: list[Attributes] = []
        every: list[Size | Span] = [*dict.fromkeys(self.sizes.listed.values()), *self.sizes.spans]
        for size in every:
            # Which tray takes which size is a fact about one printer, not about a pool.
            own = self.printers[0].entries(size) if len(self.printers) == 1 else []
            choices = self._margins_for(size)
            found = [self._entry(size, _margins(entry) or choices[0], entry) for entry in own]
            entries += _distinct(found or [self._entry(size, margins) for margins in choices])
        return entries

    def _ready(self) -> list[Attributes]:
        """What any member has loaded, since a job goes to the member that has its paper."""
        entries = []
        for printer in self.printers:
            for span, entry in printer.trays:
                # A roll has no length of its own: it stands for the first size that can be cut from it.
                cuts = (size for size in self.sizes.listed.values() if sizes.within(span, size))
                size = sizes.fixed(span) or next(cuts, None)
                if size and self.sizes.fits(size):
                    entries.append(self._complete(size, entry, printer.default))
        return _distinct(entries)


def _distinct(entries: Sequence[Attributes]) -> list[Attributes]:
    by_content = {repr([(member.name, member.all) for member in entry]): entry for entry in entries}
    return list(by_content.values())


def _keywords(words: Sequence[str]) -> list[Value]:
    return [Value(Tag.KEYWORD, word) for word in words]


def _collections(entries: Sequence[Attributes]) -> list[Value]:
    return [Value(Tag.COLLECTION, entry) for entry in entries]
