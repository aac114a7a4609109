"""Forwarding with PostgreSQL 5 ms away, one server and two workers."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import psycopg

from benchmarks import load, processes, report
from benchmarks.inputs import report_pdf
from tests.support.programs import ippeveprinter, postgresql, redis_server, wait_until
from tests.support.relay import Relay
from tests.support.service import Service

_PRINTERS = 8
_JOBS = 25  # For each printer.


class Cluster(ExitStack):
    def set_up(self, folder: Path) -> None:
        database, redis = self.enter_context(postgresql()), self.enter_context(redis_server())
        self.link = self.enter_context(Relay(database.port))
        self.rows = self.enter_context(psycopg.connect(database.url, autocommit=True))
        url = database.url.replace(str(database.port), str(self.link.port))
        self.service = self.enter_context(Service(folder, DATABASE_URL=url, BROKER_URL=redis.url))
        self.workers = [self.service.start_worker() for _ in range(2)]
        self.names = [f"printer{number}" for number in range(_PRINTERS)]
        for name in self.names:
            self.service.add_printer(name, self.enter_context(ippeveprinter()).uri)
        self.service.api.post("queues/", json={"name": "pool", "printers": self.names}).raise_for_status()

    def submit(self, queue: str) -> None:
        load.call(uri := self.service.ipp_uri(queue), load.print_job(uri, report_pdf()))

    def drain(self) -> None:
        """Asked of the database itself, which costs the servers nothing."""
        unfinished = "SELECT 1 FROM jobs_job WHERE state <> 9 LIMIT 1"
        wait_until(lambda: not self.rows.execute(unfinished).fetchone(), timeout=120)

    def rate(self, queues: Sequence[str], jobs: int) -> float:
        """Jobs a second, from the first claim to the last end of a backlog."""
        self.link.delay = 0
        for queue in queues:
            self.service.api.post(f"queues/{queue}/pause/").raise_for_status()
            for _ in range(jobs):
                self.submit(queue)
        self.link.delay = 0.005
        self.rows.execute(
            "UPDATE jobs_queue SET paused = false, status_revision = left(md5(random()::text), 16)"
        )
        self.drain()
        newest = "SELECT * FROM jobs_job ORDER BY id DESC LIMIT %s"
        span = f"SELECT max(completed_at) - min(processing_at) FROM ({newest}) backlog"
        count = jobs * len(queues)
        return count / next(self.rows.execute(span, [count]))[0].total_seconds()

    def round_trips(self, jobs: int = 20) -> float:
        """Of a job that comes alone, from Print-Job to its end, less those of an idle installation."""
        self.link.delay = 0

        def during(seconds: float, jobs: int = 0) -> int:
            before, end = self.link.round_trips, time.monotonic() + seconds
            for _ in range(jobs):
                self.submit(self.names[0])
                self.drain()
            assert time.monotonic() < end, "the machine is too busy"
            time.sleep(end - time.monotonic())
            return self.link.round_trips - before

        time.sleep(2)
        return (during(10, jobs) - during(10)) / jobs

    def cpu_seconds(self) -> float:
        return sum(processes.cpu_seconds(worker.pid) for worker in self.workers)


def run(folder: Path) -> None:
    with Cluster() as cluster:
        cluster.set_up(folder)
        cluster.rate(cluster.names, 3)  # Each worker starts its renderers and connections.
        report.heading(
            "PostgreSQL 5 ms away, two workers (jobs/s)", f"{_PRINTERS} printers", "1 printer", "ratio"
        )
        one, used = cluster.rate(cluster.names[:1], _JOBS), cluster.cpu_seconds()
        report.compare("A queue for each", cluster.rate(cluster.names, _JOBS), one)
        used = cluster.cpu_seconds() - used
        report.compare("One pool", cluster.rate(["pool"], _JOBS * _PRINTERS), one)
        report.line("The workers' CPU for a job (ms)", 1000 * used / _JOBS / _PRINTERS)
        report.line("Round trips to the database for a job", cluster.round_trips())
