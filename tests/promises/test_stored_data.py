import hashlib
import json
import shutil
from importlib import metadata

import httpx
import pytest

from ippcodec import Operation, Status, decode
from tests.promises.record import FOR_EVER, RELEASES, views
from tests.support import ipp
from tests.support.fake_printer import FakePrinter
from tests.support.service import Service

releases = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda path: path.name)
STATES = {"pending", "pending-held", "processing", "processing-stopped", "canceled", "aborted", "completed"}


def only_what_was_known(now, then):
    """A later version may show more."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: only_what_was_known(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [only_what_was_known(*pair) for pair in zip(now, then, strict=True)]
    return now


def documents_are_whole(service):
    documents = [(job, d) for job in service.api.get("jobs/").json()["results"] for d in job["documents"]]
    content = [service.api.get(f"jobs/{job['id']}/documents/{d['number']}/").content for job, d in documents]
    return documents and [hashlib.sha256(each).hexdigest() for each in content] == [
        d["sha256"] for _, d in documents
    ]


def credentials_work(service, seen):
    def validate(path, scheme="http", auth=None):
        url = f"{scheme}://127.0.0.1:{service.port}{path}"
        body = ipp.request(Operation.VALIDATE_JOB, url)
        response = httpx.post(
            url, content=body, headers=ipp.HEADERS, auth=auth, verify=False, trust_env=False, timeout=60
        )
        return response.status_code == 200 and decode(response.content).code == Status.OK

    return [
        validate("/printers/pool"),
        validate("/printers/pool", auth=httpx.DigestAuth("member", seen["print_password"])),
        validate("/printers/pool", "https", ("member", "member-password")),
        validate(f"/ipp/key/{seen['print_url']}"),
    ] == [False, True, True, True]


def test_this_version_has_recorded_its_data():
    assert (RELEASES / metadata.version("printsvc")).is_dir()


@releases
def test_a_released_data_folder_opens_whole_and_its_waiting_jobs_print(release, tmp_path):
    seen = json.loads((release / "seen.json").read_text())
    assert {view.get("state") for view in seen["views"].values()} >= STATES
    shutil.unpack_archive(release / "data.tar.gz", tmp_path)
    with (
        FakePrinter() as printer,
        Service(tmp_path, DATABASE_URL="", BROKER_URL="redis://127.0.0.1:9", **FOR_EVER) as service,
    ):
        assert only_what_was_known(views(service), seen["views"]) == seen["views"]
        assert documents_are_whole(service)
        assert credentials_work(service, seen)
        old_token = {"Authorization": f"Bearer {seen['token']}"}
        assert httpx.get(f"{service.url}/api/v1/me/", headers=old_token, trust_env=False).is_success

        for name in ("usual", "slow", "jammed"):
            service.api.patch(f"printers/{name}/", json={"uri": printer.uri}).raise_for_status()
        service.stop()
        service.env["PRINTSVC_BROKER_URL"] = ""
        service.start()
        service.api.post("queues/usual/resume/").raise_for_status()
        service.api.post("queues/pool/release/", json={"job": 5, "pin": "1234"}).raise_for_status()
        assert [service.wait_for(job_id)["state"] for job_id in (5, 8)] == ["completed"] * 2
        assert sorted(job.name.rpartition("#")[2][0] for job in printer.printed) == ["5", "8"]


@pytest.mark.database
@releases
def test_a_released_backup_restores(release, tmp_path):
    then = json.loads((release / "seen.json").read_text())["views"]
    with Service(tmp_path, BROKER_URL="redis://127.0.0.1:9", **FOR_EVER) as service:
        service.run("restore", release / "backup.tar.gz")
        now = views(service)
        assert documents_are_whole(service)
    for route in ("jobs/1/?typed=true", "jobs/1/events/", "jobs/8/?typed=true"):
        assert only_what_was_known(now[route], then[route]) == then[route]
    assert [now[f"jobs/{job_id}/?typed=true"]["state_reasons"] for job_id in (6, 7)] == [
        ["printsvc-outcome-unknown"]
    ] * 2
