"""How a job comes to be. "Accepted" means that its documents are on disk and its rows are committed."""

import hashlib
import json
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.utils import timezone

import ippcaps
from ippcaps import Verdict
from ippcodec import Attributes, to_typed_json
from ippcodec.validity import clean_text
from jobs import catalog, holds, lifecycle
from jobs.catalog import QueueView
from jobs.charging import billing, rules
from jobs.charging.quotes import Quotes
from jobs.charging.rules import RuledVerdict
from jobs.errors import (
    AgainstRules,
    BadDocument,
    Invalid,
    KeyReused,
    LimitReached,
    NotAccepting,
    NotPossible,
    Unsupported,
)
from jobs.intake import documents, pricing, selection
from jobs.intake.documents import Upload
from jobs.models import Document, Job, Printer
from jobs.models.attributes import job_rows
from jobs.people import access, audit
from jobs.people.access import Actor
from jobs.states import ABORTED_BY_SYSTEM, INCOMING, Move
from jobs.storage import spool
from jobs.storage.database import insert, lock, write_rows, write_together

MAX_PIN_OCTETS = 255


@dataclass(frozen=True)
class JobRequest:
    queue: str
    door: str
    name: str = ""
    attributes: Attributes = field(default_factory=Attributes)  # Job template attributes.
    strict: bool = True  # ipp-attribute-fidelity: refuse what is unsupported, or leave it out.
    pin: bytes = b""
    idempotency_key: str | None = None
    printer: Printer | None = None  # Only this member may print it.


@dataclass(frozen=True)
class Accepted:
    job: Job
    verdict: RuledVerdict  # What was left out, if anything.
    repeated: bool = False  # The idempotency key was known, and this is the job that it made.


def check_options(view: QueueView, attributes: Attributes, *, strict: bool) -> Verdict:
    verdict = ippcaps.check(attributes, view.offer)
    if verdict.conflict or verdict.malformed or (strict and verdict.problems):
        raise Unsupported(verdict)
    return verdict


def open_queue(actor: Actor, name: str) -> QueueView:
    view = catalog.by_name(name)
    access.require_print(actor, view)
    if not view.queue.accepting:
        raise NotAccepting(f"{view.queue.name} is not accepting jobs.")
    spool.require_space()
    return view


def validate(actor: Actor, request: JobRequest) -> tuple[QueueView, RuledVerdict]:
    """The one check behind every way to submit. What it accepts has the person's rules on top."""
    view = open_queue(actor, request.queue)
    if len(request.pin) > MAX_PIN_OCTETS:
        raise Invalid("pin", f"A PIN has at most {MAX_PIN_OCTETS} bytes.")
    verdict = RuledVerdict(**vars(check_options(view, request.attributes, strict=request.strict)))
    verdict.accepted, verdict.ruled = rules.impose(actor.user_id, view, verdict.accepted)
    return view, verdict


def dry_run(
    actor: Actor, request: JobRequest, uploads: Sequence[Upload]
) -> tuple[RuledVerdict, list[Document], pricing.Estimate | None]:
    """Check everything that `submit` would, and keep nothing."""
    view, verdict = validate(actor, request)
    with documents.received(view, uploads, actor) as received:
        selection.require_pages(view, verdict.accepted, received)
        estimate = pricing.estimate(actor.user_id, view, verdict.accepted, received, request.door)
        if estimate and estimate.refusal:
            raise estimate.refusal
        return verdict, received, estimate


def preview(actor: Actor, queue: str, upload: Upload) -> tuple[Document, bytes]:
    """A document's details and first page, before it is submitted."""
    view = catalog.by_name(queue)
    access.require_print(actor, view)
    with documents.received(view, [upload], actor) as (document,):
        return document, documents.preview(document).read_bytes()


def submit(actor: Actor, request: JobRequest, uploads: Sequence[Upload]) -> Accepted:
    if not uploads:
        raise Invalid("document", "A job needs a document.")
    documents.require_count(len(uploads))
    # A retry gets its answer even if the queue has changed since the first try.
    if earlier := _earlier(actor, request):
        return _repeat(earlier, request, [_sha256(upload) for upload in uploads])
    view, verdict = validate(actor, request)

    def accept(offered: Quotes) -> Accepted:
        _lock_key(actor, request)
        if earlier := _earlier(actor, request):
            return _repeat(earlier, request, [document.sha256 for document in received])
        return Accepted(_insert(actor, request, view, verdict, received, offered), verdict)

    with documents.received(view, uploads, actor) as received:
        selection.require_pages(view, verdict.accepted, received)
        offered = pricing.quotes_for(actor.user_id, view, verdict.accepted, received, request.door)
        return write_together(lambda: accept(offered))


def create(actor: Actor, request: JobRequest) -> Accepted:
    """An open job, which waits for `add_document` and `close`."""
    view, verdict = validate(actor, request)
    with write_rows():
        return Accepted(_insert(actor, request, view, verdict, [], {}, is_open=True), verdict)


def add_document(actor: Actor, job_id: int, upload: Upload, *, last: bool) -> Job:
    so_far = _open_job(actor, lifecycle.load(job_id))
    view = catalog.by_id(so_far.queue_id)
    access.require_print(actor, view)

    def add(pricer: pricing.Pricer | None) -> Job:
        with write_rows():
            job = _open_job(actor, lifecycle.lock(job_id))
            kept = [*job.documents.all(), document]
            documents.require_count(len(kept))
            if pricer:
                pricer.reserve(job, catalog.by_id(job.queue_id), job.attributes, kept, pinned=job.pinned)
            document.job, document.number = job, len(kept)
            document.save()
            message, pages = f"Received document {document.number}.", documents.total_pages(kept)
            if last:
                lifecycle.lift(job, INCOMING, message=message, by=actor.name, pages=pages, open_until=None)
            else:
                lifecycle.apply(
                    job, Move.AMEND, None, message, by=actor.name, pages=pages, open_until=_deadline()
                )
            return job

    try:
        with documents.received(view, [upload], actor) as (document,):
            if last:
                selection.require_pages(view, so_far.attributes, [*so_far.documents.all(), document])
                return pricing.run(add)
            with suppress(Unsupported):  # Its pages may all be in the documents to come.
                return pricing.run(add)
            return add(None)
    except (BadDocument, LimitReached, AgainstRules, Unsupported) as error:
        with write_rows():
            job = lifecycle.lock(job_id)
            # Nobody wants to pay for the first half of a job.
            hopeless = isinstance(error, LimitReached | Unsupported) or (last and not job.documents.exists())
            if hopeless and INCOMING in job.reasons:
                lifecycle.apply(job, Move.ABORT, [getattr(error, "reason", ABORTED_BY_SYSTEM)], str(error))
        raise


def close(actor: Actor, job_id: int) -> Job:
    so_far = _open_job(actor, lifecycle.load(job_id))
    try:
        selection.require_pages(catalog.by_id(so_far.queue_id), so_far.attributes, [*so_far.documents.all()])
    except Unsupported as error:
        with write_rows():
            job = _open_job(actor, lifecycle.lock(job_id))
            lifecycle.apply(job, Move.ABORT, [ABORTED_BY_SYSTEM], str(error))
        raise
    with write_rows():
        job = _open_job(actor, lifecycle.lock(job_id))
        finish_receiving(job, "The client closed the job.", by=actor.name)
        return job


def keep_open(job_id: int, address: str) -> None:
    """A document is on its way. If it comes from where the job did, the job must not time out."""
    soon = timezone.now() + timedelta(seconds=settings.OPEN_JOB_TIMEOUT * 0.75)
    due = Job.objects.filter(id=job_id, address=address, open_until__lt=soon)
    if due.exists():
        with write_rows():
            due.update(open_until=_deadline())


def finish_receiving(job: Job, why: str, *, by: str = "") -> None:
    """What was accepted prints. A job that got no document has nothing to print."""
    if job.documents.exists():
        lifecycle.lift(job, INCOMING, message=why, by=by, open_until=None)
    else:
        reasons = [ABORTED_BY_SYSTEM, "submission-interrupted"]
        lifecycle.apply(job, Move.ABORT, reasons, f"{why} It has no document.", by=by)


def print_again(
    actor: Actor,
    job_id: int,
    door: str,
    *,
    queue: str | None = None,
    idempotency_key: str | None = None,
    options: Attributes | None = None,
    remove: Iterable[str] = (),
    pin: bytes = b"",
) -> Accepted:
    """A new job with the documents of one that has ended, and its options but for those given."""
    first = lifecycle.load(job_id)
    access.require_control(actor, first)
    target = catalog.by_name(queue) if queue else catalog.by_id(first.queue_id)
    options = selection.repeated(first, target, options, remove)
    request = JobRequest(
        queue or target.queue.name, door, first.name, options, pin=pin, idempotency_key=idempotency_key
    )
    view, verdict = validate(actor, request)
    if first.documents_kept:
        selection.require_pages(view, verdict.accepted, list(first.documents.all()))

    def accept(pricer: pricing.Pricer) -> Accepted:
        with write_rows():
            first = lifecycle.lock(job_id)  # Or its documents could be forgotten meanwhile.
            _lock_key(actor, request)
            if earlier := _earlier(actor, request):
                return _repeat(earlier, request, [document.sha256 for document in first.documents.all()])
            copies = documents.reusable(first)
            documents.require_formats(view, copies)
            for document in copies:
                document.pk = None
            offered = pricer.quotes(actor.user_id, view, verdict.accepted, copies, door)
            job = _insert(actor, request, view, verdict, copies, offered, note=f"Repeats job {job_id}.")
            audit.opened(actor, first, "printed_again")
            return Accepted(job, verdict)

    return pricing.run(accept)


def _open_job(actor: Actor, job: Job) -> Job:
    access.require_control(actor, job)
    if INCOMING not in job.reasons:
        raise NotPossible(f"Job {job.id} is {job.state_keyword} and takes no more documents.")
    return job


def _deadline() -> datetime:
    return timezone.now() + timedelta(seconds=settings.OPEN_JOB_TIMEOUT)


def _insert(
    actor: Actor,
    request: JobRequest,
    view: QueueView,
    verdict: RuledVerdict,
    received: list[Document],
    offered: Quotes,
    *,
    is_open: bool = False,
    note: str = "",
) -> Job:
    queue = catalog.by_id(view.queue.id).queue  # It may have been changed or deleted during the upload.
    ticket = view.setup.ticket(verdict.accepted)
    job = Job(
        name=clean_text(request.name).strip() or next((d.name for d in received if d.name), "Untitled"),
        queue_id=queue.id,
        queue_name=queue.name,
        printer=request.printer,
        pinned=request.printer is not None,
        owner=actor.user,
        user_name=actor.name,
        anonymous=actor.user is None,
        door=request.door,
        address=actor.address,
        priority=ticket.first("job-priority", 50),
        position=time.time_ns() // 1000,
        pages=documents.total_pages(received),
        warnings=[clean_text(change, 1023) for change in (*verdict.ruled, *verdict.changes)],
        open_until=_deadline() if is_open else None,
    )
    if request.pin:
        job.pin_hash = holds.hash_pin(job, request.pin)
    if request.idempotency_key is not None:
        job.idempotency_key = request.idempotency_key
        job.fingerprint = _fingerprint(job, request, [document.sha256 for document in received])
    reasons, timers = holds.at_start(job, queue, ticket)
    job.held_until, job.expires_at = timers["held_until"], timers["expires_at"]
    if left_out := [problem.path for problem in verdict.problems if not problem.change]:
        note = f"Left out as unsupported: {', '.join(left_out)}."  # Few IPP clients show the reply.
    lifecycle.begin(job, queue, [INCOMING] * is_open + reasons, by=actor.name, message=clean_text(note, 1023))
    billing.reserve(job, offered, job.printer_id)
    job.just_accepted = verdict.accepted
    for document in received:
        document.job_id = job.id
    for row in (*job_rows(job.id, verdict.accepted), *received):
        insert(row)
    return job


def _lock_key(actor: Actor, request: JobRequest) -> None:
    """Two tries with one idempotency key take turns, so the second finds the first one's job."""
    if request.idempotency_key is not None and actor.user:
        lock(User, actor.user.pk)


def _earlier(actor: Actor, request: JobRequest) -> Job | None:
    if request.idempotency_key is None:
        return None
    access.require(actor, access.Role.MEMBER)
    return Job.objects.filter(owner=actor.user, idempotency_key=request.idempotency_key).first()


def _repeat(job: Job, request: JobRequest, digests: list[str]) -> Accepted:
    if job.fingerprint != _fingerprint(job, request, digests):
        raise KeyReused(f"This idempotency key made job {job.id}, with other content.")
    return Accepted(job, RuledVerdict(job.attributes, Attributes(), []), repeated=True)


def _sha256(upload: Upload) -> str:
    digest = hashlib.sha256()
    for chunk in spool.bounded(upload.content()):
        digest.update(chunk)
    return digest.hexdigest()


def _fingerprint(job: Job, request: JobRequest, digests: list[str]) -> str:
    content = [request.queue.lower(), request.name, to_typed_json(request.attributes), digests]
    # Salted like a PIN, as it contains the PIN.
    return holds.hash_pin(job, json.dumps(content, sort_keys=True).encode() + request.pin)
