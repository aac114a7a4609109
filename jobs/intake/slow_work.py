"""Letting a thread that serves requests be replaced while it waits for something slow."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from jobs.errors import Busy

_MAX_IN_HAND = 64  # Each holds a thread. A class that prints at once must fit.
_thread = threading.local()


def offer_stand_in(stand_in: Callable[[], AbstractContextManager[object]]) -> None:
    """A pool calls this on each of its threads."""
    _thread.stand_in = stand_in


def stand_in() -> AbstractContextManager[object]:
    """Within this, another thread takes the pool's requests. The caller bounds how many wait so."""
    return getattr(_thread, "stand_in", nullcontext)()


class Turns:
    """Slow work of one kind: so many at once, while the others wait for `patience` seconds."""

    def __init__(self, at_once: int, patience: float, refusal: str) -> None:
        self._in_hand = threading.BoundedSemaphore(_MAX_IN_HAND)
        self._running = threading.BoundedSemaphore(at_once)
        self._patience, self._refusal = patience, refusal

    @contextmanager
    def take(self) -> Iterator[None]:
        with self._holding(self._in_hand, 0), stand_in(), self._holding(self._running, self._patience):
            yield

    @contextmanager
    def _holding(self, places: threading.Semaphore, seconds: float) -> Iterator[None]:
        if not places.acquire(timeout=seconds):
            raise Busy(self._refusal)
        try:
            yield
        finally:
            places.release()
