"""The bars of the usage chart: one for each day, month or year, so that any period fits."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.utils import dateformat

from jobs.reports import figures
from jobs.reports.figures import DAY, Row

# The longest that each can be in days, and how it is named.
_UNITS = {"day": (1, "D j M Y"), "month": (31, "F Y"), "year": (366, "Y")}


def unit(start: date, end: date) -> str:
    days = (end - start).days
    return "day" if days < 125 else "month" if days < 5 * 366 else "year"


def bars(rows: Iterable[Row], start: date, end: date) -> list[Row]:
    """From rows that have a `day`. `height` and `color_height` are percentages of the tallest bar."""
    span = unit(start, end)
    longest, format = _UNITS[span]

    def first_of(day: date) -> date:
        return day if span == "day" else day.replace(day=1, month=day.month if span == "month" else 1)

    sums = {
        row["day"]: row for row in figures.merged((r | {"day": first_of(r["day"])} for r in rows), ["day"])
    }
    tallest = max((row["pages"] for row in sums.values()), default=0) or 1
    found, first = [], first_of(start)
    while first <= end:
        row, following = sums.get(first, figures.NOTHING), first_of(first + timedelta(days=longest))
        days = {"start": max(first, start), "end": min(following - DAY, end)}
        heights = {
            "height": f"{100 * row['pages'] / tallest:.1f}",
            "color_height": f"{100 * row['color_pages'] / tallest:.1f}",
        }
        found.append({**row, **days, **heights, "name": dateformat.format(first, format)})
        first = following
    return found
