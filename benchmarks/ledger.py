"""A school with allowances, and one ten times its size."""

import json
import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks import growth, report
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.service import Service

_SCHOOLS = ((1000, 100_000), (10_000, 1_000_000))  # People, and rows of the ledger.
_CLASS = 25


def _fill_ledger(database: Path, people: int, rows: int) -> None:
    """Three rows to a job, as there are. A tenth of the jobs are those of the admin, who is measured."""
    pot = json.dumps({"year 2000-01-01": "%s0.05"})
    with closing(sqlite3.connect(database)) as db, db:
        db.execute("PRAGMA cache_size = -500000")
        db.execute(
            f"WITH RECURSIVE ids(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM ids WHERE n < {rows - 1}) "
            "INSERT INTO jobs_entry (kind, user_id, job_id, amount, pots, note, actor, created_at) SELECT "
            "iif(n % 3 = 2, 'charge', 'reservation'), "
            f"iif(n / 3 % 10 = 0, 1, 2 + n / 3 * 7919 % {people}), "
            "1000000 + n / 3, iif(n % 3 = 1, 500, -500), "
            "printf(?, iif(n % 3 = 1, '', '-')), '1 side on office', '', datetime('now') FROM ids",
            [pot],
        )
        db.execute("INSERT INTO jobs_account (user_id, pots) SELECT id, '{}' FROM auth_user")


def _set_up(service: Service, printer: FakePrinter, people: int, rows: int) -> None:
    api = service.api
    service.add_printer("office", printer.uri, prices={"monochrome": "0.05", "color": "0.20"})
    api.patch("queues/office/", json={"requires_release": True}).raise_for_status()
    lines = (f"pupil{number},pupils;class{number // _CLASS}" for number in range(people))
    files = {"file": ("school.csv", "\n".join(["username,groups", *lines]))}
    api.post("user-imports/", files=files).raise_for_status()
    terms = {"enforced": {"sides": "two-sided-long-edge"}, "allowance": {"amount": "900", "period": "month"}}
    api.patch("groups/pupils/", json=terms).raise_for_status()
    api.patch("users/admin/", json={"groups": ["pupils"]}).raise_for_status()
    service.stop()
    _fill_ledger(service.data / "printsvc.sqlite3", people, rows)
    service.start()
    for _ in range(5):
        service.submit("office", pdf())


def _acts(stack: ExitStack, service: Service) -> dict[str, Callable[[], object]]:
    browser, api = growth.signed_in(stack, service), service.api
    pages = {
        "Print page": "/",
        "Release page": "/printer/office/release/",
        "My balance and statement": "/account/balance/",
        "Balances": "/manage/balances/",
        "One person's balance": "/manage/balances/500/",
        "People": "/manage/people/",
        "The group that has everybody": "/manage/groups/GROUP/",
    }
    with closing(sqlite3.connect(service.data / "printsvc.sqlite3")) as db:
        (group,) = db.execute("SELECT id FROM auth_group WHERE name = 'pupils'").fetchone()

    def visit(path: str) -> Callable[[], object]:
        return lambda: browser.get(path.replace("GROUP", str(group))).raise_for_status()

    return {name: visit(path) for name, path in pages.items()} | {
        "REST list, 50 users": lambda: api.get("users/").raise_for_status(),
        "Submission, priced and reserved": lambda: service.submit("office", pdf()),
    }


def run(folder: Path) -> None:
    report.heading("People, with 100 ledger rows each (ms)", *(f"{n:,}" for n, _ in _SCHOOLS), "ratio")
    with ExitStack() as stack:
        printer, sizes = stack.enter_context(FakePrinter()), []
        for people, rows in _SCHOOLS:
            service = stack.enter_context(Service(folder / f"ledger-{people}", DATABASE_URL=""))
            _set_up(service, printer, people, rows)
            sizes.append(_acts(stack, service))
        for name in sizes[0]:
            small, large = report.alternately(*(growth.milliseconds(acts[name], 10) for acts in sizes))
            report.line(name, small, large, large / small)
