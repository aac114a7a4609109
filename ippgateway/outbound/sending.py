"""Handing one delivery to the printer. Each step is committed before it is taken."""

import secrets
import time

from django.utils import timezone

from ippcodec import from_json
from ippgateway.outbound import devices, evidence, refusals
from ippgateway.outbound.client import (
    ConnectionLost,
    Document,
    PrinterClient,
    PrinterError,
    can_create_job,
)
from ippgateway.outbound.evidence import Report
from jobs import catalog
from jobs.delivery import conversion, retries
from jobs.delivery.lease import CancelRequested, Lease
from jobs.fleet import printer_health
from jobs.models import Delivery, Printer, Seen, Step
from jobs.storage import spool


def send(lease: Lease, printer: Printer, delivery: Delivery) -> bool:
    """Whether the printer has just acknowledged the document."""
    if not spool.intact(delivery.file, delivery.size):
        conversion.mend(lease, delivery)
        return False
    # Asking first keeps a document from going to a printer that is asleep or out of paper.
    try:
        printer, status = devices.ask(printer)
    except PrinterError as error:
        retries.wait(lease, [], str(error))
        return False
    if not printer.ready:
        retries.wait(lease, [], printer.message)
        return False

    two_steps = can_create_job(catalog.device(printer)) and not printer.quirks.get(refusals.PRINT_JOB_ONLY)
    _begin(
        lease,
        delivery,
        Step.CREATING if two_steps else Step.SENDING,
        evidence.number(status, "printer-up-time"),
    )
    with devices.connected(printer) as client:
        try:
            return _transmit(lease, client, delivery, two_steps=two_steps)
        except CancelRequested:
            return False
        except FileNotFoundError:  # It went just now, before its first byte was sent.
            lease.record(delivery, step=Step.CREATING if two_steps else Step.READY)
            return False
        except PrinterError as error:
            if error.delivered:
                lease.record(delivery, cut_short=isinstance(error, ConnectionLost) and error.cut_short)
            else:
                refusals.not_taken(lease, printer, client, delivery, error, two_steps=two_steps)
            return False


def _begin(lease: Lease, delivery: Delivery, step: Step, up_time: int | None) -> None:
    lease.record(
        delivery,
        step=step,
        marker=f"#{lease.job.id}-{secrets.token_hex(3)}",
        started_at=timezone.now(),
        up_time=up_time,
        remote_id=None,
        remote_uuid="",
        remote_traits="",
        seen=Seen.NEVER,
        cut_short=False,
        stop_asked_at=None,
        stop_accepted=False,
        impressions_completed=None,
        sheets_completed=None,
        silent_since=None,
        polls=0,
    )


def _transmit(lease: Lease, client: PrinterClient, delivery: Delivery, *, two_steps: bool) -> bool:
    job, looked = lease.job, time.monotonic()

    def check() -> bool:
        """True while the printer is out of paper or the like, when it may stop reading for any time."""
        nonlocal looked
        lease.check()
        if time.monotonic() - looked < 1:
            return False
        looked = time.monotonic()
        return printer_health.is_stopped(job.printer_id)

    name = evidence.name_at_printer(job, delivery)
    options = from_json(delivery.attributes)
    document = Document(spool.path(delivery.file), delivery.format, job.name)
    if two_steps:
        report = Report(client.create_job(name, job.user_name, options))
        if report.id is None:
            client.endpoint.quirks[refusals.PRINT_JOB_ONLY] = True
            return False
        with lease.writing() as job:
            step = Step.CREATING if job.cancel_reason else Step.SENDING
            lease.record(delivery, step=step, remote_id=report.id, remote_uuid=report.uuid)
        if step == Step.CREATING:
            return False
        client.send_document(report.id, job.user_name, document, check=check)
    else:
        report = Report(client.print_job(name, job.user_name, options, document, check=check))
    with lease.writing() as job:
        lease.record(delivery, step=Step.SENT, remote_id=report.id, remote_uuid=report.uuid)
        printer_health.took_a_job(job.printer_id or 0)
    return True
