"""Operations on jobs that exist: cancel, hold, release, restart, move and purge."""

from urllib.parse import unquote

from django.db.models import QuerySet

from ippcodec import Attributes, GroupTag, Status, attribute
from ippgateway.inbound import paths, printing
from ippgateway.inbound.call import Call, Rejection, Reply
from ippgateway.inbound.job_queries import in_print_order, within_target
from jobs import catalog, control
from jobs.errors import NotFound, NotPossible
from jobs.intake import submission
from jobs.models import Job
from jobs.states import UNFINISHED, WAITING, State
from jobs.storage.database import write


def cancel_job(call: Call) -> Reply:
    job = call.target_job
    if job is None:
        # `cancel QUEUE` and `lprm` send job-id 0 for the job that is printing or next.
        call.require("job-id")
        if (job := in_print_order(within_target(call).filter(state__in=UNFINISHED)).first()) is None:
            raise NotPossible(f"{call.view.queue.name} has no job to cancel.")
    control.cancel(call.actor, job.id)
    return Reply()


def cancel_my_jobs(call: Call) -> Reply:
    return _cancel_several(call, within_target(call, mine=True))


def cancel_jobs(call: Call) -> Reply:
    return _cancel_several(call, within_target(call, mine=call.given.first("my-jobs", False)))


def purge_jobs(call: Call) -> Reply:
    # With either of these, CUPS's tools ask only to cancel.
    if call.given.first("my-jobs") or not call.given.first("purge-jobs", True):
        return cancel_jobs(call)
    for view in [call.queue] if call.queue else catalog.every():
        control.purge(call.actor, view.queue.name)
    return Reply()


def _cancel_several(call: Call, jobs: QuerySet[Job]) -> Reply:
    if job_ids := list(dict.fromkeys(call.given.all("job-ids"))):
        _cancel_all_or_none(call, jobs, job_ids)
    else:
        control.cancel_each(call.actor, jobs)
    return Reply()


def _cancel_all_or_none(call: Call, allowed: QuerySet[Job], job_ids: list[int]) -> None:
    """PWG 5100.7 5.1: one job that cannot be canceled refuses the request, and the reply lists such jobs."""
    with write():
        found, permitted = within_target(call).in_bulk(job_ids), allowed.in_bulk(job_ids)
        for status, why, offending in (
            (Status.NOT_FOUND, "do not exist", [i for i in job_ids if i not in found]),
            (Status.NOT_AUTHORIZED, "belong to someone else", [i for i in found if i not in permitted]),
            (Status.NOT_POSSIBLE, "have ended", [job.id for job in found.values() if job.ended]),
        ):
            if offending:
                message = f"No job was canceled, as some {why}: {', '.join(map(str, offending[:20]))}."
                raise Rejection(status, message, attribute("job-ids", *offending))
        for job in found.values():
            if not job.cancel_reason:
                control.cancel(call.actor, job.id)


def hold_job(call: Call) -> Reply:
    until, reply = _hold_until(call)
    control.hold(call.actor, call.job.id, until)
    return reply


def release_job(call: Call) -> Reply:
    # For a job that is neither held nor ended, it succeeds with no effect (RFC 8011 4.3.6).
    if call.job.state == State.PENDING_HELD or call.job.ended:
        control.release(call.actor, call.job.id)
    return Reply()


def restart_job(call: Call) -> Reply:
    until, reply = _hold_until(call)
    control.restart(call.actor, call.job.id, until)
    return reply


def _hold_until(call: Call) -> tuple[Attributes | None, Reply]:
    """A period that is not supported holds the job until it is released (RFC 8011 4.3.5.1)."""
    asked = Attributes(
        option for option in printing.take_options(call) if option.name.startswith("job-hold-until")
    )
    verdict = submission.check_options(call.view, asked, strict=False)
    if verdict.problems:
        return Attributes.of({"job-hold-until": "indefinite"}), Reply(unsupported=list(verdict.unsupported))
    return verdict.accepted if len(asked) else None, Reply()


def move_job(call: Call) -> Reply:
    """CUPS-Move-Job, for one job or for all that wait in a queue."""
    uri = call.message.group(GroupTag.JOB).first("job-printer-uri")
    if not isinstance(uri, str):
        raise Rejection(Status.BAD_REQUEST, "The job attribute job-printer-uri is missing.")
    place = paths.place_of("/" + unquote(uri).split("/", 3)[-1])
    if place is None or not place.queue:
        raise NotFound("job-printer-uri names no queue.")
    destination = catalog.by_name(place.queue).queue.name
    with write():
        waiting = within_target(call).filter(state__in=WAITING)
        for job in [call.target_job] if call.target_job else in_print_order(waiting):
            control.move(call.actor, job.id, destination)
    return Reply()
