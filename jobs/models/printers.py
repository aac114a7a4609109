import re

from django.db import models
from django.utils import timezone

from ippcaps.identity import Identity
from jobs.models.named import Named
from jobs.states import PrinterState


class Printer(Named):
    """A physical device."""

    # How to reach it
    uri = models.CharField(max_length=1023)
    username = models.CharField(max_length=255, blank=True)
    password = models.CharField(max_length=255, blank=True)
    proxy = models.CharField(max_length=1023, blank=True)
    legacy_tls = models.BooleanField(default=False)
    certificate = models.CharField(max_length=64, blank=True)  # SHA-256, pinned on first use.
    offered_certificate = models.CharField(max_length=64, blank=True)  # Seen, and not yet trusted.
    offered_device = models.JSONField(default=dict, blank=True)  # A stranger's Identity, not yet accepted.
    quirks = models.JSONField(default=dict, blank=True)

    # What it last told us
    make_and_model = models.CharField(max_length=127, blank=True)
    reachable = models.BooleanField(default=True)
    accepting = models.BooleanField(default=True)
    state = models.PositiveSmallIntegerField(default=PrinterState.IDLE.value)
    reasons = models.JSONField(default=list, blank=True)
    message = models.TextField(blank=True)
    supplies = models.JSONField(default=list, blank=True)
    low_supplies = models.JSONField(default=dict, blank=True)  # Those announced, and at what level.
    state_changed_at = models.DateTimeField(default=timezone.now)
    attributes_read_at = models.DateTimeField(null=True, blank=True)

    # When to ask it again: in the background, and (sooner) for the sake of a waiting job
    refresh_at = models.DateTimeField(default=timezone.now, db_index=True)
    retry_at = models.DateTimeField(null=True, blank=True)
    failures = models.PositiveIntegerField(default=0)

    @property
    def state_keyword(self) -> str:
        return PrinterState(self.state).keyword

    @property
    def proxy_without_password(self) -> str:
        return re.sub(r"(?s)^(\w+://)?.*@", r"\1", self.proxy)

    @property
    def stranger(self) -> Identity | None:
        """Another device that answers at its address, until an admin accepts it."""
        return Identity(**self.offered_device) if self.offered_device else None

    @property
    def ready(self) -> bool:
        """Whether it would take a job, as far as we know."""
        return self.reachable and self.accepting and self.state != PrinterState.STOPPED
