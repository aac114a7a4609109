"""Releasing a held job at one printer: whether it can come out there, and what its owner should know."""

import ippcaps
from ippcodec import Attributes
from jobs import catalog, lifecycle
from jobs.catalog import QueueView
from jobs.errors import Invalid, NotPossible
from jobs.fleet import printers
from jobs.models import Job, Printer
from jobs.people import access
from jobs.people.access import Actor


def queues_at(actor: Actor, printer: Printer) -> list[QueueView]:
    """Those of the printer's queues that this person may use."""
    views = printers.queue_views(printer)
    return sorted((view for view in views if access.may_print(actor, view)), key=lambda view: view.queue.key)


def queue_of(job_id: int, views: list[QueueView]) -> QueueView:
    """The one that has the job, else the first: a guess at a PIN must not tell if there is such a job."""
    job = Job.objects.filter(id=job_id).first() if 0 < job_id <= lifecycle.LAST_ID else None
    return next((view for view in views if job and job.queue_id == view.queue.id), views[0])


def require_able(job: Job, view: QueueView, printer_name: str) -> Printer:
    printer = next((member for member in view.printers if member.key == printer_name.lower()), None)
    if printer is None:
        members = ", ".join(member.name for member in view.printers) or "none"
        raise Invalid("printer", f"{printer_name[:127]!r} is not a printer of {view.queue.name}: {members}.")
    if why := inability(job, view, printer):
        raise NotPossible(why)
    return printer


def inability(job: Job, view: QueueView, printer: Printer) -> str:
    """Why the printer cannot do the job, as when it joined the queue later. Empty if it can."""
    if job.pinned and job.printer_id != printer.id and lifecycle.partly_printed(job):
        return f"Part of job {job.id} came out at {job.printer_name}, so the rest must too."
    if problems := ippcaps.check(job.attributes, _offer(view, printer)).problems:
        lacking = dict.fromkeys(problem.path for problem in problems if not problem.change)
        if lacking:
            return f"{printer.name} cannot do the {' and '.join(lacking)} that job {job.id} asks for."
    return ""


def _offer(view: QueueView, printer: Printer) -> ippcaps.Offer:
    if (key := f"offer of {printer.id}") not in view.setup.memo:
        view.setup.memo[key] = ippcaps.build_offer(
            [catalog.device(printer)], defaults=Attributes(), enforced=Attributes(), allow_raw=True
        )
    return view.setup.memo[key]


def delay(job: Job, view: QueueView, printer: Printer) -> str:
    """What this job would wait for there, even if the printer is ready."""
    if view.queue.paused:
        return f"{view.queue.name} is paused."
    missing = ippcaps.missing_media(view.setup.ticket(job.attributes), catalog.device(printer))
    return f"{missing}." if missing else ""
