"""What to say about a job. Why a waiting one waits is worked out from its queue, so is never stale."""

from collections.abc import Sequence
from typing import NamedTuple

import ippcaps
from ippcaps.explain import explain
from jobs import catalog
from jobs.catalog import QueueView
from jobs.models import Job
from jobs.states import PRINTER_STOPPED, PrinterState, State

MEDIA_NOT_LOADED = "resources-are-not-ready"


class JobStatus(NamedTuple):
    reasons: list[str]  # job-state-reasons; empty for "none".
    message: str


def of(job: Job) -> JobStatus:
    return of_each([job])[job.id]


def of_each(jobs: Sequence[Job]) -> dict[int, JobStatus]:
    """In a fixed number of queries, if `attribute_rows` was prefetched."""
    views = catalog.several(job.queue_id for job in jobs if not job.ended)
    return {job.id: in_queue(job, views.get(job.queue_id or 0)) for job in jobs}


def in_queue(job: Job, view: QueueView | None) -> JobStatus:
    reasons, message = list(job.reasons), job.message
    if view is not None and not job.ended and not job.outcome_unknown:
        if "job-printing" in reasons and job.impressions and job.impressions_completed:
            message += (
                f" Sides printed: {min(job.impressions_completed, job.impressions)} of {job.impressions}."
            )
        if missing := _missing_media(job, view):
            reasons.append(MEDIA_NOT_LOADED)
            message = f"{message} {missing}." if job.in_flight and message else f"{missing}."
        if job.state == State.PROCESSING:  # A printer that stops in mid-upload just stops reading.
            halted = (
                p.message for p in view.printers if p.id == job.printer_id and p.state == PrinterState.STOPPED
            )
            if said := next(halted, ""):
                reasons, message = [*reasons, PRINTER_STOPPED], said
        if job.state == State.PENDING and view.stopped:
            reasons.append(PRINTER_STOPPED)
            own = view.printer.reasons if view.printer else []
            message = view.message or (explain(own[0]).text if own else "The printer has stopped.")
    if job.warnings:
        reasons.append("warnings-detected")
    if not message and reasons:
        message = explain(reasons[0]).text
    return JobStatus(list(dict.fromkeys(reasons)), message)


def _missing_media(job: Job, view: QueueView) -> str | None:
    candidates = [p for p in view.printers if p.id == job.printer_id] if job.in_flight else view.printers
    ticket = view.setup.ticket(job.attributes)
    missing = [ippcaps.missing_media(ticket, catalog.device(printer)) for printer in candidates]
    return missing[0] if missing and all(missing) else None
