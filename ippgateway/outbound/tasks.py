"""The Celery tasks. Each takes only an id, and is harmless when late or repeated."""

from celery import shared_task

from ippgateway.outbound import devices, forwarding
from jobs import broker
from jobs.delivery import dispatch
from jobs.delivery.lease import Lease, stopping


@shared_task(name=broker.DISPATCH)
def start_next_job(queue_id: int) -> None:
    if not stopping.is_set() and (lease := dispatch.claim(queue_id)):
        forwarding.advance(lease)


@shared_task(name=broker.ADVANCE)
def advance_job(job_id: int) -> None:
    if not stopping.is_set() and (lease := Lease.take(job_id)):
        forwarding.advance(lease)


@shared_task(name=broker.REFRESH)
def refresh_printer(printer_id: int) -> None:
    if not stopping.is_set():
        devices.refresh(printer_id)
