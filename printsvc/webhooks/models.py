import uuid

from django.db import models
from django.utils import timezone


class Webhook(models.Model):
    """A receiver, and the events that it wants."""

    url = models.CharField(max_length=2000)
    description = models.CharField(max_length=127, blank=True)
    events = models.JSONField(default=list, blank=True)  # Types, or families such as "job.*". Empty for all.
    active = models.BooleanField(default=True)
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    secret = models.CharField(max_length=64, editable=False)
    # After a rotation both sign for a while, so that the receiver can change over without a gap.
    previous_secret = models.CharField(max_length=64, blank=True, editable=False)
    previous_secret_until = models.DateTimeField(null=True, editable=False)

    cursor = models.BigIntegerField(default=0, editable=False)  # The last event that it has been offered.
    failing = models.BooleanField(default=False, editable=False)  # Its last attempt failed.
    # One thread, in all workers together, sends to a receiver.
    lease = models.CharField(max_length=32, blank=True, editable=False)
    leased_until = models.DateTimeField(default=timezone.now, editable=False)

    def wants(self, kind: str) -> bool:
        return not self.events or kind in self.events or f"{kind.partition('.')[0]}.*" in self.events


class DeliveryState(models.TextChoices):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"


def new_message_id() -> str:
    return f"msg_{uuid.uuid4().hex}"


class WebhookDelivery(models.Model):
    """One event for one receiver: the work to be done, and afterwards the log."""

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="deliveries", db_index=False)
    message_id = models.CharField(max_length=40, default=new_message_id)  # The same for every attempt.
    kind = models.CharField(max_length=32)
    body = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    state = models.CharField(max_length=16, choices=DeliveryState, default=DeliveryState.PENDING)
    due_at = models.DateTimeField(null=True, default=timezone.now)  # Set only while it is pending.
    failures = models.PositiveSmallIntegerField(default=0)  # Since it was made, or redelivered.
    # The latest ones, oldest first: {"at": ISO 8601, "status": int or None, "error": str, "seconds": float}
    attempts = models.JSONField(default=list)

    class Meta:
        indexes = [
            models.Index(fields=["webhook", "id"], name="webhook_delivery_log"),
            models.Index(fields=["webhook", "due_at"], name="webhook_delivery_due"),
        ]
