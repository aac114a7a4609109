"""No job at the printer blocks the queue, and each is still followed."""

import pytest

from ippcodec import Operation, Status
from jobs import catalog, control, lifecycle
from jobs.reports import status
from tests.support.documents import pdf
from tests.support.domain import finish, forward, pass_time, submit
from tests.support.fake_printer import FakePrinter


def now(job):
    job = lifecycle.load(job.id)
    return job.state_keyword, *status.of(job)


def out(device):
    return [job.document for job in device.printed]


def after(seconds, rounds=2):
    forward()
    pass_time(seconds)
    forward(rounds)


@pytest.mark.parametrize("counts", [True, False])
def test_jobs_that_an_idle_printer_never_ends_let_the_others_pass(owner, office, device, counts, settings):
    device.never_ends = True
    if not counts:
        device.describe_job = lambda job: FakePrinter.describe_job(
            device, vars(job).update(impressions=0) or job
        )
    documents = [pdf(number) for number in range(5)]
    jobs = [submit(owner, office, each) for each in (documents[:3], documents[3], documents[4])]
    for _ in documents:
        after(3)
    assert out(device) == documents
    assert {now(job)[0] for job in jobs} == {"processing"} and "does not say" in now(jobs[0])[2]

    device.end(device.jobs[4], 9, "job-completed-successfully")
    assert finish(jobs[1]).reasons == ["job-completed-successfully"]
    after(settings.OUTCOME_TIMEOUT)
    verdict = "printsvc-unconfirmed" if counts else "printsvc-outcome-unknown"
    assert verdict in now(jobs[0])[1] and verdict in now(jobs[2])[1]
    if not counts:
        assert control.settle(owner, jobs[0].id, printed=True).state_keyword == "completed"
    assert out(device) == documents


def test_a_job_that_is_held_for_its_owner_waits_there_for_as_long_as_it_takes(owner, office, device):
    device.holds_jobs = True
    held = submit(owner, office, [pdf("first"), pdf("second")])
    forward()
    device.holds_jobs = False
    assert finish(submit(owner, office, pdf("other"))).state_keyword == "completed"
    after(3 * 86400)
    assert now(held)[:2] == ("processing-stopped", ["printsvc-held-at-printer"])
    assert catalog.workload(held.queue_id) == catalog.workloads()[held.queue_id] == catalog.Workload(1, 0)
    device.release(1)
    device.release(2)
    assert finish(held).reasons == ["job-completed-successfully"]
    assert out(device) == [pdf("other"), pdf("first"), pdf("second")]


@pytest.mark.parametrize("where", ["here", "at the printer"])
def test_a_cancel_of_one_held_part_takes_the_others_too(owner, office, device, where):
    device.holds_jobs = True
    job = submit(owner, office, [pdf(number) for number in range(3)])
    forward()
    control.cancel(owner, job.id) if where == "here" else device.cancel(2)
    assert finish(job).state_keyword == "canceled"
    assert [each.state for each in device.jobs.values()] == [7, 7, 7] and not device.printed


def test_a_held_pdf_that_proves_unprintable_gets_a_new_turn_as_raster(owner, office, device):
    device.holds_jobs = True
    job = submit(owner, office)
    forward()
    device.holds_jobs = False
    finish(submit(owner, office))
    device.abort(1, "document-format-error")
    assert finish(job).state_keyword == "completed"
    assert [each.format.partition("/")[0] for each in device.printed] == ["application", "image"]


@pytest.mark.parametrize("fault", [Status.INTERNAL_ERROR, Status.NOT_POSSIBLE, "drop-before", b"nonsense"])
def test_where_asking_by_id_fails_the_printers_lists_tell(owner, office, device, fault):
    device.fail(Operation.GET_JOB_ATTRIBUTES, fault, times=99)
    assert finish(submit(owner, office), rounds=1).reasons == ["job-completed-successfully"]


def test_a_printer_that_can_tell_nothing_of_its_jobs_gets_the_next(owner, office, device, settings):
    for operation in (Operation.GET_JOB_ATTRIBUTES, Operation.GET_JOBS):
        device.fail(operation, Status.INTERNAL_ERROR, times=999)
    jobs = [submit(owner, office, pdf(number)) for number in range(3)]
    for _ in jobs:
        after(1.5, rounds=1)
    assert out(device) == [pdf(number) for number in range(3)]
    assert now(jobs[0])[0] == "processing" and "Waiting to hear" in now(jobs[0])[2]
    device.faults.clear()
    assert [finish(job).reasons for job in jobs] == [["job-completed-successfully"]] * 3


@pytest.mark.parametrize(("silence", "end"), [(3, "completed"), (11, "aborted")])
def test_a_broken_upload_goes_again_only_if_no_job_has_passed_it(owner, office, device, silence, end):
    device.fail(Operation.SEND_DOCUMENT, "drop-during")
    for operation in (Operation.GET_JOB_ATTRIBUTES, Operation.GET_JOBS):
        device.fail(operation, Status.INTERNAL_ERROR, times=999)
    jobs = [submit(owner, office, pdf(number)) for number in range(2)]
    after(silence)
    device.faults.clear()
    assert [finish(job).state_keyword for job in jobs] == [end, "completed"]
    assert out(device) == [pdf(0)] * (end == "completed") + [pdf(1)]
    assert ("Later jobs have gone ahead" in jobs[0].message) == (end == "aborted")


@pytest.mark.parametrize("tells", [True, False])
def test_a_slow_printer_is_never_given_up_on(owner, office, device, tells):
    device.hold = True
    job = submit(owner, office)
    forward()
    for operation in () if tells else (Operation.GET_JOB_ATTRIBUTES, Operation.GET_JOBS):
        device.fail(operation, Status.INTERNAL_ERROR, times=999)
    after(86400)
    after(86400)
    assert now(job)[0] == "processing"
    device.faults.clear()
    device.resume()
    assert finish(job).reasons == ["job-completed-successfully"]


def test_a_printer_that_always_says_idle_is_waited_for_while_it_counts_sides(owner, office, device, settings):
    def always_idle():
        (attributes := FakePrinter.describe(device)).put("printer-state", 3)
        return attributes

    device.describe, device.hold = always_idle, True
    job = submit(owner, office, pdf(pages=9))
    for side in range(1, 4):
        after(settings.OUTCOME_TIMEOUT * 0.6)
        device.jobs[1].impressions = side
    forward()
    assert now(job) == ("processing", ["job-printing"], "Printing on office. Sides printed: 3 of 9.")


def test_a_cancel_that_an_idle_printer_ignores_holds_nobody_up(owner, office, device):
    device.never_ends = True
    device.fail(Operation.CANCEL_JOB, Status.NOT_POSSIBLE, times=99)
    device.describe_job = lambda job: FakePrinter.describe_job(device, vars(job).update(impressions=0) or job)
    stuck = submit(owner, office)
    forward()
    control.cancel(owner, stuck.id)
    device.never_ends = False
    following = submit(owner, office)
    after(3)
    assert now(following)[0] == "completed" and "processing-to-stop-point" in now(stuck)[1]


@pytest.mark.parametrize("operation", [Operation.CREATE_JOB, Operation.SEND_DOCUMENT])
@pytest.mark.parametrize(
    ("refusal", "reason"),
    [
        (Status.ACCOUNT_INFO_NEEDED, "account-info-needed"),
        (Status.DOCUMENT_PASSWORD_ERROR, "document-password-error"),
    ],
)
def test_a_refusal_is_the_jobs_reason(owner, office, device, operation, refusal, reason):
    device.fail(operation, refusal)
    assert finish(submit(owner, office)).reasons == [reason, "aborted-by-system"]


def test_so_is_why_the_printer_holds_or_aborts_it(owner, office, device):
    device.holds_jobs = True
    job = submit(owner, office)
    forward()
    device.jobs[1].reason = "account-info-needed"
    forward()
    assert now(job)[1] == ["account-info-needed", "printsvc-held-at-printer"]
    device.abort(1, "account-limit-reached")
    assert finish(job).reasons == ["account-limit-reached", "aborted-by-system"]
