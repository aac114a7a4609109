"""Slow work for a request: its thread is replaced meanwhile, and its client may not wait for the end."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from jobs.errors import Busy
from jobs.storage.database import release_connection

_MAX_IN_HAND = 64  # Each holds a thread. A class that prints at once must fit.
_thread = threading.local()


def offer_stand_in(stand_in: Callable[[], AbstractContextManager[object]]) -> None:
    """A pool calls this on each of its threads."""
    _thread.stand_in = stand_in


def stand_in() -> AbstractContextManager[object]:
    """Within this, another thread takes the pool's requests. The caller bounds how many wait so."""
    return getattr(_thread, "stand_in", nullcontext)()


@contextmanager
def for_client(has_left: Callable[[], bool]) -> Iterator[None]:
    """The listener puts this around each request."""
    _thread.has_left = has_left
    try:
        yield
    finally:
        del _thread.has_left


def require_client() -> None:
    """One that gave up takes its job for refused, and would send it again."""
    if getattr(_thread, "has_left", bool)():
        raise Busy("The client stopped waiting, so the document was not accepted. Send it again.")


class Turns:
    """Slow work of one kind: so many at once, while the others wait for `patience` seconds."""

    def __init__(self, at_once: int, patience: float, refusal: str) -> None:
        self._in_hand = threading.BoundedSemaphore(_MAX_IN_HAND)
        self._running = threading.BoundedSemaphore(at_once)
        self._patience, self._refusal = patience, refusal

    @contextmanager
    def take(self) -> Iterator[None]:
        release_connection()
        with self._holding(self._in_hand, 0), stand_in(), self._holding(self._running, self._patience):
            require_client()
            yield

    @contextmanager
    def _holding(self, places: threading.Semaphore, seconds: float) -> Iterator[None]:
        if not places.acquire(timeout=seconds):
            raise Busy(self._refusal)
        try:
            yield
        finally:
            places.release()
