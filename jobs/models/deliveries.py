from django.db import models

from jobs.models.jobs import Job, Turn


class Step(models.TextChoices):
    """Each is committed before the act that it names, so the next worker knows what may have happened."""

    RASTERISE = "rasterise"  # The printer refused this PDF, and printed none of it.
    READY = "ready"  # The printer knows nothing of it.
    CREATING = "creating"  # The printer may hold an empty job.
    SENDING = "sending"  # The document may have reached the printer. From here on, nothing is guessed.
    WITHDRAWING = "withdrawing"  # We are canceling a printer's job that never got its document.
    SENT = "sent"  # The printer has the document.
    DONE = "done"
    STOPPED = "stopped"  # The printer's job was canceled or aborted.


UNSENT = (Step.RASTERISE, Step.READY, Step.CREATING)
AT_PRINTER = (Step.SENDING, Step.WITHDRAWING, Step.SENT)


class Seen(models.TextChoices):
    """How the printer has shown its job."""

    NEVER = "never"
    REFUSED = "refused"  # It refused the document, and could not then be asked whether it had kept it.
    EMPTY = "empty"  # Waiting for its document, at the last poll.
    LISTED = "listed"
    BEGUN = "begun"  # At any poll.


class Delivery(models.Model):
    """One job at the printer, with one document. A job of ours needs one, or several in a row."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="deliveries", db_index=False)
    number = models.PositiveIntegerField()
    file = models.CharField(max_length=128)  # Within the spool.
    size = models.BigIntegerField(null=True)  # None until the file is made.
    format = models.CharField(max_length=255)
    attributes = models.JSONField()
    impressions = models.PositiveIntegerField(null=True)
    # What the conversion had to say. The job shows it once its turn has come.
    warnings = models.JSONField(default=list)
    failure = models.JSONField(null=True)  # A reason and a message.

    step = models.CharField(max_length=16, choices=Step, default=Step.READY)
    doubted = models.BooleanField(default=False)  # Nobody can say what became of it, so it is not followed.
    # Ends the name of the printer's job, and is new for each try: printers reuse ids, and replies get lost.
    marker = models.CharField(max_length=32, blank=True)
    remote_id = models.IntegerField(null=True)
    remote_uuid = models.CharField(max_length=255, blank=True)
    remote_traits = models.CharField(
        max_length=64, blank=True
    )  # A hash of its name and user, as shown there.
    seen = models.CharField(max_length=8, choices=Seen, default=Seen.NEVER)
    turn = models.CharField(max_length=8, choices=Turn, default=Turn.ALONE)
    # Not every byte went out. A stream counts as cut until just before its end.
    cut_short = models.BooleanField(default=False)
    impressions_sent = models.PositiveIntegerField(null=True)  # At most, where the sender saw the cut.
    encoding = models.CharField(max_length=8, blank=True)  # "chunks" or "gzip", if it went so.
    failed_encoding = models.CharField(max_length=8, blank=True)  # Of a try that the printer could not read.
    stop_asked_at = models.DateTimeField(null=True)  # When we first tried Cancel-Job.
    stop_accepted = models.BooleanField(default=False)
    started_at = models.DateTimeField(null=True)
    up_time = models.IntegerField(null=True)  # The printer's, just before `started_at`.
    moved_at = models.DateTimeField(null=True)  # When the printer last began it or counted a side.
    aside_at = models.DateTimeField(null=True)
    silent_since = models.DateTimeField(null=True)
    polls = models.PositiveIntegerField(default=0)
    impressions_completed = models.PositiveIntegerField(null=True)
    sheets_completed = models.PositiveIntegerField(null=True)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["job", "number"], name="delivery_number_once")]

    @property
    def printed_some(self) -> bool:
        return bool(self.impressions_completed or self.sheets_completed)
