"""A ticket split in two: how we lay out a sheet, and what is left for the printer whatever the format."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ippcaps import Device
from ippcaps.job import conflicts, paper_choice
from ippcaps.job.ticket import DEFAULTED, ENFORCED
from ippcaps.keywords import (
    GREY_MODES,
    MEDIA,
    NO_FINISHING,
    NUMBER_UP,
    SELECTORS,
    SERVER_OPTIONS,
    SIZE_MEMBERS,
)
from ippcaps.repair import one
from ippcodec import Attribute, Attributes, Resolution, Tag, registry
from printrender import plan
from printrender.layout import media_request

_DECIDED_HERE = {
    *(name.removesuffix("-supported") for name in SERVER_OPTIONS.names()),
    *MEDIA,
    *(DEFAULTED, ENFORCED),
    *("sides", "print-color-mode", "output-mode", "sheet-collate", "presentation-direction-number-up"),
}
_FOR_THE_SERVER = ("job-priority", "job-hold-", "job-retain-", "job-name", "notify-", "ipp-attribute-")
# A queue offers these values for any printer, since they ask nothing of it.
_NEUTRAL = {
    "finishings": NO_FINISHING,
    "output-bin": "auto",
    "print-content-optimize": "auto",
    "print-quality": 4,
    "print-rendering-intent": "auto",
}
# Finishings that treat each sheet by itself, so that it does not matter where a set ends.
_FOR_SINGLE_SHEETS = ("none", "punch", "coat", "laminate", "trim-after-pages")
_LONGEST_TEXT = 100_000  # A metre of roll, in one piece.


@dataclass(frozen=True)
class PageSetup:
    ticket: Attributes  # As asked. The rest follows the printer's constraints.
    paper: media_request.Paper
    layout: plan.Layout
    attributes: Attributes  # For the printer.
    warnings: list[str]
    needs_grey_pixels: bool  # The printer has colour, and no way to be told not to use it.
    by_page: Mapping[int, "PageSetup"] = field(default_factory=dict)  # By index, if their papers differ.

    @property
    def duplex(self) -> bool:
        return self.layout.sides != plan.ONE_SIDED

    @property
    def finishes_sets(self) -> bool:
        names = [
            registry.enum_name("finishings", number) or "" for number in self.attributes.all("finishings")
        ]
        return "finishings-col" in self.attributes or any(not n.startswith(_FOR_SINGLE_SHEETS) for n in names)


def overridden(ticket: Attributes, override: Attributes) -> Attributes:
    merged = ticket.copy()
    for option in override:
        if option.name in MEDIA:
            _override_media(merged, option)
        elif option.name not in SELECTORS:
            merged.set(option)
    return merged


def _override_media(ticket: Attributes, option: Attribute) -> None:
    """Other media is described afresh, but has the job's size unless it names its own."""
    before = one(ticket, "media-col", Attributes) or Attributes()
    if isinstance(option.first, Attributes) and not any(name in option.first for name in SIZE_MEMBERS):
        ticket.put("media-col", Attributes([*(m for m in before if m.name in SIZE_MEMBERS), *option.first]))
    else:
        for name in MEDIA:
            ticket.remove(name)
        ticket.set(option)


def page_setup(
    ticket: Attributes, device: Device, page: plan.Size | None, *, measured: bool = True
) -> PageSetup:
    """A page that is not `measured` has only a shape."""
    asked = ticket
    ticket, chosen, changes = _within_constraints(asked, device, page, measured)
    attributes, ignored = Attributes([chosen.request]), list(chosen.left_out)

    sides = ticket.first("sides", plan.ONE_SIDED)
    if sides != plan.ONE_SIDED and not device.lists("sides", sides):
        sides = plan.ONE_SIDED
        ignored.append("sides")
    attributes.put("sides", sides)  # Always: some printers default to duplex (OpenPrinting/cups 359).

    mode = one(ticket, "print-color-mode", str)
    colour = device.colour_option(mode) if mode else None
    if colour:
        attributes.put(*colour, tag=Tag.KEYWORD)

    for option in ticket:
        if option.name in _DECIDED_HERE or option.name.startswith(_FOR_THE_SERVER) or not option.all:
            continue
        if _understands(device, option):
            attributes.set(option)
        elif option.all != [_NEUTRAL.get(option.name)] and not option.name.startswith("job-account"):
            ignored += [option.name] * (not isinstance(option.first, Resolution))

    orientation, number_up = ticket.first("orientation-requested"), ticket.first("number-up")
    reverse = device.attributes.first("landscape-orientation-requested-preferred") == plan.REVERSE_LANDSCAPE
    scaling = one(ticket, "print-scaling", str) or "auto"
    if scaling == "auto" and not any(chosen.margins) and (device.prints_labels or not device.has_colour):
        scaling = "auto-fit"  # Filling borderless paper crops a picture, which suits only photos.
    layout = plan.Layout(
        size=chosen.size,
        margins=chosen.margins,
        sides=sides,
        number_up=number_up if number_up in NUMBER_UP else 1,
        scaling=scaling,
        orientation=orientation if orientation in range(plan.PORTRAIT, plan.REVERSE_PORTRAIT + 1) else None,
        landscape=plan.REVERSE_LANDSCAPE if reverse else plan.LANDSCAPE,
        quality=one(attributes, "print-quality", int) or 0,
        media_name=chosen.name,
        media_type=one(chosen.members, "media-type", str) or "",
        media_source=one(chosen.members, "media-source", str) or "",
        media_color=one(chosen.members, "media-color", str) or "",
        roll=chosen.roll,
    )
    warnings = [f"The printer does not support the {name} asked for, which was left out." for name in ignored]
    grey_pixels = mode in GREY_MODES and colour is None and device.has_colour is not False
    return PageSetup(asked, chosen, layout, attributes, changes + warnings, grey_pixels)


def _within_constraints(
    ticket: Attributes, device: Device, page: plan.Size | None, measured: bool
) -> tuple[Attributes, media_request.Paper, list[str]]:
    """The ticket as this printer can do it, its paper, and warnings for what was changed."""
    chosen = media_request.choose(ticket, device, page, measured=measured)
    warnings: list[str] = []
    for _ in range(conflicts.MAX_CHANGES):  # One at a time, since each may lead to other paper.
        if (change := next(conflicts.changes(ticket, device.constraints, chosen.facts), None)) is None:
            break
        ticket = change.applied_to(ticket)
        page = None if change.drops_size else page
        before, chosen = chosen, media_request.choose(ticket, device, page, measured=measured)
        if change.drops_size and chosen.size == before.size:
            return ticket, chosen, [*warnings, f"{change.conflict}, and may have changed one of them."]
        warnings.append(change.warning)
    return ticket, chosen, warnings


def text_page(layout: plan.Layout) -> plan.Size:
    """What text is set on: the paper as it feeds, or with its long edge across if landscape is asked."""
    return (max(layout.size), min(layout.size)) if layout.orientation in plan.SIDEWAYS else layout.size


def text_on(text: plan.Input, used: PageSetup, device: Device) -> plan.Input:
    """With the page that it is set on. If it is `endless`, choose the paper again once it is measured."""
    layout, (width, height) = used.layout, text_page(used.layout)
    endless = layout.roll and layout.orientation not in plan.SIDEWAYS and layout.number_up == 1
    if endless:
        height = paper_choice.piece(device.paper, round(width / plan.POINTS), _LONGEST_TEXT)[1] * plan.POINTS
    may_turn = layout.orientation is None and not layout.roll
    return text._replace(page=(width, height), margin=max(layout.margins), may_turn=may_turn, endless=endless)


def _understands(device: Device, option: Attribute) -> bool:
    """The queue has checked the values, except for those that it offers on its own."""
    if option.name in _NEUTRAL or option.name == "printer-resolution":
        return all(device.lists(option.name, value) for value in option.all)
    supported = device.attributes.all(f"{option.name}-supported")
    return bool(supported) and supported[0] is not False
