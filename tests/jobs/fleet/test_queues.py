import pytest

from ippcodec import from_json
from ippgateway.outbound import setup
from jobs import catalog, control, errors
from jobs.fleet import printers, queues
from jobs.intake import sample_page
from jobs.models import Printer, Queue
from jobs.models.named import new_revision
from tests.support.domain import finish, submit
from tests.support.programs import free_port


@pytest.mark.parametrize("name", ["", "two words", "a/b", "-x", "é", "x\n", "x" * 128, "OFFICE"])
def test_a_name_is_a_slug_and_unique_without_regard_to_case(admin, office, device, name):
    for add in (
        lambda: queues.create(admin, name=name, printers=[office]),
        lambda: setup.add_printer(admin, name=name, uri=device.uri),
    ):
        with pytest.raises(errors.Invalid) as refusal:
            add()
        assert refusal.value.field == "name"


def test_a_printer_that_does_not_answer_is_not_added(admin):
    with pytest.raises(errors.Invalid) as refusal:
        setup.add_printer(admin, name="gone", uri=f"ipp://127.0.0.1:{free_port()}/ipp/print")
    assert (refusal.value.field, Printer.objects.count(), Queue.objects.count()) == ("uri", 0, 0)


def test_defaults_and_enforced_options_reach_the_printer(owner, admin, office, device):
    queues.update(
        admin,
        office,
        defaults=from_json({"sides": "two-sided-long-edge"}),
        enforced=from_json({"print-color-mode": "monochrome"}),
    )
    finish(submit(owner, office, options={"print-color-mode": "color"}, strict=False))
    sent = device.printed[0].attributes
    assert (sent.first("sides"), sent.first("print-color-mode")) == ("two-sided-long-edge", "monochrome")


def test_an_unsupported_default_is_refused_and_changes_nothing(admin, office):
    with pytest.raises(errors.Unsupported):
        queues.update(admin, office, location="Hall", defaults=from_json({"media": "iso_a0_841x1189mm"}))
    assert catalog.by_name(office).queue.location != "Hall"


def test_a_queue_is_read_once_until_any_process_changes_it(office, django_assert_num_queries):
    offer = catalog.by_name(office).offer
    with django_assert_num_queries(1):
        assert catalog.by_name(office).offer is offer
    Queue.objects.update(paused=True, status_revision=new_revision())
    assert catalog.by_name(office).queue.paused and catalog.by_name(office).offer is offer
    Queue.objects.update(allow_raw=True, revision=new_revision())
    assert "application/vnd.cups-raw" in catalog.by_name(office).offer.passthrough


def test_one_queue_is_the_default(admin, office):
    assert catalog.default().queue.name == office
    queues.update(admin, office, is_default=True)
    queues.create(admin, name="new", printers=[office], is_default=True)
    assert catalog.default().queue.name == "new" and not catalog.by_name(office).queue.is_default


def test_a_queue_goes_only_when_it_is_empty_and_its_history_stays(owner, admin, office):
    job = submit(owner, office)
    with pytest.raises(errors.NotPossible, match="unfinished"):
        queues.remove(admin, office)
    control.cancel(owner, job.id)
    queues.remove(admin, office)
    job.refresh_from_db()
    assert (job.queue, job.queue_name) == (None, office)


def test_removing_a_printer_loses_no_waiting_job(owner, admin, office, device):
    job = submit(owner, office)
    printers.remove(admin, office)
    assert catalog.by_name(office).stopped
    with pytest.raises(errors.NotAccepting):
        submit(owner, office)
    setup.add_printer(admin, name="spare", uri=device.uri)
    queues.update(admin, office, printers=["spare"])
    assert finish(job).printer_name == "spare"
    assert catalog.by_name(office).queue.accepting


def test_a_removed_printers_jobs_move_all_together_or_not_at_all(owner, admin, office, device):
    setup.add_printer(admin, name="spare", uri=device.uri)
    queues.create(admin, name="pool", printers=[office, "spare"])
    queues.create(admin, name="second", printers=[office])
    queues.update(admin, "second", allow_raw=True)
    plain, held, pooled = submit(owner, office), submit(owner, "second"), submit(owner, "pool")
    control.hold(owner, held.id)
    raw = submit(owner, "second", b"^XA^FDHello^FS^XZ")
    assert set(printers.waiting_for(printers.by_name(office))) == {plain, held, raw}
    for nowhere in ("second", "absent", "a\0"):
        with pytest.raises(errors.Invalid, match="with another printer"):
            setup.remove_printer(admin, office, nowhere)
    with pytest.raises(errors.NotPossible, match=f"Job {raw.id} cannot go to spare"):
        setup.remove_printer(admin, office, "spare")
    assert catalog.workload(catalog.by_name(office).queue.id).jobs == 1

    control.cancel(owner, raw.id)
    assert setup.remove_printer(admin, office, "spare") == 2
    assert [finish(job).printer_name for job in (plain, pooled)] == ["spare", "spare"]
    held.refresh_from_db()
    assert (held.queue_name, held.state_keyword) == ("spare", "pending-held")
    assert {view.queue.name: view.queue.accepting for view in catalog.every()} == {
        "pool": True,
        "second": False,
        "spare": True,
    }


def test_the_test_page_prints(admin, office, device):
    job = finish(sample_page.submit(admin, office, "web"))
    assert (job.state_keyword, job.warnings, len(device.printed)) == ("completed", [], 1)
