"""Whatever becomes of a job or a person, the sums stay right. The fixture `school` audits them."""

import threading
from datetime import date
from decimal import Decimal
from unittest import mock

import pytest
from django.db import connection
from django.utils import timezone

from ippcodec import from_json
from jobs import control
from jobs.charging import balances, terms
from jobs.delivery.after_restore import after_restore
from jobs.errors import Invalid, LimitReached, NotPossible
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.models import Account, Bill, Delivery, Entry, Job, Printer, Seen, Step
from jobs.people import accounts
from jobs.storage import retention
from jobs.storage.database import write
from tests.jobs.charging import invariants
from tests.jobs.charging.conftest import balance, cost, query
from tests.printsvc.api.situations import in_doubt
from tests.support import domain
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter

HELD = {"job-hold-until": "indefinite"}
TEN = pdf(pages=10)


@pytest.fixture
def pupil(school, owner):
    school.hall = school.printer("hall")
    school.group("pupils", owner, allowance="1.00")
    return owner


def on(day):
    return mock.patch.object(timezone, "localdate", return_value=date.fromisoformat(day))


def test_a_job_that_never_started_costs_nothing(pupil):
    job = domain.submit(pupil, "hall", TEN)
    assert balance(pupil) == "0.50"
    control.cancel(pupil, job.id)
    assert (cost(job), balance(pupil)) == ("0.00", "1.00")
    assert not balances.statement(pupil.user)


def test_a_change_is_priced_anew_or_refused_whole(pupil):
    job = domain.submit(pupil, "hall", TEN, HELD)
    control.change(pupil, job.id, from_json({"copies": 2}))
    assert balance(pupil) == "0.00"
    with pytest.raises(LimitReached, match=r"costs 1.50 .* balance is 1.00"):
        control.change(pupil, job.id, from_json({"copies": 3}))
    assert Job.objects.get().attributes.first("copies") == 2
    control.change(pupil, job.id, from_json({"number-up": 2}), remove=["copies"])
    assert balance(pupil) == "0.75"


def test_a_move_is_paid_by_the_owner_at_the_new_price(school, pupil, operator):
    for name, price in (("dear", "0.11"), ("fair", "0.08"), ("free", None)):
        school.printer(name, price)
    job = domain.submit(pupil, "free", TEN, HELD)
    with pytest.raises(LimitReached):
        control.move(operator, job.id, "dear")
    assert (cost(job), job.queue_name) == (None, "free")
    for queue, left in (("fair", "0.20"), ("free", "1.00"), ("hall", "0.50")):
        control.move(operator, job.id, queue)
        assert balance(pupil) == left


def test_restarting_and_printing_again_are_paid_again(pupil, operator):
    job = domain.finish(domain.submit(pupil, "hall", pdf(pages=6)))
    domain.finish(control.restart(operator, job.id))
    assert (cost(job), balance(pupil)) == ("0.60", "0.40")
    submission.print_again(pupil, job.id, "rest")
    for again in (
        lambda: control.restart(pupil, job.id),
        lambda: submission.print_again(pupil, job.id, "rest"),
    ):
        with pytest.raises(LimitReached):
            again()
    assert (cost(job), job.state_keyword, balance(pupil)) == ("0.60", "completed", "0.10")


def test_a_retry_with_its_key_is_paid_once(pupil):
    assert len({domain.submit(pupil, "hall", pdf(pages=20), idempotency_key="k").id for _ in range(2)}) == 1
    assert balance(pupil) == "0.00"


def test_each_document_of_an_open_job_is_reserved_and_one_too_many_ends_it(pupil):
    job = submission.create(pupil, submission.JobRequest("hall", "ipp")).job
    for left in ("0.50", "0.00"):
        submission.add_document(pupil, job.id, Upload([TEN]), last=False)
        assert balance(pupil) == left
    with pytest.raises(LimitReached, match=r"costs 1\.50"):
        submission.add_document(pupil, job.id, Upload([TEN]), last=True)
    assert (cost(job), job.reasons, balance(pupil)) == ("0.00", ["account-limit-reached"], "1.00")


@pytest.mark.parametrize(
    ("state", "counted", "copies", "price"),
    [(9, 0, 1, "0.25"), (9, 4, 1, "0.20"), (9, 10**9, 1, "0.25"), (9, 5, 2, "0.50"), (7, 3, 2, "0.15")],
)
def test_the_printers_count_decides_where_it_can_be_true(school, pupil, state, counted, copies, price):
    device = school.printer("odd", device=FakePrinter(hold=True))
    job = domain.submit(pupil, "odd", pdf(pages=5), {"copies": copies})
    domain.forward()
    (at_printer,) = device.jobs.values()
    at_printer.impressions = counted
    device.end(at_printer, state, "none")
    assert (cost(domain.finish(job)), job.bill.to_review) == (price, False)


def test_a_cancel_with_no_count_is_charged_and_marked_for_a_refund(pupil, operator):
    job = in_doubt(domain.submit(pupil, "hall", TEN))
    Delivery.objects.update(step=Step.STOPPED, seen=Seen.BEGUN, impressions=10)
    control.cancel(pupil, job.id)
    assert (balance(pupil), list(balances.to_review(operator))) == ("0.50", [job])
    with pytest.raises(Invalid, match=r"Only 0\.50"):
        balances.refund(operator, job.id, Decimal("0.51"))
    balances.refund(operator, job.id, Decimal("0.20"), "Jam")
    assert (cost(job), balance(pupil), list(balances.to_review(operator))) == ("0.30", "0.70", [])
    balances.refund(operator, job.id)
    with pytest.raises(NotPossible):
        balances.refund(operator, job.id)
    assert balance(pupil) == "1.00"


@pytest.mark.parametrize("printed", [True, False])
def test_an_unknown_outcome_keeps_its_reservation_and_is_paid_once(pupil, printed):
    job = in_doubt(domain.submit(pupil, "hall", TEN))
    Delivery.objects.update(impressions=10, impressions_completed=2)
    assert balance(pupil) == "0.50"
    control.settle(pupil, job.id, printed=printed)
    if not printed:
        Delivery.objects.all().delete()  # It was made up, and has no file.
    assert (domain.finish(job).state_keyword, cost(job), balance(pupil)) == ("completed", "0.50", "0.50")


def test_print_again_and_then_a_cancel_is_not_free(pupil):
    job = in_doubt(domain.submit(pupil, "hall", TEN))
    Delivery.objects.update(impressions=10, impressions_sent=6)
    control.settle(pupil, job.id, printed=False)
    control.cancel(pupil, job.id)
    assert (cost(job), job.bill.to_review, balance(pupil)) == ("0.30", True, "0.70")
    control.restart(pupil, job.id)
    control.cancel(pupil, job.id)
    assert balance(pupil) == "0.70"


def test_a_job_that_was_printing_at_the_backup_is_not_free(pupil):
    job = domain.submit(pupil, "hall", TEN)
    Job.objects.update(state=5)
    with write():
        after_restore()
    control.cancel(pupil, job.id)
    assert (cost(job), job.bill.to_review) == ("0.50", True)


def test_allowances_add_up_and_lapse_and_top_ups_stay(school, pupil, operator):
    school.group("chess", pupil, allowance="0.25")
    school.group("daily", pupil, allowance="0.10", period="day")
    with on("2030-01-30"):
        balances.top_up(operator, "owner", Decimal(2))
        assert balance(pupil) == "3.35"
        job = domain.finish(domain.submit(pupil, "hall", TEN, {"copies": 3}))
        held = domain.submit(pupil, "hall", pdf(), HELD)
        assert balance(pupil) == "1.80"
    with on("2030-01-31"):
        assert balance(pupil) == "1.90"
        lapsing = domain.submit(pupil, "hall", pdf(), HELD)
    with on("2030-02-01"):
        assert balance(pupil) == "3.15"
        control.cancel(pupil, held.id)
        control.cancel(pupil, lapsing.id)
        assert balance(pupil) == "3.20"
        balances.refund(operator, job.id)
        assert balance(pupil) == "4.70"
        with pytest.raises(Invalid, match=r"Only 3\.35"):
            balances.top_up(operator, "owner", Decimal("-3.36"))


def test_a_price_holds_for_the_jobs_that_were_accepted_at_it(pupil, admin):
    job = domain.submit(pupil, "hall", TEN)
    terms.set_prices(admin, Printer.objects.get(), {"monochrome": Decimal(9)})
    assert cost(domain.finish(job)) == "0.50"


def test_the_ledger_outlives_jobs_and_people_and_a_namesake_inherits_nothing(school, pupil, admin):
    balances.top_up(admin, "owner", Decimal(5))
    domain.finish(domain.submit(pupil, "hall", TEN))
    retention.erase(Job.objects.all())
    assert balance(pupil) == "5.50"
    left_behind = domain.submit(pupil, "hall", TEN)
    accounts.remove_user(admin, pupil.user_id)
    assert cost(domain.finish(left_behind)) == "0.50"
    namesake = type(pupil)(accounts.create_user(admin, "owner", groups=["pupils"]))
    assert (balance(namesake), list(balances.statement(namesake.user))) == ("1.00", [])


@pytest.mark.django_db(transaction=True)
def test_concurrent_jobs_never_overspend(pupil):
    held = [domain.submit(pupil, "hall", pdf(), HELD) for _ in range(4)]
    start, refused = threading.Barrier(12), []

    def spend(number):
        start.wait()
        try:
            if number < len(held):
                control.change(pupil, held[number].id, from_json({"copies": 4}))
            else:
                domain.submit(pupil, "hall", b"Hello", {"copies": 3})
        except LimitReached:
            refused.append(number)
        finally:
            connection.close()

    # Every one of them reads the balance at about the same time, unless a lock keeps it from that.
    def dawdle(*arguments, real=submission.billing.require_covered):
        threading.Event().wait(0.05)
        real(*arguments)

    with mock.patch.object(submission.billing, "require_covered", dawdle):
        threads = [threading.Thread(target=spend, args=[number]) for number in range(12)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert (len(refused), balance(pupil)) == (7, "0.05")
    assert sum(Job.objects.values_list("cost", flat=True)) == Decimal("0.95")


@pytest.mark.parametrize(
    "damage",
    [
        lambda: Entry.objects.filter(kind="charge").delete(),
        lambda: Account.objects.update(pots={}),
        lambda: Bill.objects.update(reserved={"unlimited": "0.05"}),
        lambda: Job.objects.update(cost=Decimal(1)),
    ],
)
def test_the_audit_finds_a_wrong_sum(pupil, damage):
    domain.finish(domain.submit(pupil, "hall", b"Hello"))
    with pytest.raises(ZeroDivisionError), write():
        damage()
        assert invariants.faults(query, timezone.localdate())
        raise ZeroDivisionError
