import uuid

from django.contrib.auth.models import User
from django.db import models
from django.utils import timezone

from jobs.models import Printer


class Kind(models.TextChoices):
    INVITATION = "invitation"
    RESET = "reset"
    TROUBLE = "trouble"


class Message(models.Model):
    """One for one person: the work to be done, and afterwards the log."""

    uuid = models.UUIDField(default=uuid.uuid4)  # Its Message-ID, the same for every attempt.
    kind = models.CharField(max_length=16, choices=Kind)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    to = models.CharField(max_length=254)
    subject = models.CharField(max_length=255)
    body = models.TextField(blank=True)  # Emptied at the end, as it may hold a link that opens an account.
    created_at = models.DateTimeField(default=timezone.now)

    due_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)  # Only while it waits.
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)  # Of the last attempt.

    @property
    def state(self) -> str:
        return "waiting" if self.due_at else "failed" if self.error else "sent"


class Cursor(models.Model):
    """A single row: the last event that was looked at."""

    event = models.BigIntegerField()


class Outage(models.Model):
    """A printer's present stop, whatever reasons it gives in the course of it."""

    printer = models.OneToOneField(Printer, models.CASCADE, related_name="+")
    since = models.DateTimeField(default=timezone.now)
    told = models.BooleanField(default=False)
