"""Faults in mid-stream, and with two jobs at the printer. Each leaves the paced printer at rest."""

import signal
import time
from functools import partial

from ippcodec import Operation
from tests.faults.audit import outcome
from tests.support.fake_printer import CANCELED
from tests.support.programs import wait_until

_PAGES = 6


def _settle(rig, *sent):
    def at_rest(job_id):
        job = rig.api("GET", f"jobs/{job_id}/?wait=1").json()
        return outcome(job) not in ("pending", "processing", "processing-stopped")

    for each in sent:
        wait_until(partial(at_rest, each.job_id), timeout=120)
    wait_until(lambda: all(job.state >= CANCELED for job in list(rig.paced.jobs.values())))


def _stream(rig, act, step="mid-stream"):
    """A job that sets off `act` as it is drawn, and one that waits behind it."""
    trigger = rig.triggers / f"{step}.{act}"
    trigger.touch()
    return trigger, rig.over_rest("paced", pages=_PAGES), rig.over_rest("paced", pages=2)


def _cancel(rig, sent):
    sent.canceled = True
    assert rig.api("POST", f"jobs/{sent.job_id}/cancel/").status_code in (200, 202, 409)


def strike_in_mid_stream(act, rig, step="mid-stream"):
    trigger, first, second = _stream(rig, act, step)
    first.damaged = act == "FAIL"
    wait_until(lambda: not trigger.exists(), timeout=120)
    if act == "SIGSTOP":
        process = wait_until(rig.frozen)
        rig.outlast_the_lease()
        process.send_signal(signal.SIGCONT)
    _settle(rig, first, second)


def cancel_in_mid_stream(rig):
    before = len(rig.paced.tray)
    trigger, first, second = _stream(rig, "PAUSE")
    wait_until(lambda: len(rig.paced.tray) > before, timeout=120)
    _cancel(rig, first)
    _settle(rig, first)
    trigger.unlink()
    _settle(rig, second)


def cut_the_stream(rig):
    """The printer drops the connection when it has printed a side."""

    def cut(body):
        for piece in body:
            if len(printer.tray) > before:
                raise ConnectionResetError
            yield piece

    printer, before = rig.paced, len(rig.paced.tray)
    printer.read = lambda job, format, body, *more: type(printer).read(printer, job, format, cut(body), *more)
    trigger, first, second = _stream(rig, "PAUSE")
    wait_until(lambda: len(printer.tray) > before, timeout=120)
    del printer.read
    trigger.unlink()
    _settle(rig, first, second)
    _stream_again(rig)


def refuse_chunks(rig):
    printer, refusal = rig.paced, b"HTTP/1.1 411 Length Required\r\nContent-Length: 0\r\n\r\n"
    printer.on_chunks, before = refusal, len(printer.requests)
    trigger, first, second = _stream(rig, "PAUSE")
    wait_until(lambda: Operation.SEND_DOCUMENT in [r.code for r in printer.requests[before:]], timeout=120)
    trigger.unlink()
    _settle(rig, first, second)
    printer.on_chunks = None
    _stream_again(rig)


def _stream_again(rig):
    """A printer that fails on its first chunks gets no more. A new address makes the server forget that."""
    for uri in (rig.paced.uri.replace("127.0.0.1", "localhost"), rig.paced.uri):
        rig.api("PATCH", "printers/paced/", json={"uri": uri}).raise_for_status()


def with_two_at_the_printer(act, rig):
    printer = rig.paced
    printer.hold = True
    sent = [rig.over_rest("paced", pages=2) for _ in range(3)]

    def unfinished():
        return [job for job in list(printer.jobs.values()) if job.state < CANCELED and job.document]

    wait_until(lambda: len(unfinished()) == 2, timeout=120)
    act(rig, sent)
    assert len(unfinished()) <= 2
    printer.resume()
    _settle(rig, *sent)


def _cancel_either(rig, sent):
    _cancel(rig, rig.random.choice(sent[:2]))
    time.sleep(rig.random.uniform(0, 0.3))


def _kill_the_workers(rig, _):
    for process in rig.running("worker") or rig.running():
        process.kill()
        process.wait()


def never_end_a_job(rig):
    """The printer calls one job processing, and holds the next, until a third has printed."""
    printer = rig.printers[name := rig.random.choice(["two-step", "one-step"])]
    for switch in ("never_ends", "holds_jobs"):
        setattr(printer, switch, True)
        rig.over_rest(name)
        wait_until(
            lambda switch=switch: any(
                job.lingers if switch == "never_ends" else job.held and job.document
                for job in list(printer.jobs.values())
            ),
            timeout=120,
        )
        setattr(printer, switch, False)
    sent = rig.over_rest(name)
    wait_until(lambda: any(job.name.split()[0] == sent.name for job in list(printer.printed)), timeout=120)
    for job in list(printer.jobs.values()):
        if job.lingers:
            printer.end(job, 9, "job-completed-successfully")
        job.held = job.lingers = False


FAULTS = {
    "a page fails in mid-stream": partial(strike_in_mid_stream, "FAIL"),
    "kill -9 in mid-stream": partial(strike_in_mid_stream, "SIGKILL"),
    "cancel in mid-stream": cancel_in_mid_stream,
    "freeze in mid-stream": partial(strike_in_mid_stream, "SIGSTOP"),
    "cut the stream": cut_the_stream,
    "refuse chunks": refuse_chunks,
    "cancel with two at the printer": partial(with_two_at_the_printer, _cancel_either),
    "kill -9 with two at the printer": partial(with_two_at_the_printer, _kill_the_workers),
    "never end a job": never_end_a_job,
    "the first side fails halfway": partial(strike_in_mid_stream, "FAIL", step="first-side"),
    "kill -9 in the first side": partial(strike_in_mid_stream, "SIGKILL", step="first-side"),
}
