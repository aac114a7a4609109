"""Working out a queue's offer from its printers and its admin's choices."""

from collections.abc import Sequence
from dataclasses import replace

from ippcaps import repair
from ippcaps.formats import PDF
from ippcaps.job.ticket import as_media_col, resolve
from ippcaps.keywords import GREY_MODES, MEDIA
from ippcaps.offer import RULES, Offer, excluded_by
from ippcaps.printer.device import Device
from ippcaps.queue import description, options
from ippcaps.queue.constraints import published
from ippcaps.queue.media import Media
from ippcodec import Attribute, Attributes, Range, Tag, Value
from ippcodec.matching import match

_OPERATION_ATTRIBUTES = ("ipp-attribute-fidelity", "job-name")
_NOT_LISTS = Attributes(
    [
        Attribute("job-priority-supported", [Value(Tag.RANGE, Range(1, 100))]),
        Attribute("job-hold-until-time-supported", [Value(Tag.BOOLEAN, True)]),
    ]
)


def build_offer(
    devices: Sequence[Attributes],
    *,
    defaults: Attributes,
    enforced: Attributes,
    allow_raw: bool,
    converted: Sequence[str] = (),
) -> Offer:
    """All that every member can do, with what the server does for them.

    `devices` are the members' own attributes, unrepaired. One that has not answered yet restricts nothing.
    `converted` are the formats that the server makes into PDF.
    """
    members = [Device(device) for device in devices if len(device)] or [Device(Attributes())]
    nothing = Attributes()
    free = _build(members, nothing, nothing, allow_raw, converted)
    if not len(defaults) and not len(enforced):
        return free
    # The members may have changed since an admin chose these.
    fixed = _possible(resolve(nothing, defaults=nothing, enforced=enforced), free)
    usual = _possible(resolve(nothing, defaults=defaults, enforced=enforced), free)
    return _build(members, usual, fixed, allow_raw, converted)


def _possible(ticket: Attributes, offer: Offer) -> Attributes:
    return match(ticket, offer.limits, offer.rules, names=offer.options).accepted


def _build(
    devices: Sequence[Device],
    defaults: Attributes,
    enforced: Attributes,
    allow_raw: bool,
    converted: Sequence[str],
) -> Offer:
    media = Media(devices, as_media_col(enforced))
    template = options.standard(devices)
    names = [name.removesuffix("-supported") for name in template.names() if name.endswith("-supported")]
    _update(template, media.attributes(as_media_col(defaults)))
    own_names, own = options.printers_own([device.attributes for device in devices], template)
    _update(template, own)
    names = sorted([*names, *MEDIA, *own_names])
    for option in enforced:
        for rival in excluded_by(option.name):
            if rival in names and rival not in MEDIA and rival not in ("finishings", "job-hold-until"):
                names.remove(rival)
                template.remove(f"{rival}-supported")

    limits = template.copy()
    _update(limits, _NOT_LISTS)
    limits.set(Attribute("media-size-name-supported", template["media-supported"].values))
    rules = replace(RULES, unlisted=dict.fromkeys(("media", "media-size-name"), media.sizes.admits))
    _set_defaults(template, defaults)
    for name in own_names:  # A printer's default may be more than its pool can do.
        default = template.get(f"{name}-default")
        if default and match(Attributes([Attribute(name, default.values)]), limits, rules).mismatches:
            template.put(default.name, None)
    fixed = {*as_media_col(enforced).names(), *enforced.names()}
    for option in enforced:
        if option.name not in MEDIA:
            fixed |= _narrow(template, limits, option)

    colour = all(d.has_colour for d in devices) and enforced.first("print-color-mode") not in GREY_MODES
    unread = description.passthrough(devices, allow_raw=allow_raw)
    takes_pdf = all(PDF in device.printable_formats for device in devices)
    converted = tuple(name for name in converted if takes_pdf and name.lower() not in map(str.lower, unread))
    attributes = template.copy()
    _update(attributes, description.describe(devices, template, unread, converted, colour=colour))
    _update(attributes, published(media.constraints, limits, rules))
    attributes.put("job-creation-attributes-supported", *sorted([*names, *_OPERATION_ATTRIBUTES]))
    return Offer(
        attributes=Attributes(sorted(attributes, key=lambda attribute: attribute.name)),
        # PWG 5100.7 6.9.36: the database is sent only to a client that names it.
        template_names=frozenset(template.names()) - {"media-col-database"},
        passthrough=unread,
        converted=converted,
        options=tuple(names),
        enforced=frozenset(fixed),
        limits=limits,
        rules=rules,
        constraints=media.constraints,
        imposed=enforced,
    )


def _update(target: Attributes, source: Attributes) -> None:
    for attribute in source:
        target.set(attribute)


def _set_defaults(template: Attributes, defaults: Attributes) -> None:
    for option in defaults:
        name = f"{option.name}-default"
        has_default = name in template or (option.tag == Tag.COLLECTION and option.name != "overrides")
        if has_default and option.name not in MEDIA and (values := _retagged(option, template)):
            template.set(Attribute(name, values))
    if "job-sheets" in defaults and "job-sheets-col" not in defaults:
        template.put("job-sheets-col-default", {"job-sheets": defaults.first("job-sheets")})


def _retagged(option: Attribute, template: Attributes) -> list[Value]:
    """An admin's values, as keywords or as names, whichever the supported ones are."""
    supported = template.get(f"{option.name}-supported")
    values = repair.values(option)
    if supported and supported.tag in (Tag.KEYWORD, Tag.NAME, Tag.ENUM):
        return [v if v.tag == Tag.COLLECTION else Value(supported.tag, v.data) for v in values]
    return values


def _narrow(template: Attributes, limits: Attributes, option: Attribute) -> set[str]:
    """Leave an enforced option only its own value. Gives the names that this fixes."""
    name = f"{option.name}-supported"
    advertised = template.get(name)
    members = option.first
    if isinstance(members, Attributes) and not (advertised and advertised.tag == Tag.COLLECTION):
        # Media named within another collection (a cover sheet's) must not narrow the job's own.
        narrowed = (_narrow(template, limits, member) for member in members if member.name not in MEDIA)
        return set().union(*narrowed)
    values = _retagged(option, template)
    limits.set(Attribute(name, values))
    if advertised and advertised.tag != Tag.BOOLEAN and name not in _NOT_LISTS:
        template.set(Attribute(name, repair.as_ranges(values) if advertised.tag == Tag.RANGE else values))
    return {option.name}
