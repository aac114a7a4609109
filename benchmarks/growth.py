"""The usual size, and ten times it."""

import random
import socket
import sqlite3
import statistics
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import httpx

from benchmarks import load, report
from ippcodec import Operation
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.programs import wait_until
from tests.support.service import ADMIN_PASSWORD, Service

_HISTORIES = (100_000, 1_000_000)
_FLEETS = (100, 1000)


def _repeat_first_job(database: Path, count: int) -> None:
    """Copies of one real, finished job with its document, attribute and events, spread over 300 days."""
    ago = f"datetime('now', '-' || (86400 + ({count} - n) * {300 * 86400 // count}) || ' seconds')"
    changes = {"uuid": "lower(hex(randomblob(16)))", "job_id": "n", "documents_kept": "0", "file": "''"}
    changes |= dict.fromkeys(("created_at", "processing_at", "completed_at"), ago)
    with closing(sqlite3.connect(database)) as db, db:
        db.execute("PRAGMA cache_size = -500000")
        for table in ("jobs_job", "jobs_document", "jobs_jobattribute", "jobs_event"):
            names = [row[1] for row in db.execute(f"PRAGMA table_info({table})") if row[1] != "id"]
            values = ", ".join(changes.get(name, f'"{name}"') for name in names)
            columns, key = ", ".join(f'"{name}"' for name in names), "job_id" if "job_id" in names else "id"
            db.execute(f"CREATE TEMP TABLE first AS SELECT * FROM {table} WHERE {key} = 1")
            db.execute(
                f"WITH RECURSIVE ids(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM ids WHERE n < {count}) "
                f"INSERT INTO {table} ({columns}) SELECT {values} FROM ids CROSS JOIN first"
            )
            db.execute("DROP TABLE first")


def milliseconds(act: Callable[[], object], tries: int = 30) -> Callable[[], float]:
    def measure() -> float:
        times = []
        for _ in range(tries):
            start = time.perf_counter()
            act()
            times.append(1000 * (time.perf_counter() - start))
        return statistics.median(times)

    return measure


def signed_in(stack: ExitStack, service: Service) -> httpx.Client:
    browser = stack.enter_context(httpx.Client(base_url=service.url, trust_env=False, timeout=60))
    browser.get("/sign-in/")
    form = {
        "username": "admin",
        "password": ADMIN_PASSWORD,
        "csrfmiddlewaretoken": browser.cookies["printsvc_csrf"],
    }
    browser.post("/sign-in/", data=form)
    return browser


def _acts(stack: ExitStack, service: Service) -> dict[str, Callable[[], object]]:
    browser, uri = signed_in(stack, service), service.ipp_uri("office")
    latest = load.request(uri, Operation.GET_JOBS, {"which-jobs": "completed", "limit": 50})
    submission = load.print_job(uri, pdf())
    return {
        "Get-Jobs, not completed": lambda: load.job_states(uri, "not-completed"),
        "Get-Jobs, the last 50 completed": lambda: load.call(uri, latest),
        "REST list, 50 jobs": lambda: service.api.get("jobs/").raise_for_status(),
        "Dashboard": lambda: browser.get("/manage/").raise_for_status(),
        "Submission": lambda: load.call(uri, submission),
    }


def history(folder: Path) -> None:
    report.heading("Finished jobs (ms)", *(f"{count:,}" for count in _HISTORIES), "ratio")
    with ExitStack() as stack:
        printer, sizes = stack.enter_context(FakePrinter()), []
        for count in _HISTORIES:
            service = stack.enter_context(Service(folder / f"history-{count}"))
            service.add_printer("office", printer.uri)
            service.wait_for(service.submit("office", pdf(), attributes='{"media": "A4"}'))
            service.api.post("queues/office/pause/").raise_for_status()
            service.stop()
            _repeat_first_job(service.data / "printsvc.sqlite3", count)
            service.start()
            assert service.submit("office", pdf()) == count + 1
            sizes.append(_acts(stack, service))
        for name in sizes[0]:
            small, large = report.alternately(*(milliseconds(acts[name]) for acts in sizes))
            report.line(name, small, large, large / small)


def _seconds_to_start(folder: Path, count: int) -> list[float]:
    """A tenth of the printers take connections and never answer, each with a job waiting."""
    with FakePrinter() as healthy, FakePrinter() as dying, Service(folder / f"fleet-{count}") as service:
        for number in range(count):
            service.add_printer(f"p{number}", (healthy if number % 10 else dying).uri)
        dying.off()
        with socket.create_server(("127.0.0.1", dying.port), backlog=4096):
            for number in range(0, count, 10):
                service.submit(f"p{number}", pdf())
            chance, times = random.Random(1), []
            for sent in range(1, 101):  # For long enough to span a background refresh of every printer.
                start = time.perf_counter()
                service.submit(f"p{chance.randrange(count // 10) * 10 + chance.randrange(1, 10)}", pdf())
                wait_until(lambda sent=sent: len(healthy.printed) == sent, timeout=120)
                times.append(time.perf_counter() - start)
                time.sleep(0.3)
    return times


def fleet(folder: Path) -> None:
    report.heading("From submission until the printer has the job (ms)", "median", "95th")
    for count in _FLEETS:
        times = _seconds_to_start(folder, count)
        worst = statistics.quantiles(times, n=20)[-1]
        work = f"{count:,} printers, a tenth of them dead"
        report.line(work, 1000 * statistics.median(times), 1000 * worst)
