"""Fixed threads for what blocks. No futures: they would be most of a small request's cost.

Threads that hand the GIL to and fro between cores cost more again. So the loop gives all that it has read to
one thread, and stands aside while that thread keeps up. The moment it does not, as when it waits for the
disk, the loop wakes others and goes on. With a plain queue instead, Get-Printer-Attributes on 8 connections
takes a quarter more CPU (`make bench ARGS=requests`).
"""

import asyncio
import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from jobs import slow_work
from jobs.storage.database import release_connection

log = logging.getLogger(__name__)

Done = Callable[[Any], None]
_PATIENCE = 0.002  # For one piece of work. The GIL itself can keep the loop waiting for 5 ms.


class Pool:
    def __init__(self, loop: asyncio.AbstractEventLoop, size: int, name: str) -> None:
        self.unfinished = 0
        self._loop = loop
        self._size = size
        self._queue: deque[tuple[Callable[[], Any], Done | None]] = deque()
        # Each bell has one thread work until the queue is empty, and then answer. None ends a thread.
        self._bells: SimpleQueue[SimpleQueue[None] | None] = SimpleQueue()
        self._submitted = 0  # Since the last hand-over.
        for number in range(size):
            # Daemons, so that a view that hangs cannot keep the process from stopping.
            threading.Thread(target=self._work, name=f"{name}-{number}", daemon=True).start()

    def submit(self, work: Callable[[], Any], done: Done | None = None) -> None:
        """Run `work` on a thread, then `done` on the loop with its result, or None if it raised."""
        if not self._submitted:
            self._loop.call_soon(self._hand_over)
        self._submitted += 1
        self.unfinished += 1
        self._queue.append((work, done))

    def close(self) -> None:
        self._bells.put(SimpleQueue())  # For what is still queued.
        for _ in range(self._size):
            self._bells.put(None)

    def _hand_over(self) -> None:
        count, self._submitted = self._submitted, 0
        emptied: SimpleQueue[None] = SimpleQueue()
        self._bells.put(emptied)
        left = count - 1  # Behind the first piece.
        while True:
            with suppress(Empty):
                return emptied.get(timeout=_PATIENCE)
            if len(self._queue) >= left:
                break
            left = len(self._queue)
        for _ in range(min(count, len(self._queue))):
            self._bells.put(emptied)

    @contextmanager
    def _stand_in(self) -> Iterator[None]:
        """One more thread, while a request waits for something slow."""
        threading.Thread(target=self._work, name="stand-in", daemon=True).start()
        self._bells.put(SimpleQueue())  # For what is queued behind this request.
        try:
            yield
        finally:
            self._bells.put(None)

    def _work(self) -> None:
        slow_work.offer_stand_in(self._stand_in)
        while emptied := self._bells.get():
            while self._run_next():
                pass
            emptied.put(None)

    def _run_next(self) -> bool:
        try:
            work, done = self._queue.popleft()
        except IndexError:
            return False
        try:
            try:
                result = work()
            finally:
                release_connection()  # There are more threads than connections.
        except BaseException:
            log.exception("Serving a request failed")
            result = None
        try:
            self._loop.call_soon_threadsafe(self._finish, done, result)
        except RuntimeError:
            log.debug("A request outlasted the server")
        return True

    def _finish(self, done: Done | None, result: Any) -> None:
        self.unfinished -= 1
        if done:
            done(result)
