from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from ippcodec import Attributes, from_json
from jobs import control, errors, holds, lifecycle
from jobs.delivery import sweep
from jobs.fleet import queues
from jobs.intake import submission
from jobs.models import Job
from jobs.people.access import Actor
from jobs.reports import status
from jobs.states import Move, State
from jobs.storage.database import write
from tests.support.documents import pdf
from tests.support.domain import finish, forward, submit


def order_printed(device, jobs):
    for job in jobs:
        finish(job)
    return [printed.name.split()[0] for printed in device.printed]


def test_jobs_print_by_priority_then_arrival_across_the_queues_of_a_printer(owner, admin, office, device):
    queues.create(admin, name="second", printers=[office])
    jobs = [
        submit(owner, office, name="early"),
        submit(owner, "second", name="later"),
        submit(owner, office, name="last"),
        submit(owner, "second", name="urgent", options={"job-priority": 90}),
    ]
    assert order_printed(device, jobs) == ["urgent", "early", "later", "last"]


def test_an_operator_reorders_across_priorities(owner, operator, office, device):
    a = submit(owner, office, name="a", options={"job-priority": 90})
    b, c, d = (submit(owner, office, name=name) for name in "bcd")
    control.reorder(operator, d.id, before=a.id)
    control.reorder(operator, b.id, before=None)
    with pytest.raises(errors.Forbidden):
        control.reorder(owner, c.id, before=a.id)
    assert order_printed(device, [a, b, c, d]) == ["d", "a", "c", "b"]


def test_a_paused_queue_keeps_its_jobs_and_says_why(owner, operator, office, device):
    queues.set_paused(operator, office, True)
    job = submit(owner, office)
    forward(3)
    assert status.of(lifecycle.load(job.id)) == (["printer-stopped"], "The queue is paused.")
    assert not device.printed
    queues.set_paused(operator, office, False)
    assert finish(job).state_keyword == "completed"


def test_a_held_job_waits_for_its_release(owner, office, device):
    job = control.hold(owner, submit(owner, office).id)
    forward(3)
    assert (job.state_keyword, job.attributes.first("job-hold-until"), device.printed) == (
        "pending-held",
        "indefinite",
        [],
    )
    job = control.release(owner, job.id)
    assert "job-hold-until" not in job.attributes
    assert finish(job).state_keyword == "completed"
    kinds = [event.kind for event in job.events.all()]
    assert kinds == ["job.created", "job.held", "job.released", "job.processing", "job.completed"]


def test_a_timed_hold_ends_by_itself(owner, office):
    later = timezone.now() + timedelta(hours=1)
    job = submit(owner, office, options={"job-hold-until-time": later.isoformat()})
    sweep.end_due_holds()
    assert lifecycle.load(job.id).state_keyword == "pending-held"
    Job.objects.update(held_until=timezone.now())
    sweep.end_due_holds()
    assert lifecycle.load(job.id).state_keyword == "pending"


@pytest.mark.parametrize(
    ("period", "until"),
    [
        ("day-time", None),
        ("evening", (4, 18)),
        ("night", (4, 22)),
        ("third-shift", (5, 0)),
        ("weekend", (9, 0)),
    ],
)
def test_a_named_period_holds_until_it_begins(settings, monkeypatch, period, until):
    settings.TIME_ZONE = "UTC"
    monkeypatch.setattr(timezone, "now", lambda: datetime(2027, 1, 4, 10, 30, tzinfo=UTC))  # A Monday.
    _, moment = holds.for_time(Attributes.of({"job-hold-until": period}))
    assert (moment and (moment.day, moment.hour)) == until


def test_a_canceled_job_never_prints_and_cannot_be_canceled_again(owner, operator, office, device):
    mine, theirs = submit(owner, office), submit(owner, office)
    assert control.cancel(owner, mine.id).reasons == ["job-canceled-by-user"]
    assert control.cancel(operator, theirs.id).reasons == ["job-canceled-by-operator"]
    forward(2)
    assert not device.printed
    with pytest.raises(errors.NotPossible):
        control.cancel(owner, mine.id)


@pytest.mark.parametrize("state", [State.CANCELED, State.ABORTED, State.COMPLETED])
def test_only_a_restart_leaves_an_end_state(owner, office, state):
    job = submit(owner, office)
    Job.objects.update(state=state)
    for move in set(Move) - {Move.RESTART}:
        with pytest.raises(errors.NotPossible), write():
            lifecycle.apply(lifecycle.load(job.id), move)


def test_a_change_is_all_or_nothing_and_replaces_its_rival(owner, office):
    job = submit(owner, office, options={"media": "A4", "copies": 2})
    with pytest.raises(errors.Unsupported):
        control.change(owner, job.id, from_json({"copies": 3, "sides": "three-sided"}))
    assert lifecycle.load(job.id).attributes.first("copies") == 2
    letter = {"media-col": {"media-size": {"x-dimension": 21590, "y-dimension": 27940}}, "job-priority": 70}
    job = control.change(owner, job.id, from_json(letter), remove=["copies"], name="New")
    assert (job.attributes, job.priority, job.name) == (from_json(letter), 70, "New")


def test_restart_keeps_the_id_and_print_again_makes_a_new_job(owner, office, device):
    document = pdf("again")
    job = submit(owner, office, document)
    with pytest.raises(errors.NotPossible):
        control.restart(owner, job.id)
    finish(job)
    assert finish(control.restart(owner, job.id)).state_keyword == "completed"
    assert finish(submission.print_again(owner, job.id, "web").job).id != job.id
    assert [printed.document for printed in device.printed] == [document] * 3


def test_a_release_queue_holds_until_the_owner_comes_and_then_expires(owner, colleague, admin, office):
    queues.update(admin, office, requires_release=True)
    fetched, forgotten = submit(owner, office), submit(owner, office)
    assert fetched.reasons == ["printsvc-awaiting-release"]
    assert (
        control.change(owner, fetched.id, from_json({"job-hold-until": "no-hold"})).state_keyword
        == "pending-held"
    )
    with pytest.raises(errors.Forbidden):
        control.release(colleague, fetched.id)
    control.release(owner, fetched.id)
    Job.objects.exclude(expires_at=None).update(expires_at=timezone.now())
    sweep.end_due_holds()
    assert lifecycle.load(fetched.id).state_keyword == "pending"
    assert (lifecycle.load(forgotten.id).state_keyword, lifecycle.load(forgotten.id).reasons) == (
        "canceled",
        ["printsvc-expired"],
    )


def test_a_pin_releases_a_job_and_cannot_be_guessed_at(colleague, office, settings):
    settings.MAX_SIGN_IN_FAILURES = 2
    guest = Actor(None, "127.0.0.1", "guest")
    first, second = (submit(guest, office, pin=b"1234") for _ in range(2))
    with pytest.raises(errors.SignInRequired, match="PIN"):
        control.release(guest, first.id)
    assert control.release_with_pin(colleague, office, first.id, b"1234").state_keyword == "pending"
    for pin, refusal in [(b"1", errors.Forbidden), (b"2", errors.Forbidden), (b"1234", errors.Throttled)]:
        with pytest.raises(refusal):
            control.release_with_pin(colleague, office, second.id, pin)


def test_a_moved_job_prints_from_its_new_queue_and_still_awaits_its_owner(owner, admin, office):
    queues.create(admin, name="private", printers=[office], requires_release=True)
    job = control.move(admin, submit(owner, "private").id, office)
    assert (job.queue_name, job.state_keyword) == (office, "pending-held")
    assert finish(control.release(owner, job.id)).state_keyword == "completed"
