"""The media that a queue offers: sizes, margins, trays and types, with what is default and what is loaded."""

from collections.abc import Sequence

from ippcaps import repair, sizes
from ippcaps.job import conflicts, paper_choice
from ippcaps.keywords import MARGINS, SIZE_MEMBERS
from ippcaps.offer import RULES
from ippcaps.printer.device import Device
from ippcaps.printer.paper import BORDERLESS, WIDEST_MARGIN, Margins, Paper
from ippcaps.sizes import Size, Sizes, Span
from ippcodec import Attribute, Attributes, Tag, Value
from ippcodec.matching import covers

_USUAL_SIZES = {"iso_a4_210x297mm": (21000, 29700), "na_letter_8.5x11in": (21590, 27940)}
_ALWAYS = {"media-source": "auto", "media-type": "stationery"}  # Members that clients count on.
_OURS = (*SIZE_MEMBERS, *MARGINS)
_AS_RANGES = ("media-hole-count", "media-order-count", "media-weight-metric")  # PWG 5100.12 6.2
_NO_CHOICE = ("media-info", "media-key")  # They name an entry of the printer's own database.
# For paper that has no margins. CUPS would list only "4x6.Borderless", default to "4x6", and so use Letter.
_HAIRLINE = Margins(1, 1, 1, 1)


class _Printer:
    """One member's paper, with the sizes that clients need and it does not list."""

    def __init__(self, paper: Paper) -> None:
        self.paper = paper
        self.sizes = Sizes(dict(paper.sizes.listed), list(paper.sizes.spans))
        width = paper.default.roll_width
        self.default_size = self._cut_from(width) if width else paper.default.size
        if not self.sizes.listed and self.default_size:
            self.sizes.add(self.default_size)
        cuts = [self._cut_from(medium.roll_width) for medium in paper.loaded if medium.roll_width]
        # Desktops lay pages out for the default. A Brother QL's is a die-cut label, whatever roll it has.
        if not (self.default_size and paper.holding(self.default_size, Attributes())):
            self.default_size = next(filter(None, cuts), self.default_size)
        if not self.sizes.listed and self.sizes.spans:  # Clients need some size to start from.
            self.sizes.add(paper_choice.unasked(paper, Attributes(), sizes.A4))

    def _cut_from(self, width: int) -> Size | None:
        """Clients cannot ask for a roll, so some size of its width is listed."""
        if size := next((s for s in self.sizes.listed.values() if sizes.same(s, (width, s[1]))), None):
            return size
        size = paper_choice.usual_cut(self.paper, width)
        if (self.sizes.listed or self.sizes.spans) and not self.sizes.fits(size):
            return None
        self.sizes.add(size)
        return size


class Media:
    """`enforced` is an admin's choice of media, as a media-col."""

    def __init__(self, devices: Sequence[Device], enforced: Attributes) -> None:
        self.devices, self.enforced = [device.attributes for device in devices], enforced
        self.constraints = [constraint for device in devices for constraint in device.constraints]
        self.printers = [_Printer(device.paper) for device in devices]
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
        if not self.sizes.name(size):  # A desktop's queue cannot start from a custom size.
            self.sizes.listed[sizes.name_of(size)] = size
        as_default = sizes.same(size, first.paper.default.size)
        trays = [] if as_default else [tray.members for tray in first.paper.holding(size, default)[:1]]
        usual = self._complete(size, default, *trays, first.paper.default.members)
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
                margins.update(
                    repair.shared([printer.paper.listed_margins[index] for printer in self.printers])
                )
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
        each = [printer.paper.margin_choices(size) for printer in self.printers]
        widest = Margins(*map(max, zip(*(choices[0] for choices in each), strict=True)))
        if not any(widest):
            return [_HAIRLINE, BORDERLESS]
        if len(each) == 1:
            return each[0]
        return [widest, BORDERLESS] if all(BORDERLESS in choices for choices in each) else [widest]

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
        stated = Margins(*(sources[0].first(name, n) for name, n in zip(MARGINS, margins[0], strict=True)))
        trusted = Margins.of(sources[0]) is None or stated in margins or len(self.printers) == 1
        valid = all(type(n) is int and 0 <= n <= WIDEST_MARGIN for n in stated)
        valid = valid and (any(stated) or margins[0] != _HAIRLINE)
        firsts = Attributes(Attribute(name, self.choices[name][:1]) for name in _ALWAYS)
        usual = Attributes(Attribute(name, _keywords([word])) for name, word in _ALWAYS.items())
        return self._entry(size, stated if trusted and valid else margins[0], *sources, usual, firsts)

    def _database(self) -> list[Attributes]:
        entries: list[Attributes] = []
        every: list[Size | Span] = [*dict.fromkeys(self.sizes.listed.values()), *self.sizes.spans]
        for size in every:
            # Which tray takes which size is a fact about one printer, not about a pool.
            own = self.printers[0].paper.entries(size) if len(self.printers) == 1 else []
            choices = self._margins_for(size)
            found = [self._entry(size, Margins.of(entry) or choices[0], entry) for entry in own]
            if found and choices[0] == _HAIRLINE:
                found = [*(self._entry(size, _HAIRLINE, entry) for entry in own), *found]
            found = _distinct(found or [self._entry(size, margins) for margins in choices])
            entries += list(filter(self._is_allowed, found)) or found
        return entries

    def _is_allowed(self, entry: Attributes) -> bool:
        """HP inkjets list margins of 0, and name in a constraint the sizes that cannot have them."""
        return not conflicts.arise(Attributes.of({"media-col": entry}), self.constraints)

    def _ready(self) -> list[Attributes]:
        """What any member has loaded, since a job goes to the member that has its paper."""
        entries = []
        for printer in self.printers:
            for span, entry in printer.paper.loaded:
                # A roll has no length of its own: it stands for the first size that can be cut from it.
                cuts = (size for size in self.sizes.listed.values() if span and sizes.within(span, size))
                size = sizes.fixed(span) or next(cuts, None)
                if size and self.sizes.fits(size):
                    entries.append(self._complete(size, entry, printer.paper.default.members))
        return _distinct(entries)


def _distinct(entries: Sequence[Attributes]) -> list[Attributes]:
    by_content = {repr([(member.name, member.all) for member in entry]): entry for entry in entries}
    return list(by_content.values())


def _keywords(words: Sequence[str]) -> list[Value]:
    return [Value(Tag.KEYWORD, word) for word in words]


def _collections(entries: Sequence[Attributes]) -> list[Value]:
    return [Value(Tag.COLLECTION, entry) for entry in entries]
