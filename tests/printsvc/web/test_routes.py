"""Every route, as each kind of person."""

from types import SimpleNamespace

import pytest
from django.contrib.auth.models import Group
from django.contrib.auth.tokens import default_token_generator
from django.contrib.messages import get_messages
from django.db import transaction
from django.urls import URLPattern, reverse

from ippgateway.inbound.urls import is_ipp_path
from jobs import catalog
from jobs.fleet import queues
from jobs.models import Job, Queue
from jobs.people import accounts, credentials
from printsvc.web import urls
from tests.printsvc.web.visiting import HELD, client_of, in_doubt, print_form, upload
from tests.support import domain

PEOPLE = ("anonymous", "owner", "colleague", "operator", "admin")
SIGN_IN, DONE = "sign in", 302

EVERYONE = (SIGN_IN, 200, 200, 200, 200)
EVERYONE_ACTS = (SIGN_IN, DONE, DONE, DONE, DONE)
READS_JOB = (SIGN_IN, 200, 404, 200, 200)
CONTROLS_JOB = (SIGN_IN, DONE, 403, DONE, DONE)
OWNER_ALONE = (SIGN_IN, DONE, 404, 404, 404)


def held(world):
    return [domain.submit(world.owner, "office", options=HELD).id]


def waiting(world):
    return [domain.submit(world.owner, "office").id]


def ended(world):
    return [domain.finish(domain.submit(world.owner, "office")).id]


def doubted(world):
    return [in_doubt(world.owner).id]


def movable(world):
    queues.create(world.admin, name="annex", printers=["office"])
    return waiting(world)


def office_queue(world):
    return ["office"]


def token(world):
    return [credentials.create_token(world.owner.user)[0].id]


def print_url(world):
    return [credentials.create_print_url(world.owner.user, "office")[0].id]


def password_link(world):
    invited = accounts.create_user(world.admin, "invited", email="invited@example.org")
    return [invited.id, default_token_generator.make_token(invited)]


def nothing(world):
    return []


NEW_PASSWORD = {"old_password": "wrong", "new_password1": "a long phrase", "new_password2": "a long phrase"}

# The route, what makes its arguments, the form to post (None for a GET), and what each of PEOPLE gets.
ROUTES = [
    ("print", nothing, None, EVERYONE),
    ("print-submit", nothing, None, EVERYONE),
    ("print-submit", nothing, print_form, EVERYONE_ACTS),
    ("print-settings", nothing, {"queue": "office"}, EVERYONE),
    ("print-preview", nothing, lambda: {"queue": "office", "document": upload()}, EVERYONE),
    ("print-upload", nothing, lambda: {"queue": "office", "document": upload()}, EVERYONE),
    ("print-discard", nothing, {"upload": "0" * 32}, (SIGN_IN, 204, 204, 204, 204)),
    ("print-sheets", nothing, {"queue": "office"}, EVERYONE),
    ("print-notes", nothing, {"queue": "office"}, EVERYONE),
    ("sign-in", nothing, None, (200, DONE, DONE, DONE, DONE)),
    ("sign-in", nothing, {"username": "owner", "password": "owner-password"}, (DONE,) * 5),
    ("oidc-start", nothing, None, (404,) * 5),
    ("oidc-callback", nothing, None, (404,) * 5),
    ("forgot-password", nothing, None, (200,) * 5),
    ("forgot-password", nothing, {"name": "owner"}, (200,) * 5),
    ("set-password", password_link, None, (200,) * 5),
    ("set-password", password_link, {"password": "a long phrase", "again": "a long phrase"}, (DONE,) * 5),
    ("sign-out", nothing, {}, (SIGN_IN,) * 5),
    ("my-jobs", nothing, None, EVERYONE),
    ("job", held, None, READS_JOB),
    ("job-preview", held, None, READS_JOB),
    ("job-sheets", held, None, READS_JOB),
    ("job-document", lambda world: [*held(world), 1], None, READS_JOB),
    ("job-cancel", held, {}, CONTROLS_JOB),
    ("job-hold", waiting, {}, CONTROLS_JOB),
    ("job-release", held, {}, CONTROLS_JOB),
    ("job-settle", doubted, {"printed": "yes"}, CONTROLS_JOB),
    ("job-print-again", ended, {"key": "again"}, CONTROLS_JOB),
    ("job-move", movable, {"queue": "annex"}, (SIGN_IN, 403, 403, DONE, DONE)),
    ("queues", nothing, None, EVERYONE),
    ("queue", office_queue, None, EVERYONE),
    ("release", office_queue, None, (200,) * 5),
    ("release", office_queue, {"job": 1, "pin": "0000"}, (200,) * 5),
    ("printer-release", office_queue, None, (200,) * 5),
    ("printer-release", office_queue, {"job": 1, "pin": "0000"}, (200,) * 5),
    ("printer-poster", office_queue, None, EVERYONE),
    ("balance", nothing, None, EVERYONE),
    ("poster", office_queue, None, EVERYONE),
    ("connect", nothing, None, EVERYONE),
    ("account", nothing, None, EVERYONE),
    ("change-password", nothing, None, EVERYONE),
    ("change-password", nothing, NEW_PASSWORD, EVERYONE),
    ("create-token", nothing, {"name": "Script", "scope": "read"}, EVERYONE),
    ("revoke-token", token, {}, OWNER_ALONE),
    ("create-print-password", nothing, {}, EVERYONE),
    ("revoke-print-password", nothing, {}, EVERYONE_ACTS),
    ("create-print-url", nothing, {"name": "Laptop", "queue": "office"}, EVERYONE),
    ("revoke-print-url", print_url, {}, OWNER_ALONE),
    ("favicon", nothing, None, (DONE,) * 5),
]


@pytest.fixture
def world(office, owner, colleague, operator, admin):
    return SimpleNamespace(anonymous=None, owner=owner, colleague=colleague, operator=operator, admin=admin)


def test_the_table_has_every_route():
    assert {p.name for p in urls.urlpatterns if isinstance(p, URLPattern)} == {name for name, *_ in ROUTES}
    assert [str(p.pattern) for p in urls.urlpatterns if not isinstance(p, URLPattern)] == ["manage/"]


@pytest.mark.parametrize(
    ("name", "arguments", "form", "expected"),
    ROUTES,
    ids=[f"{r[0]}-{'GET' if r[2] is None else 'POST'}" for r in ROUTES],
)
def test_each_person_gets_what_is_theirs(world, name, arguments, form, expected):
    for person, wanted in zip(PEOPLE, expected, strict=True):
        with transaction.atomic():
            client, url = client_of(getattr(world, person)), reverse(name, args=arguments(world))
            before = list(Job.objects.values())
            if form is None:
                response = client.get(url)
            else:
                response = client.post(url, form() if callable(form) else form)
                assert client_of(world.admin, enforce_csrf_checks=True).post(url).status_code == 403
            got = SIGN_IN if response.get("Location", "").startswith("/sign-in/") else response.status_code
            assert got == wanted, person
            assert response["Cache-Control"] == "no-store"
            assert "unsafe" not in response["Content-Security-Policy"]
            assert "error" not in [message.level_tag for message in get_messages(response.wsgi_request)]
            if form is not None and name.startswith("job-"):
                assert (list(Job.objects.values()) != before) == (wanted == DONE), person
            if response.streaming:
                response.getvalue()
            transaction.set_rollback(True)


def test_no_form_posts_to_a_path_that_ipp_takes():
    for name in {name for name, _, form, _ in ROUTES if form is not None}:
        (pattern,) = (p for p in urls.urlpatterns if getattr(p, "name", None) == name)
        assert not is_ipp_path(reverse(name, kwargs=dict.fromkeys(pattern.pattern.converters, 1)))


def test_a_get_changes_nothing(world):
    pages = {name for name, _, form, _ in ROUTES if form is None}
    client = client_of(world.admin)
    for pattern in urls.urlpatterns:
        if isinstance(pattern, URLPattern) and pattern.name not in pages:
            url = reverse(pattern.name, kwargs=dict.fromkeys(pattern.pattern.converters, 1))
            assert client.get(url).status_code == 405, url


@pytest.mark.parametrize(
    "url",
    [
        "/nowhere/",
        f"/job/{10**30}/",
        "/job/0/",
        "/queue/a%00b/",
        "/queue/é/release/",
        "/?queue=gone",
        "/connect/?queue=%00",
    ],
)
def test_what_does_not_exist_gets_our_own_page(world, url):
    response = client_of(world.owner).get(url)
    assert response.status_code == 404
    assert "Nothing here" in response.text


def test_a_queue_of_another_group_is_neither_listed_nor_shown(world):
    queues.create(world.admin, name="payroll", printers=["office"], access="signed-in")
    Queue.objects.get(name="payroll").groups.add(Group.objects.create(name="finance"))
    catalog.mark_reconfigured(Queue.objects.all())
    client = client_of(world.owner)
    for url in ("/", "/queues/", "/connect/", "/account/"):
        assert "payroll" not in client.get(url).text
        assert "payroll" in client_of(world.operator).get(url).text
    for url in ("/?queue=payroll", "/queue/payroll/", "/queue/payroll/release/", "/queue/payroll/poster/"):
        assert client.get(url).status_code == 403
    assert client.post("/print/", print_form("payroll")).status_code == 403
    assert client_of().get("/queue/payroll/release/")["Location"].startswith("/sign-in/")


@pytest.mark.parametrize(("person", "count"), [("owner", 0), ("operator", 4), ("admin", 8)])
def test_the_menu_shows_the_sections_of_a_role(world, person, count):
    assert client_of(getattr(world, person)).get("/my/jobs/").text.count('<li><a href="/manage/') == count
