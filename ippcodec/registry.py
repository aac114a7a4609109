"""What IANA's registry says of an attribute: its syntaxes, bounds, members and enum names."""

from dataclasses import dataclass
from functools import cache

from ippcodec.registry_table import ATTRIBUTES, ENUM_ALIASES, ENUMS
from ippcodec.tags import BY_NAME

__all__ = ["Definition", "enum_name", "enum_names", "enum_value", "lookup"]


@dataclass(frozen=True, slots=True)
class Definition:
    """`lower` and `upper` are None where any integer will do; `members` holds names."""

    name: str
    syntaxes: tuple[int, ...]
    is_set: bool
    groups: frozenset[str]
    max_length: int | None
    lower: int | None
    upper: int | None
    members: tuple[str, ...]


def lookup(*path: str) -> Definition | None:
    """The definition of an attribute, or of a member: `lookup("media-col", "media-size")`."""
    if not path or "/" in path[0] or path[0] not in ATTRIBUTES:
        return None
    key = path[0]
    for name in path[1:]:
        if not (key := _members(key).get(name, "")):
            return None
    return _definition(key)


def nearest(path: tuple[str, ...]) -> Definition | None:
    """As `lookup`, but an unlisted member is taken for the attribute of the same name."""
    for start in range(len(path)):
        if found := lookup(*path[start:]):
            return found
    return None


def enum_names(attribute_name: str) -> dict[int, str]:
    """Every registered value of an enum attribute."""
    return dict(_enum(attribute_name))


def enum_name(attribute_name: str, number: int) -> str | None:
    return _enum(attribute_name).get(number)


def enum_value(attribute_name: str, name: str) -> int | None:
    wanted = name.lower()
    return next((number for number, known in _enum(attribute_name).items() if known.lower() == wanted), None)


def _enum(name: str) -> dict[int, str]:
    for candidate in (name, name.removesuffix("-actual").removesuffix("-default").removesuffix("-supported")):
        if found := ENUMS.get(ENUM_ALIASES.get(candidate, candidate)):
            return found
    return {}


@cache
def _members(key: str) -> dict[str, str]:
    return {member.rpartition("/")[2]: member for member in ATTRIBUTES[key][-1].split()}


@cache
def _definition(key: str) -> Definition:
    syntaxes, is_set, groups, max_length, lower, upper, _ = ATTRIBUTES[key]
    tags = tuple(BY_NAME[syntax] for syntax in syntaxes.split())
    name = key.rpartition("/")[2]
    return Definition(
        name, tags, is_set, frozenset(groups.split()), max_length, lower, upper, tuple(_members(key))
    )
