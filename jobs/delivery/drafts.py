"""Converted files in the making. Threads make them, and a sender can read one as it grows.

The threads never touch the database. Whoever holds the job, or else `ahead`, writes down what they made.
"""

import bisect
import errno
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.conf import settings

import printrender
from jobs.intake import documents
from jobs.storage import spool

_PIECE = 256 << 10
_TICK = 0.2

# A document that needs no conversion never waits for this.
_conversions = threading.Semaphore(settings.RENDER_PROCESSES)
_drafts: dict[str, "Draft"] = {}

log = logging.getLogger(__name__)


class Abandoned(Exception):
    """Nobody wants the file any more, or there is no room to keep it until its turn."""


class NoRoom(OSError):
    """The disk had room when the conversion began, so the job itself may be too large for it."""


class Broken(Exception):
    """The file that is being read will never be whole."""


def require_room() -> None:
    if spool.nearly_full():
        raise OSError(errno.ENOSPC, "less disk is free than PRINTSVC_MIN_FREE_DISK")


@contextmanager
def turn(check: Callable[[], None]) -> Iterator[None]:
    """Leave to convert. `check` may raise to stop waiting for it."""
    require_room()
    while not _conversions.acquire(timeout=_TICK):
        check()
    try:
        yield
    except OSError as error:
        raise NoRoom(error.errno, error.strerror) if error.errno == errno.ENOSPC else error from None
    finally:
        _conversions.release()


class Room:
    """The bytes that one job's drafts may still take. There is no limit once the job's turn has come."""

    def __init__(self, left: float = float("inf")) -> None:
        self.left = left

    def lift(self) -> None:
        self.left = float("inf")


class Draft:
    def __init__(self, job_id: int, part: printrender.Part, room: Room) -> None:
        self.job_id, self.part, self.room, self.file = job_id, part, room, spool.name_of(part.path)
        self.ends: list[int] = []  # Of each side that is whole in the file.
        self.ready = 0  # Bytes that can be sent: whole sides, or the top of the first.
        self.size: int | None = None  # Once all of it is on disk.
        self.warnings: list[str] = []
        self.error: Exception | None = None
        self._changed = threading.Condition()

    @property
    def over(self) -> bool:
        return self.size is not None or self.error is not None

    @property
    def result(self) -> dict[str, Any]:
        """For its deliveries' rows, once it is over. Only the document's own faults are worth keeping."""
        if isinstance(self.error, printrender.DocumentError):
            return {"failure": [self.error.reason, str(self.error)]}
        return {} if self.size is None else {"size": self.size}

    def wait(self, until: Callable[[], object] = bool, seconds: float = _TICK) -> bool:
        """For a moment. Whether it is over, or `until` holds."""
        with self._changed:
            return bool(self._changed.wait_for(lambda: self.over or until(), seconds))

    def read(self) -> Iterator[bytes]:
        """The file from its start, and b"" whenever no more is ready."""
        position = 0
        try:
            with open(self.part.path, "rb", buffering=0) as file:
                while position != self.size:
                    if self.error:
                        raise Broken
                    if (ready := self.size or self.ready) > position:
                        if not (piece := file.read(min(_PIECE, ready - position))):
                            raise Broken
                        position += len(piece)
                        yield piece
                    else:
                        yield b""
                        self.wait(lambda seen=ready: self.ready > seen)  # type: ignore[misc]
        except OSError:
            raise Broken from None

    def sides_in(self, size: int) -> int:
        """How many sides the first `size` bytes have, or have begun."""
        return bisect.bisect_left(self.ends, size) + 1 if size else 0

    def make(self) -> None:
        try:
            self._check()
            with turn(self._check):
                limits = documents.render_limits()
                warnings = printrender.make(
                    self.part, limits=limits, check=self._check, on_side=self._grown, on_start=self._release
                )
                self._check()
                spool.sync([self.file])
            size = self.part.path.stat().st_size
            self.room.left -= size
            self._tell(warnings=warnings, size=size)
        except Exception as error:
            if not isinstance(error, printrender.DocumentError | OSError | Abandoned):
                log.exception("job=%d failed unexpectedly", self.job_id)
            with suppress(OSError):
                self.part.path.unlink()
            self._tell(error=error)

    def _check(self) -> None:
        path = self.part.path
        if _drafts.get(self.file) is not self or not path.parent.exists():
            raise Abandoned
        if (path.stat().st_size if path.exists() else 0) > self.room.left:
            raise Abandoned
        require_room()

    def _release(self, size: int) -> None:
        self._check()
        self._tell(ready=size)

    def _grown(self, _: int, size: int) -> None:
        self.ends.append(size)
        self._release(size)

    def _tell(self, **news: Any) -> None:
        with self._changed:
            vars(self).update(news)
            self._changed.notify_all()


def start(job_id: int, parts: Iterable[printrender.Part], room: Room | None = None) -> list[Draft]:
    """Make those of the parts' files that do not exist yet, in order. Their rows must be committed."""
    room = room or Room()
    to_make = {part.path: part for part in parts if part.recipe is not None}
    started = [Draft(job_id, part, room) for part in to_make.values()]
    _drafts.update({draft.file: draft for draft in started})

    def make_each() -> None:
        for draft in started:
            draft.make()
            if isinstance(draft.error, Abandoned):
                room.left = -1  # Nor is the rest wanted.

    if started:
        threading.Thread(target=make_each, name="convert", daemon=True).start()
    return started


def find(file: str) -> Draft | None:
    return _drafts.get(file)


def every() -> list[Draft]:
    return list(_drafts.values())


def forget(draft: Draft) -> None:
    """One that is still being made stops."""
    _drafts.pop(draft.file, None)
