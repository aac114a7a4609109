from django.db import models
from django.utils import timezone

from jobs.models.jobs import Job
from jobs.states import Move

EVENT_KINDS = (
    "job.created",
    *(move.event for move in Move),
    "printer.added",
    "printer.changed",
    "printer.state_changed",
    "printer.supply_low",
    "printer.removed",
    "queue.added",
    "queue.changed",
    "queue.state_changed",
    "queue.removed",
)


class Event(models.Model):
    """A change, written in the transaction that made it.

    Add one with `database.append`. Ids then appear in order, and serve as a cursor.
    """

    kind = models.CharField(max_length=32)
    job = models.ForeignKey(Job, models.CASCADE, null=True, related_name="events")
    # Plain numbers, as the event outlives them.
    queue_id = models.BigIntegerField(null=True)
    printer_id = models.BigIntegerField(null=True)
    subject = models.CharField(max_length=127, blank=True)  # The printer's name, else the queue's.
    state = models.PositiveSmallIntegerField(null=True)  # The job's, else the printer's or queue's.
    reasons = models.JSONField(default=list)
    message = models.TextField(blank=True)
    actor = models.CharField(max_length=255, blank=True)  # Empty when the server acted by itself.
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]


class Heartbeat(models.Model):
    """A single row: when a task last came through the broker to a worker."""

    at = models.DateTimeField()


def latest_event() -> int:
    return Event.objects.aggregate(latest=models.Max("id"))["latest"] or 0
