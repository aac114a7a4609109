"""A list of jobs as CSV."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from jobs.models import Job
from jobs.reports import figures, spreadsheet

_COLUMNS = (
    "id",
    "name",
    "owner",
    "signed_in",
    "queue",
    "printer",
    "state",
    "via",
    "created_at",
    "completed_at",
)


def as_csv(jobs: QuerySet[Job]) -> Iterator[str]:
    """The figures are those that usage counts, so a job that printed nothing has none."""
    used = [name for name in figures.names() if name != "jobs"]

    def cells(job: Job) -> list[Any]:
        its = figures.used(job) if vars(job)["counts"] else {}
        return [
            *(job.id, job.name, job.user_name, "no" if job.anonymous else "yes"),
            *(
                job.queue_name,
                job.printer_name,
                job.state_keyword,
                job.door,
                job.created_at,
                job.completed_at,
            ),
            *map(its.get, used),
        ]

    return spreadsheet.streamed(
        [*_COLUMNS, *used], figures.of_each(jobs).annotate(counts=figures.COUNTS), cells
    )
