"""What ties people and groups to a directory: an LDAP server, or an OpenID provider."""

from django.contrib.auth.models import Group, User
from django.db import models
from django.utils import timezone

LDAP = "ldap"


class Linked(models.Model):
    source = models.CharField(max_length=500)  # LDAP, or an OpenID issuer.
    subject = models.CharField(max_length=255)  # The id that a rename or a move leaves as it is.

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint(fields=["source", "subject"], name="%(class)s_once")]


class DirectoryUser(Linked):
    user = models.OneToOneField(User, models.CASCADE, related_name="directory")
    left = models.BooleanField(default=False)  # Gone from the directory, or disabled there.
    blocked = models.BooleanField(default=False)  # Turned off by an admin, which no sync undoes.


class DirectoryGroup(Linked):
    """The source says which of its people are in the group. Others may be added by hand."""

    group = models.ForeignKey(Group, models.CASCADE, related_name="directories")


class DirectorySync(models.Model):
    """A single row: how the last sync went."""

    started_at = models.DateTimeField(default=timezone.now)
    succeeded_at = models.DateTimeField(null=True)
    summary = models.TextField(blank=True)
    skipped = models.JSONField(default=list)  # A sentence for each person who could not be taken.
    error = models.TextField(blank=True)
    needs_confirming = models.BooleanField(default=False)
