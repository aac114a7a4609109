"""Operations that make a job and give it documents."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import Error as DatabaseError

from ippcodec import Attributes, GroupTag, Status
from ippgateway import fetch
from ippgateway.inbound import cups_options, job_attributes, subscriptions, uploads
from ippgateway.inbound.call import Call, Rejection, Reply
from jobs.charging import billing
from jobs.charging.rules import RuledVerdict
from jobs.errors import Unsupported
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.intake.submission import Accepted, JobRequest
from jobs.models import Door, Job

_ACCOUNTING_USER = "job-accounting-user-id"

log = logging.getLogger(__name__)


def print_job(call: Call) -> Reply:
    request = _job_request(call)
    if (upload := uploads.attached(call)) is None:
        raise Rejection(Status.BAD_REQUEST, "The request has no document.")
    return _accepted(call, submission.submit(call.actor, request, [upload]))


def print_uri(call: Call) -> Reply:
    request = _job_request(call)
    with _fetched(call) as upload:
        accepted = submission.submit(call.actor, request, [upload])
    return _accepted(call, accepted)


def validate_job(call: Call) -> Reply:
    request = _job_request(call)
    uploads.declared_compression(call)
    uploads.declared_format(call)
    view, verdict = submission.validate(call.actor, request)
    billing.require_some_left(call.actor.user_id, view)
    if _from_a_desktop(call) and any(
        problem.change and problem.path == "sides" for problem in verdict.problems
    ):
        # Told so, its backend would send the job one-sided, and nothing would say why.
        verdict.unsupported.remove("sides")
    return _verdict_reply(verdict)


def create_job(call: Call) -> Reply:
    return _accepted(call, submission.create(call.actor, _job_request(call)))


def send_document(call: Call) -> Reply:
    last = call.require("last-document").first
    if upload := uploads.attached(call):
        return _receipt(call, submission.add_document(call.actor, call.job.id, upload, last=last))
    if not last:
        raise Rejection(Status.BAD_REQUEST, "The request has no document.")
    return close_job(call)


def send_uri(call: Call) -> Reply:
    last = call.require("last-document").first
    with _fetched(call) as upload:
        job = submission.add_document(call.actor, call.job.id, upload, last=last)
    return _receipt(call, job)


def close_job(call: Call) -> Reply:
    return _receipt(call, submission.close(call.actor, call.job.id))


def take_options(call: Call) -> Attributes:
    """The job group, and the options that lp and others put among the operation attributes."""
    offer = call.view.offer
    options = call.message.group(GroupTag.JOB).copy()
    strays = [other for other in call.others if cups_options.is_option(other, offer)]
    call.others = [other for other in call.others if other not in strays]
    for stray in strays:
        if stray.name not in options:
            options.set(stray)
    return cups_options.translate(options, offer)


def _job_request(call: Call) -> JobRequest:
    options = take_options(call)
    name = call.given.first("job-name") or options.first("job-name")
    options.remove("job-name")
    if _from_a_desktop(call) and call.view.offer.attributes.first(f"{_ACCOUNTING_USER}-default"):
        options.remove(_ACCOUNTING_USER)
    if mandatory := call.given.all("job-mandatory-attributes"):
        _require_supported(call, options, mandatory)
    strict = call.given.first("ipp-attribute-fidelity", False)
    return JobRequest(
        call.view.queue.name,
        Door.IPP,
        name if isinstance(name, str) else "",
        options,
        strict,
        _pin(call, options),
    )


def _from_a_desktop(call: Call) -> bool:
    """A desktop's CUPS queue gives the login name as the accounting user, though nobody asked it to."""
    login = call.given.first("requesting-user-name")
    return login is not None and call.message.group(GroupTag.JOB).first(_ACCOUNTING_USER) == login


def _require_supported(call: Call, options: Attributes, mandatory: list[str]) -> None:
    """Fidelity for some attributes only (PWG 5100.7). A member makes its whole collection mandatory."""
    verdict = submission.check_options(call.view, options, strict=False)
    if any(path.partition(".")[0] in verdict.unsupported for path in mandatory):
        raise Unsupported(verdict)


def _pin(call: Call, options: Attributes) -> bytes:
    """A PIN that cannot be honoured is always refused: the job must not print in the open instead."""
    if "job-password" in options:
        raise Rejection(Status.BAD_REQUEST, "job-password belongs among the operation attributes.")
    pin = call.given.first("job-password", b"")
    if pin and call.given.first("job-password-encryption", "none") != "none":
        raise Rejection(
            Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED,
            "job-password-encryption must be none. Use ipps to protect the PIN.",
            call.given["job-password-encryption"],
        )
    return pin


@contextmanager
def _fetched(call: Call) -> Iterator[Upload]:
    with fetch.opened(call.require("document-uri").first) as found:
        yield uploads.described(call, iter(found.chunks), found.name)


def _verdict_reply(verdict: RuledVerdict) -> Reply:
    message = " ".join([*(problem.change or problem.message for problem in verdict.problems), *verdict.ruled])
    status = Status.OK_CONFLICTING if verdict.changes else Status.OK
    return Reply(status=status, unsupported=list(verdict.unsupported), message=message)


def _accepted(call: Call, accepted: Accepted) -> Reply:
    reply = _verdict_reply(accepted.verdict)
    reply.groups = _receipt(call, accepted.job).groups
    if call.message.all_groups(GroupTag.SUBSCRIPTION):
        try:
            subscriptions.subscribe(call, reply, accepted.job, from_start=True)
        except DatabaseError:  # The job stands. Told "busy", the client would send it again.
            log.exception("job=%d was accepted without its subscriptions", accepted.job.id)
            reply.status = Status.OK_IGNORED_SUBSCRIPTIONS
    return reply


def _receipt(call: Call, job: Job) -> Reply:
    return Reply([(GroupTag.JOB, job_attributes.receipt(call, job))])
