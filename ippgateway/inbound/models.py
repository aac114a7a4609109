import uuid

from django.contrib.auth.models import User
from django.db import models

from jobs.models import Event, Job, Queue


class NonceUse(models.Model):
    """A Digest nonce and count that have been used, and so can never be used again."""

    nonce = models.CharField(max_length=64)
    count = models.BigIntegerField()
    issued = models.BigIntegerField(db_index=True)  # Unix time.

    class Meta:
        constraints = [models.UniqueConstraint(fields=["nonce", "count"], name="nonce_count_once")]


class Subscription(models.Model):
    """A client's interest in a job, a queue or the whole server (RFC 3995). It is owned as a job is."""

    id = models.AutoField(primary_key=True)  # IPP's ids have 32 bits.
    uuid = models.UUIDField(default=uuid.uuid4)
    queue = models.ForeignKey(Queue, models.CASCADE, null=True, related_name="+")
    job = models.ForeignKey(Job, models.CASCADE, null=True, related_name="+")
    owner = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    user_name = models.CharField(max_length=255)
    anonymous = models.BooleanField()
    address = models.CharField(max_length=64, blank=True)

    events = models.JSONField()
    user_data = models.BinaryField(default=b"")
    lease = models.PositiveIntegerField(null=True)  # Seconds. A job's subscription lasts as long as the job.
    expires_at = models.DateTimeField(null=True, db_index=True)

    cursor = models.BigIntegerField()  # The last event that was considered.
    sequence = models.PositiveIntegerField(default=0)  # The last number that was given out.


class Notification(models.Model):
    """An event's number within a subscription, which must stay the same when others are erased."""

    subscription = models.ForeignKey(
        Subscription, models.CASCADE, related_name="notifications", db_index=False
    )
    sequence = models.PositiveIntegerField()
    event = models.ForeignKey(Event, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")

    class Meta:
        ordering = ["sequence"]
        constraints = [models.UniqueConstraint(fields=["subscription", "sequence"], name="notification_once")]
