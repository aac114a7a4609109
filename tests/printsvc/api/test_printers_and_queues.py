import base64
import csv
import io

from django.contrib.auth.models import Group
from django.utils import timezone

from ippgateway.discovery.models import DiscoveredPrinter
from jobs.models import Job, Printer
from tests.printsvc.api.client import PDF, Api, body, problem, wrong_field
from tests.support import domain
from tests.support.programs import free_port

A4 = {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}


def names(response):
    return [row["name"] for row in body(response)["results"]]


def test_adding_a_printer_probes_it_and_makes_its_queue(admin, device):
    api = Api(admin)
    response = api.post("printers/", {"name": "Hall", "uri": device.uri})
    printer = body(response, 201)
    assert response["Location"].endswith("/api/v1/printers/Hall/")
    assert (printer["state"], printer["queues"], printer["uri"]) == ("idle", ["Hall"], device.uri)
    assert "one-sided" in printer["capabilities"]["sides-supported"]
    queue = body(api.get("queues/hall/"))
    assert (queue["printers"], queue["ipp_uri"]) == (["Hall"], "ipp://testserver:80/printers/Hall")
    assert wrong_field(api.post("printers/", {"name": "hall", "uri": device.uri})) == "name"
    assert wrong_field(api.post("printers/", {"name": "a/b", "uri": device.uri})) == "name"
    assert wrong_field(api.post("printers/", {"name": "b"})) == "uri"


def test_a_printer_that_does_not_answer_is_not_added(admin):
    uri = f"ipp://127.0.0.1:{free_port()}/ipp/print"
    assert wrong_field(Api(admin).post("printers/", {"name": "off", "uri": uri})) == "uri"
    assert not Printer.objects.exists()


def test_credentials_are_never_shown_and_the_connection_only_to_admins(as_admin, as_operator, receiver):
    proxy = receiver.url.removesuffix("/hook")
    secrets = {"username": "svc", "password": "hunter2", "proxy": proxy.replace("//", "//me:hunter%403@")}
    changed = as_admin.patch("printers/office/", secrets)
    assert (body(changed)["has_password"], body(changed)["proxy"]) == (True, proxy)
    assert Printer.objects.get().password == "hunter2"
    for response in (changed, as_admin.get("printers/"), as_admin.get("queues/office/")):
        assert b"hunter" not in response.content
    for shown in (
        body(as_operator.get("printers/office/")),
        body(as_operator.get("printers/"))["results"][0],
    ):
        assert shown.keys().isdisjoint({"uri", "username", "has_password", "proxy", "certificate"})


def test_a_printer_can_be_renamed_tested_and_removed(as_admin):
    assert body(as_admin.patch("printers/office/", {"name": "lobby"}))["queues"] == ["office"]
    problem(as_admin.get("printers/office/"), 404, "not-found")
    response = as_admin.post("printers/lobby/test-page/")
    assert body(response, 201)["name"] == body(as_admin.get(response["Location"]))["name"] == "Test page"
    assert as_admin.delete("printers/lobby/").status_code == 204
    assert body(as_admin.get("queues/office/"))["state_reasons"] == ["printsvc-no-printer"]


def test_a_replacement_is_shown_and_can_be_accepted(as_admin, device):
    device.attributes.put("printer-uuid", "urn:uuid:e3248000-80ce-11db-8000-30055c0a1b21")
    offered = body(as_admin.post("printers/office/refresh/"))["offered_device"]
    assert offered["uuid"] == "e3248000-80ce-11db-8000-30055c0a1b21"
    path = "printers/office/accept-replacement/"
    assert wrong_field(as_admin.post(path, {"fingerprint": "ab"})) == "fingerprint"
    accepted = body(as_admin.post(path, {"fingerprint": offered["fingerprint"]}))
    assert (accepted["state"], accepted["offered_device"], accepted["warnings"]) == ("idle", None, [])
    (warning,) = body(as_admin.post("printers/", {"name": "again", "uri": device.uri}), 201)["warnings"]
    assert "same device as office" in warning


def test_a_printer_says_how_many_jobs_wait_and_its_removal_can_move_them(as_admin, device):
    job = body(as_admin.post("printers/office/test-page/"), 201)
    body(as_admin.post("printers/", {"name": "spare", "uri": device.uri}), 201)
    assert body(as_admin.get("printers/office/"))["waiting_jobs"] == 1
    assert wrong_field(as_admin.delete("printers/office/?move_to=office")) == "move_to"
    assert as_admin.delete("printers/office/?move_to=spare").status_code == 204
    assert body(as_admin.get(f"jobs/{job['id']}/"))["queue"] == "spare"
    problem(as_admin.get("queues/office/"), 404, "not-found")


def test_only_the_certificate_that_was_shown_can_be_trusted(as_admin):
    path = "printers/office/trust-certificate/"
    problem(as_admin.post(path, {"fingerprint": "ab" * 32}), 409, "not-possible")
    Printer.objects.update(offered_certificate="ab" * 32)
    assert wrong_field(as_admin.post(path, {"fingerprint": "cd" * 32})) == "fingerprint"
    trusted = body(as_admin.post(path, {"fingerprint": "ab" * 32}))
    assert (trusted["certificate"], trusted["offered_certificate"]) == ("ab" * 32, "")


def test_a_discovered_printer_is_listed_until_it_is_added(admin, device):
    api = Api(admin)
    DiscoveredPrinter.objects.create(service="s", name="Laser (2nd)", uri=device.uri, seen_at=timezone.now())
    (found,) = body(api.get("discovered-printers/"))["results"]
    assert (
        body(api.post("printers/", {"name": found["suggested_name"], "uri": found["uri"]}), 201)["name"]
        == "laser-2nd"
    )
    assert names(api.get("discovered-printers/")) == []


def test_a_queue_keeps_its_settings_and_offers_only_what_is_enforced(as_admin):
    settings = {
        "name": "exams",
        "printers": ["office"],
        "defaults": {"media-col": A4},
        "enforced": {"sides": "one-sided"},
        "requires_release": True,
    }
    assert body(as_admin.post("queues/", settings), 201).items() >= settings.items()
    assert body(as_admin.patch("queues/exams/", {"location": "Hall"})).items() >= settings.items()
    assert body(as_admin.get("queues/exams/capabilities/"))["sides-supported"] == ["one-sided"]
    problem(as_admin.patch("queues/exams/", {"defaults": {"sides": "many"}}), 400, "unsupported-option")
    assert wrong_field(as_admin.patch("queues/exams/", {"printers": ["nothing"]})) == "printers"
    assert wrong_field(as_admin.patch("queues/exams/", {"groups": ["nobody"]})) == "groups"


def test_a_member_sees_only_the_queues_they_may_use(as_admin, as_owner, owner):
    staff = Group.objects.create(name="Staff")
    restricted = {"name": "staff", "printers": ["office"], "access": "signed-in", "groups": ["Staff"]}
    assert body(as_admin.post("queues/", restricted), 201)["groups"] == ["Staff"]
    assert names(as_owner.get("queues/")) == ["office"]
    problem(as_owner.get("queues/staff/"), 404, "not-found")
    problem(as_owner.get("queues/staff/capabilities/"), 404, "not-found")
    problem(as_owner.submit(queue="staff"), 403, "forbidden")
    owner.user.groups.add(staff)
    assert names(as_owner.get(body(as_owner.get("queues/", page_size=1))["next"])) == ["staff"]


def test_a_paused_queue_accepts_jobs_and_prints_them_once_resumed(as_operator):
    paused = body(as_operator.post("queues/office/pause/"))
    assert (paused["state"], paused["state_reasons"], paused["paused"]) == ("stopped", ["paused"], True)
    body(as_operator.submit(), 201)
    domain.forward()
    assert Job.objects.get().state_keyword == "pending"
    assert body(as_operator.post("queues/office/resume/"))["unfinished_jobs"] == 1
    assert domain.finish(Job.objects.get()).state_keyword == "completed"


def test_a_queue_is_wound_up_by_disabling_emptying_and_removing_it(as_admin):
    job = body(as_admin.submit(b"Hello"), 201)
    assert body(as_admin.post("queues/office/disable/"))["accepting"] is False
    problem(as_admin.delete("queues/office/"), 409, "not-possible")
    body(as_admin.post(f"jobs/{job['id']}/cancel/"))
    assert as_admin.delete("queues/office/").status_code == 204
    assert [found["id"] for found in body(as_admin.get("jobs/", queue="office"))["results"]] == [job["id"]]


def test_a_document_can_be_previewed_before_it_is_submitted(as_owner, spool_dir):
    shown = body(as_owner.post("queues/office/preview/", files={"document": ("a.pdf", PDF)}))
    assert shown["document"]["pages"] == 1 and base64.b64decode(shown["png"]).startswith(b"\x89PNG")
    assert not [path for path in spool_dir.rglob("*") if path.is_file()]


def test_usage_comes_as_json_and_as_csv_that_is_safe_in_a_spreadsheet(as_admin, owner):
    owner.user.username = "=cmd"
    domain.finish(domain.submit(owner, "office", PDF))
    (row,) = body(as_admin.get("usage/"))["results"]
    assert (row["person"], row["queue"], row["day"], row["jobs"]) == (
        "=cmd",
        "office",
        str(timezone.localdate()),
        1,
    )
    by_header = as_admin.request("GET", "usage/?by=person,queue", headers={"Accept": "text/csv"})
    assert by_header.content == as_admin.get("usage/", by=["person", "queue"], format="csv").content
    assert list(csv.reader(io.StringIO(by_header.content.decode("utf-8-sig"))))[1][:3] == [
        "'=cmd",
        "office",
        "1",
    ]
    assert body(as_admin.get("usage/", end="2020-01-30")) == {
        "start": "2020-01-01",
        "end": "2020-01-30",
        "results": [],
    }
    assert wrong_field(as_admin.get("usage/", by="colour")) == "by"
    assert wrong_field(as_admin.get("usage/", end="0001-01-01")) == "start"
