"""Turning a job's documents into deliveries that its printer can take."""

import errno
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from django.conf import settings
from django.utils import timezone

import printrender
from ippcodec import Attributes, from_json, to_typed_json
from jobs import catalog, lifecycle
from jobs.delivery import outcomes, retries
from jobs.delivery.lease import CancelRequested, Lease, stopping
from jobs.intake import documents
from jobs.models import Delivery, Job, Printer, Step
from jobs.storage import spool
from jobs.storage.database import release_connection

# A document that needs no conversion never waits for this.
_conversions = threading.Semaphore(settings.RENDER_PROCESSES)


class _Stopping(Exception):
    pass


def prepare(lease: Lease, printer: Printer) -> None:
    job = lease.job
    kept = list(job.documents.all())
    if not all(spool.intact(document.file, document.size) for document in kept):
        outcomes.document_missing(lease)
        return
    ticket = catalog.by_id(job.queue_id).setup.ticket(job.attributes)
    if prepared := _convert(lease, printer, [documents.source(document) for document in kept], ticket):
        rows = _rows(job, prepared.parts, first=1)
        counts = [part.impressions for part in prepared.parts]
        with lease.writing() as job:
            Delivery.objects.bulk_create(rows)
            job.pages = prepared.pages or job.pages
            job.impressions = None if None in counts else sum(count or 0 for count in counts)
            job.save(update_fields=["pages", "impressions"])
            outcomes.warn(job, prepared.warnings)


def mend(lease: Lease, lost: Delivery) -> None:
    """A delivery's file is gone. A conversion can be made again, unless part of the job is out."""
    with lease.writing() as job:
        if lost.file.startswith(spool.WORK) and not lifecycle.partly_printed(job):
            lifecycle.discard_deliveries(job)
        else:
            outcomes.document_missing(lease)


def rasterise(lease: Lease, printer: Printer, refused: Delivery) -> None:
    """Replace a PDF with raster. What was left for the printer to apply is the ticket for that."""
    source = printrender.Source(spool.path(refused.file), refused.format, None)
    if prepared := _convert(lease, printer, [source], from_json(refused.attributes), as_raster=True):
        rows = _rows(lease.job, prepared.parts, first=refused.number)
        with lease.writing() as job:
            later = list(job.deliveries.filter(number__gt=refused.number))
            job.deliveries.filter(number__gte=refused.number).delete()
            for delivery in later:
                delivery.number += len(rows) - 1
            Delivery.objects.bulk_create(rows)
            Delivery.objects.bulk_create(later)
            outcomes.warn(job, prepared.warnings)


def can_rasterise(delivery: Delivery, printer: Printer) -> bool:
    return delivery.format == "application/pdf" and printrender.can_rasterise(catalog.device(printer))


def _convert(
    lease: Lease,
    printer: Printer,
    sources: Sequence[printrender.Source],
    ticket: Attributes,
    *,
    as_raster: bool = False,
) -> printrender.Prepared | None:
    """None if the job has been dealt with otherwise."""

    converting = had_room = False

    def check() -> None:
        lease.check()
        if stopping.is_set():
            raise _Stopping
        if converting and spool.nearly_full():
            raise OSError(errno.ENOSPC, "less disk is free than PRINTSVC_MIN_FREE_DISK")

    @contextmanager
    def turn() -> Iterator[None]:
        nonlocal converting, had_room
        converting, had_room = True, not spool.nearly_full()
        check()
        while not _conversions.acquire(timeout=0.2):
            check()
        try:
            yield
        finally:
            _conversions.release()

    job, device = lease.job, catalog.device(printer)
    cover = printrender.Cover(
        job.id, job.name, job.user_name, job.queue_name, timezone.localtime(job.created_at)
    )
    release_connection()
    try:
        folder = spool.new_work_folder(job.id)
        limits = documents.render_limits()
        prepared = printrender.prepare(
            sources,
            ticket,
            device,
            folder,
            limits=limits,
            cover=cover,
            as_raster=as_raster,
            check=check,
            turn=turn,
        )
        spool.sync(spool.name_of(part.path) for part in prepared.parts if part.converted)
        return prepared
    except printrender.DocumentError as error:
        outcomes.abort(lease, [error.reason], str(error))
    except CancelRequested:
        outcomes.canceled(lease)
    except _Stopping:
        lease.pause(0)
    except OSError as error:
        retries.spool_failed(lease, error, its_own_doing=had_room and error.errno == errno.ENOSPC)
    return None


def _rows(job: Job, parts: Sequence[printrender.Part], *, first: int) -> list[Delivery]:
    return [
        Delivery(
            job_id=job.id,
            number=number,
            step=Step.READY,
            file=spool.name_of(part.path),
            size=part.path.stat().st_size,
            format=part.format,
            attributes=to_typed_json(part.attributes),
        )
        for number, part in enumerate(parts, start=first)
    ]
