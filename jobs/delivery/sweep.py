"""Work that time brings due, and whatever a lost message meant. Any number of sweeps may run at once."""

from datetime import timedelta

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from jobs import broker, lifecycle
from jobs.delivery import dispatch, lease
from jobs.intake import submission
from jobs.models import Heartbeat, Job, Printer
from jobs.states import HELD_UNTIL, Move, State
from jobs.storage.database import locked, write_rows

_BATCH = 100


def enqueue_due_work() -> None:
    for job_id in lease.overdue():
        broker.enqueue(broker.ADVANCE, job_id)
    for queue_id in dispatch.queues_with_work():
        broker.enqueue(broker.DISPATCH, queue_id)


def enqueue_due_printers() -> None:
    now = timezone.now()
    due = Printer.objects.filter(refresh_at__lte=now).order_by("refresh_at")
    if not due.exists():
        return
    with write_rows():
        printer_ids = list(locked(due, skip=True).values_list("id", flat=True)[:_BATCH])
        # Should the message be lost, or the worker die, the printer comes due again.
        Printer.objects.filter(id__in=printer_ids).update(
            refresh_at=now + timedelta(seconds=settings.PRINTER_REFRESH)
        )
        for number, printer_id in enumerate(printer_ids):
            broker.enqueue(broker.REFRESH, printer_id, delay=number / _BATCH)


def end_due_holds() -> None:
    now = timezone.now()
    due = Job.objects.filter(
        Q(expires_at__lte=now) | Q(open_until__lte=now) | Q(held_until__lte=now), state=State.PENDING_HELD
    )
    for job_id in list(due.values_list("id", flat=True)[:_BATCH]):
        with write_rows():
            if (job := locked(due, skip=True).filter(id=job_id).first()) is None:
                continue
            if job.expires_at and job.expires_at <= now:
                message = "Nobody released it in time (PRINTSVC_RELEASE_TIMEOUT)."
                lifecycle.apply(job, Move.CANCEL, ["printsvc-expired"], message)
            elif job.open_until and job.open_until <= now:
                submission.finish_receiving(
                    job, "The client never closed the job (PRINTSVC_OPEN_JOB_TIMEOUT)."
                )
            else:
                lifecycle.lift(job, HELD_UNTIL, message="Its time has come.", held_until=None)


def beat() -> None:
    with write_rows():
        Heartbeat.objects.update_or_create(id=1, defaults={"at": timezone.now()})
