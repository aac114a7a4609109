"""PRINTSVC_MAX_CONNECTIONS: who is connected, and who goes when there is no room."""

import logging
from time import monotonic
from typing import Generic, Protocol, TypeVar

log = logging.getLogger(__name__)


class Occupant(Protocol):
    def idleness(self, now: float) -> float | None:
        """How much of its allowed silence it has used, from 0 to 1. None while the pool has its request."""

    def drop(self) -> None: ...


T = TypeVar("T", bound=Occupant)


class Capacity(Generic[T]):
    def __init__(self, limit: int) -> None:
        self.connections: set[T] = set()
        self.further_streams = 0  # Beyond an HTTP/2 connection's first, each holds as much as a connection.
        self._limit = limit
        self._warn_after = 0.0

    def make_room(self, sparing: T | None = None) -> bool:
        """For one more connection or stream. False if all are busy."""
        full = len(self.connections) + self.further_streams >= self._limit
        return not full or self.evict("PRINTSVC_MAX_CONNECTIONS is reached", sparing)

    def evict(self, reason: str | None, sparing: T | None = None) -> bool:
        """Drop the connection that is nearest to its time-out, so a paused document outlasts idle clients."""
        now = monotonic()
        if now > self._warn_after:
            self._warn_after = now + 60
            log.warning("Dropping idle connections to make room: %s", reason)
        idle = {
            connection: idleness
            for connection in self.connections
            if connection is not sparing and (idleness := connection.idleness(now)) is not None
        }
        if idle:
            max(idle, key=idle.__getitem__).drop()
        return bool(idle)
