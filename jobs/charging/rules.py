"""The options that groups enforce. They are written into a job's own whenever those are set."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import ippcaps
from ippcaps import Verdict, sizes
from ippcaps.explain import label
from ippcaps.job.ticket import as_media_col
from ippcaps.keywords import GREY_MODES, MEDIA, NO_FINISHING
from ippcaps.printer.constraints import flattened
from ippcodec import Attribute, Attributes
from ippcodec.media import media_name
from jobs import catalog
from jobs.catalog import QueueView
from jobs.errors import AgainstRules
from jobs.people.changes import Membership

_COLOUR = "print-color-mode"
# Each gives less for the cheaper value.
_DEARNESS: dict[str, Callable[[Any], float]] = {
    _COLOUR: lambda mode: 0 if mode in GREY_MODES else 1 if mode == "auto" else 2,
    "sides": lambda sides: sides == "one-sided",
    "number-up": lambda count: -count,
    "copies": int,
    "print-quality": int,
    "printer-resolution": lambda resolution: resolution.x * resolution.y,
    "job-sheets": lambda sheet: sheet != "none",
    "finishings": lambda finishing: finishing != NO_FINISHING,
    "job-priority": int,
}


@dataclass
class RuledVerdict(Verdict):
    ruled: list[str] = field(default_factory=list)  # What the person's rules have changed in `accepted`.


def of(user_id: int | None, view: QueueView) -> Attributes:
    """The person's rules, less those that this queue cannot follow or enforces itself."""
    if user_id is None or not view.setup.rules:
        return Attributes()
    theirs = Membership.objects.filter(user_id=user_id).values_list("group_id", flat=True)
    options = [option for group_id in sorted(theirs) for option in view.setup.rules.get(group_id, ())]
    options = [option for option in options if option.name not in view.setup.enforced]
    possible = [o for option in options for o in ippcaps.check(Attributes([option]), view.offer).accepted]
    rules = Attributes()
    for option in sorted(possible, key=_dearness)[::-1]:  # Last the cheapest, or else the oldest group's.
        rules = _under(rules, Attributes([option]))
    if any(o.name == _COLOUR and o.first in GREY_MODES for o in options) and _has_colour(view):
        if "monochrome" not in view.offer.attributes.all(f"{_COLOUR}-supported"):
            raise AgainstRules(
                f"Your group prints in monochrome, which {view.queue.name} cannot be told to do."
            )
        if rules.first(_COLOUR) not in GREY_MODES:  # The queue lacks that very kind of grey.
            rules.put(_COLOUR, "monochrome")
    return rules


def _dearness(option: Attribute) -> float:
    if option.name in MEDIA:
        return prod(sizes.of_ticket(Attributes([option])) or (0,))
    return _DEARNESS[option.name](option.first) if option.name in _DEARNESS else 0


def _has_colour(view: QueueView) -> bool:
    return any(ippcaps.Device(catalog.device(printer)).has_colour for printer in view.printers)


def _under(options: Attributes, rules: Attributes) -> Attributes:
    merged = ippcaps.resolve(options, defaults=Attributes(), enforced=rules)
    if "orientation-requested" in options and "orientation-requested" not in merged:
        merged.set(options["orientation-requested"])  # "None" still keeps the queue's default off.
    return merged


def impose(
    user_id: int | None, view: QueueView, options: Attributes, *, only: Collection[str] | None = None
) -> tuple[Attributes, list[str]]:
    """The options with the rules on top, or `only` those named, and a warning for each change."""
    rules = Attributes(rule for rule in of(user_id, view) if only is None or rule.name in only)
    if not len(rules):
        return options, []
    ruled = _under(options, rules)
    # Where the printer cannot do both, it is the job's own choice that gives way.
    verdict = ippcaps.check(ruled, replace(view.offer, imposed=_under(rules, view.offer.imposed)))
    return verdict.accepted if verdict.changes else ruled, [*_changes(rules, options), *verdict.changes]


def _changes(rules: Attributes, options: Attributes) -> Iterator[str]:
    """Only of what the job asked for. Or every job of a class would carry a warning."""
    asked = _under(options, Attributes())
    levels = [flattened(each) for each in (asked, *asked.all("overrides"))]
    for rule in flattened(rules):
        if any(rule.name in level and level.all(rule.name) != rule.all for level in levels):
            yield f"A rule of your group set {_said(rule, rules)}."


def _said(rule: Attribute, rules: Attributes) -> str:
    if rule.name == "media-size" and (size := sizes.of_media_col(as_media_col(rules))):
        return f"media to {label('media', media_name(*size))}"
    words = (value if isinstance(value, str) else label(rule.name, value) for value in rule.all)
    return f"{rule.name} to {', '.join(words)}"


def require_moot(user_id: int | None, view: QueueView, format: str) -> None:
    """For a document in a printer's own language, which chooses for itself whatever the job says."""
    moot = () if _has_colour(view) else (_COLOUR,)
    if any(not name.startswith("job-") and name not in moot for name in of(user_id, view).names()):
        raise AgainstRules(f"Your group's rules cannot be applied to {format}. Send the document as PDF.")
