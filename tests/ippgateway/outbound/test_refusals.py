"""A refusal may come when pages are out, so the printer is asked before anything goes again."""

import time

import pytest

from ippcodec import Operation, Status
from ippgateway.outbound.client import PrinterClient
from tests.ippgateway.outbound.test_streaming import BOTH_WAYS, FOUR, uploads, without_counters
from tests.support import fake_printer
from tests.support.domain import finish, forward, submit
from tests.support.fake_printer import ABORTED, CANCELED, UPLOADS
from tests.support.pile import numbered
from tests.support.programs import wait_until

GZIP = {"compression_supported": ["none", "gzip"]}
ONE_SIDED = {"sides": "one-sided"}


@pytest.fixture
def answer_first_upload(monkeypatch):
    """The printer takes the document as ever, and then gives this status."""

    def answer(status):
        def response(request, usual, groups):
            return (
                real(request, left.pop(), [])
                if left and request.code in UPLOADS
                else real(request, usual, groups)
            )

        real, left = fake_printer.response, [status]
        monkeypatch.setattr(fake_printer, "response", response)

    return answer


@BOTH_WAYS
@pytest.mark.parametrize(
    ("name", "attributes", "state"),
    [("Café", {}, "counts"), ("Plain", GZIP, "counts nothing"), ("Café", {}, "has not begun")],
)
def test_a_bad_request_for_a_document_that_prints_brings_no_second(
    owner, raster, answer_first_upload, one_step, name, attributes, state
):
    printer = raster(one_step=one_step, attributes=attributes, hold=state == "has not begun")
    if state == "counts nothing":
        printer.describe_job = without_counters(printer.describe_job)
    answer_first_upload(Status.BAD_REQUEST)
    job = finish(submit(owner, "raster", numbered(1), name=name))
    printer.resume()
    assert (job.state_keyword, len(uploads(printer))) == ("aborted", 1)
    said = {"counts": "counted 1", "counts nothing": "may have printed", "has not begun": "bad-request."}
    assert said[state] in job.message and str(printer.pile()) == "1" * (state != "has not begun")


@BOTH_WAYS
def test_busy_from_a_printer_that_keeps_the_job_is_not_believed(owner, raster, answer_first_upload, one_step):
    printer = raster(one_step=one_step)
    printer.describe_job = without_counters(printer.describe_job)
    answer_first_upload(Status.BUSY)
    assert (finish(submit(owner, "raster", numbered(1))).state_keyword, str(printer.pile())) == (
        "completed",
        "1",
    )


@BOTH_WAYS
def test_a_name_that_is_refused_with_nothing_printed_goes_in_ascii_as_a_new_job(owner, raster, one_step):
    def admit(request):
        status, job = real(request)
        if request.code in UPLOADS and not job.name.isascii():
            printer.end(job, ABORTED, "aborted-by-system")
            printer.admitted.job = None
            return Status.BAD_REQUEST, None
        return status, job

    printer = raster(one_step=one_step)
    real, printer.admit = printer.admit, admit
    assert finish(submit(owner, "raster", numbered(1), name="Café")).state_keyword == "completed"
    first, second = (job.name.split() for job in printer.jobs.values())
    assert (second[0], str(printer.pile())) == ("Cafe", "1") and first[1] != second[1]


@BOTH_WAYS
@pytest.mark.parametrize("kept", [False, True])
def test_a_printer_too_busy_to_say_whether_it_kept_the_job_is_asked_later(
    owner, raster, answer_first_upload, one_step, kept
):
    printer = raster(one_step=one_step)
    if kept:
        answer_first_upload(Status.BUSY)
    else:
        printer.fail(UPLOADS[not one_step], Status.BUSY)
    printer.fail(Operation.GET_JOB_ATTRIBUTES, Status.BUSY, times=int(not one_step))
    printer.fail(Operation.GET_JOBS, Status.BUSY)
    job = finish(submit(owner, "raster", numbered(1)))
    assert (job.state_keyword, str(printer.pile()), len(uploads(printer))) == ("completed", "1", 2 - kept)


def test_a_job_that_is_printing_in_spite_of_busy_is_left_to_finish(owner, raster, answer_first_upload):
    printer = raster(hold=True)
    printer.describe_job = without_counters(printer.describe_job)
    answer_first_upload(Status.BUSY)
    job = submit(owner, "raster", FOUR, ONE_SIDED)
    forward(3)
    printer.resume()
    assert (finish(job).state_keyword, str(printer.pile()), len(uploads(printer))) == (
        "completed",
        "1 2 3 4",
        1,
    )


def test_a_refused_job_that_cannot_be_canceled_does_not_go_again(
    owner, raster, answer_first_upload, monkeypatch
):
    monkeypatch.setattr("ippgateway.outbound.refusals._PAUSES_TO_STOP", [0])
    printer = raster(hold=True)
    answer_first_upload(Status.BUSY)
    printer.fail(Operation.CANCEL_JOB, Status.NOT_POSSIBLE)
    job = submit(owner, "raster", FOUR, ONE_SIDED)
    forward(3)
    printer.resume()
    assert (finish(job).state_keyword, str(printer.pile()), len(uploads(printer))) == (
        "completed",
        "1 2 3 4",
        1,
    )


@pytest.mark.parametrize("status", [Status.DOCUMENT_FORMAT_ERROR, Status.BAD_REQUEST, Status.BUSY])
def test_a_sheet_that_comes_out_after_the_cancel_counts(owner, raster, answer_first_upload, status):
    def end(job, state, reason):
        if state == CANCELED:
            printer._print(job.waiting[0], time.monotonic() + 1)
            printer.tray.append(job.waiting.popleft())
        really_end(job, state, reason)

    def describe_job(job):
        attributes = really_describe(job)
        if not job.ended:
            attributes.put("job-state-reasons", "job-incoming", "job-printing")
        return attributes

    printer = raster(hold=True, attributes=GZIP)
    really_end, really_describe = printer.end, printer.describe_job
    printer.end, printer.describe_job = end, describe_job
    answer_first_upload(status)
    job = finish(submit(owner, "raster", FOUR, ONE_SIDED))
    assert (job.state_keyword, str(printer.pile()), len(uploads(printer))) == ("aborted", "1", 1)
    assert job.message.endswith("The printer counted 1 of its 4 sides.")


def test_busy_is_no_failed_try_though_the_printer_could_not_say_more(owner, raster, settings):
    settings.MAX_ATTEMPTS = 1
    printer = raster(one_step=True)
    printer.fail(Operation.PRINT_JOB, Status.BUSY)
    printer.fail(Operation.GET_JOBS, Status.BUSY)
    assert (finish(submit(owner, "raster", numbered(1))).state_keyword, str(printer.pile())) == (
        "completed",
        "1",
    )


def test_a_job_that_is_forgotten_before_its_cancel_may_have_printed(
    owner, raster, answer_first_upload, monkeypatch
):
    def too_late(*arguments):
        printer.resume()
        wait_until(lambda: printer.printed and not printer.jobs)
        cancel_job(*arguments)

    printer, cancel_job = raster(hold=True, forget_jobs=True), PrinterClient.cancel_job
    monkeypatch.setattr(PrinterClient, "cancel_job", too_late)
    answer_first_upload(Status.BUSY)
    assert finish(submit(owner, "raster", numbered(1))).outcome_unknown
    assert (str(printer.pile()), len(uploads(printer))) == ("1", 1)


def test_a_refused_pdf_goes_as_raster_where_a_job_is_processing_from_its_creation(owner, office, device):
    def describe_job(job):
        attributes = really_describe(job)
        if job.document is None:
            attributes.put("time-at-processing", 1)
            attributes.put("job-state", 5)
            attributes.put("job-state-reasons", "job-incoming")
        return attributes

    really_describe, device.describe_job = without_counters(device.describe_job), describe_job
    device.fail(Operation.SEND_DOCUMENT, Status.DOCUMENT_FORMAT_ERROR)
    assert finish(submit(owner, office)).state_keyword == "completed"
    assert [job.format for job in device.printed] == ["image/urf"]
