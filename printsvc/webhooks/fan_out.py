"""Turning events into deliveries. Each webhook has a cursor, which moves in the same transaction."""

import json
from datetime import UTC, datetime
from typing import Any

from jobs.models import Event
from jobs.states import PrinterState, State
from jobs.storage.database import locked, write_rows
from printsvc.webhooks.models import Webhook, WebhookDelivery

_BATCH = 200  # Small, so that submissions get their turn between transactions.


def catch_up(webhook_id: int, event_id: int) -> None:
    while True:
        with write_rows():
            row = Webhook.objects.filter(id=webhook_id, active=True, cursor__lt=event_id)
            if (webhook := locked(row, skip=True).first()) is None:
                return
            events = list(Event.objects.filter(id__gt=webhook.cursor).select_related("job")[:_BATCH])
            WebhookDelivery.objects.bulk_create(
                WebhookDelivery(webhook=webhook, kind=e.kind, body=body_of(e))
                for e in events
                if webhook.wants(e.kind)
            )
            row.update(cursor=events[-1].id if events else event_id)


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def body(kind: str, moment: datetime, data: dict[str, Any]) -> str:
    return json.dumps({"type": kind, "timestamp": timestamp(moment), "data": data}, separators=(",", ":"))


def body_of(event: Event) -> str:
    """The state is the one at the event, whatever has happened since."""
    if job := event.job:
        subject = {"id": job.id, "name": job.name, "owner": job.user_name, "anonymous": job.anonymous}
        subject |= {"queue": event.subject, "printer": job.printer_name if event.printer_id else ""}
    else:
        subject = {"name": event.subject}
    data = subject | {
        "state": (State if job else PrinterState)(event.state).keyword if event.state else None,
        "state_reasons": event.reasons,
        "message": event.message,
        "actor": event.actor,
        "event_id": event.id,
    }
    return body(event.kind, event.created_at, data)
