"""Signs of life for the parent, which ends a child that gives none for too long."""

import time
from collections.abc import Callable
from typing import Any

_INTERVAL = 0.05
_listeners: list[Callable[[dict[str, Any]], None]] = []
_last = 0.0


def report_to(listener: Callable[[dict[str, Any]], None]) -> None:
    _listeners.append(listener)


def page_done() -> None:
    global _last
    if time.monotonic() - _last >= _INTERVAL:
        _last = time.monotonic()
        for listener in _listeners:
            listener({})


def written(sides: int, size: int) -> None:
    """The file has this many whole sides and octets, which the parent may now send."""
    for listener in _listeners:
        listener({"report": [sides, size]})
