"""The options that a job prints with: a queue's defaults, the job's own, and what the queue enforces."""

from collections.abc import Iterator

from ippcaps import sizes
from ippcaps.job.spelling import standardised
from ippcaps.keywords import SIZE_MEMBERS
from ippcaps.offer import SELECTORS, excluded_by
from ippcaps.printer.constraints import flattened
from ippcodec import Attribute, Attributes, Tag, Value

DEFAULTED, ENFORCED = "printsvc-defaulted", "printsvc-enforced"
_NO_ORIENTATION = 7


def resolve(
    accepted: Attributes, *, defaults: Attributes, enforced: Attributes, origins: bool = False
) -> Attributes:
    """The ticket, in standard spelling. The printer's own defaults are left to the printer.

    With `origins`, DEFAULTED and ENFORCED in it name the options and media-col members that the queue gave.
    """
    beneath, own, on_top = _layer(defaults), _layer(accepted), _layer(enforced)
    ticket = _merge(_merge(beneath, own), on_top)
    if origins:
        fixed = flattened(on_top).names()
        usual = [name for name in flattened(beneath).names() if name not in (*flattened(own).names(), *fixed)]
        for marker, names in ((DEFAULTED, usual), (ENFORCED, fixed)):
            if names:
                ticket.put(marker, *names, tag=Tag.KEYWORD)
    if (cover := _single(ticket.get("job-sheets-col"))) is not None and "job-sheets" in ticket:
        ticket.set(_collection("job-sheets-col", _merge(cover, Attributes([ticket["job-sheets"]]))))
    if overrides := list(_overrides(ticket, on_top)):
        ticket.set(Attribute("overrides", overrides))
    else:
        ticket.remove("overrides")
    if ticket.first("orientation-requested") == _NO_ORIENTATION:
        ticket.remove("orientation-requested")
    return ticket


def as_media_col(options: Attributes) -> Attributes:
    """The media that these options ask for, in either way."""
    if (media_col := _single(options.get("media-col"))) is not None:
        return media_col
    size = sizes.named(options.first("media"))
    return Attributes([Attribute("media-size", [sizes.value(size)])] if size else [])


def _layer(options: Attributes) -> Attributes:
    """With the kind of cover sheet in one place, so that it is the upper layer's that counts."""
    layer = standardised(options)
    if (cover := _single(layer.get("job-sheets-col"))) is not None and "job-sheets" in cover:
        layer.set(cover["job-sheets"])
    return layer


def _merge(lower: Attributes, upper: Attributes) -> Attributes:
    merged = lower.copy()
    if any(name in upper for name in SIZE_MEMBERS):
        for name in SIZE_MEMBERS:
            merged.remove(name)
    for option in upper:
        below, above = _single(merged.get(option.name)), _single(option)
        if option.name == "media-col":
            below = as_media_col(merged)
        elif option.name == "media" and any(
            name not in SIZE_MEMBERS for name in as_media_col(merged).names()
        ):
            # Only the size is replaced: the tray and the type beneath it stay.
            below, above = as_media_col(merged), as_media_col(Attributes([option]))
            option = _collection("media-col", above)
        if below is not None and above is not None and option.name != "overrides":
            option = _collection(option.name, _merge(below, above))
        for rival in excluded_by(option.name):
            merged.remove(rival)
        merged.set(option)
    return merged


def _overrides(ticket: Attributes, enforced: Attributes) -> Iterator[Value]:
    """No page escapes what is enforced."""
    for given in ticket.all("overrides"):
        if not isinstance(given, Attributes):
            continue
        override = Attributes(
            Attribute("document-numbers", member.values) if member.name == "document-number" else member
            for member in given
        )
        touched = [o for o in enforced if any(name in override for name in (o.name, *excluded_by(o.name)))]
        if any(name not in SELECTORS for name in override.names()):
            yield Value(Tag.COLLECTION, _merge(override, Attributes(touched)))


def _single(option: Attribute | None) -> Attributes | None:
    if option is not None and len(option.values) == 1 and isinstance(option.first, Attributes):
        return option.first
    return None


def _collection(name: str, members: Attributes) -> Attribute:
    return Attribute(name, [Value(Tag.COLLECTION, members)])
