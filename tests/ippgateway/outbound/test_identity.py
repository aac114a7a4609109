"""DHCP gives a printer's address to another device, and the printer a new one."""

import socket
import time
import uuid

import pytest
from django.utils import timezone

from ippcodec import Operation
from ippgateway.discovery.models import DiscoveredPrinter
from ippgateway.outbound import devices, setup
from ippgateway.outbound.client import multicast
from jobs import control, lifecycle
from jobs.errors import Invalid
from jobs.fleet import identities
from jobs.models import Printer, PrinterAttribute
from jobs.models.named import new_revision
from jobs.reports import status
from tests.support.domain import finish, forward, submit
from tests.support.fake_printer import FakePrinter, self_signed
from tests.support.programs import ippeveprinter, wait_until


@pytest.fixture
def stranger(office, device):
    """Calling it puts it at the printer's address."""
    other = FakePrinter(device.attributes, port=device.port)
    other.attributes.put("printer-uuid", uuid.uuid4().urn)

    def arrive():
        device.off()
        other.on()
        return other

    yield arrive
    other.off()


def accept(admin, **how):
    return setup.accept_replacement(admin, "office", Printer.objects.get().stranger.fingerprint, **how)


def announce(device, at):
    DiscoveredPrinter.objects.create(
        service=at.uri,
        uri=at.uri,
        uuid=device.attributes.first("printer-uuid").removeprefix("urn:uuid:"),
        seen_at=timezone.now(),
    )


def test_knowing_the_device_costs_no_request(owner, office, device):
    device.requests.clear()
    finish(submit(owner, office))
    assert [request.code for request in device.requests].count(Operation.GET_PRINTER_ATTRIBUTES) == 1


def test_a_stranger_gets_nothing_until_an_admin_accepts_it(owner, admin, office, device, stranger):
    other = stranger()
    other.versions = [(1, 1)]
    job = submit(owner, office)
    forward(3)
    printer = Printer.objects.get()
    assert {request.code for request in other.requests} == {Operation.GET_PRINTER_ATTRIBUTES}
    assert "Another device" in status.of(lifecycle.load(job.id)).message
    assert (printer.reasons, printer.quirks["version"]) == (["printsvc-device-changed"], "2.0")
    with pytest.raises(Invalid, match="not the device"):
        setup.accept_replacement(admin, office, identities.of(printer).fingerprint)
    accept(admin)
    assert (finish(job).state_keyword, len(other.printed), device.printed) == ("completed", 1, [])


def test_jobs_go_on_unaided_when_the_printer_is_back(owner, office, device, stranger):
    other, job = stranger(), submit(owner, office)
    forward(2)
    other.off()
    device.on()
    assert (finish(job).state_keyword, Printer.objects.get().offered_device) == ("completed", {})


@pytest.mark.parametrize("has_a_job", [False, True])
@pytest.mark.parametrize("accepted", [False, True])
def test_a_job_in_flight_is_not_judged_by_a_stranger(
    owner, admin, office, device, stranger, has_a_job, accepted
):
    device.hold = True
    job = submit(owner, office)
    forward()
    other = stranger()
    other.hold = True
    if has_a_job:  # With our job's id, and nothing to tell it from ours.
        other.take_job("").uuid = ""
    control.cancel(owner, job.id)
    forward(3)
    assert lifecycle.load(job.id).in_flight and not lifecycle.load(job.id).outcome_unknown
    if accepted:
        accept(admin)
        assert finish(job).outcome_unknown or job.state_keyword == "canceled"
    else:
        other.off()
        device.resume()
        device.on()
        assert finish(job).state_keyword == "completed"
    assert Operation.CANCEL_JOB not in {request.code for request in other.requests}


def test_a_printer_that_makes_up_uuids_can_be_known_by_its_model(owner, admin, office, stranger):
    other = stranger()
    setup.refresh_printer(admin, office)
    accept(admin, uuid_varies=True)
    other.attributes.put("printer-uuid", uuid.uuid4().urn)
    assert finish(submit(owner, office)).state_keyword == "completed"
    other.attributes.put("printer-make-and-model", "Another")
    assert setup.refresh_printer(admin, office).offered_device


def test_a_row_with_no_identity_takes_the_first_that_it_meets(owner, admin, office, stranger):
    PrinterAttribute.objects.filter(name="printer-uuid").delete()
    Printer.objects.update(revision=new_revision())
    assert finish(submit(owner, office)).state_keyword == "completed"
    stranger()
    assert setup.refresh_printer(admin, office).offered_device


def test_a_printer_is_followed_to_where_it_answers_as_itself(owner, office, device, stranger):
    other, job = stranger(), submit(owner, office)
    with FakePrinter() as impostor, FakePrinter(device.attributes) as moved:
        announce(device, impostor)
        forward(3)
        assert Printer.objects.get().uri == other.uri
        announce(device, moved)
        assert (finish(job).state_keyword, Printer.objects.get().uri) == ("completed", moved.uri)
    assert (len(moved.printed), other.jobs, impostor.jobs) == (1, {}, {})


def test_a_printer_that_has_moved_must_show_its_pinned_certificate(admin):
    with FakePrinter(tls=True) as device:
        setup.add_printer(admin, name="secure", uri=device.uri)
    with FakePrinter(device.attributes) as moved:
        announce(device, moved)
        for moved.tls in (None, self_signed()):
            assert (setup.refresh_printer(admin, "secure").uri, moved.requests) == (device.uri, [])
        moved.tls = device.tls
        for _ in range(2):
            devices.refresh(Printer.objects.get().id)
        assert (Printer.objects.get().uri, Printer.objects.get().ready) == (moved.uri, True)


def test_a_device_that_is_added_twice_is_a_warning(admin, office, device):
    with FakePrinter() as other:
        assert identities.warnings(setup.add_printer(admin, name="other", uri=other.uri)) == []
    twin = setup.add_printer(admin, name="twin", uri=device.uri.replace("127.0.0.1", "localhost"))
    assert identities.warnings(twin)[0].startswith("twin is the same device as office,")


def test_a_local_name_needs_no_help_from_the_system(admin, monkeypatch):
    """Avahi answers for this machine's name."""
    resolve, host = socket.getaddrinfo, f"{socket.gethostname().partition('.')[0].lower()}.local"
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda *a, **k: resolve(*a, **k | {"flags": socket.AI_NUMERICHOST})
    )
    with ippeveprinter() as printer:
        wait_until(lambda: multicast.look_up(host, time.monotonic() + 1))
        multicast._known.clear()
        assert setup.add_printer(admin, name="near", uri=f"{host}:{printer.port}").ready
