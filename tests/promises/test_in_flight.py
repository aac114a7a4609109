"""Jobs that 1.0.0 had under way when it was killed print once, and in order, after the upgrade."""

import io
import json
import shutil
import sqlite3
import tarfile
from contextlib import ExitStack, closing

import httpx
import pikepdf
import pytest

from tests.promises.in_flight import CASES, NEXT, connect, printer_with, recording
from tests.promises.record import FOR_EVER
from tests.support.installed import new_database
from tests.support.programs import wait_until
from tests.support.service import ENDED, Service

pytestmark = pytest.mark.database
PILES = {name: [*range(1, (len(case.steps) or 1) + 1), NEXT] for name, case in CASES.items()}
PILES["half-in-doubt"] = [1, 2, NEXT, 3]  # 1.0.0 had let the queue move on.


class Site:
    """The recorded installation and its printers. The server has not started yet."""

    def __init__(self, folder, stack):
        self.service = service = Service(
            folder, DATABASE_URL=new_database(), OUTCOME_TIMEOUT="36500d", **FOR_EVER
        )
        shutil.unpack_archive(recording(service.env["PRINTSVC_DATABASE_URL"]), folder)
        seen = json.loads((folder / "seen.json").read_text())
        self.jobs = seen["jobs"]
        self.printers = {name: stack.enter_context(printer_with(it)) for name, it in seen["printers"].items()}
        headers = {"Authorization": f"Bearer {seen['token']}"}
        client = httpx.Client(base_url=f"{service.url}/api/v1/", headers=headers, timeout=60, trust_env=False)
        self.api = stack.enter_context(client)

    def bring_here(self, database):
        """The printers have other ports now, and every wait is over, whatever this machine's clock says."""
        for name, printer in self.printers.items():
            database.execute(f"UPDATE jobs_printer SET uri = '{printer.uri}' WHERE name = '{name}'")
        long_ago = "'2000-01-01 00:00:00'"
        database.execute(f"UPDATE jobs_printer SET retry_at = NULL, refresh_at = {long_ago}")
        database.execute(f"UPDATE jobs_job SET due_at = {long_ago} WHERE due_at IS NOT NULL")

    def at_rest(self):
        """The state of each case's job, once all have ended or wait for a person."""

        def states():
            listed = self.api.get("jobs/").raise_for_status().json()["results"]
            state = {job["id"]: job["state"] for job in listed}
            if all(state[job] in (*ENDED, "pending-held") for name in CASES for job in self.jobs[name]):
                return {name: state[self.jobs[name][0]] for name in CASES}

        return wait_until(states, timeout=120)

    def settle(self, name):
        answer = {"printed": CASES[name].out}
        self.api.post(f"jobs/{self.jobs[name][0]}/settle/", json=answer).raise_for_status()

    def piles(self):
        return {name: list(map(pages, printer.printed)) for name, printer in self.printers.items()}


def pages(job):
    if job.format == "application/pdf":
        with pikepdf.open(io.BytesIO(job.document)) as document:
            return len(document.pages)
    if job.format == "image/urf":
        return int.from_bytes(job.document[8:12])
    return job.document.count(b"PwgRaster\0")


@pytest.fixture
def site(tmp_path):
    with ExitStack() as stack:
        yield Site(tmp_path, stack)


def test_each_job_goes_on_from_where_it_was(site, tmp_path):
    with connect(site.service) as database:
        if (dump := tmp_path / "postgresql.sql").exists():
            database.execute(dump.read_text() + "; RESET search_path")
        site.bring_here(database)
    for name in CASES.keys() - {"canceling"}:
        site.printers[name].resume()
    in_doubt = ["print-job-lost", "half-in-doubt"]  # Their printers have no record of them.
    with site.service:
        wait_until(lambda: site.api.get(f"jobs/{site.jobs['canceling'][0]}/").json()["state"] in ENDED, 120)
        site.printers["canceling"].resume()
        ends = dict.fromkeys(CASES, "completed") | {"canceling": "canceled"}
        assert site.at_rest() == ends | dict.fromkeys(in_doubt, "pending-held")
        for name in in_doubt:
            site.settle(name)
        assert site.at_rest() == ends
    assert site.piles() == PILES | {"canceling": [NEXT], "print-job-lost": [NEXT, 1]}


def test_after_a_restore_a_person_decides_and_only_the_rest_prints(site, tmp_path):
    shutil.rmtree(site.service.data)
    shutil.unpack_archive(tmp_path / "backup.tar", unpacked := tmp_path / "backup")
    with closing(sqlite3.connect(next(unpacked.glob("*.sqlite3")), isolation_level=None)) as database:
        site.bring_here(database)
    with tarfile.open(tmp_path / "backup.tar", "w") as tar:
        for path in filter(lambda path: path.is_file(), unpacked.rglob("*")):
            tar.add(path, path.relative_to(unpacked))
    for printer in site.printers.values():
        printer.resume()
    before = site.piles()
    site.service.run("restore", "backup.tar")
    with site.service:
        held = site.api.get("jobs/?outcome_unknown=true").raise_for_status().json()["results"]
        assert sorted(job["queue"] for job in held) == sorted(CASES)
        assert site.piles() == before
        for name in CASES:
            site.settle(name)
            site.api.post(f"queues/{name}/resume/").raise_for_status()
        assert site.at_rest() == dict.fromkeys(CASES, "completed")
    assert site.piles() == PILES
