from datetime import timedelta

import pytest
from django.utils import timezone

from ippcodec import Operation as Op
from ippcodec import Status
from ippgateway.inbound import events, subscriptions
from ippgateway.inbound.models import Subscription
from jobs.delivery import dispatch
from jobs.fleet import queues
from jobs.models import Event, Job
from jobs.people import credentials
from jobs.states import PrinterState, State
from tests.support.documents import pdf
from tests.support.domain import finish
from tests.support.ipp import digest

PULL = {"notify-pull-method": "ippget"}


def subscribe(client, *names, **template):
    template = PULL | template | ({"notify-events": list(names)} if names else {})
    answer = client.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subscriptions=[template])
    return answer.subscriptions[0].first("notify-subscription-id")


def news(client, number, *names, **given):
    answer = client.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=number, **given)
    return [
        tuple(event.first(name) for name in ("notify-sequence-number", *names)) for event in answer.events
    ]


def test_events_are_numbered_and_can_be_read_from_any_number(ipp, operator, office):
    ipp.create()
    number = subscribe(ipp, "job-created", "job-completed", "printer-stopped", notify_user_data=b"mine")
    job_id = ipp.print()
    queues.set_paused(operator, office, True)
    queues.set_paused(operator, office, False)
    finish(Job.objects.get(id=job_id))
    assert news(ipp, number, "notify-subscribed-event", "notify-job-id", "notify-user-data") == [
        (1, "job-created", job_id, b"mine"),
        (2, "printer-stopped", None, b"mine"),
        (3, "job-completed", job_id, b"mine"),
    ]
    assert news(ipp, number, "job-state", notify_sequence_numbers=3) == [(3, State.COMPLETED)]
    described = ipp.ok(Op.GET_SUBSCRIPTION_ATTRIBUTES, notify_subscription_id=number).subscriptions[0]
    assert (described.first("notify-sequence-number"), described.first("notify-subscriber-user-name")) == (
        3,
        "ann",
    )


def test_a_queue_announces_that_it_prints_and_that_a_pause_has_taken_effect(ipp, operator, office):
    number = subscribe(ipp, "printer-state-changed")
    finish(Job.objects.get(id=ipp.print()))
    job = Job.objects.get(id=ipp.print())
    dispatch.claim(job.queue_id)
    queues.set_paused(operator, office, True)
    finish(job)
    assert news(ipp, number, "printer-state", "printer-state-reasons") == [
        (1, PrinterState.PROCESSING, "none"),
        (2, PrinterState.IDLE, "none"),
        (3, PrinterState.PROCESSING, "none"),
        (4, PrinterState.PROCESSING, "moving-to-paused"),
        (5, PrinterState.STOPPED, "paused"),
    ]


def test_numbers_stay_when_events_expire_or_are_erased(ipp):
    number = subscribe(ipp, "job-created")
    job_ids = [ipp.create() for _ in range(3)]
    Event.objects.filter(job_id=job_ids[0]).update(created_at=events.oldest_kept() - timedelta(seconds=1))
    assert news(ipp, number, "notify-job-id") == [(2, job_ids[1]), (3, job_ids[2])]
    Job.objects.filter(id=job_ids[1]).delete()
    assert news(ipp, number, "notify-job-id") == [(3, job_ids[2])]


def test_a_subscription_made_with_a_job_follows_it_to_its_end(ipp):
    answer = ipp.ok(Op.PRINT_JOB, subscriptions=[PULL | {"notify-events": "job-state-changed"}], data=pdf())
    job_id, number = answer.job.first("job-id"), answer.subscriptions[0].first("notify-subscription-id")
    ipp.create()
    finish(Job.objects.get(id=job_id))
    answer = ipp(Op.GET_NOTIFICATIONS, notify_subscription_ids=number)
    assert answer.status == Status.OK_EVENTS_COMPLETE
    assert {event.first("notify-job-id") for event in answer.events} == {job_id}
    assert [answer.events[at].first("job-state") for at in (0, -1)] == [State.PENDING, State.COMPLETED]

    Job.objects.filter(id=job_id).update(completed_at=events.oldest_kept() - timedelta(seconds=1))
    assert ipp(Op.GET_NOTIFICATIONS, notify_subscription_ids=number).status == Status.NOT_FOUND


def test_only_its_owner_subscribes_to_a_job_and_without_a_lease(ipp):
    arguments = {"notify_job_id": ipp.create(), "subscriptions": [PULL]}
    assert ipp.but(name="bob")(Op.CREATE_JOB_SUBSCRIPTIONS, **arguments).http_status == 401
    number = ipp.ok(Op.CREATE_JOB_SUBSCRIPTIONS, **arguments).subscriptions[0].first("notify-subscription-id")
    assert ipp(Op.RENEW_SUBSCRIPTION, notify_subscription_id=number).status == Status.NOT_POSSIBLE
    assert len(ipp.ok(Op.GET_SUBSCRIPTIONS, notify_job_id=arguments["notify_job_id"]).subscriptions) == 1
    assert ipp.ok(Op.GET_SUBSCRIPTIONS).subscriptions == []


@pytest.mark.parametrize(
    ("template", "status"),
    [
        ({"notify-recipient-uri": "mailto:ann@print.example"}, Status.URI_SCHEME_NOT_SUPPORTED),
        ({"notify-pull-method": "pigeon"}, Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED),
        (PULL | {"notify-events": "sunrise"}, Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED),
        ({"notify-events": "job-completed"}, Status.BAD_REQUEST),
    ],
)
def test_a_refused_template_says_why_and_does_not_refuse_its_job(ipp, template, status):
    answer = ipp(Op.CREATE_PRINTER_SUBSCRIPTIONS, subscriptions=[template])
    assert (answer.status, answer.subscriptions[0].first("notify-status-code")) == (
        Status.IGNORED_ALL_SUBSCRIPTIONS,
        status,
    )
    answer = ipp(Op.CREATE_JOB, subscriptions=[template, PULL])
    assert (answer.status, len(answer.jobs)) == (Status.OK_IGNORED_SUBSCRIPTIONS, 1)
    assert ["notify-subscription-id" in group for group in answer.subscriptions] == [False, True]


def test_a_lease_is_bounded_renewed_and_ends(ipp):
    number = subscribe(ipp, notify_lease_duration=0)
    assert Subscription.objects.get().lease == subscriptions.LONGEST_LEASE
    renewed = ipp.ok(
        Op.RENEW_SUBSCRIPTION, notify_subscription_id=number, subscriptions=[{"notify-lease-duration": 60}]
    )
    assert renewed.subscriptions[0].first("notify-lease-duration") == 60
    assert Subscription.objects.get().expires_at <= timezone.now() + timedelta(seconds=60)

    Subscription.objects.update(expires_at=timezone.now())
    assert ipp(Op.RENEW_SUBSCRIPTION, notify_subscription_id=number).status == Status.NOT_FOUND
    ipp.ok(Op.CANCEL_SUBSCRIPTION, notify_subscription_id=subscribe(ipp))
    assert not Subscription.objects.exists()


def test_an_anonymous_address_has_only_so_many_subscriptions(ipp, monkeypatch):
    monkeypatch.setattr(subscriptions, "MOST_PER_SUBSCRIBER", 2)
    subscribe(ipp), subscribe(ipp)
    answer = ipp.but(name="bob")(Op.CREATE_PRINTER_SUBSCRIPTIONS, subscriptions=[PULL])
    assert answer.subscriptions[0].first("notify-status-code") == Status.TOO_MANY_SUBSCRIPTIONS


def test_a_subscription_is_for_its_subscriber_and_operators(ipp, owner, operator):
    number = subscribe(ipp.signed_in(owner))
    for operation in (
        Op.GET_SUBSCRIPTION_ATTRIBUTES,
        Op.RENEW_SUBSCRIPTION,
        Op.CANCEL_SUBSCRIPTION,
        Op.GET_NOTIFICATIONS,
    ):
        answer = ipp.but(name="owner")(
            operation, notify_subscription_id=number, notify_subscription_ids=number
        )
        assert answer.http_status == 401
    assert ipp.ok(Op.GET_SUBSCRIPTIONS).subscriptions == []
    assert len(ipp.signed_in(operator).ok(Op.GET_SUBSCRIPTIONS).subscriptions) == 1
    assert ipp.signed_in(operator).ok(Op.GET_SUBSCRIPTIONS, my_subscriptions=True).subscriptions == []


def test_events_keep_other_peoples_names_and_closed_queues_private(ipp, admin, owner, office):
    queues.create(admin, name="payroll", printers=[office], access="signed-in")
    server = ipp.but(path="/")
    number = subscribe(server, "job-created")
    mine, theirs = ipp.create(job_name="Mine"), ipp.signed_in(owner).create(job_name="Salaries")
    ipp.signed_in(owner).but(path="/printers/payroll").create()
    assert news(server, number, "notify-job-id", "job-name") == [(1, mine, "Mine"), (2, theirs, None)]


def test_a_request_waits_until_one_of_its_own_events_comes(ipp, owner, operator, office):
    number = subscribe(ipp.signed_in(owner), "job-created")
    challenge = ipp(Op.PAUSE_PRINTER).challenges[0]
    client = ipp.authorized(
        digest(challenge, "owner", credentials.create_print_password(owner.user), ipp.path)
    )
    answer = client.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=number, notify_wait=True)
    _, probe, key = answer.environ["printsvc.wait"]
    queues.set_paused(operator, office, True)
    assert (answer.events, probe({key})) == ([], set())
    ipp.create()
    assert probe({key}) == {key}
    assert news(client.but(meta={"printsvc.waited": True}), number, notify_wait=True) == [(1,)]
