"""What admins do with webhooks, through REST and in the browser alike."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from jobs import broker
from jobs.errors import Invalid, NotFound, NotPossible
from jobs.models import EVENT_KINDS
from jobs.models.events import latest_event
from jobs.people import access, audit
from jobs.people.access import Actor, Role
from jobs.storage.database import release_connection, write
from jobs.storage.validation import save_valid
from printsvc.webhooks import fan_out, signing, tasks
from printsvc.webhooks.models import DeliveryState, Webhook, WebhookDelivery

SETTINGS = ("url", "description", "events", "active")
EVENT_CHOICES = ("job.*", "printer.*", "queue.*", *EVENT_KINDS)
TEST_EVENT = "webhook.test"
ROTATION_OVERLAP = timedelta(hours=24)


def every(actor: Actor) -> QuerySet[Webhook]:
    access.require(actor, Role.ADMIN, change=False)
    return Webhook.objects.order_by("id")


def get(actor: Actor, webhook_id: int) -> Webhook:
    if (webhook := every(actor).filter(id=webhook_id).first()) is None:
        raise NotFound(f"There is no webhook {webhook_id}.")
    return webhook


def deliveries(actor: Actor, webhook_id: int) -> QuerySet[WebhookDelivery]:
    """The log, newest first."""
    return get(actor, webhook_id).deliveries.order_by("-id")


def create(actor: Actor, /, *, url: str, **values: Any) -> Webhook:
    """Takes the SETTINGS. It gets the events from now on. Show its `secret` this once."""
    values["url"] = url
    _check(actor, values)
    with write():
        webhook = Webhook(secret=signing.new_secret(), cursor=latest_event(), **values)
        save_valid(webhook)
        _record(actor, "added", webhook, None, _audited(webhook))
    return webhook


def update(actor: Actor, webhook_id: int, /, **changes: Any) -> Webhook:
    """Takes the SETTINGS. What happens while a webhook is not active is never sent."""
    _check(actor, changes)
    with write():
        webhook = get(actor, webhook_id)
        before = _audited(webhook)
        if not webhook.active:
            webhook.cursor = latest_event()
        if (
            changes.get("url", webhook.url) != webhook.url
        ):  # What waits for the old address need wait no longer.
            webhook.deliveries.filter(due_at__gt=timezone.now()).update(due_at=timezone.now())
        for name, value in changes.items():
            setattr(webhook, name, value)
        save_valid(webhook)
        _record(actor, "changed", webhook, before, _audited(webhook))
    return webhook


def remove(actor: Actor, webhook_id: int) -> None:
    access.require(actor, Role.ADMIN)
    with write():
        webhook = get(actor, webhook_id)
        _record(actor, "removed", webhook, _audited(webhook))
        webhook.delete()


def rotate_secret(actor: Actor, webhook_id: int) -> Webhook:
    """The old secret signs too, for ROTATION_OVERLAP. Show the new `secret` this once."""
    access.require(actor, Role.ADMIN)
    with write():
        webhook = get(actor, webhook_id)
        webhook.previous_secret, webhook.secret = webhook.secret, signing.new_secret()
        webhook.previous_secret_until = timezone.now() + ROTATION_OVERLAP
        webhook.save()
        _record(actor, "secret_rotated", webhook)
    return webhook


def send_test(actor: Actor, webhook_id: int) -> WebhookDelivery:
    """A worker sends it. The log shows how it went."""
    access.require(actor, Role.ADMIN)
    with write():
        webhook = _active(actor, webhook_id)
        body = fan_out.body(TEST_EVENT, timezone.now(), {"id": webhook.id, "actor": actor.name})
        broker.enqueue(tasks.DELIVER, webhook.id)
        _record(actor, "tested", webhook)
        return webhook.deliveries.create(kind=TEST_EVENT, body=body)


def redeliver(actor: Actor, webhook_id: int, delivery_id: int) -> WebhookDelivery:
    """Send it again now, under the same message id, with a full set of retries."""
    access.require(actor, Role.ADMIN)
    with write():
        webhook = _active(actor, webhook_id)
        row = webhook.deliveries.filter(id=delivery_id)
        if not row.update(state=DeliveryState.PENDING, due_at=timezone.now(), failures=0):
            raise NotFound(f"Webhook {webhook_id} has no delivery {delivery_id}.")
        broker.enqueue(tasks.DELIVER, webhook_id)
        _record(actor, "redelivered", webhook, None, {"delivery": delivery_id})
        return row.get()


def _record(actor: Actor, verb: str, webhook: Webhook, *values: audit.Values | None) -> None:
    audit.record(actor, f"webhook.{verb}", f"#{webhook.id} to {urlsplit(webhook.url).hostname}", *values)


def _audited(webhook: Webhook) -> dict[str, Any]:
    """Many receivers have their secret in the path."""
    parts = urlsplit(webhook.url)
    url = audit.Secret(webhook.url, f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}/…")
    return {name: getattr(webhook, name) for name in SETTINGS} | {"url": url}


def _active(actor: Actor, webhook_id: int) -> Webhook:
    if not (webhook := get(actor, webhook_id)).active:
        raise NotPossible(f"Webhook {webhook_id} is not active. Turn it on first.")
    return webhook


def _check(actor: Actor, values: dict[str, Any]) -> None:
    access.require(actor, Role.ADMIN)
    if unknown := values.keys() - set(SETTINGS):
        raise TypeError(f"A webhook has no {', '.join(sorted(unknown))}")
    if "events" in values:
        values["events"] = _known_events(values["events"])
    if "url" in values:
        from printsvc.webhooks import addresses

        release_connection()
        try:
            addresses.resolve(addresses.parse(values["url"]), settings.WEBHOOK_TIMEOUT)
        except addresses.Refused as error:
            raise Invalid("url", str(error)) from None
        except addresses.Unresolved:
            pass  # The receiver may not exist yet. Each attempt checks again, and the log says what it found.


def _known_events(events: Sequence[str]) -> list[str]:
    for event in events:
        if event not in EVENT_CHOICES:
            raise Invalid("events", f"There is no event {event[:100]!r}. Use: {', '.join(EVENT_CHOICES)}.")
    return list(dict.fromkeys(events))
