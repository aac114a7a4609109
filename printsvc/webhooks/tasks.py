"""The Celery task, and the chores for the sweeper. All are harmless when late or repeated."""

from datetime import timedelta

from celery import shared_task
from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from jobs import broker
from jobs.models.events import latest_event
from jobs.storage.database import write_rows
from printsvc.webhooks import fan_out, sending
from printsvc.webhooks.models import Webhook, WebhookDelivery

DELIVER = "printsvc.deliver_webhooks"  # (webhook id)
KEEP = timedelta(days=30)
KEEP_FINISHED = 1000  # For each webhook, like the next.
KEEP_PENDING = 50_000
_BATCH = 500


@shared_task(name=DELIVER)
def deliver(webhook_id: int) -> None:
    sending.send_due(webhook_id)


def sweep() -> None:
    """One query where there are no webhooks; three when they have nothing to do."""
    active = Webhook.objects.filter(active=True)
    if not (cursors := list(active.values_list("id", "cursor"))):
        return
    latest = latest_event()
    for webhook_id, cursor in cursors:
        if cursor < latest:
            fan_out.catch_up(webhook_id, latest)
    now = timezone.now()
    due = WebhookDelivery.objects.filter(webhook=OuterRef("id"), due_at__lte=now)
    # Those that have waited longest come first, in case there are more than threads for them.
    waiting = active.filter(Exists(due), leased_until__lte=now).order_by("leased_until")
    for webhook_id in waiting.values_list("id", flat=True):
        broker.enqueue(DELIVER, webhook_id)


def forget_old() -> None:
    """Bound the log, and what piles up for a receiver that stays dead."""
    oldest = timezone.now() - min(KEEP, timedelta(seconds=settings.KEEP_HISTORY))  # Bodies hold jobs' names.
    for webhook in Webhook.objects.all():
        newest_first = webhook.deliveries.order_by("-id")
        _delete(newest_first.filter(created_at__lt=oldest), keep=0)
        _delete(newest_first.filter(due_at=None), keep=KEEP_FINISHED)
        _delete(newest_first.exclude(due_at=None), keep=KEEP_PENDING)


def _delete(deliveries: QuerySet[WebhookDelivery], *, keep: int) -> None:
    while ids := list(deliveries.values_list("id", flat=True)[keep : keep + _BATCH]):
        with write_rows():
            deliveries.filter(id__in=ids).delete()
