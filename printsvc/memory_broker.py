"""Celery's `memory://`, which wakes for a message. The original polls, and every step of a job would wait."""

from typing import Any

from kombu.transport import memory


class Channel(memory.Channel):
    def _get(self, queue: str, timeout: float | None = None) -> Any:
        return self._queue_for(queue).get(timeout=1.0)  # There is one queue, so no other is kept waiting.


class Transport(memory.Transport):
    Channel = Channel
    polling_interval = 0.01  # After each second with no message.
