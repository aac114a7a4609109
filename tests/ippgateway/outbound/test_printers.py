"""The rows of a real printer's life: off, busy, stopped, forgetful, fussy."""

import pytest

from ippcaps.explain import explain
from ippcodec import Operation, Status
from ippgateway.outbound import devices, setup
from jobs import catalog, control, lifecycle
from jobs.fleet import printers, queues
from jobs.models import Printer
from jobs.reports import status
from tests.support.documents import pdf
from tests.support.domain import finish, forward, submit
from tests.support.fake_printer import FakePrinter, self_signed


def now(job):
    job = lifecycle.load(job.id)
    return job.state_keyword, *status.of(job)


def asked(device, operation):
    return sum(request.code == operation for request in device.requests)


def test_a_pdf_goes_byte_for_byte_and_the_printers_counts_are_kept(owner, office, device):
    document = pdf("as it is")
    job = finish(submit(owner, office, document, name="Report"))
    (printed,) = device.printed
    assert (printed.document, printed.user, printed.attributes.first("sides")) == (
        document,
        "owner",
        "one-sided",
    )
    assert printed.name.startswith(f"Report #{job.id}-")
    assert (job.state_keyword, job.reasons) == ("completed", ["job-completed-successfully"])
    assert (job.pages, job.impressions_completed, job.sheets_completed) == (1, 1, 1)


@pytest.mark.parametrize(
    ("trouble", "mend", "words"),
    [
        (FakePrinter.off, FakePrinter.on, explain("offline-report").text.lower()),
        (lambda p: setattr(p, "busy", True), lambda p: setattr(p, "busy", False), "busy"),
        (lambda p: setattr(p, "accepting", False), lambda p: setattr(p, "accepting", True), "not accepting"),
        (lambda p: p.stop("media-empty-error"), FakePrinter.resume, "paper"),
    ],
    ids=["off", "busy", "not accepting", "out of paper"],
)
def test_a_job_waits_with_the_reason_and_prints_unaided(owner, office, device, trouble, mend, words):
    trouble(device)
    job = submit(owner, office)
    forward(8)
    state, _, message = now(job)
    assert state == "pending" and words in message.lower()
    assert Printer.objects.get().retry_at is not None
    mend(device)
    assert (finish(job).state_keyword, len(device.printed)) == ("completed", 1)


def test_a_jam_in_mid_job_shows_on_the_job_and_clears(owner, office, device):
    device.hold = True
    job = submit(owner, office)
    forward()
    assert now(job)[:2] == ("processing", ["job-printing"])
    device.stop("media-jam-error")
    forward(6)
    state, _, message = now(job)
    assert state == "processing-stopped" and "jam" in message.lower()
    device.resume()
    assert finish(job).state_keyword == "completed"


def test_nothing_follows_a_pdf_that_the_printer_may_yet_refuse(owner, office, device):
    device.hold = True
    jobs = [submit(owner, office) for _ in range(3)]
    forward(4)
    assert [now(job)[0] for job in jobs] == ["processing", "pending", "pending"]


def test_a_cancel_reaches_the_printer_even_after_an_outage(owner, office, device):
    device.hold = True
    job = submit(owner, office)
    forward()
    device.off()
    control.cancel(owner, job.id)
    forward(2)
    assert "processing-to-stop-point" in now(job)[1]
    device.on()
    assert (finish(job).state_keyword, job.reasons) == ("canceled", ["job-canceled-by-user"])
    assert (device.jobs[1].state, device.printed) == (7, [])


def test_a_cancel_that_comes_too_late_says_so(owner, office, device):
    device.hold = True
    job = submit(owner, office)
    forward()
    device.resume()
    control.cancel(owner, job.id)
    assert finish(job).state_keyword == "completed" and "too late" in job.message


@pytest.mark.parametrize(("end", "state"), [(FakePrinter.cancel, "canceled"), (FakePrinter.abort, "aborted")])
def test_an_end_at_the_device_is_our_end_too(owner, office, device, end, state):
    device.hold = True
    job = submit(owner, office)
    forward()
    end(device, 1)
    assert (finish(job).state_keyword, asked(device, Operation.SEND_DOCUMENT)) == (state, 1)


@pytest.mark.parametrize("omit_job_id", [False, True])
def test_a_job_that_is_forgotten_at_once_is_completed_but_unconfirmed(owner, office, device, omit_job_id):
    device.forget_jobs, device.omit_job_id = True, omit_job_id
    job = finish(submit(owner, office))
    assert (job.state_keyword, job.reasons, len(device.printed)) == ("completed", ["printsvc-unconfirmed"], 1)


def test_create_job_without_send_document_means_print_job(owner, admin, office, device):
    listed = [
        code for code in device.attributes.all("operations-supported") if code != Operation.SEND_DOCUMENT
    ]
    device.attributes.put("operations-supported", *listed)
    setup.refresh_printer(admin, office)
    assert finish(submit(owner, office)).state_keyword == "completed"
    assert (asked(device, Operation.CREATE_JOB), asked(device, Operation.PRINT_JOB)) == (0, 1)


def test_a_send_document_that_is_listed_but_refused_is_remembered(owner, office, device):
    device.fail(Operation.SEND_DOCUMENT, Status.OPERATION_NOT_SUPPORTED)
    assert [finish(submit(owner, office)).state_keyword for _ in range(2)] == ["completed"] * 2
    assert (asked(device, Operation.CREATE_JOB), len(device.printed), device.jobs[1].state) == (1, 2, 7)


def test_a_job_that_keeps_breaking_the_printer_stops_and_the_queue_goes_on(owner, office, device, settings):
    device.fail(Operation.SEND_DOCUMENT, "drop-during", times=settings.MAX_ATTEMPTS)
    bad, good = submit(owner, office), submit(owner, office, pdf("good"))
    assert finish(bad).state_keyword == "aborted" and "printsvc-too-many-attempts" in bad.reasons
    assert finish(good).state_keyword == "completed"
    assert [printed.document for printed in device.printed] == [pdf("good")]


def test_a_refused_option_aborts_the_job_with_the_printers_reason(owner, office, device):
    device.fail(Operation.CREATE_JOB, Status.CONFLICTING_ATTRIBUTES)
    job = finish(submit(owner, office))
    assert job.state_keyword == "aborted" and "conflict" in job.message


def test_a_refused_pdf_goes_once_more_as_raster(owner, office, device):
    device.fail(Operation.SEND_DOCUMENT, Status.DOCUMENT_UNPRINTABLE_ERROR)
    assert finish(submit(owner, office)).state_keyword == "completed"
    assert [printed.format.partition("/")[0] for printed in device.printed] == ["image"]
    device.fail(Operation.SEND_DOCUMENT, Status.DOCUMENT_FORMAT_ERROR, times=2)
    assert finish(submit(owner, office)).reasons[0] == "document-format-error"
    assert asked(device, Operation.SEND_DOCUMENT) == 4


def test_a_pdf_that_is_aborted_as_unprintable_goes_as_raster_only_if_nothing_came_out(owner, office, device):
    for came_out, state in [(0, "completed"), (1, "aborted")]:
        device.hold = True
        job = submit(owner, office)
        forward()
        remote = device.jobs[max(device.jobs)]
        remote.impressions = came_out
        device.abort(remote.id, "document-unprintable-error")
        device.resume()
        assert (finish(job).state_keyword, len(device.printed)) == (state, 1)


def test_a_changed_certificate_makes_jobs_wait_until_an_admin_trusts_it(owner, admin):
    with FakePrinter(tls=True) as device:
        setup.add_printer(admin, name="secure", uri=device.uri)
        device.tls, before = self_signed(), len(device.requests)
        job = submit(owner, "secure")
        forward(3)
        assert "certificate" in now(job)[2] and len(device.requests) == before
        printer = Printer.objects.get()
        assert printer.reasons == ["printsvc-certificate-changed"]
        printers.trust_certificate(admin, "secure", printer.offered_certificate)
        assert finish(job).state_keyword == "completed"


def test_the_background_refresh_brings_state_media_and_supplies(office, device):
    device.stop("toner-empty-error")
    device.attributes.put("media-ready", "iso_a5_148x210mm")
    device.attributes.remove("media-col-ready")
    device.attributes.put("marker-levels", *[7] * len(device.attributes.all("marker-levels")))
    assert catalog.by_name(office).offer.attributes.all("media-ready") != ["iso_a5_148x210mm"]
    devices.refresh(Printer.objects.get().id)
    view = catalog.by_name(office)
    assert (view.stopped, view.printer.reasons, view.printer.supplies[0]["level"]) == (
        True,
        ["toner-empty-error"],
        7,
    )
    assert view.offer.attributes.all("media-ready") == ["iso_a5_148x210mm"]


def test_paper_that_is_not_loaded_is_the_jobs_reason_and_can_hold_it_back(owner, admin, office, device):
    queues.update(admin, office, wait_for_media=True)
    odd, usual = submit(owner, office, options={"media": "A5"}), submit(owner, office)
    assert finish(usual).state_keyword == "completed"
    state, reasons, message = now(odd)
    assert (state, reasons) == ("pending", ["resources-are-not-ready"]) and "A5" in message
    device.attributes.put("media-ready", "iso_a5_148x210mm")
    device.attributes.remove("media-col-ready")
    setup.refresh_printer(admin, office)
    assert finish(odd).state_keyword == "completed"
