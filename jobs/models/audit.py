from django.db import models
from django.utils import timezone


class AuditEntry(models.Model):
    """What an admin, an operator or a command did. It is never changed, and outlives all that it names."""

    at = models.DateTimeField(default=timezone.now, db_index=True)
    actor = models.CharField(max_length=255)
    actor_id = models.BigIntegerField(null=True)  # Tells two holders of a name apart. None for the server.
    via = models.CharField(max_length=8, blank=True)  # A Door, or "server" for a command or a chore.
    address = models.CharField(max_length=64, blank=True)
    kind = models.CharField(max_length=16)  # With `verb`, the action: "queue" and "paused".
    verb = models.CharField(max_length=32)
    subject = models.TextField(blank=True)
    before = models.JSONField(default=dict)  # These two have only what differs.
    after = models.JSONField(default=dict)
    words = models.TextField()  # All of the above in lower case, to search: SQLite folds only ASCII.

    class Meta:
        indexes = [
            models.Index(fields=["kind", "id"], name="audit_by_kind"),
            models.Index(fields=["actor", "id"], name="audit_by_actor"),
        ]

    @property
    def action(self) -> str:
        return f"{self.kind}.{self.verb}"
