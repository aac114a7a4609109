"""The Celery worker and the sweep, on threads: inside `serve`, or alone as `worker`."""

import gc
import logging
import os
import signal
import sys
import threading
import time
from typing import NoReturn

from django.conf import settings

import printrender
from jobs.delivery import lease
from jobs.intake import documents
from printsvc import sweeper
from printsvc.celery import app

_GRACE = 20.0  # For uploads in progress. Below the 30 s that service managers commonly allow.

log = logging.getLogger(__name__)


def start() -> None:
    threading.Thread(target=_consume, name="celery", daemon=True).start()
    sweeper.start()


def _consume() -> None:
    """Celery reconnects by itself after most faults of the broker, but gives up on some."""
    while not lease.stopping.is_set():
        try:
            app.WorkController(
                pool_cls="threads",
                concurrency=settings.WORKER_THREADS,
                without_gossip=True,
                without_mingle=True,
                without_heartbeat=True,
            ).start()
        except Exception:
            log.exception("The worker stopped, and will start again")
        lease.stopping.wait(1)


def stop_and_exit() -> NoReturn:
    """Start nothing new, let uploads finish, and end the process. Whatever is left resumes from its rows."""
    lease.stopping.set()
    deadline = time.monotonic() + _GRACE
    while lease.any_held() and time.monotonic() < deadline:
        time.sleep(0.05)
    logging.shutdown()
    sys.stdout.flush()
    os._exit(0)  # A normal exit would wait for threads that are waiting for dead printers.


def run() -> NoReturn:
    asked = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: asked.set())
    gc.freeze()  # What is loaded by now stays for good, and need not be searched for cycles.
    start()
    printrender.warm_up(documents.render_limits())
    while not asked.wait(1):
        pass
    stop_and_exit()
