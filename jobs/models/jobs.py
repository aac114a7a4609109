import uuid
from collections.abc import Collection

from django.contrib.auth.models import User
from django.db import models
from django.utils import timezone

from ippcodec import Attributes
from jobs.models.attributes import read_rows
from jobs.models.money import MoneyField
from jobs.models.printers import Printer
from jobs.models.queues import Queue
from jobs.states import ENDED, IN_FLIGHT, OUTCOME_UNKNOWN, WAITING, State

PRINT_ORDER = ("-priority", "position", "id")


class Door(models.TextChoices):
    IPP = "ipp", "IPP"
    REST = "rest", "REST"
    WEB = "web", "Browser"


class Turn(models.TextChoices):
    """What a job in flight, or one delivery of it, means for the next in line."""

    ALONE = "alone"  # Not yet safely under way, so nothing may follow it.
    PRINTING = "printing"  # The printer has all of it, and has begun. One more may wait there.
    ASIDE = "aside"  # The printer holds it, or never ends it. It is followed, and is in nobody's way.


class Job(models.Model):
    """Only `jobs.lifecycle` writes `state`, `reasons` and `message`."""

    id = models.AutoField(primary_key=True)  # IPP's ids have 32 bits.
    uuid = models.UUIDField(default=uuid.uuid4)
    name = models.CharField(max_length=255)
    # The names outlive the queue, the printer and the account, for history and usage.
    queue = models.ForeignKey(Queue, models.SET_NULL, null=True, related_name="jobs", db_index=False)
    queue_name = models.CharField(max_length=127)
    printer = models.ForeignKey(Printer, models.SET_NULL, null=True, related_name="jobs", db_index=False)
    printer_name = models.CharField(max_length=127, blank=True)
    owner = models.ForeignKey(User, models.SET_NULL, null=True, related_name="jobs", db_index=False)
    user_name = models.CharField(max_length=255)
    anonymous = models.BooleanField(default=False)  # Then `user_name` is only what the client claimed.
    door = models.CharField(max_length=8, choices=Door)
    address = models.CharField(max_length=64, blank=True)
    idempotency_key = models.CharField(max_length=255, null=True)  # noqa: DJ001 - NULLs are not unique
    fingerprint = models.CharField(max_length=64, blank=True)

    state = models.PositiveSmallIntegerField(default=State.PENDING.value)
    reasons = models.JSONField(default=list)
    message = models.TextField(blank=True)
    warnings = models.JSONField(default=list)
    created_at = models.DateTimeField(default=timezone.now)
    processing_at = models.DateTimeField(null=True)
    completed_at = models.DateTimeField(null=True)

    priority = models.PositiveSmallIntegerField(default=50)
    position = models.BigIntegerField(default=0)  # Arrival in microseconds, until an operator reorders.
    pinned = models.BooleanField(default=False)  # Only `printer` may print it.

    # When each hold ends by itself
    open_until = models.DateTimeField(null=True)
    held_until = models.DateTimeField(null=True)
    expires_at = models.DateTimeField(null=True)
    pin_hash = models.CharField(max_length=64, blank=True)

    # The worker's side. With a `lease`, `due_at` is when it expires; without, when to poll again.
    lease = models.CharField(max_length=32, blank=True)
    due_at = models.DateTimeField(null=True)
    passed_over = models.BooleanField(default=False)  # No printer suited it, so it is not due for a while.
    cancel_reason = models.CharField(max_length=32, blank=True)  # Asked for, and not yet carried out.
    turn = models.CharField(max_length=8, choices=Turn, default=Turn.ALONE)
    # How it will end, once the printer has stopped what it has of it: a move's name, reasons and a message.
    ending = models.JSONField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    prepared_for = models.CharField(max_length=48, blank=True)  # The printer and settings of its deliveries.

    pages = models.PositiveIntegerField(null=True)  # In its documents.
    impressions = models.PositiveIntegerField(null=True)  # Sides to print, with copies and covers.
    impressions_completed = models.PositiveIntegerField(null=True)  # These two are the printer's word.
    sheets_completed = models.PositiveIntegerField(null=True)
    documents_kept = models.BooleanField(default=True)
    cost = MoneyField(null=True)  # Paid, less refunds, and reserved. None if it never had a price.

    just_accepted: Attributes | None = None  # Spares the answer to a submission a query.

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["printer"],
                condition=models.Q(state__in=[state.value for state in IN_FLIGHT], turn=Turn.ALONE),
                name="one_job_alone_per_printer",
            ),
            models.UniqueConstraint(fields=["owner", "idempotency_key"], name="idempotency_key_once"),
        ]
        indexes = [
            models.Index(fields=["state", "queue", "-priority", "position"], name="job_print_order"),
            models.Index(fields=["queue", "id"], name="job_by_queue"),
            models.Index(fields=["owner", "id"], name="job_by_owner"),
            models.Index(fields=["user_name", "id"], name="job_by_user_name"),
            models.Index(fields=["completed_at"], name="job_by_end"),
            models.Index(fields=["documents_kept", "completed_at"], name="job_documents_kept"),
        ]

    @property
    def attributes(self) -> Attributes:
        """The options as the client gave them. Prefetch `attribute_rows` in a list."""
        return read_rows(self.attribute_rows.all()) if self.just_accepted is None else self.just_accepted

    @property
    def state_keyword(self) -> str:
        return State(self.state).keyword

    @property
    def waiting(self) -> bool:
        return self.state in WAITING

    @property
    def in_flight(self) -> bool:
        return self.state in IN_FLIGHT

    @property
    def ended(self) -> bool:
        return self.state in ENDED

    @property
    def outcome_unknown(self) -> bool:
        return self.state == State.PENDING_HELD and OUTCOME_UNKNOWN in self.reasons


class Document(models.Model):
    job = models.ForeignKey(Job, models.CASCADE, related_name="documents", db_index=False)
    number = models.PositiveSmallIntegerField()
    name = models.CharField(max_length=255, blank=True)
    format = models.CharField(max_length=255)  # What the content is.
    format_supplied = models.CharField(max_length=255, blank=True)  # What the client said.
    compression_supplied = models.CharField(max_length=16, blank=True)
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64)
    pages = models.PositiveIntegerField(null=True)
    # A hash of who sent it, if that is known. Only one sender's documents may meet in a child.
    sender = models.CharField(max_length=64, null=True)  # noqa: DJ001 - added without copying the table
    # Within the spool; empty once it is no longer kept. A job printed again shares the first one's file.
    file = models.CharField(max_length=64, blank=True, db_index=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["job", "number"], name="document_number_once")]


def in_states(jobs: models.QuerySet[Job], states: Collection[State]) -> models.QuerySet[Job]:
    if State.COMPLETED in states:
        # Nearly every job matches. This keeps SQLite off the index of states, and from sorting them all.
        return jobs.exclude(state__in=set(State) - set(states))
    return jobs.filter(state__in=states)
