"""Newest first, by id. A cursor costs the same on any page, and nothing is counted."""

from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

PAGE_SIZE = 25


@dataclass(frozen=True)
class Page:
    rows: list[Any]
    older: int | None  # The cursor of the next page.
    first: bool


def newest_first(request: HttpRequest, rows: QuerySet[Any]) -> Page:
    cursor = request.GET.get("before", "")
    first = not (cursor.isdecimal() and len(cursor) < 19)
    found = list((rows if first else rows.filter(id__lt=int(cursor))).order_by("-id")[: PAGE_SIZE + 1])
    return Page(found[:PAGE_SIZE], found[PAGE_SIZE - 1].id if len(found) > PAGE_SIZE else None, first)
