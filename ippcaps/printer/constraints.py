"""The options that a printer cannot combine, and its ways out (PWG 5100.13 6.5.5 and 6.5.9)."""

from collections.abc import Iterator
from typing import NamedTuple

from ippcaps import repair, sizes
from ippcaps.keywords import SIZE_MEMBERS
from ippcodec import Attribute, Attributes, Tag, Value
from ippcodec.matching import covers

NAME = "resolver-name"
_MAX_CONSTRAINTS = 200
# HP LaserJets put in one media-col the sizes that cannot be duplexed and the types that cannot. They mean
# either: read as the standard says, A4 labels and plain A6 would both be allowed.
_EITHER = "duplex-unsupported-media"


class Constraint(NamedTuple):
    name: str
    given: Attributes  # As the printer words it, less the name.
    resolver: Attributes  # The same. Empty if it has none.
    terms: Attributes  # `given`, flattened. A job that has one of the values of each is in conflict.
    remedies: list[Attribute]  # The resolver's values that the printer supports, flattened and one by one.


def constraints(attributes: Attributes) -> list[Constraint]:
    resolvers = dict(_entries(attributes, "job-resolvers-supported"))
    remedies = {name: list(_remedies(resolver, attributes)) for name, resolver in resolvers.items()}
    found = [
        Constraint(name, given, resolvers.get(name, Attributes()), flattened(given), remedies.get(name, []))
        for name, entry in _entries(attributes, "job-constraints-supported")
        for given in _alternatives(name, entry)
    ]
    return [constraint for constraint in found if len(constraint.terms) > 1][:_MAX_CONSTRAINTS]


def flattened(options: Attributes) -> Attributes:
    """With the members of media-col among the others, and every way to name a size as media-size."""
    flat = Attributes()
    for option in options:
        members = option.first if option.name == "media-col" else None
        for member in members if isinstance(members, Attributes) else [option]:
            if member.name in ("media", *SIZE_MEMBERS):
                flat.set(Attribute("media-size", list(_sizes(member))))
            else:
                flat.set(member)
    return flat


def _remedies(resolver: Attributes, attributes: Attributes) -> Iterator[Attribute]:
    for member in flattened(resolver):
        listed = repair.values(attributes.get(f"{member.name}-supported"))
        for value in member.values:
            if isinstance(value.data, Attributes) or covers(listed, value):
                yield Attribute(member.name, [value])


def _sizes(option: Attribute) -> Iterator[Value]:
    for value in option.values:
        size = sizes.printers_named(value.data) if isinstance(value.data, str) else None
        yield sizes.value(size) if size else value


def _entries(attributes: Attributes, name: str) -> Iterator[tuple[str, Attributes]]:
    for value in repair.values(attributes.get(name)):
        if isinstance(entry := value.data, Attributes):
            yield repair.text(entry, NAME, 200), Attributes(member for member in entry if member.name != NAME)


def _alternatives(name: str, entry: Attributes) -> list[Attributes]:
    """One for each value of its media-col."""
    media = repair.of_type(entry, "media-col", Attributes, _MAX_CONSTRAINTS)
    if name == _EITHER:
        media = [Attributes([member]) for media_col in media for member in media_col]
    others = [member for member in entry if member.name != "media-col"]
    return [Attributes([*others, Attribute("media-col", [Value(Tag.COLLECTION, m)])]) for m in media] or [
        entry
    ]
