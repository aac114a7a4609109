"""Enqueuing tasks. A message is only a hint with an id: the sweep finds whatever a lost one meant.

One thread sends them all, so a broker that is down or frozen never delays a request, and a short delay
needs neither a sleeping worker nor a countdown kept by the broker.
"""

import logging
import threading
import time

from celery import current_app
from django.db import transaction

DISPATCH = "printsvc.dispatch"  # (queue id): start what can be started.
ADVANCE = "printsvc.advance"  # (job id): take a job in flight one step further.
REFRESH = "printsvc.refresh"  # (printer id): ask a printer how it is.

log = logging.getLogger(__name__)

_due: dict[tuple[str, int], float] = {}
_changed = threading.Condition()
_sender: threading.Thread | None = None


def enqueue(task: str, subject_id: int, *, delay: float = 0.0) -> None:
    """Send a task once the current transaction has committed. Messages that are still waiting merge."""
    transaction.on_commit(lambda: _schedule((task, subject_id), time.monotonic() + delay))


def _schedule(message: tuple[str, int], when: float) -> None:
    global _sender
    with _changed:
        _due[message] = min(when, _due.get(message, when))
        if _sender is None:
            _sender = threading.Thread(target=_send_forever, name="broker", daemon=True)
            _sender.start()
        _changed.notify()


def _take_due() -> list[tuple[str, int]]:
    with _changed:
        while True:
            now = time.monotonic()
            if messages := [message for message, when in _due.items() if when <= now]:
                for message in messages:
                    del _due[message]
                return messages
            _changed.wait(min(_due.values()) - now if _due else None)


def _send_forever() -> None:
    failing = False
    while True:
        try:
            for task, subject_id in _take_due():
                current_app.send_task(task, args=[subject_id], ignore_result=True, retry=False)
        except Exception as error:
            if not failing:
                log.warning("Cannot reach the broker (%s). Jobs are kept and print once it is back.", error)
            failing = True
            time.sleep(0.5)
        else:
            if failing:
                log.info("The broker is back.")
            failing = False
