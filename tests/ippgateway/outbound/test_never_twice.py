"""Lost replies, restarts and dead workers. A document goes again only on the printer's word."""

from importlib import import_module

import pytest
from django.apps import apps
from django.db.migrations import AddField

from ippcodec import Operation, Status
from ippgateway.outbound import forwarding, setup
from ippgateway.outbound.client import PrinterClient
from jobs import control, errors, lifecycle
from jobs.delivery import dispatch
from jobs.delivery.lease import Lease
from jobs.fleet import queues
from jobs.models import Delivery
from jobs.storage import spool
from tests.support.documents import pdf
from tests.support.domain import finish, forward, submit
from tests.support.fake_printer import FakePrinter


class Killed(BaseException):
    """Leaves the rows as kill -9 would."""


@pytest.fixture(params=[Operation.SEND_DOCUMENT, Operation.PRINT_JOB], ids=lambda code: code.keyword)
def upload(request, admin, office, device):
    """The operation that carries documents to `device`."""
    if request.param == Operation.PRINT_JOB:
        listed = [
            code for code in device.attributes.all("operations-supported") if code != Operation.CREATE_JOB
        ]
        device.attributes.put("operations-supported", *listed)
        setup.refresh_printer(admin, office)
    return request.param


@pytest.mark.parametrize("fault", ["drop-during", "drop-after", "stall-after", "endless-after"])
def test_after_a_broken_upload_the_printer_is_asked_and_it_prints_once(
    owner, office, device, upload, fault, settings
):
    settings.UPLOAD_TIMEOUT, settings.MAX_REPLY_SIZE = 1, 1 << 20
    device.fail(upload, fault)
    job = finish(submit(owner, office))
    assert (job.state_keyword, job.reasons, len(device.printed)) == (
        "completed",
        ["job-completed-successfully"],
        1,
    )


@pytest.mark.parametrize("fault", ["drop-before", Status.INTERNAL_ERROR])
def test_an_upload_that_left_no_trace_goes_again_only_where_the_printer_can_say_so(
    owner, office, device, upload, fault
):
    device.fail(upload, fault)
    job = finish(submit(owner, office))
    if upload == Operation.SEND_DOCUMENT:
        assert (job.state_keyword, len(device.printed), device.jobs[1].state) == ("completed", 1, 7)
    elif job.outcome_unknown:
        assert not device.printed
    else:  # The reset was quick enough to come before the document's first byte.
        assert (fault, job.state_keyword, len(device.printed)) == ("drop-before", "completed", 1)


def test_a_lost_reply_to_create_job_leaves_no_empty_job_behind(owner, office, device):
    device.fail(Operation.CREATE_JOB, "drop-after")
    assert finish(submit(owner, office)).state_keyword == "completed"
    assert [job.state for job in device.jobs.values()] == [7, 9]


@pytest.mark.parametrize(("printed", "copies"), [(True, 1), (False, 2)])
def test_when_the_printer_cannot_say_a_person_does_and_the_queue_moves_on(
    owner, office, device, upload, printed, copies
):
    device.forget_jobs = True
    device.fail(upload, "drop-after")
    doubted, following = submit(owner, office, pdf("doubted")), submit(owner, office)
    assert (finish(doubted).state_keyword, doubted.reasons) == ("pending-held", ["printsvc-outcome-unknown"])
    assert finish(following).state_keyword == "completed"
    for act in (
        control.release,
        control.hold,
        lambda *job: control.change(*job, doubted.attributes, name="x"),
    ):
        with pytest.raises(errors.NotPossible):
            act(owner, doubted.id)
    assert finish(control.settle(owner, doubted.id, printed=printed)).state_keyword == "completed"
    assert [job.document for job in device.printed].count(pdf("doubted")) == copies


@pytest.mark.parametrize("reused", [False, True])
def test_a_restart_that_loses_a_job_is_noticed_and_a_strangers_job_is_left_alone(
    owner, office, device, upload, reused
):
    device.hold, device.booted = True, device.booted - 100
    job = submit(owner, office)
    forward()
    device.restart()
    if reused:
        stranger = device.take_job("Someone else's")
        control.cancel(owner, job.id)
    finish(job)
    if reused:
        assert (job.state_keyword, stranger.id, stranger.state) == (
            "canceled",
            1,
            5,
        ) and "may have printed" in job.message
    else:
        assert job.outcome_unknown and "restarted" in job.message


def test_a_printer_that_stays_silent_does_not_keep_a_job_for_ever(owner, office, device, settings):
    device.hold = True
    job = submit(owner, office)
    forward()
    device.off()
    forward(3)
    assert lifecycle.load(job.id).state_keyword == "processing-stopped"
    settings.OUTCOME_TIMEOUT = 0
    assert finish(job).outcome_unknown


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("call", ["status", "create_job", "send_document", "job"])
def test_a_worker_may_die_on_either_side_of_any_request(owner, office, device, monkeypatch, call, when):
    real = getattr(PrinterClient, call)

    def die(*arguments, **options):
        if when == "after":
            real(*arguments, **options)
        raise Killed

    job = submit(owner, office)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(PrinterClient, call, die)
        forward()
    assert Lease.take(job.id) is None  # Not until the lease has run out.
    assert (finish(job).state_keyword, len(device.printed)) == ("completed", 1)
    assert all(remote.state >= 7 for remote in device.jobs.values())


def test_a_worker_that_thaws_just_before_its_upload_prints_nothing_more(
    owner, office, device, upload, monkeypatch
):
    call = "send_document" if upload == Operation.SEND_DOCUMENT else "print_job"
    real, job = getattr(PrinterClient, call), submit(owner, office)

    def freeze(*arguments, check):
        monkeypatch.undo()
        finish(job)  # Another worker, meanwhile.
        return real(*arguments, check=lambda: None)  # The worst case: it has passed its last check.

    monkeypatch.setattr(PrinterClient, call, freeze)
    forwarding.advance(dispatch.claim(job.queue_id))
    forward(3)
    job.refresh_from_db()
    assert len(device.printed) == 1
    assert job.state_keyword == "completed" if upload == Operation.SEND_DOCUMENT else job.outcome_unknown


@pytest.mark.parametrize("call", ["status", "create_job", "send_document", "job"])
def test_a_job_that_the_first_release_left_in_flight_finishes_once(owner, office, device, monkeypatch, call):
    def die(*arguments, **options):
        real(*arguments, **options)
        raise Killed

    real, documents = getattr(PrinterClient, call), [pdf("first"), pdf("second")]
    job = submit(owner, office, documents)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(PrinterClient, call, die)
        forward()
    added = import_module("jobs.migrations.0003_turns").Migration.operations
    for field in (each for each in added if isinstance(each, AddField)):
        apps.get_model("jobs", field.model_name).objects.update(**{field.name: field.field.get_default()})
    assert (finish(job).state_keyword, [each.document for each in device.printed]) == ("completed", documents)


def test_a_job_of_several_documents_goes_on_from_the_one_in_doubt(owner, office, device):
    documents = [pdf(f"part {number}") for number in range(3)]
    device.forget_jobs = True
    device.fail(Operation.SEND_DOCUMENT, None)
    device.fail(Operation.SEND_DOCUMENT, "drop-after")
    job = finish(submit(owner, office, documents))
    assert job.outcome_unknown
    assert finish(control.settle(owner, job.id, printed=True)).state_keyword == "completed"
    assert [printed.document for printed in device.printed] == documents


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_bytes(b"%PDF")])
def test_a_missing_spool_file_fails_its_job_alone(owner, office, damage):
    lost, following = submit(owner, office), submit(owner, office)
    damage(spool.path(lost.documents.get().file))
    assert (finish(lost).state_keyword, lost.reasons[0]) == ("aborted", "printsvc-document-missing")
    assert finish(following).state_keyword == "completed"


def test_a_fault_of_our_own_after_the_upload_never_sends_again(owner, office, device, monkeypatch):
    monkeypatch.setattr(PrinterClient, "job", lambda *_: 1 / 0)
    assert finish(submit(owner, office)).outcome_unknown
    assert (len(device.printed), Delivery.objects.get().step) == (1, "sent")


@pytest.fixture
def pool(admin, office):
    with FakePrinter() as spare:
        setup.add_printer(admin, name="spare", uri=spare.uri)
        queues.create(admin, name="pool", printers=[office, "spare"])
        yield spare


def test_a_pool_prefers_its_first_member_and_passes_over_a_sick_or_busy_one(owner, device, pool):
    assert finish(submit(owner, "pool")).printer_name == "office"
    device.off()
    assert finish(submit(owner, "pool")).printer_name == "spare"
    device.on()
    device.hold = True
    submit(owner, "pool")
    assert finish(submit(owner, "pool")).printer_name == "spare"
    assert (len(device.printed), len(pool.printed)) == (1, 2)


def test_a_pool_chooses_the_member_that_has_the_paper(owner, admin, pool):
    pool.attributes.put("media-ready", "iso_a5_148x210mm")
    pool.attributes.remove("media-col-ready")
    setup.refresh_printer(admin, "spare")
    assert finish(submit(owner, "pool", options={"media": "A5"})).printer_name == "spare"


def test_a_pool_does_not_fail_over_once_something_may_have_printed(owner, device, pool, settings):
    device.hold = True
    job = submit(owner, "pool")
    forward()
    device.off()
    settings.OUTCOME_TIMEOUT = 0
    assert finish(job).outcome_unknown and not pool.jobs
