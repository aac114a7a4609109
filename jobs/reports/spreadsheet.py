"""CSV for spreadsheets: with a BOM so that they read UTF-8, and no cell that they would run as a formula."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from django.utils import timezone

from jobs.models import money
from jobs.storage.database import release_connection

M = TypeVar("M", bound=Model)

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
_BATCH = 1000


def table(columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    return "\ufeff" + _lines([columns]) + _lines(rows)


def streamed(columns: Sequence[str], rows: QuerySet[M], cells: Callable[[M], Iterable[Any]]) -> Iterator[str]:
    """Newest first. No cursor stays open: the reader may be slow, and each piece has its own thread."""
    yield table(columns, [])
    left = rows = rows.order_by("-id")
    while True:
        try:
            batch = list(left[:_BATCH])
        finally:
            release_connection()
        yield _lines(map(cells, batch))
        if len(batch) < _BATCH:
            return
        left = rows.filter(id__lt=batch[-1].pk)


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    output = io.StringIO()
    csv.writer(output, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    return output.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return timezone.localtime(value).isoformat(" ", "seconds")
    if isinstance(value, Decimal):
        return Decimal(money.text(value))
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
