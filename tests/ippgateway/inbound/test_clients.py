"""What each family of clients needs. `test_real_programs` runs those that can be run here."""

import re

import pytest

from ippcodec import Operation as Op
from ippcodec import Status, Tag, attribute, validity
from ippgateway.discovery.names import instance_name
from jobs.fleet import queues
from jobs.models import Queue
from jobs.people import credentials
from tests.support.documents import pdf


@pytest.mark.parametrize(
    ("given", "repaired"),
    [("a\0b\x1b", "ab"), ("é" * 200, "é" * 127), ("", "Untitled"), ("caf\udce9", None)],
    ids=["control characters", "too long", "empty", "bad UTF-8"],
)
def test_libcups_has_a_bad_name_repaired_and_not_refused(ipp, given, repaired):
    client = ipp.but(name=given)
    job = client.job(client.create(a=attribute("job-name", given, tag=Tag.TEXT)))
    assert job.first("job-name") == repaired or (repaired is None and job.first("job-name").startswith("caf"))
    assert [validity.problem(job[name]) for name in ("job-name", "job-originating-user-name")] == [None, None]


def test_libcups_is_told_busy_when_the_disk_is_full(ipp, settings):
    settings.MIN_FREE_DISK = 1 << 62
    answer = ipp(Op.PRINT_JOB, data=pdf())
    assert (answer.http_status, answer.status) == (200, Status.BUSY)


def test_lp_finds_the_queue_by_the_path_and_gets_one_uri(ipp):
    printer = ipp.but(path="/").ok(Op.GET_PRINTER_ATTRIBUTES, "ipp://localhost/printers/office").printer
    assert printer.all("printer-uri-supported") == ["ipp://print.example:631/printers/office"]


def test_lpstat_gets_the_jobs_of_all_queues(ipp, admin, office):
    queues.create(admin, name="annex", printers=[office])
    ipp.create(), ipp.but(path="/printers/annex").create()
    jobs = ipp.but(path="/").ok(Op.GET_JOBS, "ipp://localhost/", requested_attributes="job-printer-uri").jobs
    assert [job.first("job-printer-uri").rpartition("/")[2] for job in jobs] == ["office", "annex"]


def test_cancel_names_a_job_by_its_uri_alone(ipp):
    job_id = ipp.create()
    ipp.but(path="/jobs/").ok(Op.CANCEL_JOB, None, job_uri=f"ipp://localhost/jobs/{job_id}")
    assert ipp.job(job_id).all("job-state-reasons") == ["job-canceled-by-user"]


def test_lpadmin_meets_no_invalid_value_and_no_cups_version(ipp):
    printer = ipp.printer("all", "media-col-database")
    assert [problem for found in printer if (problem := validity.problem(found))] == []
    assert "cups-version" not in printer


def test_apple_devices_find_what_they_look_for(ipp):
    printer = ipp.printer()
    assert "image/urf" in printer.all("document-format-supported")
    assert printer.first("document-format-preferred") == "application/pdf"
    assert printer.first("copies-supported").upper > 1
    assert printer.all("urf-supported")
    assert {"media-source" in ready for ready in printer.all("media-col-ready")} == {True}


def test_windows_finds_the_queues_identity(ipp):
    printer, queue = ipp.printer(), Queue.objects.get()
    assert re.fullmatch(r"([-A-Za-z ]+:[^;]*;)+", printer.first("printer-device-id"))
    assert printer.first("printer-uuid") == queue.uuid.urn
    assert printer.first("printer-dns-sd-name") == instance_name(queue.name, queue.id)
    assert printer.first("printer-firmware-name")
    assert printer.first("printer-firmware-string-version")
    assert not any(source.isdecimal() for source in printer.all("media-source-supported"))


def test_windows_prints_with_ipp_1_0_a_lower_cased_http_uri_and_no_challenge(ipp, admin, owner, office):
    queues.create(admin, name="FrontDesk", printers=[office])
    queues.create(admin, name="Payroll", printers=[office], access="signed-in")
    for path in (
        "/printers/frontdesk",
        f"/ipp/key/{credentials.create_print_url(owner.user, 'Payroll')[1]}".lower(),
    ):
        answer = ipp.but(path=path).ok(
            Op.PRINT_JOB, f"http://print.example:631{path}", version=(1, 0), data=pdf()
        )
        assert answer.message.version == (1, 0)
        assert answer.job.first("job-uri").startswith("http://print.example:631/")


@pytest.mark.parametrize("path", ["/ipp/print", "/ipp/print/office"])
def test_android_prints_to_ipp_print(ipp, path):
    client = ipp.but(path=path)
    assert client.printer().first("printer-uri-supported") == f"ipp://print.example:631{path}"
    assert client.job(client.print()).first("job-printer-uri") == f"ipp://print.example:631{path}"


def test_chromeos_lists_queues_without_credentials_by_their_slugs(ipp, admin, office):
    queues.update(admin, office, access="signed-in", description="By the lift")
    (printer,) = ipp.but(path="/", name=None).ok(Op.CUPS_GET_PRINTERS, None).printers
    assert (
        printer.first("printer-uri-supported").rpartition("/")[2] == printer.first("printer-name") == office
    )
