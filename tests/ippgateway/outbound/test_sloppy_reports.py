"""Printers whose account of a job is partial, changes, or is not to be had."""

import pytest
from django.utils import timezone

from ippcodec import Operation, Status
from ippgateway.outbound import setup, tasks
from ippgateway.outbound.client import PrinterClient
from jobs import control, lifecycle
from jobs.fleet import queues
from jobs.models import Delivery, Job
from jobs.storage import spool
from tests.support.domain import finish, forward, submit
from tests.support.fake_printer import FakePrinter


def reporting(device, change):
    """Pass each of the printer's reports through `change(attributes, job)`."""

    def describe(job):
        change(attributes := FakePrinter.describe_job(device, job), job)
        return attributes

    device.describe_job = describe


def without(*names):
    return lambda attributes, _: [attributes.remove(name) for name in names]


def uploads(device):
    return sum(request.code in (Operation.SEND_DOCUMENT, Operation.PRINT_JOB) for request in device.requests)


@pytest.fixture
def under_way(owner, office, device):
    device.hold = True
    job = submit(owner, office)
    forward()
    return job


def test_a_printed_job_whose_document_was_purged_is_not_taken_for_an_empty_one(owner, office, device):
    def purged(attributes, job):
        without("job-impressions-completed", "job-media-sheets-completed")(attributes, job)
        attributes.put("number-of-documents", 0)

    reporting(device, purged)
    device.fail(Operation.SEND_DOCUMENT, "drop-after")
    job = finish(submit(owner, office))
    assert (job.state_keyword, job.reasons, uploads(device)) == ("completed", ["printsvc-unconfirmed"], 1)
    assert "Check that the last page is there" in job.message


def test_counters_that_fall_back_to_zero_do_not_mean_that_nothing_printed(owner, office, device):
    device.hold = True
    device.fail(Operation.SEND_DOCUMENT, "drop-after")
    job = submit(owner, office)
    forward()
    device.jobs[1].impressions = 4
    forward()
    device.jobs[1].impressions = 0
    device.abort(1)
    assert (finish(job).outcome_unknown, job.impressions_completed, uploads(device)) == (True, 4, 1)


def test_a_withdrawal_that_comes_too_late_is_not_followed_by_a_second_copy(
    owner, office, device, monkeypatch
):
    def warming_up(attributes, job):
        if not asked_to_stop:
            attributes.put("job-state", 3)
            attributes.put("time-at-processing", None)

    asked_to_stop = []
    monkeypatch.setattr(PrinterClient, "cancel_job", lambda *_: asked_to_stop.append(True))
    reporting(device, warming_up)
    device.hold = device.forget_jobs = True
    device.fail(Operation.SEND_DOCUMENT, "drop-after")
    job = submit(owner, office)
    forward(14)
    assert asked_to_stop
    device.resume()
    assert (finish(job).outcome_unknown, uploads(device)) == (True, 1)


def test_a_refusal_after_some_pages_is_not_followed_by_raster(owner, office, device, monkeypatch):
    def half_printed(request):
        status, job = FakePrinter.admit(device, request)
        if request.code == Operation.SEND_DOCUMENT:
            job.impressions = 3
            return Status.DOCUMENT_FORMAT_ERROR, None
        return status, job

    device.admit = half_printed
    assert (finish(submit(owner, office)).state_keyword, uploads(device)) == ("aborted", 1)


def test_a_printer_that_refuses_every_cancel_does_not_block_its_queue_for_ever(
    owner, device, under_way, settings
):
    device.fail(Operation.CANCEL_JOB, Status.NOT_POSSIBLE, times=50)
    control.cancel(owner, under_way.id)
    forward(2)
    settings.OUTCOME_TIMEOUT = 0
    assert finish(under_way).state_keyword == "canceled" and "may have printed" in under_way.message


@pytest.mark.parametrize(
    "trouble", [FakePrinter.off, lambda p: p.stop("media-empty-error")], ids=["off", "stopped"]
)
def test_a_job_that_vanishes_during_trouble_is_not_called_completed(device, under_way, trouble):
    trouble(device)
    forward(6)
    device.jobs.clear()
    device.on()
    device.resume()
    assert finish(under_way).outcome_unknown


def test_a_passing_error_in_a_poll_does_not_end_the_job(device, under_way):
    device.fail(Operation.GET_JOB_ATTRIBUTES, Status.DEVICE_ERROR)
    forward(2)
    device.abort(1)
    assert finish(under_way).state_keyword == "aborted"


def test_a_printer_that_answers_no_question_about_jobs_still_prints(owner, office, device):
    for operation in (Operation.GET_JOB_ATTRIBUTES, Operation.GET_JOBS):
        device.fail(operation, Status.OPERATION_NOT_SUPPORTED, times=9)
    assert finish(submit(owner, office)).reasons == ["printsvc-unconfirmed"]


def test_a_nameless_job_under_a_reused_id_is_not_ours(owner, office, device):
    reporting(device, without("job-name", "job-uuid"))
    device.hold = True
    job = submit(owner, office)
    forward()
    device.off()
    forward()
    device.restart()
    device.take_job("Someone else's")
    device.resume()
    device.on()
    assert finish(job).outcome_unknown


def test_a_name_that_is_cut_short_still_identifies_the_job(owner, office, device):
    reporting(device, lambda report, job: (report.remove("job-uuid"), report.put("job-name", job.name[:31])))
    device.fail(Operation.SEND_DOCUMENT, "drop-after")
    job = finish(submit(owner, office, name="Microsoft Word - Quarterly report.docx"))
    assert (job.reasons, uploads(device)) == (["job-completed-successfully"], 1)


def test_another_device_at_a_new_address_cannot_vouch_for_the_job(admin, office, under_way):
    with FakePrinter() as other:
        setup.update_printer(admin, office, uri=other.uri)
        assert finish(under_way).outcome_unknown and not other.jobs


def test_a_lost_conversion_is_made_again(owner, office, device):
    device.busy = True
    job = submit(owner, office, b"Plain text")
    forward()
    spool.path(Delivery.objects.get().file).unlink()
    device.busy = False
    assert (finish(job).state_keyword, len(device.printed)) == ("completed", 1)


def test_a_conversion_waits_for_disk_space_while_other_jobs_pass(owner, office, settings):
    text, plain = submit(owner, office, b"Plain text"), submit(owner, office)
    settings.MIN_FREE_DISK = 2**62
    forward()
    assert "PRINTSVC_MIN_FREE_DISK" in lifecycle.load(text.id).message
    control.hold(owner, text.id)
    assert finish(plain).state_keyword == "completed"
    settings.MIN_FREE_DISK = 0
    assert finish(control.release(owner, text.id)).state_keyword == "completed"


def test_jobs_that_wait_for_one_member_of_a_pool_keep_their_order(owner, admin, office, device):
    with FakePrinter() as spare:
        spare.attributes.put("media-ready", "iso_a5_148x210mm")
        spare.attributes.remove("media-col-ready")
        setup.add_printer(admin, name="spare", uri=spare.uri)
        pool = queues.create(admin, name="pool", printers=[office, "spare"]).queue
        device.hold = True
        first, second = (submit(owner, "pool", options={"media": "A4"}) for _ in range(2))
        for _ in range(2):
            tasks.start_next_job(pool.id)
        device.resume()
        Job.objects.filter(id=first.id).update(due_at=timezone.now())
        tasks.advance_job(first.id)
        submit(owner, "pool", options={"media": "A4"})
        tasks.start_next_job(pool.id)
        assert lifecycle.load(second.id).ended
