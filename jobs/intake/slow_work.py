"""Letting a thread that serves requests be replaced while it waits for something slow."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

_thread = threading.local()


def offer_stand_in(stand_in: Callable[[], AbstractContextManager[object]]) -> None:
    """A pool calls this on each of its threads."""
    _thread.stand_in = stand_in


def stand_in() -> AbstractContextManager[object]:
    """Within this, another thread takes the pool's requests. The caller bounds how many wait so."""
    return getattr(_thread, "stand_in", nullcontext)()
