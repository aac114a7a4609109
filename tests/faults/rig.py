"""An installation under load, whose processes come back when they die."""

import itertools
import math
import random
import signal
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from ippcodec import GroupTag, Operation, Resolution, decode
from tests.faults.nursery import nursery
from tests.support import ipp, needs
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.pile_printer import PilePrinter, described
from tests.support.programs import free_port, postgresql, redis_server, wait_until
from tests.support.service import Service

LEASE = 2
_BACKLOG = 14
MODES = ("embedded", "cluster")
QUEUES = ("two-step", "one-step", "raster", "pool")


@dataclass
class Sent:
    name: str
    document: bytes
    job_id: int | None = None  # Set once the server has acknowledged it.
    canceled: bool = False
    file_removed: bool = False
    pages: int = 1
    damaged: bool = False


class Recorder(FakePrinter):
    """Also remembers, for the audit, each job that it ever had and for how long it could tell of it."""

    def __init__(self, **switches):
        self.every_job = []
        super().__init__(**switches)

    def new_job(self, *arguments):
        self.every_job.append(job := super().new_job(*arguments))
        job.known_since, job.known_until = time.time(), math.inf
        return job

    def _note_forgotten(self, jobs):
        for job in jobs:
            if self.jobs.get(job.id) is not job:
                job.known_until = min(job.known_until, time.time())

    def end(self, job, *how):
        super().end(job, *how)
        self._note_forgotten([job])

    def restart(self):
        super().restart()
        self._note_forgotten(self.every_job)


class PacedRecorder(Recorder, PilePrinter):
    """It prints raster side by side as that arrives, so it can be left with half a document."""


@contextmanager
def small_disk(folder):
    needs.lab()
    folder.mkdir(parents=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1g", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def _has_started(process):
    """Whether it has come as far as handling SIGTERM."""
    with suppress(OSError):
        caught = Path(f"/proc/{process.pid}/status").read_text().partition("SigCgt:")[2].split()[0]
        return process.poll() is None and int(caught, 16) >> (signal.SIGTERM - 1) & 1


class Rig(ExitStack):
    def __init__(self, folder, mode, seed):
        super().__init__()
        self.folder, self.mode, self.seed = folder, mode, seed
        self.random = random.Random(seed)
        self.sent, self.numbers = [], itertools.count(1)
        self.closing, self.enough = threading.Event(), threading.Event()
        self.clients = []
        self.due = 0  # The clients hurry until so many jobs are acknowledged,
        self.wanted = ()  # and while a fault waits for a job in one of these queues.

    def set_up(self):
        self.disk = self.enter_context(small_disk(self.folder / "data"))
        self.triggers = self.folder / "triggers"
        self.triggers.mkdir()
        settings = {
            "DATABASE_URL": "",
            "LEASE": LEASE,
            "UPLOAD_TIMEOUT": 3,
            "PRINTER_TIMEOUT": 3,
            "MIN_FREE_DISK": 0,
        }
        self.ports, workers = [free_port()], 0
        if self.mode == "cluster":
            self.redis, self.database = self.enter_context(redis_server()), self.enter_context(postgresql())
            settings |= {"BROKER_URL": self.redis.url, "DATABASE_URL": self.database.url}
            self.ports, workers = [*self.ports, free_port()], 2
        self.service = Service(self.folder, **settings)
        self.service.env |= {"TRIGGERS": str(self.triggers), "PYTHONPATH": str(needs.ROOT)}
        self.push(self.service)
        self.spawn = self.enter_context(nursery(self.service))
        commands = [("serve", "--port", str(port)) for port in self.ports] + [("worker",)] * workers
        self.processes = [(command, self.spawn(*command)) for command in commands]
        self.http = self.enter_context(
            httpx.Client(timeout=20, trust_env=False, headers={"Connection": "close"})
        )
        self.service.url = f"http://127.0.0.1:{self.ports[0]}"
        self.wait_until_healthy()
        self._add_printers()
        supervisor = threading.Thread(target=self._supervise)
        supervisor.start()
        self.callback(supervisor.join)
        self.callback(self.closing.set)

    def _add_printers(self):
        self.printers = {name: self.enter_context(Recorder(print_time=0.05)) for name in QUEUES[:3]}
        operations = self.printers["one-step"].attributes.all("operations-supported")
        self.printers["one-step"].attributes.put(
            "operations-supported", *set(operations) - {Operation.CREATE_JOB}
        )
        raster = self.printers["raster"].attributes
        raster.put("document-format-supported", "image/pwg-raster")
        for name in (
            "pwg-raster-document-resolution-supported",
            "printer-resolution-supported",
            "printer-resolution-default",
        ):
            raster.put(name, Resolution(150, 150, 3))
        self.paced = self.enter_context(PacedRecorder(attributes=described(dpi=50), pace=0.03, spool=9))
        for name, printer in (self.printers | {"paced": self.paced}).items():
            printer.booted -= 1000
            self.service.add_printer(name, printer.uri)
        self.service.api.post(
            "queues/", json={"name": "pool", "printers": ["two-step", "one-step"]}
        ).raise_for_status()

    def _supervise(self):
        while not self.closing.wait(0.05):
            for number, (command, process) in enumerate(self.processes):
                if process.poll() is not None:
                    self.processes[number] = (command, self.spawn(*command))

    def running(self, *kinds):
        return [process for command, process in self.processes if not kinds or command[0] in kinds]

    def frozen(self):
        for process in self.running():
            with suppress(OSError):
                if Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[0] == "T":
                    return process

    def outlast_the_lease(self):
        """Where there is another worker, also until its sweep has taken over."""
        time.sleep(LEASE + (0.3 if self.mode == "embedded" else self.random.uniform(1.5, 2.5)))

    def wait_until_healthy(self):
        def healthy():
            time.sleep(0.05)
            with suppress(httpx.TransportError):
                return all(
                    self.http.get(f"http://127.0.0.1:{port}/healthz").is_success for port in self.ports
                )

        # One worker is enough for health, but the next fault may strike the one that is still starting.
        wait_until(lambda: all(map(_has_started, self.running())) and healthy(), timeout=120)

    def api(self, method, path, headers=None, **options):
        """As a careful program would: again and again, until some server gives a final answer."""
        headers = {"Authorization": f"Bearer {self.service.token}"} | (headers or {})
        deadline = time.monotonic() + 180
        for port in itertools.cycle(random.sample(self.ports, len(self.ports))):
            with suppress(httpx.TransportError):
                response = self.http.request(
                    method, f"http://127.0.0.1:{port}/api/v1/{path}", headers=headers, **options
                )
                if response.status_code != 503:
                    return response
            assert time.monotonic() < deadline and not self.closing.wait(0.2), f"no answer to {method} {path}"

    def new_document(self, padding=0, pages=1):
        name = f"doc{next(self.numbers)}"
        document = pdf(name, pages)
        document += b"\n" * padding + document[document.rindex(b"startxref") :]
        self.sent.append(sent := Sent(name, document, pages=pages))
        return sent

    def over_rest(self, queue, padding=0, pages=1, **fields):
        sent = self.new_document(padding, pages)
        fields |= {"queue": queue, "name": sent.name}
        response = self.api(
            "POST", "jobs/", {"Idempotency-Key": sent.name}, data=fields, files={"document": sent.document}
        )
        sent.job_id = response.raise_for_status().json()["id"]
        return sent

    def over_ipp(self, queue, port):
        """IPP has no safe retry, so a job whose answer is lost stays unacknowledged."""
        sent, url = self.new_document(), f"//127.0.0.1:{port}/printers/{queue}"
        body = ipp.request(Operation.PRINT_JOB, f"ipp:{url}", job_name=sent.name, data=sent.document)
        with suppress(httpx.TransportError):
            reply = decode(
                self.http.post(f"http:{url}", content=body, headers=ipp.HEADERS).raise_for_status().content
            )
            sent.job_id = reply.group(GroupTag.JOB).first("job-id")

    def start_clients(self, pool):
        def keep_printing(door):
            chance = random.Random(f"{self.seed}{door}")
            next_at = room = 0
            while not self.enough.wait(0.1 if self.wanted else 0.03) and not self.closing.is_set():
                if time.monotonic() < next_at and not self.wanted and len(self.acknowledged()) >= self.due:
                    continue
                # A slow machine must not drown.
                room = room or max(0, _BACKLOG - len(self.jobs("state=pending"))) // 2
                if not room:
                    time.sleep(0.3)
                    continue
                room -= 1
                queue = chance.choice(self.wanted or QUEUES)
                self.over_rest(queue) if door == "rest" else self.over_ipp(queue, chance.choice(self.ports))
                next_at = time.monotonic() + chance.uniform(0.4, 2)

        self.clients = [pool.submit(keep_printing, door) for door in ("rest", "ipp")]

    def acknowledged(self):
        return [sent for sent in self.sent if sent.job_id]

    def jobs(self, query=""):
        found, path = [], f"jobs/?page_size=500&{query}"
        while path:
            page = self.api("GET", path).raise_for_status().json()
            found += page["results"]
            path = page["next"] and page["next"].partition("/api/v1/")[2]
        return found
