"""The audit trail, through every way in. The routes come from the tables that must have them all."""

import io
import re
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import compress

import pytest
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction
from django.urls import reverse
from django.utils import timezone

from ippcodec import Attributes, Operation
from jobs import control
from jobs.fleet import printers, queues
from jobs.models import AuditEntry, Queue
from jobs.people import accounts, audit
from jobs.storage.database import write
from printsvc import installation
from printsvc.web.manage.urls import urlpatterns
from printsvc.webhooks import manage as webhooks
from tests.ippgateway.inbound.client import Client
from tests.printsvc.api import test_access as rest
from tests.printsvc.api.client import Api, body
from tests.printsvc.api.conftest import receiver  # noqa: F401
from tests.printsvc.api.test_access import world  # noqa: F401
from tests.printsvc.web.manage.test_pages import as_admin, things  # noqa: F401
from tests.support.domain import submit

# These write, and change nothing that anybody set: a job of one's own, or what a printer says of itself.
NOT_RECORDED = {
    *("POST jobs/", "POST printers/{name}/test-page/", "POST queues/{name}/release/"),
    *("POST printers/{name}/refresh/", "POST printers/{name}/identify/"),
    *("printer-test-page", "printer-refresh", "printer-identify"),
}
_WRITE = re.compile(r'(?:INSERT(?: OR IGNORE)? INTO|UPDATE|DELETE FROM) "(?!django_session|jobs_event)(\w+)"')
_BOOKKEEPING = re.compile(r"id|.*revision|.*_changed_at|last_used_at")


@contextmanager
def entries():
    found, before = [], AuditEntry.objects.count()
    yield found
    found += AuditEntry.objects.order_by("id")[before:]


def contents(table):
    with connection.cursor() as cursor:
        cursor.execute(f'SELECT * FROM "{table}" ORDER BY 1')
        kept = [not _BOOKKEEPING.fullmatch(column[0]) for column in cursor.description]
        return [list(compress(row, kept)) for row in cursor.fetchall()]


def watched(send):
    """The response, its entries, and whether it needs one: it changed a row, or showed a document."""
    before = {}

    def note(execute, sql, *arguments):
        if (written := _WRITE.match(sql)) and written[1] not in before:
            before[written[1]] = contents(written[1])
        return execute(sql, *arguments)

    with entries() as made, connection.execute_wrapper(note):
        response = send()
    wrote = any(contents(table) != rows for table, rows in before.items())
    kind = response.get("Content-Type", "").partition("/")
    opened = response.request["REQUEST_METHOD"] == "GET" and (kind[0] == "image" or kind[2] == "octet-stream")
    return response, made, response.status_code < 400 and (wrote or opened)


def test_no_rest_route_writes_or_gives_a_document_without_an_entry(world, admin):  # noqa: F811
    outcomes = []

    class Watched(Api):
        def request(self, *arguments, **options):
            outcomes.append(watched(partial(super().request, *arguments, **options)))
            return outcomes[-1][0]

    rest.statuses(Watched(admin), world)
    found = dict(zip(rest.ROUTES, outcomes, strict=True))
    assert {line for line, (_, made, needed) in found.items() if needed and not made} - NOT_RECORDED == set()
    senders = {(entry.actor, entry.via, entry.address) for _, made, _ in outcomes for entry in made}
    assert senders == {("admin", "rest", "127.0.0.1")}
    for route in ("cancel", "restart", "settle", "move", "reorder"):
        (entry,) = found[f"POST jobs/{{id}}/{route}/"][1]
        assert entry.action.startswith(f"job.{route}")


def test_no_managing_page_writes_without_an_entry(as_admin, things):  # noqa: F811
    form = {"name": "new", "username": "new", "password": "a long phrase", "role": 1, "amount": "1"}
    form |= {"url": "http://127.0.0.1:9/", "act": "cancel", "job": things["job_id"]}
    recorded = set()
    for route in urlpatterns:
        url = reverse(
            f"manage:{route.name}", kwargs={name: things[name] for name in route.pattern.converters}
        )
        with transaction.atomic():
            _, made, needed = watched(partial(as_admin.post, url, form))
            transaction.set_rollback(True)
        assert made or not needed or route.name in NOT_RECORDED, route.name
        recorded |= {route.name for _ in made}
    assert recorded >= {"jobs-act", "person", "person-add", "group-edit", "printer-remove", "webhook-rotate"}


def test_ipp_the_browser_and_commands_say_who_and_from_where(client, owner, admin, office, monkeypatch):
    monkeypatch.setattr(installation, "migrate", lambda: None)
    job, ipp = submit(owner, office), Client(f"/printers/{office}").signed_in(admin)
    client.force_login(admin.user)
    with entries() as made:
        ipp.ok(Operation.PAUSE_PRINTER)
        client.post(f"/job/{job.id}/hold/")
        for path in ("documents/1/", "preview.png", "preview.png", "documents/2/"):
            client.get(f"/job/{job.id}/{path}").getvalue()
        ipp.ok(Operation.PURGE_JOBS)
        call_command("create_token", "owner", stdout=io.StringIO())
    subject = f"#{job.id} of owner"
    assert [(e.actor, e.via, e.action, e.subject) for e in made] == [
        ("admin", "ipp", "queue.changed", office),
        ("admin", "web", "job.held", subject),
        ("admin", "web", "document.downloaded", subject),
        ("admin", "web", "document.previewed", subject),
        ("admin", "ipp", "queue.purged", office),
        ("admin", "ipp", "job.canceled", subject),
        ("create_token", "server", "token.added", "owner"),
    ]
    assert (made[0].before, made[0].after, made[0].address) == (
        {"paused": False},
        {"paused": True},
        "127.0.0.1",
    )


def test_ones_own_job_and_an_edit_that_changes_nothing_leave_no_entry(owner, admin, office):
    with entries() as made:
        for person in (owner, admin):
            control.cancel(person, submit(person, office).id)
        queues.update(admin, office, name=office)
        accounts.update_user(admin, owner.user.id, active=True)
    assert made == []


def test_a_change_falls_with_its_entry(admin, office, monkeypatch):
    def fail(*_):
        raise DatabaseError

    monkeypatch.setattr(audit, "_entry", fail)
    with pytest.raises(DatabaseError):
        queues.set_paused(admin, office, True)
    assert not Queue.objects.get().paused


def test_a_secret_shows_that_it_changed_and_never_what_it_is(owner, admin, office):
    with entries() as made, write():
        accounts.update_user(admin, owner.user.id, password="a long sesame phrase")
        secrets = {"password": "sesame", "proxy": "http://me:sesame@127.0.0.1:9"}
        printers.save(admin, printers.by_name(office), secrets | {"uri": "ipp://127.0.0.1:9/ipp/key/sesame"})
        webhook = webhooks.create(admin, url="http://127.0.0.1:9/sesame?sesame")
        webhooks.update(admin, webhook.id, url="http://127.0.0.1:9/sesame/2")
        control.change(admin, submit(owner, office, name="sesame").id, Attributes(), name="sesame 2")
    everything = str(list(AuditEntry.objects.values()))
    assert len(made) == 5 and "sesame" not in everything and webhook.secret not in everything
    assert made[0].after == {"password": "(hidden)"} and made[1].after.keys() == {*secrets, "uri"}


def test_the_trail_is_searched_exported_and_in_time_forgotten(client, admin, settings):
    accounts.create_user(admin, "-zoe", name="Żaneta <b>")
    old = accounts.create_user(admin, "old")
    AuditEntry.objects.filter(subject=old.username).update(at=timezone.now() - timedelta(days=731))
    api = Api(admin)
    client.force_login(admin.user)

    def subjects(**query):
        return [entry["subject"] for entry in body(api.get("audit/", kind="user", **query))["results"]]

    assert subjects(search="żANETA admin") == subjects(start=str(timezone.localdate())) == ["-zoe"]
    assert "Żaneta &lt;b&gt;" in client.get("/manage/audit/?search=zoe").text
    exported = client.get("/manage/audit.csv?search=zoe").getvalue()
    assert b'"\'-zoe"' in exported and exported == api.get("audit/", search="zoe", format="csv").getvalue()
    for query in ("search=%00", "end=9999-12-31", "kind=none"):
        assert client.get(f"/manage/audit/?{query}").status_code == 400
        assert api.request("GET", f"audit/?{query}").status_code == 400
    assert subjects() == ["old", "-zoe"]
    audit.forget_old()
    assert subjects() == ["-zoe"]
