"""The faults. Each is over when it returns. One that waits for a step fails if that never comes."""

import json
import signal
import socket
import time
from contextlib import suppress
from functools import partial
from threading import Event

import redis
from celery import Celery

from ippcodec import Operation
from tests.faults import paced
from tests.faults.mortal import STEPS
from tests.faults.rig import MODES, QUEUES
from tests.support import ipp
from tests.support.fake_printer import LARGE
from tests.support.programs import link_cut, wait_until

_UNDER_WAY = ("pending", "processing", "processing-stopped")
_ONLY_IN = {"converted": "raster", "print-job": "one-step", "create-job": "two-step", "send-doc": "two-step"}
UPLOADS = {"two-step": Operation.SEND_DOCUMENT, "one-step": Operation.PRINT_JOB}


def _strike_at(rig, step, number):
    trigger = rig.triggers / f"{step}.{number.name}"
    trigger.touch()
    rig.wanted = next(([queue] for word, queue in _ONLY_IN.items() if word in step), QUEUES)
    wait_until(lambda: not trigger.exists(), timeout=120)
    rig.wanted = ()


def kill_at(step, rig):
    before = rig.running()
    _strike_at(rig, step, signal.SIGKILL)
    wait_until(lambda: any(process.poll() is not None for process in before))


def freeze_at(step, rig):
    _strike_at(rig, step, signal.SIGSTOP)
    process = wait_until(rig.frozen)
    rig.outlast_the_lease()
    process.send_signal(signal.SIGCONT)


def signal_any(number, rig):
    process = rig.random.choice(rig.running())
    rig.over_rest(rig.random.choice(QUEUES))
    time.sleep(rig.random.uniform(0, 0.1))
    process.send_signal(number)
    assert process.wait(60) == (0 if number == signal.SIGTERM else -number)


def signal_in_mid_upload(number, rig):
    """The printer reads nothing until the signal has struck every process that may be the sender."""
    printer, arrived, struck = rig.printers[name := rig.random.choice(list(UPLOADS))], Event(), Event()
    printer.on_large_upload = lambda: arrived.set() or struck.wait(60)
    sent = rig.over_rest(name, padding=2 * LARGE)
    assert arrived.wait(120)
    del printer.on_large_upload
    senders = rig.running("worker") or rig.running()
    for process in senders:
        process.send_signal(number)
    rig.outlast_the_lease() if number == signal.SIGSTOP else time.sleep(0.3)
    struck.set()
    for process in senders:
        process.send_signal(signal.SIGCONT)
    if number == signal.SIGTERM:  # It finishes its upload first.
        assert [process.wait(60) for process in senders] == [0] * len(senders)
    wait_until(
        lambda: rig.api("GET", f"jobs/{sent.job_id}/?wait=5").json()["state"] not in _UNDER_WAY, timeout=120
    )


def freeze_any(rig):
    process = rig.random.choice(rig.running("worker") or rig.running())
    rig.over_rest(rig.random.choice(QUEUES))
    time.sleep(rig.random.uniform(0, 0.1))
    process.send_signal(signal.SIGSTOP)
    rig.outlast_the_lease()
    process.send_signal(signal.SIGCONT)


def break_upload(name, fault, rig):
    printer = rig.printers[name]
    printer.fail(UPLOADS[name], fault)
    rig.over_rest(name)
    wait_until(lambda: not printer.faults[UPLOADS[name]], timeout=120)


def restart_printer(rig):
    """With a job inside, which it loses. Its ids start again, and another client takes the first."""
    printer = rig.printers[name := rig.random.choice(list(rig.printers))]
    printer.hold = True
    rig.over_rest(name)
    wait_until(lambda: any(job.state == 5 for job in list(printer.jobs.values())), timeout=120)
    printer.off()
    time.sleep(3)
    printer.restart()
    printer.hold = False
    printer.take_job("stranger")
    printer.on()


def forget_jobs(rig):
    printer = rig.printers[name := rig.random.choice(list(rig.printers))]
    printer.forget_jobs, before = True, len(printer.printed)
    rig.over_rest(name)
    wait_until(lambda: len(printer.printed) > before, timeout=120)
    printer.forget_jobs = False


def vanish_in_mid_upload(rig):
    body = ipp.request(
        Operation.PRINT_JOB, "ipp://localhost/printers/pool", job_name="vanished", data=b"text\n" * 200_000
    )
    head = "POST /printers/pool HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\n"
    head += f"Content-Length: {len(body)}"
    with socket.create_connection(("127.0.0.1", rig.random.choice(rig.ports)), 30) as client:
        client.sendall(f"{head}\r\n\r\n".encode() + body[: rig.random.randrange(200, len(body))])


def fill_disk(rig):
    """The spool's, and in embedded mode the database's too."""
    rig.over_rest("raster")
    with open(rig.disk / "filler", "wb", buffering=0) as filler:
        for _ in range(40):  # Again and again, as the server frees a little.
            with suppress(OSError):
                while True:
                    filler.write(bytes(1 << 20))
            time.sleep(0.05)
    (rig.disk / "filler").unlink()


def lose_spool_file(rig):
    sent = rig.over_rest(rig.random.choice(QUEUES), attributes=json.dumps({"job-hold-until": "indefinite"}))
    for path in (rig.disk / "spool" / "documents").iterdir():
        with suppress(FileNotFoundError):
            if path.read_bytes() == sent.document:
                path.unlink()
                sent.file_removed = True
    assert sent.file_removed
    rig.api("POST", f"jobs/{sent.job_id}/release/")


def race_cancels(rig):
    """From before the claim to after the completion."""
    for delay in (0, 0.02, 0.05, 0.1, 0.2):
        sent = rig.over_rest(rig.random.choice(QUEUES))
        time.sleep(delay * rig.random.uniform(0.5, 1.5))
        sent.canceled = True
        assert rig.api("POST", f"jobs/{sent.job_id}/cancel/").status_code in (200, 202, 409)


def stop_redis(rig):
    rig.redis.stop()
    rig.over_rest("pool")
    time.sleep(2)
    rig.redis.start()


def freeze_redis(rig):
    rig.redis.process.send_signal(signal.SIGSTOP)
    rig.over_rest("pool")
    time.sleep(rig.random.uniform(2, 7))
    rig.redis.process.send_signal(signal.SIGCONT)


def flush_redis(rig):
    with redis.Redis.from_url(rig.redis.url) as client:
        for _ in range(200):
            client.flushall()
            time.sleep(0.005)


def repeat_messages(rig):
    with Celery(broker=rig.redis.url, set_as_current=False) as app:
        for _ in range(5):
            job_id = rig.over_rest(rig.random.choice(QUEUES)).job_id
            for number in range(1, 9):
                app.send_task("printsvc.dispatch", [number], queue="printsvc")
                app.send_task("printsvc.advance", [job_id - number % 3], queue="printsvc")


def restart_postgresql(rig):
    rig.over_rest(rig.random.choice(QUEUES))
    rig.database.restart()


def cut_the_link(rig):
    """To PostgreSQL, with no word to either end, and for longer than they wait."""
    rig.over_rest(rig.random.choice(QUEUES))
    with link_cut(rig.database.port):
        time.sleep(17)
    back = time.monotonic()
    rig.over_rest("pool")
    rig.wait_until_healthy()  # Every server, and not only the one that took the job.
    assert time.monotonic() - back < 30


def for_mode(mode, *, long):
    """A short run leaves out the slowest fault, and shares those of the paced printer between the modes."""
    faults = {f"kill -9 {step}": partial(kill_at, step) for step in STEPS}
    for step in ("before-send-document", "before-print-job", "before-completion"):
        faults[f"freeze {step}"] = partial(freeze_at, step)
    faults |= {
        "kill -9 at random": partial(signal_any, signal.SIGKILL),
        "SIGTERM": partial(signal_any, signal.SIGTERM),
    }
    for number in (signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM):
        faults[f"{number.name} in mid-upload"] = partial(signal_in_mid_upload, number)
    for name in UPLOADS:
        for fault in ("drop-before", "drop-during", "drop-after", "stall", "stall-after"):
            faults[f"{name} printer {fault}"] = partial(break_upload, name, fault)
    others = [
        freeze_any,
        restart_printer,
        forget_jobs,
        vanish_in_mid_upload,
        fill_disk,
        lose_spool_file,
        race_cancels,
    ]
    if mode == "cluster":
        others += [stop_redis, freeze_redis, flush_redis, repeat_messages, restart_postgresql]
        others += [cut_the_link] * long
    share = slice(None) if long else slice(MODES.index(mode), None, len(MODES))
    faults |= dict(list(paced.FAULTS.items())[share])
    return faults | {fault.__name__.replace("_", " "): fault for fault in others}
