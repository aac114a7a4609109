"""Reading the audit trail."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import QuerySet

from jobs.models import AuditEntry
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.reports import figures, spreadsheet

KINDS = {
    "user": "People",
    "group": "Groups and rules",
    "account": "Top-ups",
    "token": "Tokens",
    "printer": "Printers and prices",
    "queue": "Queues",
    "policy": "Sign-in policy",
    "webhook": "Webhooks",
    "job": "Jobs and refunds",
    "document": "Documents opened",
}
_COLUMNS = ("id", "at", "actor", "via", "address", "action", "subject", "before", "after")


def entries(
    reader: Actor,
    *,
    search: str = "",
    kind: str = "",
    actor: str = "",
    start: date | None = None,
    end: date | None = None,
) -> QuerySet[AuditEntry]:
    """Newest first. Every word of `search` must be somewhere in an entry."""
    access.require(reader, Role.ADMIN, change=False)
    wanted = {
        "kind": kind,
        "actor": actor,
        "at__gte": start and figures.midnight(start),
        "at__lt": end and figures.midnight(end + figures.DAY),
    }
    found = AuditEntry.objects.filter(**{name: value for name, value in wanted.items() if value})
    for word in search.casefold().split()[:10]:
        found = found.filter(words__contains=word)
    return found.order_by("-id")


def as_csv(found: QuerySet[AuditEntry]) -> Iterator[str]:
    return spreadsheet.streamed(_COLUMNS, found, lambda entry: (_cell(getattr(entry, c)) for c in _COLUMNS))


def _cell(value: Any) -> Any:
    return (json.dumps(value, ensure_ascii=False) if value else "") if isinstance(value, dict) else value
