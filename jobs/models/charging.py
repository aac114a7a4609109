"""Prices, the terms of groups, and the ledger."""

from django.contrib.auth.models import Group
from django.db import models
from django.utils import timezone

from jobs.models.jobs import Job
from jobs.models.money import MoneyField
from jobs.models.printers import Printer


class Period(models.TextChoices):
    """In the order that they are spent."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    YEAR = "year"


class Prices(models.Model):
    """For each printed side. A printer without them is free."""

    printer = models.OneToOneField(Printer, models.CASCADE, related_name="prices")
    monochrome = MoneyField()
    color = MoneyField()


class GroupTerms(models.Model):
    group = models.OneToOneField(Group, models.CASCADE, related_name="terms")
    enforced = models.JSONField(default=dict)  # Attributes, in the codec's typed JSON form
    allowance = MoneyField(null=True)  # For each of its people.
    period = models.CharField(max_length=8, choices=Period, default=Period.MONTH)


class Policy(models.Model):
    """A single row, if any."""

    sign_in_required = models.BooleanField(default=False)


class Account(models.Model):
    """The sums of a person's entries, so that a balance takes no longer as the ledger grows."""

    user_id = models.BigIntegerField(unique=True)
    pots = models.JSONField(default=dict)  # Those that are still open. See jobs.charging.ledger.


class Entry(models.Model):
    """A line of the ledger. It is never changed or removed, and outlives its person and its job."""

    class Kind(models.TextChoices):
        RESERVATION = "reservation"  # Made, changed or given back.
        CHARGE = "charge"
        REFUND = "refund"
        TOP_UP = "top-up"

    kind = models.CharField(max_length=16, choices=Kind)
    user_id = models.BigIntegerField(null=True)  # None for an anonymous job. Ids are never reused.
    job_id = models.IntegerField(null=True)
    amount = MoneyField()  # What it adds to the balance.
    pots = models.JSONField(default=dict)  # The amount, by where it came from or went.
    note = models.CharField(max_length=255, blank=True)
    actor = models.CharField(max_length=255, blank=True)  # Empty when the server acted by itself.
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [
            models.Index(
                fields=["user_id", "id"], name="entry_statement", condition=~models.Q(kind="reservation")
            )
        ]


class Bill(models.Model):
    """The money side of a job that has a `cost`. It changes only under the job's lock."""

    job = models.OneToOneField(Job, models.CASCADE, related_name="bill")
    user_id = models.BigIntegerField(null=True)
    quotes = models.JSONField(default=dict)  # By the printer's id, as of when the job was last priced.
    reserved = models.JSONField(default=dict)  # These two are by pot.
    paid = models.JSONField(default=dict)  # Less refunds.
    # What was charged for, over every time that the job has run
    sides = models.PositiveIntegerField(default=0)
    color_sides = models.PositiveIntegerField(default=0)
    sheets = models.PositiveIntegerField(default=0)
    # What may have come out before the answer "print again". Null without one, and once the job has ended.
    doubted_sides = models.PositiveIntegerField(null=True)
    to_review = models.BooleanField(default=False)  # Nobody counted what it was charged for.

    class Meta:
        indexes = [
            models.Index(fields=["job"], name="bill_to_review", condition=models.Q(to_review=True)),
        ]
