"""Usage by day, queue and printer. A day that is over is summed once, so reports need not read its jobs.

Stored sums are never trusted blindly. Jobs can only leave such a day (restarted, purged, forgotten), which a
count of the index shows; a refund marks its day. Where they do not hold, the jobs are read.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.conf import settings
from django.db.models import F, Min, QuerySet
from django.db.models.functions import TruncDate
from django.utils import timezone

from jobs.models import Job, UsageDay
from jobs.reports import figures
from jobs.reports.figures import DAY, Row
from jobs.storage.database import write

KEYS = {"queue": F("queue_name"), "printer": F("printer_name")}
_STORED = (*KEYS, *figures.NOTHING)


def day_of_job() -> TruncDate:
    return TruncDate("completed_at", tzinfo=timezone.get_default_timezone())


def rows(start: date, end: date) -> list[Row]:
    stored = list(_stored(start, end))
    if not stored or not _hold(stored):
        return _from_jobs(start, end)
    found = _from_jobs(start, stored[0].day - DAY) + _from_jobs(stored[-1].day + DAY, end)
    for day in stored:
        found += (
            dict(zip(_STORED, row, strict=True), day=day.day, cost=Decimal(row[-1])) for row in day.rows
        )
    return found


def _stored(start: date, end: date) -> QuerySet[UsageDay]:
    return UsageDay.objects.filter(day__range=(start, end), zone=settings.TIME_ZONE).order_by("day")


def _hold(days: Sequence[UsageDay]) -> bool:
    first, last = days[0].day, days[-1].day
    counts = [day.ended for day in days]
    return min(counts) >= 0 and sum(counts) == figures.ended(first, last).count()


def _from_jobs(start: date, end: date) -> list[Row]:
    if start == end:  # Usually today. SQLite would call Python to learn each job's day.
        return [row | {"day": start} for row in figures.sums(figures.counted(start, end), **KEYS)]
    return figures.sums(figures.counted(start, end), day=day_of_job(), **KEYS) if start < end else []


def sum_up() -> None:
    """A chore. It leaves out the day whose jobs are being forgotten, as that changes all the time."""
    now = timezone.now()
    oldest = Job.objects.aggregate(at=Min("completed_at"))["at"] or now
    first = timezone.localdate(max(oldest, now - timedelta(seconds=settings.KEEP_HISTORY) + 2 * DAY))
    last = timezone.localdate(now - timedelta(minutes=10)) - DAY  # All its transactions have ended by now.
    if (useless := UsageDay.objects.exclude(day__range=(first, last))).exists():
        with write():
            useless.delete()
    known = dict(_stored(first, last).values_list("day", "ended"))
    for day in (last - number * DAY for number in range((last - first).days + 1)):
        if known.get(day) != figures.ended(day, day).count():
            with write():
                sums = [
                    [*(row[name] for name in _STORED[:-1]), str(row["cost"])] for row in _from_jobs(day, day)
                ]
                fields = {"zone": settings.TIME_ZONE, "ended": figures.ended(day, day).count(), "rows": sums}
                UsageDay.objects.update_or_create(day=day, defaults=fields)
