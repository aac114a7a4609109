"""Attributes, and how they are built from Python data."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ippcodec import registry
from ippcodec.errors import DEEPEST, CodecError, shown
from ippcodec.inference import infer_tag
from ippcodec.tags import OUT_OF_BAND, STRINGS, WITH_LANGUAGE, Tag
from ippcodec.values import LocalText, Range, Value


@dataclass(slots=True)
class Attribute:
    name: str
    values: list[Value]

    @property
    def tag(self) -> int:
        return self.values[0].tag

    @property
    def first(self) -> Any:
        return self.values[0].plain if self.values else None

    @property
    def all(self) -> list[Any]:
        return [value.plain for value in self.values]


class Attributes:
    """The ordered body of a group or a collection. Where a name is repeated, look-ups give the first."""

    __slots__ = ("_by_name", "_items", "framing")

    def __init__(self, attributes: Iterable[Attribute] = ()) -> None:
        self._items: list[Attribute] = []
        self._by_name: dict[str, Attribute] = {}
        # begCollection's value, and endCollection's name and value: meaningless, but written back.
        self.framing = (b"", b"", b"")
        for one in attributes:
            self.append(one)

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "Attributes":
        """Build from Python data, as `attribute` does."""
        return cls(attribute(name, item) for name, item in data.items())

    def __iter__(self) -> Iterator[Attribute]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __getitem__(self, name: str) -> Attribute:
        return self._by_name[name]

    def __eq__(self, other: object) -> bool:
        return self._items == other._items if isinstance(other, Attributes) else NotImplemented

    def __repr__(self) -> str:
        return f"Attributes({self._items!r})"

    def get(self, name: str) -> Attribute | None:
        return self._by_name.get(name)

    def first(self, name: str, default: Any = None) -> Any:
        """The first value that is not out of band."""
        if found := self._by_name.get(name):
            for value in found.values:
                if value.tag not in OUT_OF_BAND:
                    return value.plain
        return default

    def all(self, name: str) -> list[Any]:
        """Every value that is not out of band."""
        found = self._by_name.get(name)
        return [value.plain for value in found.values if value.tag not in OUT_OF_BAND] if found else []

    def names(self) -> list[str]:
        return list(self._by_name)

    def append(self, attribute: Attribute) -> bool:
        """Add at the end, whatever is there. True if the name is new."""
        self._items.append(attribute)
        return self._by_name.setdefault(attribute.name, attribute) is attribute

    def set(self, attribute: Attribute) -> None:
        """Replace the attribute of that name, in its place, or append."""
        name = attribute.name
        if name not in self._by_name:
            self.append(attribute)
            return
        place = next(index for index, one in enumerate(self._items) if one.name == name)
        self._items = [one for one in self._items if one.name != name]
        self._items.insert(place, attribute)
        self._by_name[name] = attribute

    def put(self, name: str, *data: Any, tag: int | None = None) -> None:
        self.set(attribute(name, *data, tag=tag))

    def remove(self, name: str) -> None:
        if self._by_name.pop(name, None):
            self._items = [one for one in self._items if one.name != name]

    def copy(self) -> "Attributes":
        """A copy that shares nothing that can change, at any depth."""
        twin = Attributes(
            Attribute(one.name, [_copied(value) for value in one.values]) for one in self._items
        )
        twin.framing = self.framing
        return twin


def _copied(value: Value) -> Value:
    return Value(value.tag, value.data.copy()) if isinstance(value.data, Attributes) else value


def attribute(name: str, *data: Any, tag: int | None = None) -> Attribute:
    """Build an attribute from Python data, typed through the registry unless `tag` is given.

    A dict is a collection, a list is several values, and None, or nothing at all, is no-value.
    """
    return _attribute((name,), data, tag)


def _attribute(path: tuple[str, ...], data: Iterable[Any], tag: int | None) -> Attribute:
    items = [one for item in data for one in (item if type(item) in (list, tuple) else [item])]
    return Attribute(path[-1], [_value(path, item, tag) for item in items or [None]])


def _value(path: tuple[str, ...], data: Any, tag: int | None) -> Value:
    if isinstance(data, Value):
        return data
    if tag is not None and tag in OUT_OF_BAND:
        return Value(tag)
    if data is None:
        return Value(Tag.NO_VALUE)
    if isinstance(data, Mapping):
        if len(path) > DEEPEST:
            raise CodecError(f"collections are nested more than {DEEPEST} deep", path=path[0])
        data = Attributes(_attribute((*path, name), [item], None) for name, item in data.items())
    if isinstance(data, Attributes):
        return Value(Tag.COLLECTION, data)
    if tag is None and (tag := infer_tag(data, registry.nearest(path))) is None:
        raise CodecError(f"{shown(data)} has no IPP syntax", path=".".join(path))
    return Value(tag, _fitted(path, data, tag))


def _fitted(path: tuple[str, ...], data: Any, tag: int) -> Any:
    if isinstance(data, str):
        if tag == Tag.ENUM:
            if (number := registry.enum_value(path[-1], data)) is None:
                raise CodecError(f"{shown(data)} is not the name of one of its values", path=".".join(path))
            return number
        if tag == Tag.OCTET_STRING:
            return data.encode("utf-8", "surrogateescape")
        return LocalText(str(data), "") if tag in WITH_LANGUAGE else str(data)
    if isinstance(data, int) and not isinstance(data, bool):
        return Range(data, data) if tag == Tag.RANGE else int(data)
    if isinstance(data, datetime):
        # The wire holds tenths of a second.
        return data.replace(microsecond=data.microsecond // 100_000 * 100_000)
    return data.text if isinstance(data, LocalText) and tag in STRINGS else data
