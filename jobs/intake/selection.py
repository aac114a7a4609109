"""What a job takes of its documents, and of an earlier job."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import ippcaps
from ippcaps.job.spelling import standardised
from ippcodec import Attributes, Range
from jobs.catalog import QueueView
from jobs.errors import BadDocument, Busy, NotPossible
from jobs.intake import page_order, rehearsal
from jobs.models import Document, Job


def require_pages(view: QueueView, options: Attributes, kept: Sequence[Document]) -> None:
    """Refuse a choice of pages that leaves none. It may be slow, so call it outside a transaction.

    The count from intake only clears a job: it is short for several PDFs in one file, and text has as many
    pages as its paper gives it. The layout decides the rest, and leaves any other fault to the job.
    """
    ticket = view.setup.ticket(options)
    first, half = ticket.first("page-ranges", Range(1, 1)).lower, ticket.first("page-set", "all")
    if not kept or any(document.pages is None for document in kept) or (first == 1 and half != "even"):
        return
    sure = (document.pages or 0 for document in kept if not document.format.startswith("text/"))
    if half == "all" and first <= max(sure, default=0):
        return
    with suppress(BadDocument, Busy, NotPossible), rehearsal.pile(rehearsal.Draft(view, options, kept)):
        pass


def repeated(
    first: Job, target: QueueView, options: Attributes | None = None, remove: Iterable[str] = ()
) -> Attributes:
    """The options for printing a job again: its own but for any hold, with these changes."""
    changes = options or Attributes()
    names = [*changes.names(), *standardised(changes).names()]
    gone = {*remove, *names, *(rival for name in names for rival in ippcaps.rivals(name))}
    given = page_order.noted(first, list(first.documents.all()), target.offer)
    kept = (o for o in given if o.name not in gone and not o.name.startswith("job-hold-until"))
    return Attributes([*kept, *changes])
