from datetime import datetime

from django.db import models
from django.utils import timezone


class UsageDay(models.Model):
    """The sums of a day that is over. They only spare work: see jobs.reports.daily."""

    day = models.DateField(unique=True)
    zone = models.CharField(max_length=64)
    ended = models.IntegerField()  # How many jobs had ended on it. -1 once one of them has changed.
    rows = models.JSONField()

    @classmethod
    def changed(cls, ended_at: datetime | None) -> None:
        """The figures of a job that ended then are others now."""
        if ended_at:
            cls.objects.filter(day=timezone.localdate(ended_at, timezone.get_default_timezone())).update(
                ended=-1
            )
