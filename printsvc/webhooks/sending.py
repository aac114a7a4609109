"""Sending a receiver what is due, and recording each attempt. Delivery is at least once."""

import logging
import random
import secrets
import threading
import time
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from jobs.delivery.lease import stopping
from jobs.storage.database import release_connection, write_rows
from printsvc.webhooks import fan_out, signing
from printsvc.webhooks.models import DeliveryState, Webhook, WebhookDelivery

if TYPE_CHECKING:
    from printsvc.webhooks.transport import Outcome

RETRY_DELAYS = (2, 10, 30, 120, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600)  # Almost a day in all.
_ATTEMPTS_KEPT = 20
_TURN = 5.0  # Seconds, after which a busy receiver lets the others have its thread.
_GONE = 410

# A dead receiver holds a thread until its time-out. Those that are failing share a few, apart from the rest.
_lanes = {
    False: threading.Semaphore(max(1, settings.WORKER_THREADS // 8)),
    True: threading.Semaphore(max(1, settings.WORKER_THREADS // 16)),
}

log = logging.getLogger(__name__)


def send_due(webhook_id: int) -> None:
    """A receiver that is skipped here is found again by the sweep."""
    free = Webhook.objects.filter(id=webhook_id, active=True, leased_until__lte=timezone.now())
    if (webhook := free.first()) is None or not _lanes[webhook.failing].acquire(blocking=False):
        return
    try:
        lease = secrets.token_hex(16)
        with write_rows():
            claimed = free.update(lease=lease, leased_until=_lease_end())
        if claimed:
            ours = Webhook.objects.filter(id=webhook_id, lease=lease)
            turn_ends = time.monotonic() + _TURN
            while not stopping.is_set() and time.monotonic() < turn_ends and _send_next(ours):
                pass
            with write_rows():
                ours.update(lease="", leased_until=timezone.now())
    finally:
        _lanes[webhook.failing].release()


def _lease_end() -> datetime:
    return timezone.now() + timedelta(seconds=settings.WEBHOOK_TIMEOUT + settings.LEASE)


def _send_next(ours: QuerySet[Webhook]) -> bool:
    """Whether to go on. The row is read anew each time, as an admin may have changed it."""
    from printsvc.webhooks import transport

    if (webhook := ours.filter(active=True).first()) is None:
        return False
    due = webhook.deliveries.filter(due_at__lte=timezone.now()).order_by("due_at", "id")
    if (delivery := due.first()) is None:
        return False
    release_connection()
    body, at = delivery.body.encode(), timezone.now()
    headers = signing.headers(webhook, delivery.message_id, body)
    outcome = transport.post(webhook.url, headers, body, settings.WEBHOOK_TIMEOUT)
    with write_rows():
        if not ours.update(leased_until=_lease_end(), failing=bool(outcome.error)):
            return False  # Removed, or taken over by another worker.
        _record(delivery, outcome, at)
        if outcome.status == _GONE:
            ours.filter(url=webhook.url).update(active=False)
    if outcome.error and not webhook.failing:
        log.warning("webhook=%d is failing: %s", webhook.id, outcome.error)
    return not outcome.error


def _record(delivery: WebhookDelivery, outcome: "Outcome", at: datetime) -> None:
    now = timezone.now()
    seconds = round((now - at).total_seconds(), 3)
    attempt = {
        "at": fan_out.timestamp(at),
        "status": outcome.status,
        "error": outcome.error,
        "seconds": seconds,
    }
    state, due_at = DeliveryState.FAILED if outcome.error else DeliveryState.DELIVERED, None
    if outcome.error and outcome.status != _GONE and delivery.failures < len(RETRY_DELAYS):
        delay = max(RETRY_DELAYS[delivery.failures] * random.uniform(1, 1.2), min(outcome.retry_after, 3600))
        state, due_at = DeliveryState.PENDING, now + timedelta(seconds=delay)
    WebhookDelivery.objects.filter(id=delivery.id).update(
        state=state,
        due_at=due_at,
        failures=delivery.failures + bool(outcome.error),
        attempts=[*delivery.attempts, attempt][-_ATTEMPTS_KEPT:],
    )
