from django.contrib.auth.models import Group
from django.db import models
from django.utils import timezone

from jobs.models.named import Named, new_revision
from jobs.models.printers import Printer


class Access(models.TextChoices):
    OPEN = "open", "Anyone on the local network"
    SIGNED_IN = "signed-in", "Signed-in users"


class Queue(Named):
    """What people and clients print to. With several printers it is a pool."""

    access = models.CharField(max_length=16, choices=Access, default=Access.OPEN)
    groups = models.ManyToManyField(Group, blank=True, related_name="queues")
    shared = models.BooleanField(default=True)  # Advertised with DNS-SD.
    is_default = models.BooleanField(default=False)
    requires_release = models.BooleanField(default=False)
    allow_raw = models.BooleanField(default=False)
    # Off by default, as many printers misreport their trays, and all of them can ask for paper themselves.
    wait_for_media = models.BooleanField(default=False)

    # Attributes, in the codec's typed JSON form
    defaults = models.JSONField(default=dict, blank=True)
    enforced = models.JSONField(default=dict, blank=True)
    details = models.JSONField(default=dict, blank=True)  # printer-geo-location and the like.

    paused = models.BooleanField(default=False)
    accepting = models.BooleanField(default=True)
    status_revision = models.CharField(max_length=16, default=new_revision, editable=False)
    config_changed_at = models.DateTimeField(default=timezone.now, editable=False)
    state_changed_at = models.DateTimeField(default=timezone.now, editable=False)


class Member(models.Model):
    """A printer's place in a queue's order of preference."""

    queue = models.ForeignKey(Queue, models.CASCADE, related_name="members")
    printer = models.ForeignKey(Printer, models.CASCADE, related_name="memberships")
    position = models.PositiveSmallIntegerField()

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["queue", "printer"], name="member_once")]
