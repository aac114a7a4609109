import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import standardwebhooks
from django.db import connection
from django.utils import timezone

from jobs import broker
from jobs.fleet import queues
from printsvc.webhooks import fan_out, manage, sending, tasks
from printsvc.webhooks.models import Webhook, WebhookDelivery
from tests.printsvc.webhooks.receiver import DRIP, Receiver
from tests.support import domain
from tests.support.programs import wait_until


@pytest.fixture(autouse=True)
def enqueued(monkeypatch):
    """The ids of the webhooks for which a worker was called."""
    ids = []
    monkeypatch.setattr(
        broker, "enqueue", lambda task, subject, **_: task == tasks.DELIVER and ids.append(subject)
    )
    return ids


@pytest.fixture
def work(enqueued):
    def as_a_worker_would():
        tasks.sweep()
        while enqueued:
            tasks.deliver(enqueued.pop(0))

    return as_a_worker_would


@pytest.fixture
def hook(admin, receiver):
    return manage.create(admin, url=receiver.url)


def verify(secret, request):
    _, headers, body = request
    return standardwebhooks.Webhook(secret).verify(body, headers)


def on_a_thread(webhook_id):
    try:
        tasks.deliver(webhook_id)
    finally:
        connection.close()


def test_a_jobs_events_arrive_once_in_order_and_signed(admin, owner, office, receiver, work):
    hook = manage.create(admin, url=receiver.url, events=["job.*"])
    job = domain.finish(domain.submit(owner, office, name="Menü"))
    work(), work()
    payloads = [verify(hook.secret, request) for request in receiver.requests]
    assert [payload["type"] for payload in payloads] == [event.kind for event in job.events.all()]
    first, last = payloads[0]["data"], payloads[-1]["data"]
    assert (first["id"], first["name"], first["owner"], first["queue"]) == (job.id, "Menü", "owner", "office")
    assert (first["state"], first["printer"], last["state"], last["printer"]) == (
        "pending",
        "",
        "completed",
        "office",
    )


def test_a_webhook_gets_only_what_it_asked_for_while_it_is_active(admin, office, receiver, work):
    queues.set_paused(admin, office, True)
    hook = manage.create(admin, url=receiver.url, events=["queue.state_changed"])
    manage.update(admin, hook.id, active=False)
    queues.set_paused(admin, office, False)
    manage.update(admin, hook.id, active=True)
    queues.update(admin, office, location="Hall")
    queues.set_paused(admin, office, True)
    work()
    ((data, kind),) = [(payload["data"], payload["type"]) for payload in receiver.payloads()]
    assert (kind, data["name"], data["state"], data["actor"]) == (
        "queue.state_changed",
        "office",
        "stopped",
        "admin",
    )


def test_a_backlog_is_fanned_out_whole(hook, admin, office, monkeypatch):
    monkeypatch.setattr(fan_out, "_BATCH", 2)
    for paused in (True, False, True):
        queues.set_paused(admin, office, paused)
    tasks.sweep()
    kinds = list(hook.deliveries.order_by("id").values_list("kind", flat=True))
    assert kinds[0] == "printer.added" and kinds[-4:] == ["queue.added"] + ["queue.state_changed"] * 3


def test_a_failure_is_retried_ever_later_under_one_id_and_then_given_up(hook, admin, receiver, work):
    receiver.usual, waits = 500, []
    delivery = manage.send_test(admin, hook.id)
    for _ in sending.RETRY_DELAYS:
        work()
        delivery.refresh_from_db()
        waits.append(delivery.due_at - timezone.now())
        hook.deliveries.update(due_at=timezone.now())
    work(), work()
    delivery.refresh_from_db()
    assert waits == sorted(waits) and timedelta(hours=20) < sum(waits, timedelta()) < timedelta(hours=30)
    assert (delivery.state, delivery.due_at, len(delivery.attempts)) == ("failed", None, len(waits) + 1)
    assert [headers["webhook-id"] for _, headers, _ in receiver.requests] == [delivery.message_id] * (
        len(waits) + 1
    )
    assert Webhook.objects.get().failing


def test_retry_after_is_honoured_and_holds_up_no_other_event(hook, admin, receiver, work):
    receiver.replies = [(429, {"Retry-After": "900"})]
    manage.send_test(admin, hook.id), manage.send_test(admin, hook.id)
    work(), work()
    second, first = manage.deliveries(admin, hook.id)
    assert (first.state, second.state, len(receiver.requests)) == ("pending", "delivered", 2)
    assert first.due_at > timezone.now() + timedelta(seconds=600)


def test_a_receiver_that_is_gone_turns_its_webhook_off(hook, admin, receiver, work):
    receiver.replies = [410]
    manage.send_test(admin, hook.id)
    work()
    assert (Webhook.objects.get().active, WebhookDelivery.objects.get().state) == (False, "failed")


def test_after_a_rotation_both_secrets_sign_for_a_while(hook, admin, receiver, work):
    new = manage.rotate_secret(admin, hook.id).secret
    manage.send_test(admin, hook.id)
    work()
    assert verify(new, receiver.requests[0]) == verify(hook.secret, receiver.requests[0])
    Webhook.objects.update(previous_secret_until=timezone.now())
    manage.send_test(admin, hook.id)
    work()
    assert verify(new, receiver.requests[1])["type"] == "webhook.test"
    with pytest.raises(standardwebhooks.WebhookVerificationError):
        verify(hook.secret, receiver.requests[1])


def test_a_dead_workers_lease_runs_out(hook, admin, receiver, work):
    manage.send_test(admin, hook.id)
    Webhook.objects.update(lease="dead", leased_until=timezone.now() + timedelta(minutes=1))
    work()
    assert receiver.requests == []
    Webhook.objects.update(leased_until=timezone.now())
    work()
    assert len(receiver.requests) == 1


def test_racing_workers_send_each_delivery_once(transactional_db, hook, admin, receiver, work):
    made = [manage.send_test(admin, hook.id).message_id for _ in range(10)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(on_a_thread, [hook.id] * 12))
    work()
    assert [headers["webhook-id"] for _, headers, _ in receiver.requests] == made


def test_dead_receivers_share_a_few_threads_and_leave_the_rest(
    transactional_db, hook, admin, receiver, monkeypatch, settings
):
    monkeypatch.setitem(sending._lanes, True, threading.Semaphore(1))
    settings.WEBHOOK_TIMEOUT = 120
    with ThreadPoolExecutor(1) as pool, Receiver(DRIP) as dead:
        first, second = (manage.create(admin, url=dead.url) for _ in range(2))
        Webhook.objects.exclude(id=hook.id).update(failing=True)
        for webhook in (first, second, hook):
            manage.send_test(admin, webhook.id)
        stuck = pool.submit(on_a_thread, first.id)
        wait_until(lambda: dead.requests)
        for webhook in (first, second, hook):
            tasks.deliver(webhook.id)
        assert (len(dead.requests), len(receiver.requests), stuck.done()) == (1, 1, False)
    stuck.result()


def test_an_idle_sweep_only_reads_and_enqueues_nothing(admin, receiver, enqueued, django_assert_num_queries):
    with django_assert_num_queries(1):
        tasks.sweep()
    for _ in range(3):
        manage.create(admin, url=receiver.url)
    with django_assert_num_queries(3):
        tasks.sweep()
    assert enqueued == []


def test_the_log_is_bounded_in_age_and_length(hook, admin, monkeypatch):
    monkeypatch.setattr(tasks, "KEEP_FINISHED", 2)
    monkeypatch.setattr(tasks, "KEEP_PENDING", 3)
    ids = [manage.send_test(admin, hook.id).id for _ in range(9)]
    hook.deliveries.filter(id__in=ids[4:]).update(due_at=None, state="delivered")
    hook.deliveries.filter(id=ids[8]).update(created_at=timezone.now() - timedelta(days=31))
    tasks.forget_old()
    assert sorted(hook.deliveries.values_list("id", flat=True)) == ids[1:4] + ids[6:8]
