from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from ippcodec import Operation as Op
from ippcodec import Status, Tag, attribute
from ippgateway.inbound import job_queries
from jobs.fleet import queues
from jobs.models import Job
from jobs.states import State
from tests.support.domain import finish

HELD = {"job-hold-until": "indefinite"}


def states():
    return list(Job.objects.order_by("id").values_list("state", flat=True))


def test_get_jobs_selects_and_orders_as_asked(ipp):
    held, plain, urgent = ipp.print(job=HELD), ipp.print(), ipp.print(job={"job-priority": 90})
    bobs, ended_last, ended_first = ipp.but(name="bob").print(), ipp.print(), ipp.print()
    for job_id in (ended_first, ended_last):
        ipp.ok(Op.CANCEL_JOB, job_id=job_id)

    for arguments, expected in [
        ({}, [urgent, plain, bobs, held]),
        ({"my_jobs": True}, [urgent, plain, held]),
        ({"limit": 2, "first_index": 2}, [plain, bobs]),
        ({"which_jobs": "completed"}, [ended_last, ended_first]),
        ({"which_jobs": "completed", "limit": 1}, [ended_last]),
        ({"which_jobs": "canceled", "first_index": 2}, [ended_first]),
        ({"which_jobs": "aborted"}, []),
        ({"which_jobs": "all", "my_jobs": True, "requesting_user_name": "bob"}, [bobs]),
        ({"which_jobs": "canceled", "my_jobs": True}, [ended_last, ended_first]),
        ({"which_jobs": "pending-held"}, [held]),
        ({"which_jobs": "all", "first_index": 4, "limit": 2}, [held, ended_last]),
        ({"which_jobs": "all", "first_index": 6}, [ended_first]),
        ({"job_ids": [ended_first, plain, 2**31 - 1]}, [ended_first, plain]),
    ]:
        for client in (ipp, ipp.but(path="/")):
            assert client.ok(Op.GET_JOBS, **arguments).job_ids == expected, arguments
    assert ipp(Op.GET_JOBS, which_jobs="saved").unsupported.all("which-jobs") == ["saved"]
    assert ipp(Op.GET_JOBS, which_jobs="all", job_ids=held).status == Status.CONFLICTING_ATTRIBUTES


def test_a_long_history_comes_in_pages_that_hold_each_job_once(ipp, monkeypatch):
    monkeypatch.setattr(job_queries, "USUAL_HISTORY", 4)
    job_ids = [ipp.create() for _ in range(10)]
    ipp.ok(Op.CANCEL_MY_JOBS)
    Job.objects.filter(id=job_ids[0]).update(completed_at=timezone.now() + timedelta(hours=1))
    first = ipp.ok(Op.GET_JOBS, which_jobs="completed")
    assert len(first.jobs) == first.operation.first("limit") == 4
    pages = [
        ipp.ok(Op.GET_JOBS, which_jobs="completed", first_index=i, limit=3).job_ids for i in (1, 4, 7, 10)
    ]
    assert sorted(job_id for page in pages for job_id in page) == job_ids


def test_get_jobs_makes_as_many_queries_for_many_jobs_as_for_one(ipp):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            ipp.but(path="/").ok(Op.GET_JOBS, which_jobs="all", requested_attributes="all")
        return len(captured)

    counts = []
    for more in (1, 5):
        for _ in range(more):
            ipp.print(job={"copies": 2})
            ipp.ok(Op.CANCEL_JOB, job_id=ipp.print())
        counts.append(queries())
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    ("requested", "present", "absent"),
    [
        ("job-template", "copies", "job-name"),
        ("job-description", "job-name", "copies"),
        ("copies", "copies", "job-id"),
        (["job-state", "acme-mood"], "job-state", "copies"),
    ],
)
def test_requested_attributes_takes_names_and_groups(ipp, requested, present, absent):
    job = ipp.job(ipp.create(job={"copies": 2}), requested_attributes=requested)
    assert present in job
    assert absent not in job


def test_a_job_is_held_released_and_restarted(ipp):
    job_id = ipp.print()
    ipp.ok(Op.HOLD_JOB, job_id=job_id)
    assert states() == [State.PENDING_HELD]
    ipp.ok(Op.RELEASE_JOB, job_id=job_id)
    ipp.ok(Op.RELEASE_JOB, job_id=job_id)
    assert states() == [State.PENDING]
    assert ipp(Op.RESTART_JOB, job_id=job_id).status == Status.NOT_POSSIBLE
    finish(Job.objects.get())
    assert ipp(Op.RELEASE_JOB, job_id=job_id).status == Status.NOT_POSSIBLE
    assert ipp(Op.CANCEL_JOB, job_id=job_id).status == Status.NOT_POSSIBLE
    ipp.ok(Op.RESTART_JOB, job_id=job_id, job_hold_until="indefinite")
    assert states() == [State.PENDING_HELD]


def test_an_unknown_period_holds_the_job_until_it_is_released(ipp):
    answer = ipp(Op.HOLD_JOB, job_id=ipp.print(), job_hold_until="doomsday")
    assert answer.unsupported.all("job-hold-until") == ["doomsday"]
    assert (answer.status, states()) == (Status.OK_IGNORED_OR_SUBSTITUTED, [State.PENDING_HELD])


def test_cancel_my_jobs_leaves_the_others(ipp):
    ipp.create(), ipp.but(name="bob").create(), ipp.create()
    ipp.ok(Op.CANCEL_MY_JOBS)
    assert states() == [State.CANCELED, State.PENDING_HELD, State.CANCELED]


def test_a_list_of_jobs_is_canceled_wholly_or_not_at_all(ipp, operator):
    mine, bobs, ended = ipp.create(), ipp.but(name="bob").create(), ipp.create()
    ipp.ok(Op.CANCEL_JOB, job_id=ended)
    for other, status in [
        (bobs, Status.NOT_AUTHORIZED),
        (ended, Status.NOT_POSSIBLE),
        (ended + 9, Status.NOT_FOUND),
    ]:
        answer = ipp(Op.CANCEL_MY_JOBS, job_ids=[mine, other])
        assert (answer.status, answer.unsupported.all("job-ids")) == (status, [other])
    assert states() == [State.PENDING_HELD, State.PENDING_HELD, State.CANCELED]
    ipp.signed_in(operator).ok(Op.CANCEL_JOBS, job_ids=[mine, bobs])
    assert states() == [State.CANCELED] * 3


def test_purging_erases_jobs_unless_cups_asks_only_to_cancel(ipp, operator):
    ipp.print()
    ipp.signed_in(operator).ok(Op.PURGE_JOBS, a=attribute("purge-jobs", False, tag=Tag.BOOLEAN))
    assert states() == [State.CANCELED]
    ipp.print()
    ipp.signed_in(operator).ok(Op.PURGE_JOBS)
    assert states() == []


def test_a_job_is_found_only_in_its_own_queue(ipp, admin, office):
    queues.create(admin, name="annex", printers=[office])
    assert ipp.but(path="/printers/annex")(Op.CANCEL_JOB, job_id=ipp.create()).status == Status.NOT_FOUND


def test_job_attributes_are_set_and_deleted(ipp):
    job_id = ipp.print(job={"copies": 2, "sides": "one-sided"})
    changes = {"copies": 3, "job-name": "New", "a": attribute("sides", None, tag=Tag.DELETE_ATTRIBUTE)}
    ipp.ok(Op.SET_JOB_ATTRIBUTES, job_id=job_id, job=changes)
    job = ipp.job(job_id)
    assert (job.first("copies"), job.first("job-name"), job.get("sides")) == (3, "New", None)


@pytest.mark.parametrize(
    ("change", "status", "tag"),
    [
        (attribute("job-state", 9), Status.ATTRIBUTES_NOT_SETTABLE, Tag.NOT_SETTABLE),
        (
            attribute("acme-mood", 1, tag=Tag.INTEGER),
            Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED,
            Tag.UNSUPPORTED,
        ),
        (attribute("sides", "three-sided"), Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, Tag.KEYWORD),
    ],
)
def test_one_refused_job_attribute_leaves_all_unchanged(ipp, change, status, tag):
    job_id = ipp.create()
    answer = ipp(Op.SET_JOB_ATTRIBUTES, job_id=job_id, job={"copies": 3, "a": change})
    assert (answer.status, [(a.name, a.tag) for a in answer.unsupported]) == (status, [(change.name, tag)])
    assert "copies" not in ipp.job(job_id)
