"""The chores that every worker does by the clock. None depends on the broker, and all may run twice."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

from celery import shared_task
from django.conf import settings
from django.core.management import call_command

from jobs import broker
from jobs.delivery import ahead, lease, sweep
from jobs.people import audit, throttle
from jobs.people.directory import sync
from jobs.reports import daily
from jobs.storage import retention
from jobs.storage.database import release_connection
from printsvc.mail import outbox, troubles
from printsvc.webhooks import tasks as webhooks

HEARTBEAT_EVERY = 5.0

log = logging.getLogger(__name__)


@shared_task(name="printsvc.heartbeat")
def heartbeat(_: int) -> None:
    sweep.beat()


def _enqueue_heartbeat() -> None:
    """It goes through the broker, so that a recent one shows that the whole path works."""
    broker.enqueue(heartbeat.name, 0)


def _clear_sessions() -> None:
    call_command("clearsessions")


# Each line has a thread, so a long clean-up never delays a job.
CHORES: list[tuple[float, Sequence[Callable[[], None]]]] = [
    (1.0, [sweep.enqueue_due_work, sweep.end_due_holds, sweep.enqueue_due_printers]),
    (1.0, [ahead.convert]),
    (settings.LEASE / 4, [lease.renew]),
    (1.0, [webhooks.sweep]),
    (2.0, [troubles.notice, outbox.send_due]),
    (2.0, [sync.run_if_due]),
    (900.0, [daily.sum_up]),
    (HEARTBEAT_EVERY, [_enqueue_heartbeat]),
    (10.0, [retention.forget_old, throttle.forget_old, ahead.trim]),
    (
        900.0,
        [retention.remove_orphans, webhooks.forget_old, outbox.forget_old, audit.forget_old, _clear_sessions],
    ),
]


def start() -> None:
    for period, chores in CHORES:
        threading.Thread(target=_repeat, args=(period, chores), name="sweep", daemon=True).start()


def _repeat(period: float, chores: Sequence[Callable[[], None]]) -> None:
    failing = set()
    while True:
        for chore in chores:
            try:
                chore()
                failing.discard(chore)
            except Exception:
                if chore not in failing:
                    log.exception("%s failed, and will be tried until it works", chore.__name__)
                failing.add(chore)
            finally:
                release_connection()
        time.sleep(period)
