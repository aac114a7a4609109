"""Whose a job is, in a report. A name that was merely claimed, or was somebody else's, is kept apart."""

from collections.abc import Sequence

from django.contrib.auth.models import User
from django.db.models import F, Q, QuerySet

from jobs.models import Job
from jobs.people.changes import REMOVED, batches
from jobs.reports.figures import Row

KEYS = {name: F(name) for name in ("user_name", "anonymous", "owner_id")}
CLAIMED = " (not signed in)"


def named(rows: Sequence[Row]) -> list[Row]:
    """Rows that have the KEYS, each with its `person`."""
    holders: dict[str, int] = {}
    for names in batches(list({row["user_name"] for row in rows})):
        holders.update(User.objects.filter(username__in=names).values_list("username", "id"))

    def person(name: str, anonymous: bool, owner_id: int | None) -> str:
        if anonymous or holders.get(name, owner_id) == owner_id:
            return name + CLAIMED * anonymous
        # It was at a printer while the name changed hands, so it had to keep it.
        return (
            User.objects.filter(id=owner_id or 0).values_list("username", flat=True).first() or name + REMOVED
        )

    return [row | {"person": person(*(row[key] for key in KEYS))} for row in rows]


def only(jobs: QuerySet[Job], person: str) -> QuerySet[Job]:
    """Those that `named` gives to this person."""
    names = {person, person.removesuffix(CLAIMED), person.removesuffix(REMOVED)}
    holder = User.objects.filter(username=person).values_list("id", flat=True)
    possible = Job.objects.filter(Q(user_name__in=names) | Q(owner_id__in=list(holder)))
    theirs = Q(pk__in=[])
    for row in named([*map(dict, possible.values(*KEYS).distinct())]):
        if row.pop("person") == person:
            theirs |= Q(**row)
    return jobs.filter(theirs)
