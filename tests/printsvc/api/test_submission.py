import base64
import hashlib
import json

import pytest

from jobs.fleet import queues
from jobs.models import Job
from tests.printsvc.api.client import PDF, Api, body, problem, wrong_field
from tests.support import domain

ENCODED = base64.b64encode(PDF).decode()
A4 = {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}
JSON = {"Content-Type": "application/json"}
DOCUMENT = ("document", ("report.pdf", PDF))


def spooled(spool_dir):
    return [path for path in spool_dir.rglob("*") if path.is_file()]


def test_a_multipart_job_is_accepted_and_prints(as_owner):
    response = as_owner.submit(name="Q3 <b>é</b>", attributes={"copies": 2, "media-col": A4})
    job = body(response, 201)
    assert response["Location"] == f"http://testserver/api/v1/jobs/{job['id']}/"
    assert (job["state"], job["name"], job["owner"]) == ("pending", "Q3 <b>é</b>", "owner")
    assert job["attributes"] == {"copies": 2, "media-col": A4}
    assert job["documents"][0]["sha256"] == hashlib.sha256(PDF).hexdigest()
    domain.finish(Job.objects.get())
    ended = body(as_owner.get(response["Location"]))
    assert ended["state"] == "completed" and ended["completed_at"].endswith("Z")


def test_several_documents_keep_their_order(as_owner):
    files = [("document", ("b.txt", b"Hello")), ("document", ("a.pdf", PDF))]
    job = body(as_owner.post("jobs/", data={"queue": "OFFICE"}, files=files), 201)
    assert [(d["number"], d["name"]) for d in job["documents"]] == [(1, "b.txt"), (2, "a.pdf")]
    assert (job["name"], job["queue"], job["pages"]) == ("b.txt", "office", 2)


@pytest.mark.parametrize(
    "documents",
    [
        {"document": ENCODED},
        {"document": base64.encodebytes(PDF).decode()},
        {"document": base64.urlsafe_b64encode(PDF).decode().rstrip("=")},
        {"documents": [{"content": ENCODED, "name": "a.pdf"}]},
        {"document": ENCODED, "documents": None, "attributes": None},
    ],
    ids=["plain", "wrapped", "url-safe", "list", "nulls"],
)
def test_a_json_job_carries_its_document_in_base64(as_owner, documents):
    job = body(as_owner.post("jobs/", {"queue": "office", **documents}), 201)
    assert job["documents"][0]["sha256"] == hashlib.sha256(PDF).hexdigest()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_json_is_read_as_windows_saves_it(as_owner, encoding):
    text = json.dumps({"queue": "office", "name": "Zoë", "document": ENCODED}, ensure_ascii=False)
    assert body(as_owner.post("jobs/", content=text.encode(encoding), headers=JSON), 201)["name"] == "Zoë"
    files = [DOCUMENT, ("attributes", ("options.json", '{"copies": 3}'.encode(encoding)))]
    assert body(as_owner.post("jobs/", data={"queue": "office"}, files=files), 201)["attributes"] == {
        "copies": 3
    }


def test_ordinary_spellings_work(as_owner):
    options = {"media": "A4", "copies": "2", "page-ranges": "1-3,7", "orientation-requested": "landscape"}
    shown = body(as_owner.submit(attributes=options), 201)["attributes"]
    assert (shown["media"], shown["copies"], shown["orientation-requested"]) == (
        "iso_a4_210x297mm",
        2,
        "landscape",
    )
    assert [(r.lower, r.upper) for r in Job.objects.get().attributes.all("page-ranges")] == [(1, 3), (7, 7)]


def test_the_typed_form_is_shown_on_request_and_can_be_sent_back(as_owner):
    first = body(as_owner.submit(attributes={"media-col": A4}), 201)
    typed = body(as_owner.get(f"jobs/{first['id']}/", typed="true"))["attributes"]
    assert typed != first["attributes"]
    assert body(as_owner.submit(attributes=typed), 201)["attributes"] == first["attributes"]


def test_an_unsupported_member_is_refused_with_its_path_and_the_supported_values(as_owner, spool_dir):
    response = as_owner.submit(attributes={"media-col": A4 | {"media-type": "papyrus"}})
    (error,) = problem(response, 400, "unsupported-option")["errors"]
    assert error["field"] == "media-col.media-type"
    assert "stationery" in error["supported"]
    assert not Job.objects.exists() and not spooled(spool_dir)


@pytest.mark.parametrize("switch", [{"strict": "false"}, {}])
def test_a_lenient_job_leaves_out_what_is_unsupported_and_says_so(as_owner, switch):
    options = {"copies": 2, "sides": "three-sided"} | ({} if switch else {"ipp-attribute-fidelity": False})
    job = body(as_owner.submit(attributes=options, **switch), 201)
    assert job["attributes"] == {"copies": 2}
    assert [error["field"] for error in job["ignored"]] == ["sides"]


def test_ipps_operation_attributes_are_taken_among_the_options_and_the_pin_is_never_shown(as_owner):
    options = {"job-name": "Payslip", "job-password": "sesame42", "document-format": "application/pdf"}
    response = as_owner.submit(attributes=options)
    job = body(response, 201)
    assert (job["name"], job["state"], job["attributes"]) == ("Payslip", "pending-held", {})
    assert job["state_reasons"] == ["job-password-wait"]
    assert b"sesame42" not in response.content
    assert wrong_field(as_owner.submit(attributes=options, name="Other")) == "job-name"


def test_raw_needs_a_queue_that_allows_it(as_owner, admin):
    label = b"^XA^FO50,50^FDHello^FS^XZ"
    problem(as_owner.submit(label, raw="true"), 400, "bad-document")
    queues.update(admin, "office", allow_raw=True)
    assert (
        body(as_owner.submit(label, raw="true"), 201)["documents"][0]["format"] == "application/vnd.cups-raw"
    )


def test_a_dry_run_checks_everything_and_keeps_nothing(as_owner, spool_dir):
    outcome = body(as_owner.submit(dry_run="true", attributes={"media": "A4"}))
    assert (outcome["pages"], outcome["attributes"]) == (1, {"media": "iso_a4_210x297mm"})
    body(as_owner.post("jobs/?dry_run=1", {"queue": "office", "document": ENCODED}))
    problem(as_owner.submit(b"%PDF-1.7 and no more", dry_run="true"), 400, "bad-document")
    assert not Job.objects.exists() and not spooled(spool_dir)


def test_a_retry_with_the_same_key_gives_the_same_job(as_owner, colleague):
    key = {"Idempotency-Key": "order-17"}
    first, again = as_owner.submit(headers=key), as_owner.submit(headers={"Idempotency-Key": '"order-17"'})
    assert body(first, 201) == body(again, 201)
    assert "Idempotent-Replayed" not in first and again["Idempotent-Replayed"] == "true"
    problem(as_owner.submit(b"other text", headers=key), 409, "key-reused")
    problem(as_owner.submit(attributes={"copies": 2}, headers=key), 409, "key-reused")
    assert body(Api(colleague).submit(headers=key), 201)["id"] != first.json()["id"]
    assert wrong_field(as_owner.submit(headers={"Idempotency-Key": "k" * 256})) == "Idempotency-Key"
    assert Job.objects.count() == 2


def test_an_option_sent_as_a_field_is_refused_with_advice(as_owner):
    assert "`attributes`" in problem(as_owner.submit(copies="2"), 400, "invalid")["detail"]
    assert "`dry_run`" in problem(as_owner.submit(dryrun="1"), 400, "invalid")["detail"]
    assert wrong_field(as_owner.post("jobs/?copies=2", {"queue": "office", "document": ENCODED})) == "copies"
    assert not Job.objects.exists()


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"queue": "nowhere"}, "queue"),
        ({"document": "not base64!"}, "document"),
        ({"document": 5}, "document"),
        ({"documents": []}, "document"),
        ({"attributes": [1]}, "attributes"),
        ({"attributes": "{copies: 2}"}, "attributes"),
        ({"attributes": {"copies": "many"}}, "copies"),
        (
            {"attributes": {"media-col": {"media-size": {"x-dimension": "wide"}}}},
            "media-col.media-size.x-dimension",
        ),
        ({"name": "a\0b"}, "name"),
        ({"pin": "9" * 256}, "pin"),
        ({"strict": "perhaps"}, "strict"),
    ],
)
def test_a_wrong_field_is_named(as_owner, given, field):
    assert wrong_field(as_owner.post("jobs/", {"queue": "office", "document": ENCODED} | given)) == field


def test_a_wrong_document_in_a_list_is_named(as_owner):
    documents = [{"content": ENCODED}, {"content": ENCODED, "copies": 2}]
    assert (
        wrong_field(as_owner.post("jobs/", {"queue": "office", "documents": documents}))
        == "documents[1].copies"
    )


def test_a_document_must_be_a_file_with_content(as_owner):
    assert "empty" in problem(as_owner.submit(b""), 400, "bad-document")["detail"]
    as_field = as_owner.post("jobs/", data={"queue": "office"}, files={"document": (None, b"report.pdf")})
    assert "document=@" in problem(as_field, 400, "invalid")["detail"]
    assert wrong_field(as_owner.post("jobs/", files={"queue": (None, "office")})) == "document"
    assert wrong_field(as_owner.submit(queue=["office", "office"])) == "queue"


def test_a_body_that_ends_inside_its_second_file_prints_nothing(as_owner):
    part = '--b\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n{}\r\n'.format
    cut = (
        part("queue", "", "office")
        + part("document", '; filename="a"', "one")
        + part("document", '; filename="b"', "tw")
    )
    response = as_owner.post(
        "jobs/", content=cut, headers={"Content-Type": "multipart/form-data; boundary=b"}
    )
    problem(response, 400, "malformed")
    assert not Job.objects.exists()


def test_each_limit_names_its_setting(as_owner, settings, spool_dir):
    def refusal(response):
        return problem(response, 413, "too-large")["detail"]

    deep = json.loads('{"a":' * 100 + "1" + "}" * 100)
    assert "MAX_COLLECTION_DEPTH" in refusal(as_owner.submit(attributes=deep))
    settings.MAX_JSON_SIZE = settings.MAX_DOCUMENT_SIZE = 100
    settings.MAX_ATTRIBUTES_SIZE = settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 200
    settings.DATA_UPLOAD_MAX_NUMBER_FILES = 2
    office, long = {"queue": "office"}, {"job-name": "x" * 300}
    assert "MAX_JSON_SIZE" in refusal(as_owner.post("jobs/", office | {"document": ENCODED}))
    settings.MAX_COLLECTION_DEPTH = 1
    assert "MAX_COLLECTION_DEPTH" in refusal(as_owner.submit(attributes={"media-col": A4}))
    assert "MAX_DOCUMENT_SIZE" in refusal(as_owner.submit())
    assert "MAX_ATTRIBUTES_SIZE" in refusal(as_owner.submit(attributes=long))
    in_a_file = [DOCUMENT, ("attributes", ("a.json", json.dumps(long)))]
    assert "MAX_ATTRIBUTES_SIZE" in refusal(as_owner.post("jobs/", data=office, files=in_a_file))
    assert "MAX_DOCUMENTS" in refusal(as_owner.post("jobs/", data=office, files=[DOCUMENT] * 3))
    assert not spooled(spool_dir)


def test_a_full_disk_and_a_disabled_queue_refuse_in_their_own_ways(as_owner, admin, settings):
    settings.MIN_FREE_DISK = 1 << 60
    full = as_owner.submit()
    problem(full, 503, "busy")
    assert full["Retry-After"] == "5"
    queues.set_accepting(admin, "office", False)
    problem(as_owner.submit(), 409, "not-accepting")
