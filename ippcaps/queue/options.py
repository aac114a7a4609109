"""The job options that a queue offers apart from media: the server's own, and those its printers share."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ippcaps import repair
from ippcaps.keywords import COLLATED, GREY_MODES, SERVER_OPTIONS
from ippcaps.offer import SELECTORS
from ippcaps.printer.device import Device
from ippcaps.printer.output import offered_bin
from ippcodec import Attribute, Attributes, Range, Resolution, Tag, Value, registry

_MAX_OPTIONS, _MAX_DEPTH = 100, 6
_HOLDS = ("no-hold", "indefinite", "day-time", "evening", "night", "weekend", "second-shift", "third-shift")

# With SERVER_OPTIONS, what the server does for any printer.
_SERVER: dict[str, Any] = {
    "copies-default": 1,
    "job-account-id-supported": True,
    "job-account-id-default": None,
    "job-accounting-user-id-supported": True,
    "job-accounting-user-id-default": None,
    "job-hold-until-supported": list(_HOLDS),
    "job-hold-until-default": "no-hold",
    "job-hold-until-time-supported": Value(Tag.RANGE, Range(0, 2**31 - 1)),
    "job-priority-supported": 100,
    "job-priority-default": 50,
    "job-sheets-default": "none",
    "job-sheets-col-default": {"job-sheets": "none"},
    "multiple-document-handling-default": COLLATED,
    "number-up-default": 1,
    "orientation-requested-default": None,
    "page-delivery-default": "system-specified",
    "page-order-received-default": "1-to-n-order",
    "page-set-default": "all",
    "print-scaling-default": "auto",
}

# What only a printer can do, but every queue must advertise: a value that asks nothing special of a
# printer, and the others that PWG 5100.14 allows.
_PRINTER_CHOICES: dict[str, tuple[Any, Collection[Any]]] = {
    "finishings": (3, range(3, 2**31)),
    "print-content-optimize": ("auto", ("graphic", "photo", "text", "text-and-graphic")),
    "print-quality": (4, (3, 5)),
    "print-rendering-intent": ("auto", ("absolute", "perceptual", "relative", "relative-bpc", "saturation")),
    "sides": ("one-sided", ("two-sided-long-edge", "two-sided-short-edge")),
}
_COLOURS = ("color", "highlight")

# Options of a printer's that describe the file it gets, or would repeat or undo what the server has done.
_NOT_FORWARDED = re.compile(
    r"(media|pclm|pdf|jpeg|document|notify|job-password|job-retain|job-hold)(-.*)?"
    r"|output-mode|fit-to-page|page-scaling|margins-pre-applied|manual-duplex.*|job-pages-per-set"
    r"|presentation-direction-number-up|sheet-collate|job-copies|job-finishings(-col)?"
)


def standard(members: Sequence[Device]) -> Attributes:
    """The "xxx-supported" and "xxx-default" of the options that every queue has."""
    devices = [member.attributes for member in members]
    result = Attributes([*SERVER_OPTIONS, *Attributes.of(_SERVER)])
    result.put(
        "overrides-supported", *dict.fromkeys([*SELECTORS, *SERVER_OPTIONS.all("overrides-supported")])
    )

    def offer(name: str, choices: Sequence[Any], default: Any) -> None:
        result.put(f"{name}-supported", *choices)
        result.put(f"{name}-default", default)

    def their_default(name: str, choices: Sequence[Any], otherwise: Any) -> Any:
        default = devices[0].first(f"{name}-default")
        return choices[choices.index(default)] if default in choices else otherwise

    for name, (plain, allowed) in _PRINTER_CHOICES.items():
        common = repair.shared([_listed(device, f"{name}-supported", plain) for device in devices])
        choices = sorted({plain, *(choice for choice in common if choice in allowed)})
        # The server always says how many sides, so the printer's default for that never applies.
        offer(name, choices, plain if name == "sides" else their_default(name, choices, plain))

    colour = all(member.has_colour for member in members)
    shared = repair.shared([member.colour_modes for member in members])
    further = [mode for mode in shared if mode in GREY_MODES + _COLOURS * colour]
    grey = all(member.prints_monochrome for member in members)
    modes = list(dict.fromkeys(["auto", *["color"] * colour, *["monochrome"] * grey, *further]))
    offer("print-color-mode", modes, "monochrome" if grey and not colour else "auto")

    each = [
        list(filter(_sane, repair.of_type(d, "printer-resolution-supported", Resolution))) for d in devices
    ]
    resolutions = repair.shared(each) or each[0][:1] or [Resolution(300, 300, 3)]
    offer("printer-resolution", resolutions, their_default("printer-resolution", resolutions, resolutions[0]))

    names = repair.shared([repair.words(device, "output-bin-supported") for device in devices]) or ["auto"]
    usual = offered_bin(members, their_default("output-bin", names, names[0]))
    names = names if usual in names else [usual, *names]  # Android looks at the first.
    bins = repair.word_values(names)
    offer("output-bin", bins, bins[names.index(usual)])
    return result


def _listed(device: Attributes, name: str, example: Any) -> list[Any]:
    return repair.keywords(device, name) if isinstance(example, str) else repair.of_type(device, name, int)


def _sane(resolution: Resolution) -> bool:
    return resolution.x > 0 and resolution.y > 0 and resolution.units in (3, 4)


def printers_own(devices: Sequence[Attributes], taken: Attributes) -> tuple[list[str], Attributes]:
    """Options that only the printers understand, and the attributes that describe them and their members."""
    first = devices[0]
    listed = repair.words(first, "job-creation-attributes-supported")
    candidates = (name.removesuffix("-supported") for name in first.names() if name.endswith("-supported"))
    wanted = [
        name
        for name in dict.fromkeys(candidates)
        if f"{name}-supported" not in taken and _is_option(first, name, listed)
    ]
    names, result = [], Attributes()
    seen = {name.removesuffix("-supported") for name in taken.names()}
    for name in wanted[:_MAX_OPTIONS]:
        if not (supported := _supported(devices, (name,))):
            continue
        names.append(name)
        result.set(Attribute(f"{name}-supported", supported))
        for attribute in _member_attributes(devices, (name,), supported, seen):
            result.set(attribute)
        if f"{name}-default" in first:
            default = repair.values(first[f"{name}-default"]) or [Value(Tag.NO_VALUE, None)]
            result.set(Attribute(f"{name}-default", default))
        for listing in (f"{name}-database", f"{name}-ready"):
            if values := repair.shared_values(devices, listing):
                result.set(Attribute(listing, values))
    return names, result


def _is_option(device: Attributes, name: str, listed: Collection[str]) -> bool:
    if not repair.KEYWORD.fullmatch(f"{name}-supported") or _NOT_FORWARDED.fullmatch(name):
        return False
    if known := registry.lookup(name):
        return "job-template" in known.groups
    if registry.lookup(f"{name}-supported"):
        return False  # It describes the printer, or a member of some collection.
    return name in listed or name.endswith("-col") or f"{name}-default" in device


def _supported(devices: Sequence[Attributes], path: tuple[str, ...]) -> list[Value]:
    values = repair.shared_values(devices, f"{path[-1]}-supported")
    if (known := registry.nearest(path)) and known.members:
        # The HP OfficeJet Pro 8710 wraps the member names of finishings-col in a collection of that name.
        values = [v for v in values if not isinstance(v.data, Attributes) or path[-1] not in v.data]
    return [] if len(path) == 1 and [value.data is False for value in values] == [True] else values


def _member_attributes(
    devices: Sequence[Attributes], path: tuple[str, ...], supported: Sequence[Value], seen: set[str]
) -> Iterator[Attribute]:
    """The "xxx-supported" of each member, at any depth."""
    known = registry.nearest(path)
    names = [value.data for value in supported if isinstance(value.data, str)]
    if not supported and known:
        names = list(known.members)
    for name in names if len(path) < _MAX_DEPTH else ():
        if name in seen or not repair.KEYWORD.fullmatch(f"{name}-supported"):
            continue
        seen.add(name)
        values = _supported(devices, (*path, name))
        if values:
            yield Attribute(f"{name}-supported", values)
        elif any(repair.values(device.get(f"{name}-supported")) for device in devices):
            # The members of a pool share no value. Saying nothing would admit them all.
            yield Attribute(f"{name}-supported", [Value(Tag.BOOLEAN, False)])
            continue
        yield from _member_attributes(devices, (*path, name), values, seen)
