"""Which jobs count as usage, and what each adds. Sums and lists both come from here, so they agree."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import Case, Count, Exists, F, IntegerField, OuterRef, Q, QuerySet, Sum, When
from django.db.models.functions import Coalesce, NullIf
from django.utils import timezone

from ippcaps.printer.device import COLOUR_OPTIONS
from jobs.models import Bill, Delivery, Job, Prices
from jobs.models.money import ZERO
from jobs.states import State

Row = dict[str, Any]

NOTHING: Row = {"jobs": 0, "pages": 0, "color_pages": 0, "sheets": 0, "cost": ZERO}
DAY = timedelta(days=1)

# Completed, or charged for the part that came out. Said this way round, it keeps SQLite off the index of
# states, where nearly every job matches.
COUNTS = Q(completed_at__isnull=False) & (
    ~Q(state__in=[State.CANCELED, State.ABORTED]) | Q(bill__sides__gt=0)
)
_PAGES = Coalesce(
    NullIf("bill__sides", 0),
    NullIf("impressions_completed", 0),
    "impressions",
    "pages",
    0,
    output_field=IntegerField(),
)
_ASKS_FOR_COLOUR = [(f"attributes__{name}__icontains", '"color"') for name in COLOUR_OPTIONS]
_SENT_IN_COLOUR = Delivery.objects.filter(Q(*_ASKS_FOR_COLOUR, _connector=Q.OR), job=OuterRef("id"))
_OF_A_JOB: dict[str, Any] = {
    "pages": _PAGES,
    # Only a job with a price has its pages looked at.
    "color_pages": Case(
        When(cost__isnull=False, then="bill__color_sides"),
        When(Exists(_SENT_IN_COLOUR), then=_PAGES),
        default=0,
        output_field=IntegerField(),
    ),
    "sheets": Coalesce(NullIf("bill__sheets", 0), "sheets_completed", 0, output_field=IntegerField()),
    "cost": F("cost"),
}


def names() -> list[str]:
    """Cost stays out of sight where nothing has a price, or ever had."""
    priced = Prices.objects.exists() or Bill.objects.exists()
    return [name for name in NOTHING if priced or name != "cost"]


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), timezone.get_default_timezone())


def ended(start: date, end: date) -> QuerySet[Job]:
    """On those two days and between them, in the server's time zone."""
    return Job.objects.filter(completed_at__gte=midnight(start), completed_at__lt=midnight(end + DAY))


def counted(start: date, end: date) -> QuerySet[Job]:
    return ended(start, end).filter(COUNTS)


def of_each(jobs: QuerySet[Job]) -> QuerySet[Job]:
    """For `used` to read."""
    return jobs.annotate(**{f"used_{name}": figure for name, figure in _OF_A_JOB.items()})


def used(job: Job) -> Row:
    return {name: getattr(job, f"used_{name}") or NOTHING[name] for name in _OF_A_JOB}


def sums(jobs: QuerySet[Job], **keys: Any) -> list[Row]:
    """A row for each value of `keys`, which are expressions."""
    figures = {"sum_jobs": Count("id")} | {f"sum_{name}": Sum(each) for name, each in _OF_A_JOB.items()}
    grouped = jobs.values(**{f"by_{name}": key for name, key in keys.items()})
    found = grouped.annotate(**figures).order_by() if keys else [jobs.aggregate(**figures)]
    rows = ({name.partition("_")[2]: value for name, value in row.items()} for row in found)
    return [row | {name: row[name] or nothing for name, nothing in NOTHING.items()} for row in rows]


def merged(rows: Iterable[Row], by: Sequence[str]) -> list[Row]:
    """Added up by those keys, and in their order."""
    found: dict[tuple[Any, ...], Row] = {}
    for row in rows:
        if (total := found.get(key := tuple(row[name] for name in by))) is None:
            total = found[key] = dict(zip(by, key, strict=True)) | NOTHING
        for name in NOTHING:
            total[name] += row[name]
    return [found[key] for key in sorted(found)]


def total(rows: Iterable[Row]) -> Row:
    return next(iter(merged(rows, [])), NOTHING)
