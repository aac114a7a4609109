import re

import pytest
from django.contrib.auth.models import Group, User
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from ippcodec import from_json, to_json
from ippgateway.discovery.models import DiscoveredPrinter
from ippgateway.outbound import setup
from jobs import catalog, control, lifecycle
from jobs.fleet import queues
from jobs.models import Job, Printer
from jobs.models.jobs import PRINT_ORDER
from jobs.people.access import Actor
from printsvc.web.manage.urls import urlpatterns
from printsvc.webhooks import manage as webhooks
from tests.support.domain import finish, submit

MARKUP = "<script>alert(1)</script>"
FOR_OPERATORS = {
    *("dashboard", "jobs", "jobs-csv", "jobs-act", "job-reorder", "queues", "queue", "queue-switch"),
    *("printers", "printer", "printer-refresh", "printer-identify"),
    *("balances", "balance", "job-refund"),
}


@pytest.fixture
def as_admin(client, admin):
    client.force_login(admin.user)
    return client


@pytest.fixture
def things(admin, owner, office):
    webhook = webhooks.create(admin, url="http://127.0.0.1:9/", description=MARKUP)
    return {
        "name": office,
        "job_id": submit(owner, office, name=MARKUP).id,
        "user_id": User.objects.create_user("someone").id,
        "group_id": Group.objects.create(name=MARKUP).id,
        "webhook_id": webhook.id,
        "delivery_id": webhooks.send_test(admin, webhook.id).id,
    }


def visit(client, route, things):
    url = reverse(f"manage:{route.name}", kwargs={name: things[name] for name in route.pattern.converters})
    response = client.get(url)
    return client.post(url) if response.status_code == 405 else response


def test_every_route_is_for_operators_or_admins(client, owner, colleague, operator, admin, things):
    for route in sorted(
        urlpatterns, key=lambda route: ("remove" in route.name, route.name == "printer-remove")
    ):
        client.logout()
        assert visit(client, route, things).url.startswith("/sign-in/"), route.name
        for actor, allowed in [
            (owner, False),
            (colleague, False),
            (operator, route.name in FOR_OPERATORS),
            (admin, True),
        ]:
            client.force_login(actor.user)
            response = visit(client, route, things)
            assert response.status_code in ((200, 302) if allowed else (403,)), (route.name, actor.name)
            assert "/sign-in/" not in response.get("Location", "")


def test_markup_from_a_printer_a_job_or_a_person_stays_text(as_admin, admin, office, device, things):
    for name in ("printer-make-and-model", "printer-state-message", "printer-info"):
        device.attributes.put(name, MARKUP)
    device.attributes.put("marker-names", *[MARKUP] * len(device.attributes.all("marker-names")))
    setup.refresh_printer(admin, office)
    finish(submit(Actor(None, "127.0.0.1", MARKUP), office))
    submit(admin, office, name=MARKUP)
    DiscoveredPrinter.objects.create(service="x", name=MARKUP, uri="ipp://x/", seen_at=timezone.now())
    showing = set()
    for route in urlpatterns:
        url = reverse(
            f"manage:{route.name}", kwargs={name: things[name] for name in route.pattern.converters}
        )
        response = as_admin.get(url)
        if response.get("Content-Type", "").startswith("text/html"):
            assert MARKUP not in response.text, route.name
            showing |= {route.name} if "&lt;script&gt;" in response.text else set()
    assert showing >= {
        "dashboard",
        "jobs",
        "printers",
        "printer",
        "printer-add",
        "queue",
        "people",
        "group",
        "webhooks",
        "usage",
        "usage-jobs",
        "audit",
    }


@pytest.mark.parametrize(
    "path", ["", "jobs/", "printers/", "queues/", "queues/office/", "people/", "webhooks/", "usage/"]
)
def test_a_list_makes_a_fixed_number_of_queries(as_admin, admin, owner, office, device, path):
    def queries_with(more):
        for name in more:
            setup.add_printer(admin, name=name, uri=device.uri)
            User.objects.create_user(name).groups.add(Group.objects.create(name=name))
            webhooks.create(admin, url=f"http://127.0.0.1:9/{name}")
            for queue in (name, office):
                submit(owner, queue, options={"media": "A4"})
        as_admin.get(f"/manage/{path}")
        with CaptureQueriesContext(connection) as queries:
            assert as_admin.get(f"/manage/{path}").status_code == 200
        return len(queries)

    assert queries_with("a") == queries_with("bcd")


def test_jobs_are_filtered_and_acted_on_together(as_admin, admin, owner, colleague, office):
    queues.create(admin, name="other", printers=[office])
    a, b, ended = (
        submit(owner, office),
        submit(colleague, office),
        control.cancel(owner, submit(owner, office).id),
    )

    def listed(query):
        return [
            int(number)
            for number in re.findall(r'<tr id="job-(\d+)"', as_admin.get(f"/manage/jobs/?{query}").text)
        ]

    assert (listed("q=colleague"), listed("state=canceled"), listed("day=2001-01-01")) == (
        [b.id],
        [ended.id],
        [],
    )
    page = as_admin.post(
        "/manage/jobs/act/", {"act": "move", "queue": "other", "job": [a.id, ended.id]}, follow=True
    )
    assert "Moved 1 job." in page.text and f"#{ended.id}: Job {ended.id} is canceled" in page.text
    assert listed(f"queue={catalog.by_name('other').queue.id}") == [a.id]
    as_admin.post("/manage/jobs/act/", {"act": "hold", "job": [a.id, b.id]})
    assert listed("state=held") == [b.id, a.id]


@pytest.mark.parametrize(
    ("label", "order"),
    [
        ("Print job {2} first", "201"),
        ("Move job {2} up", "021"),
        ("Move job {0} down", "102"),
        ("Move job {1} down", "021"),
    ],
)
def test_the_order_buttons_do_what_they_say(as_admin, owner, office, label, order):
    ids = [submit(owner, office).id for _ in range(3)]
    label = label.format(*ids)
    before = re.search(f'value="(\\d*)" aria-label="{label}"', as_admin.get("/manage/queues/office/").text)[1]
    as_admin.post(f"/manage/jobs/{label.split()[2]}/reorder/", {"before": before})
    assert [job.id for job in Job.objects.order_by(*PRINT_ORDER)] == [ids[int(place)] for place in order]


def test_a_pool_for_a_group_is_made_and_given_options(as_admin, admin, office, device):
    setup.add_printer(admin, name="spare", uri=device.uri)
    Group.objects.create(name="finance")
    form = {"name": "pool", "printer_0": "spare", "printer_1": office, "access": "open", "groups": "finance"}
    assert "only limit a queue for signed-in" in as_admin.post("/manage/new-queue/", form).text
    assert as_admin.post("/manage/new-queue/", form | {"access": "signed-in"}).status_code == 302
    queues.update(admin, "pool", defaults=from_json({"job-priority": 70}))
    options = {
        "defaults-media": "iso_a4_210x297mm",
        "defaults-media-source": device.attributes.all("media-source-supported")[-1],
    }
    as_admin.post("/manage/queues/pool/options/", options | {"enforced-print-color-mode": "monochrome"})
    view = catalog.by_name("pool")
    assert ([printer.name for printer in view.printers], len(view.group_ids)) == (["spare", office], 1)
    defaults = to_json(view.setup.defaults)
    assert (defaults["job-priority"], defaults["media-col"]["media-size"]["x-dimension"]) == (70, 21000)
    assert view.offer.attributes.all("print-color-mode-supported") == ["monochrome"]
    assert 'value="monochrome" selected' in as_admin.get("/manage/queues/pool/options/").text


def test_changing_one_default_leaves_those_that_the_form_cannot_show(as_admin, admin, office):
    paper = {
        "media-size": {"x-dimension": 21000, "y-dimension": 29700},
        "media-size-name": "iso_a4_210x297mm",
    }
    queues.update(admin, office, defaults=from_json({"media-col": paper, "copies": 2}))
    form = {"defaults-media": "iso_a4_210x297mm", "defaults-sides": "two-sided-long-edge"}
    as_admin.post("/manage/queues/office/options/", form)
    defaults = to_json(catalog.by_name(office).setup.defaults)
    assert defaults == {"media-col": paper, "sides": "two-sided-long-edge"}


def test_only_a_printers_own_page_gives_the_networks_error(as_admin, admin, office, device):
    device.off()
    setup.refresh_printer(admin, office)
    for path in ("/manage/", "/queue/office/"):
        page = as_admin.get(path).text
        assert "The printer does not answer." in page and f"port {device.port}" not in page
    assert f"port {device.port}" in as_admin.get("/manage/printer/office/").text


def test_a_printers_passwords_are_kept_and_never_shown(as_admin, office):
    Printer.objects.update(username="u", password="hunter2", proxy="http://me:hunter2@127.0.0.1:9")
    page = as_admin.get("/manage/printer/office/edit/")
    assert "hunter2" not in page.text + as_admin.get("/manage/printer/office/").text
    as_admin.post("/manage/printer/office/edit/", page.context["form"].initial | {"location": "Hall"})
    printer = Printer.objects.get()
    assert (printer.location, printer.password, printer.proxy) == (
        "Hall",
        "hunter2",
        "http://me:hunter2@127.0.0.1:9",
    )


def test_a_changed_certificate_is_trusted_only_as_it_was_shown(as_admin, office):
    Printer.objects.update(certificate="aa", offered_certificate="bb")
    assert 'name="fingerprint" value="bb"' in as_admin.get("/manage/printer/office/").text
    for fingerprint, pinned in [("cc", "aa"), ("bb", "bb")]:
        as_admin.post("/manage/printer/office/trust/", {"fingerprint": fingerprint})
        assert Printer.objects.get().certificate == pinned


def test_people_are_added_changed_and_removed_but_an_admin_remains(as_admin, admin, office):
    assert (
        "too short"
        in as_admin.post("/manage/people/add/", {"username": "clerk", "password": "x", "role": 2}).text
    )
    as_admin.post("/manage/people/add/", {"username": "clerk", "password": "a long enough one", "role": 2})
    clerk = User.objects.get(username="clerk", is_staff=True, is_superuser=False)
    job = submit(Actor(clerk), office)
    as_admin.post(f"/manage/people/{clerk.id}/", {"role": 1})
    clerk.refresh_from_db()
    assert (clerk.is_staff, clerk.is_active, clerk.check_password("a long enough one")) == (
        False,
        False,
        True,
    )
    as_admin.post(f"/manage/people/{clerk.id}/remove/")
    assert (lifecycle.load(job.id).owner, lifecycle.load(job.id).user_name) == (None, "clerk")
    assert "only admin" in as_admin.post(f"/manage/people/{admin.user.id}/", {"role": 1, "active": "on"}).text
    as_admin.post(f"/manage/people/{admin.user.id}/remove/")
    assert User.objects.get().is_superuser


def test_a_group_that_limits_a_queue_cannot_be_removed(as_admin, admin, office):
    as_admin.post("/manage/groups/add/", {"name": "finance"})
    queues.update(admin, office, access="signed-in", groups=["finance"])
    assert (
        "is limited to" in as_admin.post(f"/manage/groups/{Group.objects.get().id}/remove/", follow=True).text
    )


def test_a_webhooks_secret_is_shown_once(as_admin, admin):
    page = as_admin.post(
        "/manage/webhooks/add/", {"url": "http://127.0.0.1:9/", "events": "job.*", "active": "on"}
    )
    webhook = webhooks.every(admin).get()
    assert (
        webhook.secret in page.text
        and webhook.secret not in as_admin.get(f"/manage/webhooks/{webhook.id}/").text
    )


def test_usage_is_a_chart_and_a_safe_csv(as_admin, office):
    finish(submit(Actor(None, "127.0.0.1", "=1+1"), office))
    assert as_admin.get("/manage/usage/").text.count("<rect") == 30
    assert as_admin.get("/manage/usage/?start=2030-01-02&end=2030-01-01").status_code == 400
    row = as_admin.get("/manage/usage.csv").text.splitlines()[1]
    assert row == f'"\'=1+1 (not signed in)","office","{timezone.localdate()}",1,1,1'
