"""The sheets that will come out, before a job is submitted or after."""

from collections.abc import Sequence
from typing import NamedTuple

from django.utils import timezone

import printrender
from jobs import catalog
from jobs.errors import Invalid, NotFound
from jobs.intake import documents, page_order, pricing, rehearsal, submission
from jobs.intake.rehearsal import Draft
from jobs.models import Document, Job
from jobs.people.access import Actor
from printrender import proofs
from printrender.plan import Look


class Preview(NamedTuple):
    printer: str
    sheets: int  # With every copy, and the cover.
    whole: bool  # False if a document is passed on unread. Its sheets are not counted.
    number: int  # Of the sheet shown, from the top of the pile.
    sheet: proofs.Proof | None  # None if there is none to show.


def of_request(actor: Actor, request: submission.JobRequest, kept: Sequence[Document]) -> Draft:
    view, verdict = submission.validate(actor, request)
    if not kept:
        raise Invalid("document", "A preview needs a document.")
    documents.require_formats(view, kept)
    name = request.name or kept[0].name
    cover = printrender.Cover(0, name, actor.name, view.queue.name, timezone.localtime())
    return Draft(view, verdict.accepted, kept, cover, warnings=[*verdict.ruled, *verdict.changes])


def of_job(job: Job) -> Draft:
    """As its queue would print it now."""
    view, kept = catalog.by_id(job.queue_id), list(job.documents.all())
    if not kept:
        raise NotFound("The job has no document yet.")
    for document in kept:
        documents.kept_file(document)
    cover = printrender.Cover(
        job.id, job.name, job.user_name, job.queue_name, timezone.localtime(job.created_at)
    )
    options = page_order.noted(job, kept, view.offer)
    return Draft(view, options, kept, cover, job.printer_id, job.warnings)


def sheet(draft: Draft, number: int, look: Look) -> Preview:
    """A number past the end gives the last."""
    printer = draft.printer.name
    with rehearsal.pile(draft) as (pile, folder):
        number = min(max(1, number), pile.count)
        shown = proofs.proof(pile, number - 1, look, folder, rehearsal.limits()) if number else None
        return Preview(printer, pile.count, pile.whole, number, shown)


def price(actor: Actor, draft: Draft, door: str) -> pricing.Estimate | None:
    return pricing.estimate(actor.user_id, draft.view, draft.options, draft.documents, door)


def warnings(draft: Draft) -> list[str]:
    """Those that the job will have. The first call for a document reads it through."""
    with rehearsal.pile(draft) as (pile, folder):
        return list(
            dict.fromkeys([*draft.warnings, *proofs.warnings(pile, folder.parent, rehearsal.limits())])
        )
