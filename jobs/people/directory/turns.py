"""A directory that hangs must not take every thread with it, or nobody could print."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from jobs.errors import Busy
from jobs.storage.database import release_connection

_AT_ONCE = 4
_PATIENCE = 2.0


class Turns:
    def __init__(self, refusal: str) -> None:
        self._free, self._refusal = threading.BoundedSemaphore(_AT_ONCE), refusal

    @contextmanager
    def take(self) -> Iterator[None]:
        release_connection()
        if not self._free.acquire(timeout=_PATIENCE):
            raise Busy(self._refusal)
        try:
            yield
        finally:
            self._free.release()
