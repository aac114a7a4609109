"""Comparing requested attributes with "xxx-supported" attributes (RFC 8011 4.1.7, RFC 3382 3.1 and 4.2).

Nothing here knows an attribute by name. Syntaxes come from the registry, and the rest from `Rules`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from ippcodec import Attribute, Attributes, Range, Tag, Value, registry
from ippcodec.validity import problem

Path = tuple[str, ...]

# Clients and printers mix these up freely, and mean the same by them.
_WORDS = {Tag.KEYWORD, Tag.NAME, Tag.NAME_WITH_LANGUAGE, Tag.TEXT, Tag.TEXT_WITH_LANGUAGE}
_NUMBERS = {Tag.INTEGER, Tag.ENUM}


class Fault(Enum):
    UNKNOWN = auto()  # The attribute or member is not supported at all.
    VALUE = auto()
    SYNTAX = auto()
    SEVERAL = auto()  # It takes one value.
    MISSING = auto()  # A required member is absent.
    CONFLICT = auto()


@dataclass(frozen=True)
class Rules:
    """What "xxx-supported" cannot express, by the name of an attribute or member."""

    tolerance: Mapping[str, int] = field(default_factory=dict)  # By how much an integer may be off.
    required: Mapping[str, Collection[str]] = field(default_factory=dict)  # A collection's members.
    exclusive: Sequence[Collection[str]] = ()  # At most one name of each may appear, at any one level.
    unlisted: Mapping[str, Callable[[Any], bool]] = field(default_factory=dict)  # Admits further values.


@dataclass(frozen=True)
class Mismatch:
    path: Path
    fault: Fault
    values: Sequence[Value] = ()
    supported: Sequence[Value] = ()
    rivals: Sequence[str] = ()  # In a conflict, the other names.


@dataclass
class Match:
    accepted: Attributes = field(default_factory=Attributes)  # As requested, less what is unsupported.
    unsupported: Attributes = field(default_factory=Attributes)  # For the unsupported-attributes group.
    mismatches: list[Mismatch] = field(default_factory=list)


_NO_RULES = Rules()


def match(
    requested: Attributes,
    supported: Attributes,
    rules: Rules = _NO_RULES,
    *,
    names: Collection[str] | None = None,
) -> Match:
    """`names` may stand at the top level. By default, any with an "xxx-supported" may."""
    if names is None:
        names = {name for name in requested.names() if f"{name}-supported" in supported}
    matcher = _Matcher(supported, rules)
    return Match(*matcher.group((), requested, names), matcher.mismatches)


def covers(supported: Sequence[Value], value: Value, rules: Rules = _NO_RULES, name: str = "") -> bool:
    """Whether the value equals one of those, lies in one of those ranges, or is part of such a collection."""
    return any(_covers(one, value, rules, name) for one in supported)


def _kind(tag: int) -> int:
    return Tag.KEYWORD if tag in _WORDS else Tag.INTEGER if tag in _NUMBERS else tag


def _covers(offer: Value, value: Value, rules: Rules, name: str) -> bool:
    offered, data = offer.data, value.data
    if isinstance(offered, Attributes):
        return isinstance(data, Attributes) and all(_has_member(offered, member, rules) for member in data)
    if value.tag in _NUMBERS and isinstance(data, int):
        slack = rules.tolerance.get(name, 0)
        if isinstance(offered, Range):
            return offered.lower - slack <= data <= offered.upper + slack
        return offer.tag in _NUMBERS and isinstance(offered, int) and abs(offered - data) <= slack
    if isinstance(offered, Range) and isinstance(data, Range):
        return offered.lower <= data.lower <= data.upper <= offered.upper
    return _kind(offer.tag) == _kind(value.tag) and offer.plain == value.plain


def _has_member(entry: Attributes, member: Attribute, rules: Rules) -> bool:
    offered = entry.get(member.name)
    return offered is not None and all(covers(offered.values, v, rules, member.name) for v in member.values)


def _unknown(name: str) -> Attribute:
    return Attribute(name, [Value(Tag.UNSUPPORTED, None)])


def _collection(members: Attributes) -> Value | None:
    return Value(Tag.COLLECTION, members) if len(members) else None


class _Matcher:
    """Each step splits what was requested in two: the part accepted, and the part to report."""

    def __init__(self, supported: Attributes, rules: Rules) -> None:
        self.supported, self.rules = supported, rules
        self.mismatches: list[Mismatch] = []

    def group(
        self, path: Path, requested: Attributes, names: Collection[str] | None
    ) -> tuple[Attributes, Attributes]:
        """The top level, or a collection whose members each have their own "xxx-supported"."""
        accepted, refused = [], []
        clashing = self._conflicts(path, requested)
        for attribute in requested:
            here = (*path, attribute.name)
            listed = self.supported.get(f"{attribute.name}-supported")
            offered = list(listed.values) if listed is not None else []
            if attribute.name in clashing:
                refused.append(attribute)
            elif (names is not None and attribute.name not in names) or _switched_off(offered, attribute):
                self._note(here, Fault.UNKNOWN, attribute.values, _keywords(names or ()))
                refused.append(_unknown(attribute.name))
            elif fault := self._form(here, attribute):
                self._note(here, fault, attribute.values, offered)
                refused.append(attribute)
            else:
                halves = [self._value(here, value, offered) for value in attribute.values]
                if good := [value for value, _ in halves if value is not None]:
                    accepted.append(Attribute(attribute.name, good))
                if bad := [value for _, value in halves if value is not None]:
                    refused.append(Attribute(attribute.name, bad))
        return Attributes(accepted), Attributes(refused)

    def _note(self, path: Path, fault: Fault, values: Sequence[Value], offered: Sequence[Value]) -> None:
        self.mismatches.append(Mismatch(path, fault, values, offered))

    def _conflicts(self, path: Path, requested: Attributes) -> set[str]:
        clashing = set()
        for rivals in self.rules.exclusive:
            if len(present := [name for name in rivals if name in requested]) > 1:
                self.mismatches.append(Mismatch((*path, present[0]), Fault.CONFLICT, rivals=present[1:]))
                clashing.update(present)
        return clashing

    def _form(self, path: Path, attribute: Attribute) -> Fault | None:
        if known := registry.nearest(path):
            if len(attribute.values) > 1 and not known.is_set:
                return Fault.SEVERAL
            kinds = {_kind(tag) for tag in known.syntaxes}
        else:  # A vendor's default is the only sign of its syntax.
            default = self.supported.get(f"{attribute.name}-default")
            kinds = (
                {_kind(value.tag) for value in default.values if value.data is not None} if default else set()
            )
        if not attribute.values or (
            kinds and any(_kind(value.tag) not in kinds for value in attribute.values)
        ):
            return Fault.SYNTAX
        return None

    def _value(self, path: Path, value: Value, offered: list[Value]) -> tuple[Value | None, Value | None]:
        # A member with no "xxx-supported" is limited only by its definition.
        anything = not offered or _switched_on(offered, value)
        if isinstance(value.data, Attributes):
            return self._collection(path, value, [] if anything else offered)
        name = path[-1]
        if anything:
            fits = _well_formed(path, value)
        else:
            unlisted = self.rules.unlisted.get(name)
            fits = covers(offered, value, self.rules, name) or bool(unlisted and unlisted(value.plain))
        if fits:
            return value, None
        self._note(path, Fault.VALUE, [value], [] if anything else offered)
        return None, value

    def _collection(
        self, path: Path, value: Value, offered: list[Value]
    ) -> tuple[Value | None, Value | None]:
        members: Attributes = value.data
        required = self.rules.required.get(path[-1], ())
        if missing := [name for name in required if name not in members]:
            self.mismatches += [Mismatch((*path, name), Fault.MISSING) for name in missing]
            return None, value
        if any(isinstance(one.data, Attributes) for one in offered):
            accepted, refused = self._among(path, members, offered)
        elif all(one.tag in _WORDS for one in offered):
            known = registry.nearest(path)
            names = [one.plain for one in offered] or (known.members if known else None) or None
            accepted, refused = self.group(path, members, names)
        else:
            self._note(path, Fault.SYNTAX, [value], offered)
            return None, value
        if not len(refused):
            return value, None
        usable = all(name in accepted for name in required)
        return _collection(accepted) if usable else None, _collection(refused)

    def _among(self, path: Path, members: Attributes, offered: list[Value]) -> tuple[Attributes, Attributes]:
        """A collection that must match one of a set of whole collections. No mixture of two will do."""
        entries = [one.data for one in offered if isinstance(one.data, Attributes)]
        known = [member for member in members if any(member.name in entry for entry in entries)]
        known_names = {member.name for member in known}
        unknown = [member for member in members if member.name not in known_names]
        if unknown:
            names = _keywords(dict.fromkeys(name for entry in entries for name in entry.names()))
            for member in unknown:
                self._note((*path, member.name), Fault.UNKNOWN, member.values, names)
        refused = [_unknown(member.name) for member in unknown]

        rest = Value(Tag.COLLECTION, Attributes(known))
        offending = {member.name for member in known if self._form((*path, member.name), member)}
        if not offending and covers(offered, rest, self.rules):
            return rest.data, Attributes(refused)
        self._note(path, Fault.VALUE, [rest], offered)
        offending |= {
            m.name for m in known if not any(_has_member(entry, m, self.rules) for entry in entries)
        }
        required = set(self.rules.required.get(path[-1], ()))
        if offending & required:  # They mean something only together.
            offending |= required
        return Attributes(), Attributes(refused + [m for m in known if m.name in offending or not offending])


def _keywords(names: Collection[str]) -> list[Value]:
    return [Value(Tag.KEYWORD, name) for name in names]


def _switched_on(offered: Sequence[Value], value: Value) -> bool:
    return any(one.data is True for one in offered) and (len(offered) == 1 or value.tag == Tag.BOOLEAN)


def _switched_off(offered: Sequence[Value], attribute: Attribute) -> bool:
    return (
        len(offered) == 1
        and offered[0].data is False
        and any(value.tag != Tag.BOOLEAN for value in attribute.values)
    )


def _well_formed(path: Path, value: Value) -> bool:
    if value.data is None or problem(Attribute(path[-1], [value])):
        return False
    if not (known := registry.nearest(path)):
        return True
    data = value.data
    numbers = (
        [data.lower, data.upper] if isinstance(data, Range) else [data] if value.tag == Tag.INTEGER else []
    )
    return all(
        (known.lower is None or known.lower <= number) and (known.upper is None or number <= known.upper)
        for number in numbers
    )
