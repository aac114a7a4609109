"""A job as IPP describes it (RFC 8011 5.3, PWG 5100.7 and 5100.13)."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from django.db import Error as DatabaseError
from django.db.models import prefetch_related_objects

from ippcodec import Attribute, Attributes, Tag, attribute
from ippcodec.validity import clean_text, problem
from ippgateway.inbound import clock, paths
from ippgateway.inbound.call import CHARSET, LANGUAGE, LARGEST_INTEGER, Call, encoded
from ippgateway.inbound.links import Links
from jobs import catalog
from jobs.catalog import QueueView
from jobs.models import Document, Job
from jobs.people import access
from jobs.reports import status
from jobs.states import SUCCEEDED, UNCONFIRMED, State

RECEIPT = ("job-uri", "job-id", "job-state", "job-state-reasons", "job-state-message")


class _Facts:
    """What the attributes are made from, each part worked out only if one of them asks."""

    def __init__(self, job: Job, view: QueueView | None, links: Links) -> None:
        self.job, self.view, self.links = job, view, links

    @cached_property
    def status(self) -> status.JobStatus:
        return status.in_queue(self.job, self.view)

    @cached_property
    def options(self) -> Attributes:
        return self.job.attributes

    @cached_property
    def documents(self) -> list[Document]:
        return list(self.job.documents.all())

    @cached_property
    def ticket(self) -> Attributes:
        return self.view.setup.ticket(self.options) if self.view else self.options

    def of_first_document(self, field: str, otherwise: str = "") -> list[str]:
        return [value for document in self.documents[:1] if (value := getattr(document, field) or otherwise)]

    @property
    def k_octets(self) -> int:
        return min(-(-sum(document.size for document in self.documents) // 1024), LARGEST_INTEGER)

    @property
    def impressions(self) -> int | None:
        """Of one copy (RFC 8011 5.3.17.2). Until the job is laid out, its pages are the best guess."""
        if self.job.impressions is None:
            return self.job.pages
        return self.job.impressions // self.ticket.first("copies", 1)

    @property
    def impressions_completed(self) -> int:
        job = self.job
        printed = SUCCEEDED in job.reasons and UNCONFIRMED not in job.reasons
        return job.impressions_completed or (printed and job.impressions) or 0

    @property
    def sheets_completed(self) -> list[int]:
        """If the printer does not count sheets, they follow only from a count of single sides."""
        if self.job.sheets_completed is not None:
            return [self.job.sheets_completed]
        sides = self.impressions_completed
        return [sides] if sides <= 1 or self.ticket.first("sides") == "one-sided" else []

    @property
    def printer_reasons(self) -> list[str]:
        if self.view is None or self.job.ended:
            return []
        return self.view.reasons(catalog.Workload(printing=self.job.in_flight)) or ["none"]


class _Row(NamedTuple):
    tag: Tag
    values: Callable[[_Facts], Sequence[Any]]  # None is no-value. With no values, the attribute is absent.
    public: bool = True  # Whether those who only share the queue may see it.
    needs: tuple[str, ...] = ()  # What a list of jobs must prefetch for it.


def _times(name: str, field: str) -> dict[str, _Row]:
    def row(tag: Tag, convert: Callable[[Any], Any]) -> _Row:
        return _Row(tag, lambda f: [convert(moment) if (moment := getattr(f.job, field)) else None])

    return {
        f"time-at-{name}": row(Tag.INTEGER, clock.up_time),
        f"date-time-at-{name}": row(Tag.DATE_TIME, clock.date_time),
    }


def _text(text: str) -> list[str]:
    return [clean_text(text, 1023)]


def _details(document: Document) -> Attributes:
    return Attributes([attribute("document-format", document.format, tag=Tag.MIME_TYPE)])


_OPTIONS, _DOCUMENTS = ("attribute_rows",), ("documents",)

_DESCRIPTION = {
    "job-uri": _Row(Tag.URI, lambda f: [f.links.job(f.job.id)]),
    "job-id": _Row(Tag.INTEGER, lambda f: [f.job.id]),
    "job-uuid": _Row(Tag.URI, lambda f: [f.job.uuid.urn]),
    "job-printer-uri": _Row(
        Tag.URI, lambda f: [f.links.printer(f.view.queue.name if f.view else f.job.queue_name)]
    ),
    "job-more-info": _Row(Tag.URI, lambda f: [f.links.page(paths.job_page(f.job.id))], False),
    "job-name": _Row(Tag.NAME, lambda f: [f.job.name], False),
    "job-originating-user-name": _Row(Tag.NAME, lambda f: [clean_text(f.job.user_name)], False),
    "job-originating-host-name": _Row(Tag.NAME, lambda f: [f.job.address] * bool(f.job.address), False),
    "attributes-charset": _Row(Tag.CHARSET, lambda f: [CHARSET]),
    "attributes-natural-language": _Row(Tag.NATURAL_LANGUAGE, lambda f: [LANGUAGE]),
    # State. A message may name a person or a document.
    "job-state": _Row(Tag.ENUM, lambda f: [int(f.job.state)]),
    "job-state-reasons": _Row(Tag.KEYWORD, lambda f: f.status.reasons or ["none"], needs=_OPTIONS),
    "job-state-message": _Row(Tag.TEXT, lambda f: _text(f.status.message), False, _OPTIONS),
    "job-detailed-status-messages": _Row(
        Tag.TEXT, lambda f: [t for w in f.job.warnings for t in _text(w)], False
    ),
    "warnings-count": _Row(Tag.INTEGER, lambda f: [len(f.job.warnings)]),
    "errors-count": _Row(Tag.INTEGER, lambda f: [int(f.job.state == State.ABORTED)]),
    "job-printer-state-reasons": _Row(Tag.KEYWORD, lambda f: f.printer_reasons),
    "job-printer-state-message": _Row(
        Tag.TEXT, lambda f: _text(f.view.message) if f.view and not f.job.ended else []
    ),
    "output-device-assigned": _Row(Tag.NAME, lambda f: [f.job.printer_name] * bool(f.job.printer_name)),
    # Times
    "job-printer-up-time": _Row(Tag.INTEGER, lambda f: [clock.up_time()]),
    **_times("creation", "created_at"),
    **_times("processing", "processing_at"),
    **_times("completed", "completed_at"),
    # Sizes and progress
    "number-of-documents": _Row(Tag.INTEGER, lambda f: [len(f.documents)], needs=_DOCUMENTS),
    "job-k-octets": _Row(Tag.INTEGER, lambda f: [f.k_octets], needs=_DOCUMENTS),
    "job-k-octets-processed": _Row(
        Tag.INTEGER, lambda f: [f.k_octets if f.job.state == State.COMPLETED else 0], needs=_DOCUMENTS
    ),
    "job-pages": _Row(Tag.INTEGER, lambda f: [] if f.job.pages is None else [f.job.pages]),
    "job-impressions": _Row(Tag.INTEGER, lambda f: [f.impressions], needs=_OPTIONS),
    "job-impressions-completed": _Row(Tag.INTEGER, lambda f: [f.impressions_completed]),
    "job-media-sheets-completed": _Row(Tag.INTEGER, lambda f: f.sheets_completed, needs=_OPTIONS),
    # Documents. IPP Everywhere requires these of every job, whatever the client said.
    "document-name-supplied": _Row(
        Tag.NAME, lambda f: f.of_first_document("name", f.job.name), False, _DOCUMENTS
    ),
    "document-format-supplied": _Row(
        Tag.MIME_TYPE,
        lambda f: _media_types(f.of_first_document("format_supplied")) or [None],
        False,
        _DOCUMENTS,
    ),
    "document-format-detected": _Row(
        Tag.MIME_TYPE, lambda f: f.of_first_document("format"), False, _DOCUMENTS
    ),
    "document-format-details-detected": _Row(
        Tag.COLLECTION, lambda f: [_details(document) for document in f.documents], False, _DOCUMENTS
    ),
    "compression-supplied": _Row(
        Tag.KEYWORD, lambda f: f.of_first_document("compression_supplied", "none"), False, _DOCUMENTS
    ),
}
READ_ONLY = frozenset(_DESCRIPTION) - {"job-name"}
# The other options can hold an account, a name or a note.
_PUBLIC_OPTIONS = ("copies", "job-priority", "job-hold-until")


def _media_types(declared: list[str]) -> list[str]:
    """Other interfaces take any text as a declared format."""
    return [text for text in declared if not problem(attribute("document-format", text, tag=Tag.MIME_TYPE))]


def describe(call: Call, jobs: Sequence[Job], requested: Collection[str]) -> list[bytes]:
    """Each job's group, encoded, in a fixed number of queries."""
    wanted = set(requested)
    whole = not wanted.isdisjoint(("all", "job-description", "job-status"))
    rows = {name: row for name, row in _DESCRIPTION.items() if whole or name in wanted}
    every_option = not wanted.isdisjoint(("all", "job-template"))
    some_options = every_option or bool(
        wanted - _DESCRIPTION.keys() - {"job-description", "job-status", "none"}
    )
    needs = {need for row in rows.values() for need in row.needs} | set(_OPTIONS if some_options else ())
    prefetch_related_objects(list(jobs), *needs)
    views = {call.queue.queue.id: call.queue} if call.queue else catalog.several(job.queue_id for job in jobs)

    groups = []
    for job in jobs:
        facts = _Facts(job, views.get(job.queue_id or 0), call.links)
        own = access.may_read(call.actor, job)
        found = _attributes(facts, {name: row for name, row in rows.items() if own or row.public})
        if some_options:
            found += (
                option
                for option in _options(facts)
                if (every_option or option.name in wanted) and (own or option.name in _PUBLIC_OPTIONS)
            )
        groups.append(encoded(found))
    return groups


def receipt(call: Call, job: Job) -> bytes:
    """For a job that has just been committed, so nothing may turn this into an error."""
    rows = {name: _DESCRIPTION[name] for name in RECEIPT}
    try:
        return encoded(_attributes(_Facts(job, call.queue, call.links), rows))
    except DatabaseError:
        return encoded(_attributes(_Facts(job, None, call.links), rows))


def _attributes(facts: _Facts, rows: dict[str, _Row]) -> list[Attribute]:
    return [
        attribute(name, *values, tag=Tag.NO_VALUE if values[0] is None else row.tag)
        for name, row in rows.items()
        if (values := row.values(facts))
    ]


def _options(facts: _Facts) -> list[Attribute]:
    """As they were given (RFC 8011 5.2), and the priority, which the queue may have set."""
    options = [option for option in facts.options if option.name not in _DESCRIPTION]
    if "job-priority" not in facts.options:
        options.append(attribute("job-priority", facts.job.priority))
    return options
