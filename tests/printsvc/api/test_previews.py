"""Kept uploads, their preview, and the choices that are refused or changed with it."""

import os
import time
from pathlib import Path

import pytest

from jobs import control
from jobs.models import Job
from jobs.storage import retention
from tests.printsvc.api.client import PDF, Api, body, problem, wrong_field
from tests.support import domain, needs
from tests.support.documents import pdf

CASES = Path(__file__).parents[2] / "cases"


@pytest.fixture
def api(owner, office):
    return Api(owner)


def upload(api, content=PDF):
    response = api.post("uploads/", data={"queue": "office"}, files={"document": ("a.pdf", content)})
    return body(response, 201)["id"]


def preview(api, *uploads, **more):
    return api.post("previews/", {"queue": "office", "uploads": uploads, "dpi": 10} | more)


def kept(spool_dir):
    return list((spool_dir / "incoming").iterdir())


def test_an_upload_is_its_owners_alone_and_prints_once(api, admin, spool_dir):
    mine, other = upload(api), Api(admin)
    job = {"queue": "office", "uploads": [mine]}
    problem(other.get(f"uploads/{mine}/"), 404, "not-found")
    problem(other.delete(f"uploads/{mine}/"), 404, "not-found")
    assert wrong_field(preview(other, mine)) == wrong_field(other.post("jobs/", job)) == "uploads"
    first, second = (body(api.post("jobs/", job, headers={"Idempotency-Key": "k"}), 201) for _ in range(2))
    assert (first["id"], first["name"]) == (second["id"], "a.pdf")
    assert api.delete(f"uploads/{mine}/").status_code == 204
    assert kept(spool_dir) == []
    assert api.get(f"jobs/{first['id']}/documents/1/").getvalue() == PDF


def test_uploads_are_bounded_and_forgotten(api, settings, spool_dir, monkeypatch):
    settings.MAX_DOCUMENTS = 1
    first, second = upload(api), upload(api)
    for age, folder in enumerate(sorted(kept(spool_dir), key=lambda folder: first in folder.name), start=1):
        os.utime(folder, (time.time() - age * 60,) * 2)
    body(api.get(f"uploads/{first}/"))
    third = upload(api)
    assert [api.get(f"uploads/{each}/").status_code for each in (first, second, third)] == [200, 404, 200]
    monkeypatch.setattr(retention, "ORPHAN_AGE", 0)
    assert wrong_field(preview(api, first)) == "uploads"
    retention.remove_orphans()
    assert kept(spool_dir) == []


def test_an_office_document_is_converted_once_for_its_preview_and_its_job(api, monkeypatch):
    needs.program("soffice")
    letter = upload(api, rb"{\rtf1 One\page Two}")
    monkeypatch.delattr("printrender.office.convert")
    assert body(preview(api, letter))["sheets"] == 2
    job = body(api.post("jobs/", {"queue": "office", "uploads": [letter]}), 201)
    assert domain.finish(Job.objects.get(id=job["id"])).impressions == 2


def test_a_preview_counts_the_cover_and_copies_and_names_the_pages(api):
    options = {"copies": 3, "job-sheets": "standard", "number-up": 2, "page-ranges": "2-4"}
    found = body(preview(api, upload(api, pdf(pages=5)), attributes=options, sheet=99))
    assert (found["sheets"], found["sheet"]["number"], found["warnings"]) == (7, 7, [])
    assert found["sheet"]["sides"][0]["pages"] == [{"document": 1, "page": 4}]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ((CASES / "fonts-not-embedded.pdf").read_bytes(), {}, "Wingdings"),
        ("Fine\f\U000e1234 is in no font".encode(), {}, "E1234"),
        ((CASES / "edge-a4.pdf").read_bytes(), {"print-scaling": "none"}, "cut off"),
    ],
    ids=["fonts", "text", "margins"],
)
def test_the_jobs_warnings_show_before_it_is_submitted(api, owner, content, options, words):
    warnings = body(preview(api, upload(api, content), attributes=options))["warnings"]
    assert words in " ".join(warnings)
    assert set(warnings) == set(domain.finish(domain.submit(owner, "office", content, options)).warnings)


def test_a_choice_of_no_pages_is_refused_wherever_it_is_made(api, owner):
    beyond, three = {"page-ranges": "4-9"}, pdf(pages=3)
    held = domain.submit(owner, "office", three, {"job-hold-until": "indefinite"})
    ended = control.cancel(owner, domain.submit(owner, "office", three).id)
    for response in (
        api.submit(three, attributes=beyond),
        api.submit(three, attributes=beyond, dry_run="true"),
        api.submit(b"1\f2\f3", attributes=beyond),
        preview(api, upload(api, three), attributes=beyond),
        api.patch(f"jobs/{held.id}/", {"attributes": beyond}),
        api.post(f"jobs/{ended.id}/print-again/", {"attributes": beyond}),
    ):
        (error,) = problem(response, 400, "unsupported-option")["errors"]
        assert (error["field"], "the last page is number 3" in error["detail"]) == ("page-ranges", True)
    problem(api.submit(attributes={"page-set": "even"}), 400, "unsupported-option")
    assert Job.objects.count() == 2


def test_a_range_is_taken_if_the_pages_are_there_though_intake_counted_fewer(api):
    joined = {"page-ranges": "4", "multiple-document-handling": "single-document"}
    body(api.submit(pdf(pages=2) + pdf(pages=2), attributes=joined), 201)
    body(
        api.submit(b"line\n" * 60, attributes={"page-ranges": "2", "orientation-requested": "landscape"}), 201
    )
    body(api.submit(pdf(pages=3), attributes={"page-ranges": "3-9"}), 201)


def test_printing_again_takes_other_options_and_keeps_the_rest(api, owner):
    options = {"copies": 5, "number-up": 2, "media": "iso_a4_210x297mm", "print-color-mode": "monochrome"}
    first = control.cancel(owner, domain.submit(owner, "office", options=options).id)
    changes = {"copies": 1, "number-up": None, "media-col": {"media-type": "stationery"}}
    again = body(api.post(f"jobs/{first.id}/print-again/", {"attributes": changes}), 201)
    assert again["attributes"] == {
        "print-color-mode": "monochrome",
        "copies": 1,
        "media-col": {"media-type": "stationery"},
    }
