"""What was printed, by person, queue and day."""

import csv
import io
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import Case, Count, F, Sum, TextField, Value, When
from django.db.models.functions import Coalesce, Concat, NullIf, TruncDate
from django.utils import timezone

from jobs.errors import Invalid
from jobs.models import Job
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.states import State

GROUPINGS = ("person", "queue", "day")
FIGURES = ("jobs", "pages", "sheets")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def report(actor: Actor, by: Sequence[str], start: date, end: date) -> list[dict[str, Any]]:
    """Completed jobs from `start` to `end`, both included, in the server's time zone.

    `pages` counts printed sides with copies: the printer's count where it gave one, else ours. `sheets` is
    only ever the printer's. A name that a client merely claimed is marked, and kept apart from the account.
    """
    access.require(actor, Role.ADMIN, change=False)
    if not by or not set(by) <= set(GROUPINGS):
        raise Invalid("by", f"Group by one or more of: {', '.join(GROUPINGS)}.")
    if not date(1970, 1, 1) <= start <= end <= date(9000, 1, 1):
        raise Invalid("start", "The period must start no later than it ends, and lie after 1970.")
    zone = timezone.get_current_timezone()
    keys = {
        "person": Case(
            When(anonymous=True, then=Concat("user_name", Value(" (not signed in)"))),
            default="user_name",
            output_field=TextField(),
        ),
        "queue": F("queue_name"),
        "day": TruncDate("completed_at"),
    }
    rows = (
        Job.objects.filter(
            state=State.COMPLETED,
            completed_at__gte=datetime.combine(start, time(), zone),
            completed_at__lt=datetime.combine(end + timedelta(days=1), time(), zone),
        )
        .values(**{f"by_{name}": keys[name] for name in by})
        .annotate(
            sum_jobs=Count("id"),
            sum_pages=Sum(Coalesce(NullIf("impressions_completed", 0), "impressions", "pages"), default=0),
            sum_sheets=Sum("sheets_completed", default=0),
        )
        .order_by(*(f"by_{name}" for name in by))
    )
    return [{name.partition("_")[2]: value for name, value in row.items()} for row in rows]


def as_csv(rows: Sequence[dict[str, Any]], by: Sequence[str]) -> str:
    """With a BOM so that spreadsheets read UTF-8, and with no cell that they would run as a formula."""
    output = io.StringIO()
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC)
    columns = [*dict.fromkeys(by), *FIGURES]
    writer.writerow(columns)
    writer.writerows([_inert(row[column]) for column in columns] for row in rows)
    return "\ufeff" + output.getvalue()


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
