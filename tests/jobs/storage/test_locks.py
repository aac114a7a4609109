"""Writers side by side. These mean most on PostgreSQL, where nothing but the locks keeps them apart."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise

import pytest
from django.db import connection, connections

from ippgateway.outbound.setup import add_printer
from jobs import broker, control, errors, lifecycle
from jobs.delivery import dispatch, outcomes
from jobs.delivery.lease import Lease
from jobs.fleet import queues
from jobs.models import Delivery, Event, Job, Printer, Queue
from jobs.models.jobs import Turn
from jobs.states import IN_FLIGHT, UNFINISHED, PrinterState
from jobs.storage import database
from jobs.storage.database import append, locked, write, write_rows
from tests.support.domain import submit
from tests.support.fake_printer import FakePrinter
from tests.support.programs import wait_until

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def no_messages(monkeypatch):
    monkeypatch.setattr(broker, "_schedule", lambda *_: None)


def together(*works):
    def run(work):
        try:
            return work()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(works)) as pool:
        return list(pool.map(run, works))


def test_a_reader_with_a_cursor_misses_no_event():
    def writer(transaction):
        for _ in range(25):
            with transaction():
                append(Event(kind="kept"))
                with suppress(KeyError), write_rows():
                    append(Event(kind="undone"))
                    raise KeyError
                time.sleep(random.random() / 200)
        finished.append(True)

    def reader():
        seen, last_look = [0], False
        while not last_look:
            last_look = len(finished) == len(writers)
            seen += Event.objects.filter(id__gt=seen[-1]).values_list("id", flat=True)
        return seen[1:]

    finished, writers = [], [lambda kind=kind: writer(kind) for kind in (*[write_rows] * 5, write)]
    seen, *_ = together(reader, *writers)
    assert [(event.id, event.kind) for event in Event.objects.all()] == [(each, "kept") for each in seen]
    assert len(seen) == 150


def test_a_plain_write_excludes_every_other():
    def plain():
        for _ in range(10):
            with write():
                before = Event.objects.count()
                time.sleep(0.005)
                assert Event.objects.count() == before
        done.set()

    def routine():
        while not done.wait(0.001):
            with write_rows():
                append(Event(kind="noise"))

    done = threading.Event()
    together(plain, routine, routine)


def test_tries_that_race_with_one_idempotency_key_make_one_job(owner, office):
    jobs = together(*[lambda: submit(owner, office, idempotency_key="once")] * 4)
    assert {job.id for job in jobs} == {Job.objects.get().id}


@pytest.fixture
def pool(admin, office):
    with FakePrinter() as second:
        add_printer(admin, name="second", uri=second.uri)
    queues.create(admin, name="pool", printers=[office, "second"])
    return Queue.objects.get(name="pool")


def somebody_waits_for_a_lock():
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted")
        return cursor.fetchone()


@pytest.mark.parametrize("model", [Job, Printer])
@pytest.mark.parametrize("frozen", [False, True])
def test_a_pool_keeps_its_order_past_a_row_that_is_locked_unless_by_a_frozen_process(
    admin, office, pool, model, frozen, monkeypatch
):
    # SQLite has one writer, so there the claim simply comes after the other.
    side_by_side = connection.vendor == "postgresql"
    monkeypatch.setattr(database, "PATIENCE_MS", 50 if frozen else 60_000)
    job_ids = [submit(admin, "pool").id for _ in range(2)]
    held, claimed = threading.Event(), threading.Event()

    def other_writer():
        with write_rows():
            locked(model.objects.order_by("id")).first()
            held.set()
            if side_by_side:
                wait_until(lambda: claimed.is_set() or (not frozen and somebody_waits_for_a_lock()))

    def claim():
        held.wait(30)
        try:
            return dispatch.claim(pool.id)
        finally:
            claimed.set()

    _, lease = together(other_writer, claim)
    gave_way = model if frozen and side_by_side else None
    assert lease.job.id == job_ids[gave_way is Job]
    assert lease.printer.name == ("second" if gave_way is Printer else office)


def test_racing_claims_cancels_and_moves_leave_every_job_one_true_history(admin, office, pool):
    names, queue_ids = [office, "second", "pool"], list(Queue.objects.values_list("id", flat=True))
    job_ids = [submit(admin, names[number % 3]).id for number in range(45)]
    printed, most = [], Counter()

    def worker():
        while Job.objects.filter(state__in=UNFINISHED).exists():
            if lease := dispatch.claim(random.choice(queue_ids)):
                send(lease)

    def send(lease: Lease):
        with lease.writing() as job:
            lease.deliveries = [Delivery.objects.create(job=job, number=1, size=1, attributes={})]
            if job.cancel_reason:
                return outcomes.conclude(lease)
            printed.append(job.id)
            lifecycle.set_turn(job, Turn.PRINTING)
        time.sleep(random.random() / 50)
        most[Job.objects.filter(state__in=IN_FLIGHT, printer=lease.printer).count()] += 1
        outcomes.printed(lease, lease.deliveries[0])

    def operator():
        for job_id in job_ids:
            front = Job.objects.filter(state__in=UNFINISHED).order_by("id")[:4]
            with suppress(errors.NotPossible, IndexError):
                target = random.choice(front).id
                control.move(admin, target, random.choice(names)) if job_id % 5 else control.cancel(
                    admin, target
                )

    together(*[worker] * 4, operator, operator)
    assert sorted(printed) == list(Job.objects.filter(state=9).order_by("id").values_list("id", flat=True))
    assert max(most) <= 2
    for job in Job.objects.all():
        history = list(job.events.all())
        kinds = [event.kind for event in history]
        assert kinds.count("job.processing") <= 1 and kinds[-1] == f"job.{job.state_keyword}"
        assert kinds.count("job.completed") + kinds.count("job.canceled") == 1
        assert len({event.queue_id for event in history if event.state >= 5}) == 1
        assert job.queue_name == "pool" or job.printer_name in ("", job.queue_name)
    for queue_id in queue_ids:
        told = Event.objects.filter(kind="queue.state_changed", queue_id=queue_id)
        states = [PrinterState.IDLE, *told.values_list("state", flat=True)]
        assert all(one != other for one, other in pairwise(states)) and states[-1] == PrinterState.IDLE
