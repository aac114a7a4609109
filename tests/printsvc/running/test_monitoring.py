from datetime import timedelta

import pytest
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from jobs import control
from jobs.delivery import sweep
from jobs.models import Heartbeat, Job
from jobs.people import credentials
from tests.support.domain import finish, submit
from tests.support.programs import redis_server


def failing(client, query=""):
    response = client.get(f"/healthz{query}")
    names = [name for name, result in response.json()["checks"].items() if result != "ok"]
    assert response.status_code == (503 if names else 200)
    return names


def test_health_follows_the_worker_and_the_disk(client, db, spool_dir, settings):
    assert failing(client) == ["worker"]
    sweep.beat()
    assert failing(client) == []
    Heartbeat.objects.update(at=timezone.now() - timedelta(minutes=1))
    assert (failing(client), failing(client, "?check=database,disk")) == (["worker"], [])
    settings.MIN_FREE_DISK = 2**62
    assert failing(client) == ["worker", "disk"]
    assert client.get("/healthz?check=mood").status_code == 400


def test_health_follows_the_broker(client, db, spool_dir, settings):
    sweep.beat()
    with redis_server() as redis:
        settings.BROKER_URL = redis.url
        assert failing(client) == []
        redis.stop()
        assert failing(client) == ["broker"]


def bearer(actor, **token):
    return {"Authorization": f"Bearer {credentials.create_token(actor.user, **token)[1]}"}


def test_metrics_need_an_operators_token(client, owner, operator):
    headers = [{}, {"Authorization": "Bearer wrong"}, bearer(owner), bearer(operator, scope="read")]
    assert [client.get("/metrics", headers=each).status_code for each in headers] == [401, 401, 403, 200]


def test_metrics_give_depth_age_outcomes_and_printer_state(client, owner, operator, office):
    finish(submit(owner, office))
    control.cancel(owner, submit(owner, office).id)
    Job.objects.filter(id=submit(owner, office).id).update(created_at=timezone.now() - timedelta(hours=1))
    families = text_string_to_metric_families(client.get("/metrics", headers=bearer(operator)).text)
    values = {(s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples}
    assert values["printsvc_queue_depth", office] == 1
    assert values["printsvc_oldest_job_age_seconds", office] == pytest.approx(3600, abs=300)
    outcomes = ("completed", "canceled", "aborted", "unknown")
    assert [values["printsvc_job_outcomes", *sorted([office, outcome])] for outcome in outcomes] == [
        1,
        1,
        0,
        0,
    ]
    assert values["printsvc_printer_state", "idle", office] == 1
