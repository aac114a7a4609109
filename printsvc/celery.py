"""The Celery app. The database is the queue, so the broker is asked for very little."""

import logging
from typing import Any

from celery import Celery, Task
from django.conf import settings
from django.db import Error as DatabaseError

from jobs.storage.database import release_connection
from printsvc import databases

log = logging.getLogger(__name__)


class PooledTask(Task):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return self.run(*args, **kwargs)
        except DatabaseError as error:
            log.warning("%s waits for the database: %s", self.name, error)  # The sweep will enqueue it again.
        finally:
            release_connection()


def broker_settings() -> dict[str, Any]:
    if not settings.BROKER_URL:
        return {"broker_url": "memory://localhost/", "broker_transport": "printsvc.memory_broker:Transport"}
    url, tls = databases.redis(settings.BROKER_URL)
    # Redis sockets have no time-out by default, and a frozen server would hold us for ever.
    options = {
        "socket_timeout": 5,
        "socket_connect_timeout": 5,
        "socket_keepalive": True,
        "health_check_interval": 5,
        "ack_emulation": False,  # Or each message is also kept in Redis until it is taken, to be sent again.
    }
    return {"broker_url": url, "broker_use_ssl": tls or False, "broker_transport_options": options}


# Celery's own Django support would close SQLite's connection around every task.
app = Celery("printsvc", task_cls=PooledTask, fixups=[])
app.conf.update(
    **broker_settings(),
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_channel_error_retry=True,
    task_default_queue="printsvc",
    task_ignore_result=True,
    imports=["ippgateway.outbound.tasks", "printsvc.sweeper"],
    worker_prefetch_multiplier=0,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
)
app.set_default()
