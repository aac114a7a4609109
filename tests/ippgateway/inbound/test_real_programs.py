"""CUPS's programs against `printsvc serve`, in front of ippeveprinter."""

import re
import threading
from functools import partial
from types import SimpleNamespace

import httpx
import pytest

from ippcodec import GroupTag, Status
from ippcodec import Operation as Op
from tests.ippgateway.inbound import tools
from tests.support import ipp, needs, programs
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.programs import wait_until
from tests.support.service import ADMIN_PASSWORD, Service

pytestmark = pytest.mark.xdist_group("ipp-real-programs")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with programs.ippeveprinter() as printer, Service(tmp_path_factory.mktemp("ipp")) as service:
        service.add_printer("eve", printer.uri)
        yield SimpleNamespace(service=service, printer=printer, host=f"127.0.0.1:{service.port}")


@pytest.fixture
def queue(site, request):
    """A queue of the test's own, on the shared printer."""
    name = re.sub(r"\W", "_", request.node.name)[5:60]
    site.service.api.post("queues/", json={"name": name, "printers": ["eve"]}).raise_for_status()
    return name


@pytest.fixture
def document(tmp_path):
    (path := tmp_path / "memo.pdf").write_bytes(pdf(pages=2))
    return path


@pytest.fixture
def cups(site, tmp_path):
    """Runs one of CUPS's tools against the server, and gives its output."""

    def run(program, *arguments, before=(), **how):
        return tools.run(tmp_path, program, *before, "-h", site.host, *arguments, **how).stdout

    return run


def request_id(output):
    return int(re.search(r"request id is \S+-(\d+)", output)[1])


def test_the_ipp_2_1_suite_passes(site, queue, tmp_path):
    documents = needs.shared("documents")
    uri, suite = site.service.ipp_uri(queue), tools.suite("ipp-2.1.test")
    passed, failed = tools.ipptool(tmp_path, uri, suite, "-f", "onepage-a4.pdf", cwd=documents)
    assert failed == {}
    assert len(passed) >= 35
    assert passed[-1].startswith("PWG 5100.12 section 6.3")


def test_the_ipp_everywhere_suite_passes_up_to_its_raster_samples(site, queue, tmp_path):
    documents = needs.shared("documents")
    uri, suite = site.service.ipp_uri(queue), tools.suite("ipp-everywhere.test")
    passed, failed = tools.ipptool(
        tmp_path, uri, suite, "-f", "onepage-a4.pdf", "-d", "NOPRINT=1", cwd=documents
    )
    assert failed == {}
    assert passed[-1].startswith("PWG 5100.14 section 5.1/5.2")


def test_a_failure_in_a_suite_is_seen(site, tmp_path):
    passed, failed = tools.ipptool(tmp_path, site.service.ipp_uri("absent"), tools.suite("get-jobs.test"))
    assert (passed, len(failed)) == ([], 1)


@pytest.mark.parametrize(
    ("scheme", "options", "test"),
    [
        ("ipps", [], "print-job.test"),
        ("ipp", ["-E"], "print-job-gzip.test"),
        ("ipp", ["-C"], "print-job-deflate.test"),
    ],
)
def test_ipptool_prints_over_every_transport(site, queue, tmp_path, document, scheme, options, test):
    uri = f"{scheme}://{site.host}/printers/{queue}"
    assert tools.ipptool(tmp_path, uri, tools.suite(test), "-f", document, *options)[1] == {}
    (job,) = site.service.api.get("jobs/", params={"queue": queue}).json()["results"]
    assert site.service.wait_for(job["id"])["state"] == "completed"


def test_lp_prints_a_document_byte_for_byte(site, queue, cups, document):
    document.write_bytes(pdf(pages=3))
    job_id = request_id(cups("lp", "-d", queue, "-t", "Memo", "-o", "media=A4", document))
    assert site.service.wait_for(job_id)["state"] == "completed"
    assert document.read_bytes() in [path.read_bytes() for path in site.printer.documents()]
    assert f"{queue}-{job_id} " in cups("lpstat", "-W", "completed", "-o", queue)


def test_lp_options_arrive_as_their_users_mean_them(site, queue, cups, document):
    options = (
        "media=Letter,main collate=true landscape fit-to-page sides=two-sided-long-edge job-sheets=none,none"
    )
    job_id = request_id(
        cups("lp", "-d", queue, "-H", "23:59", "-n2", "-P1", "-o", options, document, document)
    )
    job = ipp.send(site.service.ipp_uri(queue), Op.GET_JOB_ATTRIBUTES, job_id=job_id).group(GroupTag.JOB)
    assert (job.first("number-of-documents"), job.first("copies")) == (2, 2)
    assert site.service.job(job_id)["attributes"].keys() >= {
        *("media-col", "collate", "landscape", "fit-to-page", "sides", "job-sheets", "page-ranges"),
        "job-hold-until-time",
    }


def test_lpstat_and_lpq_show_queues_and_jobs(site, queue, cups, document):
    job_id = request_id(cups("lp", "-d", queue, "-H", "hold", "-t", "Memo", document))
    everything = cups("lpstat", "-t")
    for line in [
        "scheduler is running",
        "system default destination: eve",
        f"device for {queue}: ipp://localhost:{site.service.port}/printers/{queue}",
        f"{queue} accepting requests since",
        f"printer {queue} is ",
        f"{queue}-{job_id} ann ",
    ]:
        assert line in re.sub(" +", " ", everything)
    for option in ("-o", "-p", "-a", "-v"):
        assert queue in cups("lpstat", option, queue)
    assert "eve" in cups("lpstat", "-d")
    assert re.search(rf"ann +{job_id} +Memo", cups("lpq", "-P", queue))
    assert re.search(rf"unknown +{job_id} +unknown", cups("lpq", "-P", queue, user="bob"))


def test_lp_changes_a_job_and_cancel_and_lprm_end_it(site, queue, cups, document):
    first, second, third, fourth = (
        request_id(cups("lp", "-d", queue, "-H", "hold", document)) for _ in range(4)
    )
    cups("cancel", f"{queue}-{second}")
    cups("lprm", "-P", queue)
    cups("lp", "-i", third, "-n", "2", "-H", "resume")
    assert site.service.wait_for(third)["attributes"]["copies"] == 2
    cups("cancel", "-u", "bob", queue)
    assert site.service.job(fourth)["state"] == "pending-held"
    cups("cancel", "-a", queue, user="admin", password=ADMIN_PASSWORD)
    states = [site.service.job(job_id)["state"] for job_id in (first, second, third, fourth)]
    assert states == ["canceled", "canceled", "completed", "canceled"]
    fifth = request_id(cups("lp", "-d", queue, "-H", "hold", document))
    cups("lprm", "-P", queue, "-", user="admin", password=ADMIN_PASSWORD)
    assert site.service.job(fifth)["state"] == "canceled"


def test_an_operator_uses_cups_tools_with_the_accounts_password(site, queue, cups, document):
    as_admin = partial(cups, user="admin", password=ADMIN_PASSWORD)
    cups("cupsdisable", queue, check=False)
    assert "enabled" in cups("lpstat", "-p", queue)
    as_admin("cupsdisable", queue)
    job_id = request_id(cups("lp", "-d", queue, document))
    as_admin("cupsreject", queue)
    assert re.search("disabled.*not accepting", cups("lpstat", "-p", queue, "-a", queue), re.DOTALL)
    as_admin("lpmove", job_id, "eve")
    assert site.service.wait_for(job_id)["queue"] == "eve"
    as_admin("cupsenable", queue)
    as_admin("cupsaccept", queue)
    assert not re.search("disabled|not accepting", cups("lpstat", "-p", queue, "-a", queue))


def test_libcups_answers_the_challenges_of_a_signed_in_queue(site, queue, cups, tmp_path, document):
    service = site.service
    service.api.patch(f"queues/{queue}/", json={"access": "signed-in"}).raise_for_status()
    program = "from jobs.people.credentials import *; print(create_print_password(User.objects.get()))"
    print_password = service.run("shell", "-v0", "-c", program).stdout.strip()

    def failures(scheme, password):
        uri = f"{scheme}://admin:{password.replace(' ', '%20')}@{site.host}/printers/{queue}"
        return tools.ipptool(tmp_path, uri, tools.suite("print-job.test"), "-f", document)[1]

    assert failures("ipps", ADMIN_PASSWORD) == {}
    assert failures("ipps", print_password) == {}
    assert failures("ipp", print_password) == {}
    assert "not-authenticated" in str(failures("ipp", ADMIN_PASSWORD))
    cups("lp", "-d", queue, document, user="admin", password=print_password)
    cups("lp", "-d", queue, document, before=["-E"], user="admin", password=ADMIN_PASSWORD)
    jobs = service.api.get("jobs/", params={"queue": queue}).json()["results"]
    assert [service.wait_for(job["id"])["state"] for job in jobs] == ["completed"] * 5


def test_a_cupsd_queue_prints_through_the_server(site, queue, tmp_path, document):
    with programs.cupsd() as cupsd:
        tools.run(
            tmp_path,
            "lpadmin",
            "-h",
            cupsd.address,
            "-p",
            "via",
            "-E",
            "-v",
            site.service.ipp_uri(queue),
            "-m",
            "everywhere",
        )
        wait_until((cupsd.home / "ServerRoot/ppd/via.ppd").exists)
        tools.run(tmp_path, "lp", "-h", cupsd.address, "-d", "via", "-t", "Through CUPS", document)
        (job,) = wait_until(
            lambda: site.service.api.get("jobs/", params={"queue": queue}).json()["results"], 60
        )
        assert site.service.wait_for(job["id"])["state"] == "completed"
        assert "Through CUPS" in job["name"]
        wait_until(
            lambda: tools.run(tmp_path, "lpstat", "-h", cupsd.address, "-W", "completed", "-o").stdout, 60
        )


def test_a_waiting_get_notifications_is_answered_by_the_event(site, queue):
    uri = site.service.ipp_uri(queue)
    template = {"notify-pull-method": "ippget", "notify-events": "job-created"}
    made = ipp.send(uri, Op.CREATE_PRINTER_SUBSCRIPTIONS, subscriptions=[template]).group(
        GroupTag.SUBSCRIPTION
    )
    later = threading.Timer(0.5, ipp.send, (uri, Op.CREATE_JOB))
    later.start()
    reply = ipp.send(
        uri,
        Op.GET_NOTIFICATIONS,
        notify_subscription_ids=made.first("notify-subscription-id"),
        notify_wait=True,
    )
    later.join()
    assert (reply.code, len(reply.all_groups(GroupTag.EVENT_NOTIFICATION))) == (Status.OK, 1)


def test_the_advertised_icons_are_served(site):
    icons = (
        ipp.send(site.service.ipp_uri("eve"), Op.GET_PRINTER_ATTRIBUTES)
        .group(GroupTag.PRINTER)
        .all("printer-icons")
    )
    assert [httpx.get(icon, trust_env=False).content[:4] for icon in icons] == [b"\x89PNG"] * 3


@pytest.fixture(scope="module")
def attribute_checks(tmp_path_factory):
    """The tests of ipp-1.1.test and ipp-2.0.test that judge a printer's attributes."""
    older, newer = (tools.suite(name).read_text() for name in ("ipp-1.1.test", "ipp-2.0.test"))
    (described,) = (
        test for test in re.findall(r"(?ms)^\{.*?^\}", older) if "Attributes Operation (default)" in test
    )
    path = tmp_path_factory.mktemp("checks") / "attributes.test"
    path.write_text(
        "\n".join([*re.findall("(?m)^DEFINE .*", older), described, re.sub("INCLUDE.*", "", newer)])
    )
    return path


@pytest.mark.parametrize("capture", needs.shared_files("printers/*.ipp"))
def test_a_queue_for_any_captured_printer_is_valid(site, tmp_path, attribute_checks, capture):
    name = re.sub(r"\W", "-", capture.stem)
    with FakePrinter(capture) as device:
        site.service.add_printer(name, device.uri)
    uri = site.service.ipp_uri(name)
    passed, failed = tools.ipptool(tmp_path, uri, attribute_checks, "-d", "filetype=application/pdf")
    assert (len(passed), failed) == (2, {})
    asking = ipp.request(Op.GET_PRINTER_ATTRIBUTES, uri, requested_attributes=["all", "media-col-database"])
    reply = httpx.post(
        f"{site.service.url}/printers/{name}", content=asking, headers=ipp.HEADERS, trust_env=False
    ).content
    assert b"media-col-database" in reply
    assert tools.libcups_objection(reply) is None


def test_libcups_does_object_to_an_invalid_value():
    assert tools.libcups_objection(ipp.request(Op.GET_JOBS, which_jobs="not a keyword"))
