"""What releases since 1.1.0 stored of people, money, mail and the audit trail."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.utils import timezone

from jobs.models import Job
from tests.printsvc.api.client import Api, body
from tests.printsvc.running.test_backup_tables import committed  # noqa: F401
from tests.promises.record import RELEASES
from tests.promises.test_stored_data import only_what_was_known
from tests.support import domain

releases = pytest.mark.parametrize(
    "release", sorted(path.parent for path in RELEASES.glob("*/school.json")), ids=lambda path: path.name
)


def rows_in(archive, folder):
    shutil.unpack_archive(archive, folder)
    with closing(sqlite3.connect(next(folder.rglob("*.sqlite3")))) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {table: database.execute(f"SELECT * FROM {table}").fetchall() for (table,) in tables}


@releases
def test_every_table_since_the_first_release_was_recorded_with_rows(release, tmp_path):
    first = rows_in(RELEASES / "1.0.0/data.tar.gz", tmp_path / "first")
    folder, backup = (rows_in(release / f"{name}.tar.gz", tmp_path / name) for name in ("data", "backup"))
    new = folder.keys() - first.keys()
    assert "jobs_entry" in new
    assert [table for table in new if not folder[table] or folder[table] != backup[table]] == []


@pytest.mark.database
@pytest.mark.usefixtures("committed", "spool_dir")
@releases
def test_a_school_is_as_it_was_and_a_reserved_job_prints_and_pays_once(
    release, device, settings, monkeypatch
):
    seen = json.loads((release / "school.json").read_text())
    settings.TIME_ZONE, settings.EMAIL_URL = "UTC", "smtp://127.0.0.1:9"
    settings.LDAP_URL = seen["views"]["directory/"]["ldap_url"]  # It is shown, and never contacted.
    call_command("restore", release / "backup.tar.gz")
    api = Api()
    api.headers["Authorization"] = f"Bearer {json.loads((release / 'seen.json').read_text())['token']}"
    monkeypatch.setattr(timezone, "now", lambda: datetime.fromisoformat(seen["at"]))  # Allowances lapse.
    now = {route: body(api.get(route)) for route in seen["views"]}
    assert only_what_was_known(now, seen["views"]) == seen["views"]

    for printer in body(api.get("printers/"))["results"]:
        body(api.patch(f"printers/{printer['name']}/", {"uri": device.uri}))
    body(api.post("queues/library/resume/"))
    body(api.post("queues/library/release/", {"job": seen["held"], "pin": "4711"}))
    job = domain.finish(Job.objects.get(id=seen["held"]))
    assert (job.state_keyword, len(device.printed)) == ("completed", 1)
    side = Decimal("0.0525")  # The printer counts one of the two that were reserved.
    balances = [
        Decimal(view["balance"]) for view in (now["balances/pupil/"], body(api.get("balances/pupil/")))
    ]
    assert (job.cost, balances[1] - balances[0]) == (side, side)
