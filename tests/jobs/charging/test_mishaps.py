"""Printers that count badly or go away, and what operators do about money."""

from dataclasses import replace
from decimal import Decimal

import pytest

from jobs import control
from jobs.charging import balances, terms
from jobs.errors import Forbidden
from jobs.fleet import queues
from jobs.models import AuditEntry, Printer
from jobs.people.access import Actor
from tests.jobs.charging.conftest import balance, cost
from tests.support import domain
from tests.support.documents import pdf
from tests.support.fake_printer import CANCELED, COMPLETED, FakePrinter


@pytest.fixture
def pupil(school, owner):
    school.group("pupils", owner, allowance="1.00")
    return owner


def run(pupil, device, state, *counts):
    """Five sides. The printer gives each count in turn, the last as it ends the job."""
    job = domain.submit(pupil, "hall", pdf(pages=5))
    domain.forward()
    at_printer = device.jobs[max(device.jobs)]
    for count in counts[:-1]:
        at_printer.impressions = count
        domain.forward()
    at_printer.impressions = counts[-1]
    device.end(at_printer, state, "none")
    return domain.finish(job)


@pytest.mark.parametrize(("usual", "price", "marked"), [(0, "0.25", True), (5, "0.00", False)])
def test_nought_is_no_count_from_a_printer_that_always_says_so(school, pupil, usual, price, marked):
    device = school.printer("hall", device=FakePrinter(hold=True))
    run(pupil, device, COMPLETED, usual)
    job = run(pupil, device, CANCELED, 0)
    assert (cost(job), job.bill.to_review) == (price, marked)


@pytest.mark.parametrize(("last", "price"), [(None, "0.25"), (0, "0.25"), (2, "0.10")])
def test_a_count_from_half_way_is_not_that_of_a_completed_job(school, pupil, last, price):
    device = school.printer("hall", device=FakePrinter(hold=True))
    assert cost(run(pupil, device, COMPLETED, 2, last)) == price


def test_a_job_waits_for_its_owner_again_if_its_printer_leaves_the_pool(school, pupil, admin):
    hall, _ = school.printer("hall"), school.printer("library", "0.02")
    queues.update(admin, "hall", printers=["hall", "library"])
    job = domain.submit(pupil, "hall", pdf(pages=2), {"job-hold-until": "indefinite"})
    control.release(pupil, job.id, "library")
    queues.update(admin, "hall", printers=["hall"])
    domain.forward()
    job.refresh_from_db()
    assert (job.reasons, hall.printed) == (["printsvc-awaiting-release"], [])
    assert "library" in job.message
    domain.finish(control.release(pupil, job.id, "hall"))
    assert (len(hall.printed), cost(job), balance(pupil)) == (1, "0.10", "0.90")


def test_a_job_from_before_the_sign_in_switch_is_no_way_around_it(school, pupil, admin):
    school.printer("hall")
    job = domain.submit(Actor(address="127.0.0.1", claimed_name="owner"), "hall")
    terms.require_sign_in(admin, True)
    desktop = replace(pupil, address="127.0.0.1", claimed_name="owner")
    control.cancel(desktop, job.id)
    with pytest.raises(Forbidden, match="without the sign-in"):
        control.restart(desktop, job.id)
    assert control.restart(admin, job.id).waiting


def test_prices_top_ups_and_refunds_are_in_the_audit_trail(school, pupil, admin, operator):
    school.printer("hall")
    job = domain.finish(domain.submit(pupil, "hall", pdf(pages=2)))
    AuditEntry.objects.all().delete()
    terms.set_prices(admin, Printer.objects.get(), {"color": Decimal("0.30")})
    balances.top_up(operator, "owner", Decimal(2), "Cash")
    balances.refund(operator, job.id, Decimal("0.04"))
    entries = AuditEntry.objects.order_by("id").values_list("actor", "verb", "subject", "before", "after")
    assert list(entries) == [
        (admin.name, "changed", "hall", {"color_price": "0.20"}, {"color_price": "0.30"}),
        (
            *(operator.name, "topped_up", "owner"),
            *({"top_ups": "0.00", "note": None}, {"top_ups": "2.00", "note": "Cash"}),
        ),
        (operator.name, "refunded", f"#{job.id} of owner", {"charge": "0.10"}, {"charge": "0.06"}),
    ]
