"""Using the domain in this process, with the test in the place of the worker."""

from datetime import timedelta

from django.db.models import F
from django.utils import timezone

from ippcodec import from_json
from ippgateway.outbound import devices, pacing, tasks
from jobs.delivery import dispatch
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.models import Delivery, Job, Printer
from jobs.states import IN_FLIGHT
from tests.support.documents import pdf


def submit(actor, queue, document=None, options=None, **request):
    """`options` is plain JSON. `request` has JobRequest's other fields."""
    documents = document if isinstance(document, list) else [document or pdf()]
    job_request = submission.JobRequest(queue, "rest", attributes=from_json(options or {}), **request)
    return submission.submit(actor, job_request, [Upload([content], "document") for content in documents]).job


def forward(rounds=1):
    """Do all that workers would do, as if every wait and lease had run out, `rounds` times over."""
    pacing.LINGER = 0
    for _ in range(rounds):
        past = timezone.now() - timedelta(seconds=1)
        for printer in Printer.objects.all():
            if not printer.ready:
                devices.refresh(printer.id)
        Printer.objects.exclude(retry_at=None).update(retry_at=past)
        Job.objects.exclude(due_at=None).update(due_at=past)
        for job_id in list(Job.objects.filter(state__in=IN_FLIGHT).values_list("id", flat=True)):
            tasks.advance_job(job_id)
        for queue_id in dispatch.queues_with_work():
            tasks.start_next_job(queue_id)


def pass_time(seconds):
    """As far as what the printers have is concerned."""
    moments = ("started_at", "moved_at", "aside_at", "silent_since", "stop_asked_at")
    Delivery.objects.update(**{name: F(name) - timedelta(seconds=seconds) for name in moments})


def finish(job, rounds=40):
    """Forward until the job has ended or is in doubt, and give it as it is then."""
    for _ in range(rounds):
        forward()
        job.refresh_from_db()
        if job.ended or job.outcome_unknown:
            return job
    raise AssertionError(f"job {job.id} is still {job.state_keyword}: {job.reasons} {job.message}")
