"""What was printed, by person, group, queue, printer and day, and the jobs behind each sum."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.contrib.auth.models import Group
from django.db.models import F, Min, QuerySet, Value
from django.db.models.functions import Coalesce

from jobs.errors import Invalid
from jobs.models import Job
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.reports import daily, figures, senders, spreadsheet
from jobs.reports.figures import Row

GROUPINGS = ("person", "queue", "day")  # These, and these figures, unless others are asked for.
FIGURES = ("jobs", "pages", "sheets")
NAMES = ("person", "group", "queue", "printer")


class Stretch(NamedTuple):
    rows: list[Row]
    last: str | None  # Where the next one begins, if there is one.


def _check(actor: Actor, start: date, end: date) -> None:
    access.require(actor, Role.ADMIN, change=False)
    if not date(1970, 1, 1) <= start <= end <= date(9000, 1, 1):
        raise Invalid("start", "The period must start no later than it ends, and lie after 1970.")


def report(actor: Actor, by: Sequence[str], start: date, end: date) -> list[Row]:
    """From `start` to `end`, both included. A job counts in each group that its owner is in now."""
    _check(actor, start, end)
    if not by or not set(by) <= {*NAMES, "day"}:
        raise Invalid("by", f"Group by one or more of: {', '.join(NAMES)}, day.")
    if {"person", "group"}.isdisjoint(by):
        return figures.merged(daily.rows(start, end), by)
    return _sums(figures.counted(start, end), by)


def _sums(jobs: QuerySet[Job], by: Sequence[str]) -> list[Row]:
    keys = daily.KEYS | {"day": daily.day_of_job(), "group": Coalesce("owner__groups__name", Value(""))}
    wanted = {name: keys[name] for name in by if name != "person"}
    if "person" in by:
        return figures.merged(senders.named(figures.sums(jobs, **wanted, **senders.KEYS)), by)
    return figures.merged(figures.sums(jobs, **wanted), by)


def by_name(actor: Actor, by: str, start: date, end: date, *, begin: str, size: int) -> Stretch:
    """A report by "person" or "group", for so many names from `begin` on. It reads only their jobs."""
    _check(actor, start, end)
    names: QuerySet[Any, tuple[str]]
    if by == "person":
        names = (
            Job.objects.filter(user_name__gte=begin).order_by("user_name").values_list("user_name").distinct()
        )
    else:
        names = Group.objects.filter(name__gte=begin).order_by("name").values_list("name")
    found = [name for (name,) in names[: size + 1]]
    theirs = {"user_name__in" if by == "person" else "owner__groups__name__in": found[:size]}
    # The indexes by name and by owner go on by id, so this keeps their earlier jobs unread.
    # Without the + 0, the database would look for the first id by reading every job in their order.
    first = figures.ended(start, end).aggregate(first=Min(F("id") + 0))["first"] or 0
    rows = _sums(figures.counted(start, end).filter(id__gte=first, **theirs), [by])
    return Stretch(rows, found[size] if found[size:] else None)


def jobs_behind(actor: Actor, start: date, end: date, row: Mapping[str, str]) -> QuerySet[Job]:
    """`row` has any of the NAMES, as a report gave them. The group "" is that of people in none."""
    _check(actor, start, end)
    jobs = figures.counted(start, end)
    if any("\0" in row.get(name, "") for name in NAMES):
        return jobs.none()
    if "person" in row:
        jobs = senders.only(jobs, row["person"])
    if "group" in row:
        jobs = jobs.filter(owner__groups__name=row["group"] or None)
    return jobs.filter(**{f"{name}_name": row[name] for name in daily.KEYS if name in row})


def total(actor: Actor, start: date, end: date, row: Mapping[str, str]) -> Row:
    """Of the `jobs_behind`."""
    jobs = jobs_behind(actor, start, end, row)
    if row.keys() <= daily.KEYS.keys():
        return figures.total(day for day in daily.rows(start, end) if row.items() <= day.items())
    return figures.total(figures.sums(jobs))


def as_csv(rows: Sequence[Row], by: Sequence[str], *, detailed: bool = False) -> str:
    """Without prices, a report that the first release could make keeps the columns that it had there."""
    known = figures.names()
    detailed |= "cost" in known or not set(by) <= set(GROUPINGS)
    columns = [*dict.fromkeys([*by, *FIGURES, *known * detailed])]
    return spreadsheet.table(columns, ([row[column] for column in columns] for row in rows))
