"""Reading qpdf's objects, any of which may be absent or of the wrong type."""

from decimal import Decimal
from typing import Any

from pikepdf import Array, Dictionary, Name, Stream, String

_DEEPEST = 32
_HIDDEN, _PRINT = 2, 4


def entry(within: Any, *path: str) -> Any:
    for key in path:
        within = within.get(key) if isinstance(within, Dictionary | Stream) else None
    return within


def inherited(within: Any, key: str) -> Any:
    """Pages and fields take what they lack from their parents."""
    for _ in range(_DEEPEST):
        if (found := entry(within, key)) is not None:
            return found
        within = entry(within, "/Parent")
    return None


def elements(array: Any) -> list[Any]:
    return list(array) if isinstance(array, Array) else []


def values(dictionary: Any) -> list[Any]:
    return [value for _, value in dictionary.items()] if isinstance(dictionary, Dictionary) else []


def number(value: object, default: float) -> float:
    return float(value) if isinstance(value, int | Decimal) else default


def flags(value: object) -> int:
    return int(number(value, 0))


def text(value: Any) -> str:
    """Of a name, without its slash, or of a string or stream."""
    if isinstance(value, Name):
        return bytes(value)[1:].decode(errors="replace")
    if isinstance(value, Stream):
        value = String(value.read_bytes())
    try:
        return str(value) if isinstance(value, String) else ""
    except UnicodeDecodeError:
        return bytes(value).decode(errors="replace")


def identity(value: Any) -> object:
    return value.objgen if value.is_indirect else value.unparse()


def prints(annotation: Any) -> bool:
    """Simple form fillers leave out the flags, though they mean their fields to be printed."""
    stated = entry(annotation, "/F")
    return isinstance(annotation, Dictionary) and (
        stated is None or flags(stated) & (_HIDDEN | _PRINT) == _PRINT
    )
