"""Requests that wait for something to happen. One poller asks for all of them, so none holds a thread."""

import asyncio
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from printsvc.server.pool import Pool

INTERVAL = 0.1

Probe = Callable[[set[Any]], set[Any]]
Wake = Callable[[], None]


class WaitingRoom:
    def __init__(self, loop: asyncio.AbstractEventLoop, pool: Pool) -> None:
        self._loop = loop
        self._pool = pool
        self._waiting: dict[Wake, tuple[float, Probe, Hashable]] = {}
        self._probing: set[Probe] = set()
        self._scheduled = False

    def __contains__(self, wake: Wake) -> bool:
        return wake in self._waiting

    def add(self, wake: Wake, seconds: float, probe: Probe, key: Hashable) -> None:
        self._waiting[wake] = (self._loop.time() + seconds, probe, key)
        self._schedule()

    def forget(self, wake: Wake) -> bool:
        return self._waiting.pop(wake, None) is not None

    def wake_all(self) -> None:
        self._wake(list(self._waiting))

    def _wake(self, due: list[Wake]) -> None:
        for wake in due:
            if self.forget(wake):
                wake()

    def _schedule(self) -> None:
        if self._waiting and not self._scheduled:
            self._scheduled = True
            self._loop.call_later(INTERVAL, self._poll)

    def _poll(self) -> None:
        self._scheduled = False
        now = self._loop.time()
        self._wake([wake for wake, (until, _, _) in self._waiting.items() if until <= now])
        keys: dict[Probe, set[Hashable]] = {}
        for _, probe, key in self._waiting.values():
            keys.setdefault(probe, set()).add(key)
        for probe in keys.keys() - self._probing:
            self._probing.add(probe)
            self._pool.submit(partial(probe, keys[probe]), partial(self._probed, probe))
        self._schedule()

    def _probed(self, probe: Probe, ready: set[Hashable] | None) -> None:
        self._probing.discard(probe)
        if ready:
            self._wake([wake for wake, (_, by, key) in self._waiting.items() if by == probe and key in ready])
