"""Turning a job's documents into deliveries that its printer can take."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from django.utils import timezone

import printrender
from ippcodec import Attributes, from_json, to_typed_json
from jobs import catalog
from jobs.catalog import Setup
from jobs.delivery import drafts, outcomes, retries
from jobs.delivery.drafts import Draft
from jobs.delivery.lease import CancelRequested, Lease, stopping
from jobs.intake import documents, page_order
from jobs.models import Delivery, Job, Printer
from jobs.models.deliveries import UNSENT
from jobs.storage import spool
from jobs.storage.database import insert, release_connection, update
from printrender.inspection import note_owner


class DocumentMissing(Exception):
    pass


class _Stopping(Exception):
    pass


def plan(
    job: Job,
    printer: Printer,
    check: Callable[[], None],
    setup: Setup | None = None,
    *,
    in_order: bool = False,
) -> printrender.Prepared:
    """What the printer is to be sent. The files that need converting are for `drafts.start` to make."""
    kept = list(job.documents.all())
    if not all(map(documents.intact, kept)):
        raise DocumentMissing
    setup = setup or catalog.by_id(job.queue_id).setup
    ticket = setup.ticket(page_order.noted(job, kept, setup.offer), origins=True)
    sources = [documents.source(document) for document in kept]
    for document, source in zip(kept, sources, strict=True):
        # Not the job's owner, who may be an operator that prints other people's documents again.
        note_owner(source.path, document.sender or document.file)
    return _plan(job, printer, sources, ticket, check, in_order=in_order)


def _plan(
    job: Job,
    printer: Printer,
    sources: Sequence[printrender.Source],
    ticket: Attributes,
    check: Callable[[], None],
    *,
    as_raster: bool = False,
    in_order: bool = False,
) -> printrender.Prepared:
    device, submitted_at = catalog.device(printer), timezone.localtime(job.created_at)
    release_connection()
    # Raster in place of a refused PDF is made at once, as no other process could plan it again.
    prepared = (printrender.prepare if as_raster else printrender.plan_job)(
        sources,
        ticket,
        device,
        spool.new_work_folder(job.id),
        limits=documents.render_limits(),
        cover=printrender.Cover(job.id, job.name, job.user_name, job.queue_name, submitted_at),
        as_raster=as_raster,
        in_order=in_order or as_raster,  # The refused PDF is in the order for the tray already.
        check=check,
        turn=partial(drafts.turn, check),
    )
    spool.sync(
        {spool.name_of(part.path) for part in prepared.parts if part.converted and part.recipe is None}
    )
    return prepared


def rows(job: Job, prepared: printrender.Prepared, *, first: int = 1) -> list[Delivery]:
    return [
        Delivery(
            job_id=job.id,
            number=number,
            file=spool.name_of(part.path),
            size=part.path.stat().st_size if part.recipe is None else None,
            format=part.format,
            attributes=to_typed_json(part.attributes),
            impressions=part.impressions,
            warnings=prepared.warnings if number == first else [],
        )
        for number, part in enumerate(prepared.parts, start=first)
    ]


def _check(lease: Lease) -> None:
    lease.check()
    if stopping.is_set():
        raise _Stopping


@contextmanager
def _converting(lease: Lease) -> Iterator[None]:
    """What a failure inside means for the job."""
    try:
        yield
    except DocumentMissing:
        outcomes.document_missing(lease)
    except printrender.DocumentError as error:
        outcomes.abort(lease, [error.reason], str(error))
    except (CancelRequested, drafts.Abandoned):
        pass  # The job's rows say what comes next.
    except _Stopping:
        lease.pause(0)
    except OSError as error:
        retries.spool_failed(lease, error, its_own_doing=isinstance(error, drafts.NoRoom))


def prepare(lease: Lease) -> None:
    with _converting(lease):
        prepared = plan(lease.job, lease.printer, partial(_check, lease), lease.setup)
        planned = rows(lease.job, prepared)
        with lease.writing() as job:
            lease.deliveries = _store(planned)
            if prepared.pages not in (None, job.pages):
                lease.record(job, pages=prepared.pages)
            show(lease)
        drafts.start(job.id, prepared.parts)


def _store(planned: list[Delivery]) -> list[Delivery]:
    if len(planned) > 1:
        return Delivery.objects.bulk_create(planned)
    insert(planned[0])
    return planned


def show(lease: Lease) -> None:
    """Put on the job what its conversion has found, which may have been made ahead."""
    counts = [delivery.impressions for delivery in lease.deliveries]
    with lease.writing() as job:
        if None not in counts and (total := sum(filter(None, counts))) != job.impressions:
            lease.record(job, impressions=total)
        outcomes.warn(job, [warning for delivery in lease.deliveries for warning in delivery.warnings])


def keep(draft: Draft, deliveries: Sequence[Delivery]) -> None:
    """Write down what came of a draft that is over, for those of the deliveries that have its file."""
    for delivery in deliveries:
        if delivery.file == draft.file and delivery.size is None and draft.result:
            fields = draft.result | {"warnings": list(dict.fromkeys([*delivery.warnings, *draft.warnings]))}
            update(Delivery.objects.filter(id=delivery.id, file=draft.file), **fields)
            vars(delivery).update(fields)


def await_file(lease: Lease, delivery: Delivery, *, may_stream: bool) -> Draft | bool:
    """True once the delivery's file is whole, or its draft once there is something to stream.

    False if something else came of it, which the job's rows now show.
    """
    with _converting(lease):
        if failure := next((each.failure for each in lease.deliveries if each.failure), None):
            outcomes.abort(lease, failure[:1], failure[1])
        elif draft := drafts.find(delivery.file) if delivery.size is None else None:
            draft.room.lift()
            while not draft.wait(lambda: may_stream and draft.ready):
                _check(lease)
            if not draft.over:
                return draft
            with lease.writing():
                keep(draft, lease.deliveries)
            drafts.forget(draft)
            if draft.error:
                raise draft.error
            return True
        elif delivery.size is not None and spool.intact(delivery.file, delivery.size):
            return True
        elif not delivery.file.startswith(spool.WORK):
            outcomes.document_missing(lease)
        elif Delivery.objects.filter(id=delivery.id, size=delivery.size, failure__isnull=True).exists():
            _make_again(lease)
        else:
            lease.reread()  # It was made just now.
    return False


def _make_again(lease: Lease) -> None:
    """A conversion is lost, or another process has it, whose files cannot be read here as they grow."""
    unsent = [delivery for delivery in lease.deliveries if delivery.step in UNSENT]
    if len(unsent) == len(lease.deliveries):
        with lease.writing() as job:
            job.deliveries.all().delete()
            spool.discard_work(job.id)
        lease.deliveries = []
        return
    # Release 1.0.0 counted only the whole job's sides, and knew no face-up tray.
    old = any(each.file.startswith(spool.WORK) and each.impressions is None for each in lease.deliveries)
    prepared = plan(lease.job, lease.printer, partial(_check, lease), in_order=old)
    # Counted from the end, as an earlier one may have been replaced with raster.
    from_the_end = zip(reversed(lease.deliveries), reversed(prepared.parts), strict=False)
    rest = replace(prepared, parts=[part for each, part in from_the_end if each.step in UNSENT][::-1])
    fresh = rows(lease.job, rest)
    if old:
        sides = [part.impressions or 0 for part in prepared.parts]
        same = (len(sides), sum(sides)) == (len(lease.deliveries), lease.job.impressions)
    else:
        in_step = len(prepared.parts) == len(lease.deliveries) or unsent == lease.deliveries[-len(unsent) :]
        same = in_step and list(map(_content, fresh)) == list(map(_content, unsent))
    if not same:
        why = "The rest of the job had to be converted again, but its printer or queue has changed meanwhile."
        outcomes.abort(lease, ["printsvc-document-missing"], f"{why} Send the missing pages again.")
        return
    with lease.writing() as job:
        for delivery, row in zip(unsent, fresh, strict=True):
            lease.record(delivery, file=row.file, size=row.size, format=row.format, attributes=row.attributes)
    drafts.start(job.id, rest.parts)


def _content(delivery: Delivery) -> object:
    return delivery.format, delivery.attributes, delivery.impressions


def rasterise(lease: Lease, refused: Delivery) -> None:
    """Replace a PDF with raster. What was left for the printer to apply is the ticket for that."""
    source, check = printrender.Source(spool.path(refused.file), refused.format, None), partial(_check, lease)
    with _converting(lease):
        prepared = _plan(
            lease.job, lease.printer, [source], from_json(refused.attributes), check, as_raster=True
        )
        replacements = rows(lease.job, prepared, first=refused.number)
        with lease.writing() as job:
            later = [delivery for delivery in lease.deliveries if delivery.number > refused.number]
            job.deliveries.filter(number__gte=refused.number).delete()
            for delivery in later:
                delivery.number += len(replacements) - 1
            Delivery.objects.bulk_create(replacements)
            Delivery.objects.bulk_create(later)
        lease.reread()


def can_rasterise(delivery: Delivery, printer: Printer) -> bool:
    return delivery.format == "application/pdf" and printrender.can_rasterise(catalog.device(printer))
