"""What printers and queues share: a name that is a URL slug, matched without regard to case."""

import secrets
import uuid

from django.core.validators import RegexValidator
from django.db import models
from django.utils import timezone

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_-]{0,126}"


def new_revision() -> str:
    """Random rather than counted, so that a rollback or a restore can never repeat one."""
    return secrets.token_hex(8)


class Named(models.Model):
    name = models.CharField(
        max_length=127,
        validators=[
            RegexValidator(
                rf"\A{NAME_PATTERN}\Z",
                "Use letters, digits, hyphens and underscores, and start with a letter or a digit.",
            )
        ],
    )
    key = models.CharField(max_length=127, unique=True, editable=False)  # The name in lower case.
    uuid = models.UUIDField(default=uuid.uuid4, editable=False)
    description = models.CharField(max_length=127, blank=True)
    location = models.CharField(max_length=127, blank=True)
    revision = models.CharField(max_length=16, default=new_revision, editable=False)  # See jobs.catalog.
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name
