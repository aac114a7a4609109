"""What a queue offers, and the facts about particular options that the general matcher needs."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ippcaps import keywords
from ippcaps.formats import essence
from ippcaps.keywords import MARGINS
from ippcaps.printer.constraints import Constraint
from ippcaps.sizes import MARGIN_TOLERANCE, TOLERANCE
from ippcodec import Attributes
from ippcodec.matching import Rules

# Members of "overrides" that say where it applies. PWG 5100.14 spells document-numbers in the singular.
SELECTORS = (*keywords.SELECTORS, "document-number")

RULES = Rules(
    tolerance={
        "x-dimension": TOLERANCE,
        "y-dimension": TOLERANCE,
        **dict.fromkeys(MARGINS, MARGIN_TOLERANCE),
    },
    required={"media-size": ("x-dimension", "y-dimension"), "overrides": ("pages",)},
    exclusive=(
        ("media", "media-col"),
        ("finishings", "finishings-col"),
        ("job-hold-until", "job-hold-until-time"),
    ),
)


@dataclass(frozen=True)
class Offer:
    """Threads share an offer: change nothing in it."""

    attributes: Attributes  # What the queue advertises.
    template_names: frozenset[str]  # Those of them in the 'job-template' group.
    passthrough: tuple[str, ...]  # Formats that go to the printer unread.
    converted: tuple[str, ...]  # Formats that the server first makes into PDF.
    options: tuple[str, ...]  # The job attributes that it takes.
    enforced: frozenset[str]  # The options and members that an admin has fixed.
    # `attributes`, but where an "xxx-supported" is no list of values (job-priority's is a count), that list.
    limits: Attributes
    rules: Rules
    constraints: Sequence[Constraint]  # Those of all its printers.
    imposed: Attributes  # The enforced options, with their values.

    def takes(self, format: str) -> bool:
        return essence(format) in self._formats

    @cached_property
    def _formats(self) -> set[str]:
        return {format.lower() for format in self.attributes.all("document-format-supported")}


def excluded_by(name: str) -> list[str]:
    """The options that cannot be in one request with this one."""
    return _others(name, RULES.exclusive)


def rivals(name: str) -> list[str]:
    """The options that say the same thing in another way, and so must go when this one is changed."""
    # PWG 5100.7 lets a request have both of these.
    return _others(name, (*RULES.exclusive, ("job-sheets", "job-sheets-col")))


def _others(name: str, groups: Iterable[Collection[str]]) -> list[str]:
    return [other for names in groups if name in names for other in names if other != name]
