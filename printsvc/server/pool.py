"""Fixed threads for what blocks. No futures: they would be most of a small request's cost."""

import asyncio
import logging
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

log = logging.getLogger(__name__)

Done = Callable[[Any], None]


class Pool:
    def __init__(self, loop: asyncio.AbstractEventLoop, size: int, name: str) -> None:
        self.unfinished = 0
        self._loop = loop
        self._size = size
        self._queue: SimpleQueue[tuple[Callable[[], Any], Done | None] | None] = SimpleQueue()
        for number in range(size):
            # Daemons, so that a view that hangs cannot keep the process from stopping.
            threading.Thread(target=self._work, name=f"{name}-{number}", daemon=True).start()

    def submit(self, work: Callable[[], Any], done: Done | None = None) -> None:
        """Run `work` on a thread, then `done` on the loop with its result, or None if it raised."""
        self.unfinished += 1
        self._queue.put((work, done))

    def close(self) -> None:
        for _ in range(self._size):
            self._queue.put(None)

    def _work(self) -> None:
        while item := self._queue.get():
            self._run(*item)
            del item  # An idle thread must not keep a request's body alive.

    def _run(self, work: Callable[[], Any], done: Done | None) -> None:
        try:
            result = work()
        except BaseException:
            log.exception("Serving a request failed")
            result = None
        try:
            self._loop.call_soon_threadsafe(self._finish, done, result)
        except RuntimeError:
            log.debug("A request outlasted the server")

    def _finish(self, done: Done | None, result: Any) -> None:
        self.unfinished -= 1
        if done:
            done(result)
