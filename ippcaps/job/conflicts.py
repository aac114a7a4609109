"""Finding the constraints that a job breaks, and the least change that satisfies them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ippcaps.explain import label
from ippcaps.job.ticket import DEFAULTED, ENFORCED, as_media_col
from ippcaps.keywords import MARGINS, MEDIA, SIZE_MEMBERS
from ippcaps.offer import RULES
from ippcaps.printer.constraints import Constraint, flattened
from ippcodec import Attribute, Attributes, Tag, Value
from ippcodec.matching import covers
from ippcodec.validity import clean_text

MAX_CHANGES = 8  # Resolvers must not undo each other, but a printer's may.


class Change(NamedTuple):
    members: list[Attribute]  # Flattened. One that has no values is left out of the job.
    conflict: str  # In words.
    plain: str  # The same, with no keywords.

    @property
    def path(self) -> str:
        name = self.members[0].name
        return f"media-col.{name}" if _is_media(name) else name

    @property
    def drops_size(self) -> bool:
        return any(member.name == "media-size" and not member.values for member in self.members)

    @property
    def warning(self) -> str:
        if self.drops_size:
            return f"{self.conflict}, so other paper was used."
        first = self.members[0]
        if first.name in MARGINS:
            return f"{self.conflict}, so the margins were changed."
        done = f"changed to {_shown(first)}" if first.values else "left out"
        return f"{self.conflict}, so {first.name} was {done}."

    def applied_to(self, options: Attributes) -> Attributes:
        changed, media_col = options.copy(), as_media_col(options).copy()
        for member in self.members:
            target = media_col if _is_media(member.name) else changed
            for name in SIZE_MEMBERS if member.name == "media-size" else [member.name]:
                target.remove(name)
            if member.values:
                target.set(member)
        if any(_is_media(member.name) for member in self.members):
            for name in MEDIA:
                changed.remove(name)
            if len(media_col):
                changed.set(Attribute("media-col", [Value(Tag.COLLECTION, media_col)]))
        return changed


def arise(options: Attributes, constraints: Sequence[Constraint]) -> bool:
    return any(_breaks(flattened(options), constraint) for constraint in constraints)


def changes(
    ticket: Attributes, constraints: Sequence[Constraint], facts: Attributes | None = None
) -> Iterator[Change]:
    """In turn, until nothing conflicts. `facts` are what is known of the paper beyond the ticket."""
    for _ in range(MAX_CHANGES if constraints else 0):
        own = flattened(ticket)
        job = Attributes([*own, *(fact for fact in facts or () if fact.name not in own)])
        found = (_way_out(c, job, ticket) for c in constraints if _breaks(job, c))
        if (change := next(filter(None, found), None)) is None:
            return
        yield change
        ticket = change.applied_to(ticket)


def _breaks(job: Attributes, constraint: Constraint) -> bool:
    return _has_all(job, constraint.terms)


def _has_all(options: Attributes, terms: Attributes) -> bool:
    return all(
        term.name in options and any(_is_among(value, term) for value in options[term.name].values)
        for term in terms
    )


def _is_among(value: Value, term: Attribute) -> bool:
    if isinstance(value.data, Attributes):  # A constraint gives only the members that matter.
        return any(isinstance(part, Attributes) and _has_all(value.data, part) for part in term.all)
    return covers(term.values, value, RULES, "" if term.name in MARGINS else term.name)


def _way_out(constraint: Constraint, job: Attributes, ticket: Attributes) -> Change | None:
    """The resolver's, else doing without an option. Defaults give way first, and nothing enforced does."""
    # The size goes last, and what the ticket does not ask for cannot be left out of it.
    names = sorted(constraint.terms.names(), key=lambda name: (name == "media-size", _is_media(name)))
    dropped = [Attribute(name, []) for name in names if name == "media-size" or name in flattened(ticket)]
    for ways in (constraint.remedies, dropped):
        for way in sorted(ways, key=lambda way: way.name not in ticket.all(DEFAULTED)):
            members = [way]
            if way.name in MARGINS:  # Printers take them only as a set.
                members = list({other.name: other for other in ways[::-1] if other.name in MARGINS}.values())
            trial = job.copy()
            for member in members:
                trial.set(member)
            if not _breaks(trial, constraint) and not any(m.name in ticket.all(ENFORCED) for m in members):
                return Change(
                    members, _conflict(constraint, job, _named), _conflict(constraint, job, _labelled)
                )
    return None


def _conflict(constraint: Constraint, job: Attributes, worded: Callable[[Attribute], str]) -> str:
    first, *others = dict.fromkeys(_described(job[name], worded) for name in constraint.terms.names())
    return f"The printer cannot combine {first} with {' and '.join(others) or 'each other'}"


def _described(option: Attribute, worded: Callable[[Attribute], str]) -> str:
    if option.name in MARGINS:
        return "these margins" if option.first else "borderless printing"
    return f"{_shown(option)} paper" if option.name == "media-size" else worded(option)


def _named(option: Attribute) -> str:
    return f"{option.name} {_shown(option)}"


def _labelled(option: Attribute) -> str:
    return f"“{clean_text(', '.join(label(option.name, data) for data in option.all), 100)}”"


def _shown(option: Attribute) -> str:
    shown = (data if isinstance(data, str) else label(option.name, data) for data in option.all)
    return clean_text(", ".join(shown), 100)


def _is_media(name: str) -> bool:
    return name.startswith("media-")
