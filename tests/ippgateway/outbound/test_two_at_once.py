"""The printer gets its next job while it prints one: at most two, in order."""

import pytest

from ippcodec import Operation
from ippgateway.outbound import tasks
from ippgateway.outbound.client import PrinterClient
from jobs import control, lifecycle
from jobs.models import Printer
from tests.support.documents import A4, LETTER, pdf
from tests.support.domain import finish, forward, submit
from tests.support.pile import numbered


def states(jobs):
    return [lifecycle.load(job.id).state_keyword for job in jobs]


def three(owner):
    return [submit(owner, "raster", numbered(number)) for number in (1, 2, 3)]


@pytest.mark.parametrize("one_step", [False, True])
def test_the_next_job_waits_at_the_printer_and_the_third_here(owner, raster, one_step):
    printer, jobs = raster(hold=True, spool=9, one_step=one_step), three(owner)
    forward(4)
    assert states(jobs) == ["processing", "processing", "pending"] and len(printer.jobs) == 2
    assert lifecycle.load(jobs[1].id).reasons == ["queued-in-device"]
    printer.resume()
    finish(jobs[2])
    assert str(printer.pile()) == "1 2 3" and set(states(jobs)) == {"completed"}


def test_the_parts_of_one_job_count_towards_the_two(owner, raster):
    printer = raster(hold=True, spool=9)
    jobs = [
        submit(owner, "raster", numbered(1, 2, 3, size=[A4, LETTER, A4])),
        submit(owner, "raster", numbered(4)),
    ]
    forward(4)
    assert len(printer.jobs) == 2 and states(jobs) == ["processing", "pending"]
    printer.resume()
    finish(jobs[1])
    assert str(printer.pile()) == "1 2 3 4"


@pytest.mark.parametrize("one_step", [False, True])
def test_busy_means_wait_until_the_first_has_ended_and_no_longer(owner, raster, one_step):
    printer, jobs = raster(hold=True, spool=1, one_step=one_step), three(owner)
    forward(2)
    assert states(jobs) == ["processing", "pending", "pending"] and Printer.objects.get().retry_at
    printer.resume()
    control.cancel(owner, jobs[0].id)  # Too late, and it makes the job due.
    tasks.advance_job(jobs[0].id)
    tasks.start_next_job(jobs[1].queue_id)
    assert states(jobs) == ["completed", "completed", "pending"]
    assert lifecycle.load(jobs[1].id).attempts == 0
    printer.hold, more = True, submit(owner, "raster", numbered(4))
    forward(2)
    assert (lifecycle.load(more.id).processing_at is None) == one_step  # An upload is too dear to ask with.


@pytest.mark.parametrize(("which", "pile"), [(0, "2 3"), (1, "1 3")])
def test_a_cancel_of_either_leaves_the_other(owner, raster, which, pile):
    printer, jobs = raster(hold=True), three(owner)
    forward(2)
    assert finish(control.cancel(owner, jobs[which].id)).state_keyword == "canceled"
    printer.resume()
    finish(jobs[2])
    assert str(printer.pile()) == pile and states(jobs).count("completed") == 2


@pytest.mark.parametrize("call", ["create_job", "send_document", "job"])
def test_a_worker_that_dies_over_the_second_changes_no_order(owner, raster, monkeypatch, call):
    def die(*arguments, **options):
        real(*arguments, **options)
        raise SystemExit

    printer, jobs, real = raster(hold=True, spool=9), three(owner), getattr(PrinterClient, call)
    forward()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(PrinterClient, call, die)
        tasks.start_next_job(jobs[1].queue_id)
    forward(12)
    assert sum(request.code == Operation.SEND_DOCUMENT for request in printer.requests) == 2
    printer.resume()
    finish(jobs[2])
    assert str(printer.pile()) == "1 2 3"


def test_a_restart_of_the_printer_leaves_both_in_doubt(owner, raster):
    printer, jobs = raster(hold=True), three(owner)
    printer.booted -= 100
    forward(2)
    printer.restart()
    forward()
    printer.resume()
    finish(jobs[2])
    assert [lifecycle.load(job.id).outcome_unknown for job in jobs] == [True, True, False]
    assert str(printer.pile()) == "3"


def test_a_job_that_vanishes_before_its_turn_is_not_called_completed(owner, raster):
    printer, jobs = raster(hold=True, forget_jobs=True), three(owner)
    forward(2)
    printer.cancel(2)
    assert finish(jobs[1]).outcome_unknown


def test_a_job_is_not_sent_again_once_the_next_has_followed_it(owner, office, device):
    device.hold = True
    first, second = submit(owner, office, pdf("first")), submit(owner, office, pdf("second"))
    counted = device.describe_job

    def uncounted(job):
        attributes = counted(job)
        attributes.remove("job-impressions-completed")
        attributes.remove("job-media-sheets-completed")
        return attributes

    device.describe_job = uncounted
    forward(2)
    device.describe_job = counted
    device.abort(1, "document-format-error")
    device.resume()
    assert [finish(job).state_keyword for job in (first, second)] == ["aborted", "completed"]
    assert [job.document for job in device.printed] == [pdf("second")]
