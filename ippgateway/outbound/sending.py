"""Handing one delivery to the printer. Each step is committed before it is taken."""

import secrets

from django.utils import timezone

from ippcaps.printer import protocol
from ippcodec import from_json
from ippgateway.outbound import devices, evidence, refusals
from ippgateway.outbound.client import ConnectionLost, PrinterClient, PrinterError, Refused, quirks
from ippgateway.outbound.evidence import Report
from ippgateway.outbound.uploading import Upload
from jobs import catalog
from jobs.delivery import conversion, drafts, retries
from jobs.delivery.drafts import Draft
from jobs.delivery.lease import CancelRequested, Lease
from jobs.fleet import printer_health
from jobs.models import Delivery, Seen, Step
from jobs.models.jobs import Turn


def send(lease: Lease, delivery: Delivery) -> None:
    # After a failed try the whole file goes, in case the printer tired of waiting for a page.
    may_stream = quirks.allows(lease.printer.quirks, quirks.CHUNKS) and not lease.job.attempts
    may_stream = may_stream and not delivery.failed_encoding and delivery.impressions != 1
    if not (ready := conversion.await_file(lease, delivery, may_stream=may_stream)):
        return
    # Asking first keeps a document from going to a printer that is asleep or out of paper, or to a stranger.
    try:
        lease.printer, status = devices.ask(lease.printer)
    except PrinterError as error:
        retries.wait(lease, [], str(error))
        return
    printer = lease.printer
    if not printer.ready:
        retries.wait(lease, [], printer.message)
        return

    two_steps = protocol.can_create_job(catalog.device(printer))
    two_steps = two_steps and not printer.quirks.get(refusals.PRINT_JOB_ONLY)
    upload = Upload(lease, delivery, ready if isinstance(ready, Draft) else None)
    if not _begin(upload, two_steps, protocol.up_time(status)):
        return
    with devices.connected(printer) as client:
        known, second_job = client.endpoint.quirks, lease.behind_another and not two_steps
        try:
            _transmit(upload, client, two_steps=two_steps)
        except (CancelRequested, drafts.Broken):
            upload.stopped()
        except FileNotFoundError:  # It went just now, before its first byte was sent.
            lease.record(delivery, step=Step.CREATING if two_steps else Step.READY)
        except PrinterError as error:
            # Each such try costs an upload, and may end in doubt.
            if second_job and isinstance(error, Refused) and error.status in refusals.PASSING:
                known[quirks.SECOND_JOB] = False
            elif second_job:
                quirks.suspect(known, quirks.SECOND_JOB)
            if error.delivered:
                upload.stopped(cut_short=isinstance(error, ConnectionLost) and error.cut_short)
            else:
                if delivery.step == Step.SENDING:
                    delivery.encoding = upload.encoding
                refusals.not_taken(lease, client, delivery, error, two_steps=two_steps)
        else:
            if second_job:
                known[quirks.SECOND_JOB] = True


def _begin(upload: Upload, two_steps: bool, up_time: int | None) -> bool:
    lease = upload.lease
    with lease.writing() as job:
        if job.cancel_reason:
            return False
        conversion.show(lease)
        lease.record(
            upload.delivery,
            step=Step.CREATING if two_steps else Step.SENDING,
            marker=f"#{job.id}-{secrets.token_hex(3)}",
            started_at=timezone.now(),
            up_time=up_time,
            remote_id=None,
            remote_uuid="",
            remote_traits="",
            seen=Seen.NEVER,
            turn=Turn.ALONE,
            cut_short=upload.in_pieces,
            impressions_sent=None,
            encoding="",
            stop_asked_at=None,
            stop_accepted=False,
            impressions_completed=None,
            sheets_completed=None,
            moved_at=None,
            aside_at=None,
            silent_since=None,
            polls=0,
        )
    return True


def _transmit(upload: Upload, client: PrinterClient, *, two_steps: bool) -> None:
    lease, delivery, job = upload.lease, upload.delivery, upload.lease.job
    name, options = evidence.name_at_printer(job, delivery), from_json(delivery.attributes)
    if two_steps:
        report = Report(client.create_job(name, job.user_name, options))
        if report.id is None:
            client.endpoint.quirks[refusals.PRINT_JOB_ONLY] = True
            return
        with lease.writing() as job:
            step = Step.CREATING if job.cancel_reason else Step.SENDING
            lease.record(delivery, step=step, remote_id=report.id, remote_uuid=report.uuid)
        if step == Step.CREATING:
            return
        with upload as document:
            client.send_document(report.id, job.user_name, document, check=upload.check)
    else:
        with upload as document:
            report = Report(client.print_job(name, job.user_name, options, document, check=upload.check))
    with lease.writing():
        lease.record(
            delivery,
            step=Step.SENT,
            remote_id=report.id,
            remote_uuid=report.uuid,
            encoding=upload.encoding,
            moved_at=timezone.now(),
        )
        if lease.printer.failures:
            printer_health.took_a_job(lease.printer.id)
            lease.printer.failures, lease.printer.retry_at = 0, None
