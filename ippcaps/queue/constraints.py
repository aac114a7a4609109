"""The constraints that a queue tells its clients of: those of all its printers, as far as they can arise."""

from collections.abc import Sequence

from ippcaps.printer.constraints import NAME, Constraint
from ippcodec import Attribute, Attributes, Tag, Value
from ippcodec.matching import Rules, match


def published(constraints: Sequence[Constraint], limits: Attributes, rules: Rules) -> Attributes:
    """job-constraints-supported and job-resolvers-supported, with only values that the queue offers."""
    entries: list[Attributes] = []
    resolvers: dict[str, Attributes] = {}
    for constraint in constraints:
        given = _on_offer(constraint.given, limits, rules)
        resolver = _on_offer(constraint.resolver, limits, rules, partly=True)
        if not len(given) or not len(resolver):
            continue
        name = constraint.name or "resolver"
        if resolvers.setdefault(name, resolver) != resolver:  # Another member of the pool has this name.
            name = f"{name}-{len(resolvers)}"
            resolvers[name] = resolver
        if (entry := _named(name, given)) not in entries:
            entries.append(entry)
    if not entries:
        return Attributes()
    return Attributes.of(
        {
            "job-constraints-supported": entries,
            "job-resolvers-supported": [_named(name, resolver) for name, resolver in resolvers.items()],
        }
    )


def _on_offer(entry: Attributes, limits: Attributes, rules: Rules, *, partly: bool = False) -> Attributes:
    """Empty if one of its members is left with no value, unless it may be kept `partly`."""
    kept = Attributes()
    for member in entry:
        if member.name == "media-col" and isinstance(member.first, Attributes):
            inner = _on_offer(member.first, limits, rules, partly=partly)
            values = [Value(Tag.COLLECTION, inner)] * bool(len(inner))
        else:
            alone = ((value, Attributes([Attribute(member.name, [value])])) for value in member.values)
            values = [value for value, asked in alone if not match(asked, limits, rules).mismatches]
        if values:
            kept.set(Attribute(member.name, values))
        elif not partly:
            return Attributes()
    return kept


def _named(name: str, entry: Attributes) -> Attributes:
    return Attributes([Attribute(NAME, [Value(Tag.NAME, name)]), *entry])
