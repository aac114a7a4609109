from django.contrib.auth.models import User
from django.db import models
from django.utils import timezone

from jobs.models.queues import Queue


class Scope(models.TextChoices):
    READ = "read", "Read only"
    PRINT = "print", "Print, and manage my own jobs"
    FULL = "full", "Everything that I can do"


class Secret(models.Model):
    """A random secret, of which only the SHA-256 is kept."""

    name = models.CharField(max_length=127, blank=True)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    last_used_at = models.DateTimeField(null=True, editable=False)  # To the hour.

    class Meta:
        abstract = True


class ApiToken(Secret):
    user = models.ForeignKey(User, models.CASCADE, related_name="api_tokens")
    scope = models.CharField(max_length=8, choices=Scope, default=Scope.FULL)
    expires_at = models.DateTimeField(null=True, blank=True)


class PrintUrl(Secret):
    """Lets a client that cannot sign in print to one queue as this user."""

    user = models.ForeignKey(User, models.CASCADE, related_name="print_urls")
    queue = models.ForeignKey(Queue, models.CASCADE, related_name="print_urls")


class PrintPassword(models.Model):
    """Digest needs these weak hashes (RFC 7616's H(A1)), so the password is generated and only prints."""

    user = models.OneToOneField(User, models.CASCADE, related_name="print_password")
    md5 = models.CharField(max_length=32)
    sha256 = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=timezone.now)


class SignInFailure(models.Model):
    subject = models.CharField(max_length=64, db_index=True)  # Hashed: people type passwords as names.
    address = models.CharField(max_length=64, db_index=True)
    at = models.DateTimeField(default=timezone.now)
