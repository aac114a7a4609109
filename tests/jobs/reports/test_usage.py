import csv
import io
import random
from datetime import timedelta
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group, User
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from jobs import control
from jobs.charging import balances, terms
from jobs.fleet import printers
from jobs.models import Bill, Job, UsageDay
from jobs.people import accounts
from jobs.reports import daily, figures, job_list, spreadsheet, usage
from jobs.states import ENDED, State
from tests.printsvc.api.client import Api, body
from tests.support.documents import pdf
from tests.support.domain import finish, submit

PERIOD = (timezone.localdate() - timedelta(days=9), timezone.localdate() + timedelta(days=2))


def ended(user=None, days_ago=0, **fields):
    usual = {"user_name": user.username if user else "ann", "queue_name": "office", "printer_name": "hall"}
    usual |= {"name": "Job", "state": State.COMPLETED, "pages": 1}
    return Job.objects.create(
        owner=user, completed_at=timezone.now() - timedelta(days=days_ago), **usual | fields
    )


@pytest.fixture
def school(admin):
    """Gives the jobs that count."""
    chance, counting = random.Random(1), []
    groups = [Group.objects.create(name=name) for name in ("7a", "Choir & band")]
    people = [User.objects.create(username=name) for name in ("ann", "bob", "cy")]
    for number, person in enumerate(people):
        person.groups.set(groups[:number])
    for _ in range(60):
        person, sides = chance.choice([*people, None]), chance.choice([None, 0, 3, 4])
        job = ended(
            person,
            chance.randrange(6),
            anonymous=not person and chance.random() < 0.5,
            queue_name=chance.choice("qr"),
            printer_name=chance.choice(["p", "s", ""]),
            state=chance.choice(ENDED),
            cost=None if sides is None else sides * Decimal("0.0125"),
        )
        if sides is not None:
            Bill.objects.create(job=job, sides=sides, color_sides=sides // 2, sheets=sides)
        counting += [job] * bool(sides or job.state == State.COMPLETED)
    daily.sum_up()
    return counting


@pytest.mark.parametrize("by", ["person", "group", "queue", "printer", "day"])
def test_the_jobs_behind_each_row_add_up_to_it(school, admin, by):
    api, seen = Api(admin), set()
    for row in body(api.get("usage/", by=by))["results"]:
        jobs = body(api.request("GET", row["jobs_url"]))["results"]
        seen |= {job["id"] for job in jobs}
        assert len(jobs) == row["jobs"]
        for name in ("pages", "color_pages", "sheets", "cost"):
            assert sum(Decimal(job[name]) for job in jobs) == Decimal(row[name]), (row, name)
    assert seen == {job.id for job in school}


@pytest.mark.parametrize("by", ["person", "group"])
def test_going_through_the_names_gives_the_same_rows(school, admin, by):
    rows, begin = [], ""
    while begin is not None:
        found, begin = usage.by_name(admin, by, *PERIOD, begin=begin, size=1)
        rows += found
    assert rows == [row for row in usage.report(admin, [by], *PERIOD) if row[by]]


def test_stored_days_are_used_only_while_they_hold(school, admin, settings):
    def check():
        from_jobs = usage.report(admin, ["person", "day"], *PERIOD)
        assert usage.report(admin, ["day"], *PERIOD) == figures.merged(from_jobs, ["day"])

    UsageDay.objects.filter(day=timezone.localdate() - timedelta(days=3)).update(rows=[])
    with pytest.raises(AssertionError):
        check()
    UsageDay.objects.filter(rows=[]).delete()
    for change in (
        lambda: None,
        lambda: Job.objects.filter(completed_at__lt=timezone.now() - timedelta(days=4)).first().delete(),
        lambda: ended(days_ago=3),
        lambda: setattr(settings, "TIME_ZONE", "Pacific/Kiritimati"),
    ):
        change()
        check()
        daily.sum_up()
        check()


def test_a_charge_its_refund_and_a_restart_show_at_once(owner, admin, office):
    terms.set_prices(admin, printers.by_name(office), {"monochrome": Decimal("0.15")})
    job = finish(submit(owner, office))
    Job.objects.update(completed_at=timezone.now() - timedelta(days=3))

    def rows():
        return [(row["pages"], row["cost"]) for row in usage.report(admin, ["printer"], *PERIOD)]

    daily.sum_up()
    assert rows() == [(1, Decimal("0.15"))]
    balances.refund(admin, job.id, Decimal("0.05"))
    assert rows() == [(1, Decimal("0.10"))]
    daily.sum_up()
    finish(control.restart(owner, job.id))
    assert rows() == [(2, Decimal("0.25"))]


def test_without_prices_colour_is_what_was_asked_for_and_there_is_no_cost(owner, admin, office):
    for mode, pages in (("color", 2), ("monochrome", 1)):
        finish(submit(owner, office, pdf(pages=pages), {"print-color-mode": mode}))
    Job.objects.update(impressions_completed=None)
    (row,) = body(Api(admin).get("usage/", by="printer"))["results"]
    assert (row["pages"], row["color_pages"], "cost" in row) == (3, 2, False)


def test_a_new_person_with_an_old_name_inherits_nothing(admin):
    old = accounts.create_user(admin, "ann")
    ended(old)
    accounts.remove_user(admin, old.id)
    new = ended(accounts.create_user(admin, "ann"))
    ended()  # These two were at a printer as the name changed hands.
    ended(accounts.create_user(admin, "renamed"), user_name="ann")
    rows = usage.report(admin, ["person"], *PERIOD)
    assert {row["person"]: row["jobs"] for row in rows} == {"ann": 1, "ann (removed)": 2, "renamed": 1}
    assert list(usage.jobs_behind(admin, *PERIOD, {"person": "ann"})) == [new]
    assert [usage.jobs_behind(admin, *PERIOD, row).count() for row in rows] == [1, 2, 1]


def test_the_job_list_is_read_as_it_is_sent_and_its_text_stays_text(db, monkeypatch):
    monkeypatch.setattr(spreadsheet, "_BATCH", 2)
    names = ["=1+1", " @SUM(A1)", 'a,"b"\nc', "Zażółć", "-2"]
    for name in names:
        ended(name=name)
    pieces = job_list.as_csv(Job.objects.all())
    with CaptureQueriesContext(connection) as queries:
        start = next(pieces) + next(pieces)
    assert len(queries) == 1
    rows = list(csv.DictReader(io.StringIO("".join([start, *pieces]).removeprefix("\ufeff"))))
    assert [row["name"] for row in rows[::-1]] == ["'=1+1", "' @SUM(A1)", *names[2:4], "'-2"]


def test_an_export_has_the_filters_of_its_list_and_only_what_one_may_see(client, owner, colleague, operator):
    mine, _, theirs = ended(owner.user), ended(owner.user, state=State.CANCELED), ended(colleague.user)

    def ids(response):
        return [
            int(row["id"]) for row in csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig")))
        ]

    client.force_login(operator.user)
    assert ids(client.get("/manage/jobs.csv?state=printed")) == [theirs.id, mine.id]
    assert client.get("/manage/jobs.csv?day=soon").status_code == 400
    assert ids(Api(operator).get("jobs/export/", owner="colleague")) == [theirs.id]
    assert ids(Api(owner).get("jobs/export/", state="completed")) == [mine.id]
