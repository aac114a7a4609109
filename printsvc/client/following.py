"""Waiting for a job's end, and saying how it went."""

import math
import time
from argparse import ArgumentParser

from printsvc.client.command import Command, seconds
from printsvc.client.errors import Exit, Failure, Json

_LONGEST_POLL = 25  # Proxies often give up on a silent request after 30 s.
_ENDS = {"completed": Exit.DONE, "canceled": Exit.FAILED, "aborted": Exit.FAILED}
_UNSETTLED = "printsvc-outcome-unknown"
_UNCERTAIN_ENDS = {"printsvc-unconfirmed", "job-completed-with-errors"}


def awaits_settling(job: Json) -> bool:
    return job["state"] not in _ENDS and _UNSETTLED in job["state_reasons"]


def outcome(job: Json) -> Exit:
    if awaits_settling(job) or _UNCERTAIN_ENDS.intersection(job["state_reasons"]):
        return Exit.UNKNOWN
    return _ENDS.get(job["state"], Exit.UNFINISHED)


def status(job: Json) -> str:
    return f"Job {job['id']}: {job['state_message'] or job['state']}"


class Follower(Command):
    """A command with `--wait`."""

    _deadline: float | None = None

    @staticmethod
    def add_arguments(parser: ArgumentParser) -> None:
        parser.add_argument("--wait", action="store_true", help="wait for the end, and exit with the outcome")
        parser.add_argument("--timeout", type=seconds, metavar="SECONDS", help="wait, but at most this long")

    @property
    def waits(self) -> bool:
        return self.given.wait or self.given.timeout is not None

    def follow(self, job: Json) -> Json:
        if self._deadline is None:
            timeout = self.given.timeout
            self._deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        try:
            while outcome(job) == Exit.UNFINISHED and (left := self._deadline - time.monotonic()) > 0:
                self.terminal.progress(status(job))
                poll, began = min(left, 1 if self.terminal.live else _LONGEST_POLL), time.monotonic()
                job = self.api.get(f"jobs/{int(job['id'])}/", wait=f"{poll:.3f}")
                if outcome(job) == Exit.UNFINISHED:  # A server that is stopping answers at once.
                    time.sleep(max(0, began + min(poll, 1) - time.monotonic()))
        except Failure as failure:
            advice = f"Job {job['id']} was accepted and may print. See `printsvc jobs {job['id']} --wait`."
            raise Failure(*failure.lines, advice, code=Exit.UNKNOWN, problem={"id": job["id"]}) from None
        except KeyboardInterrupt:
            advice = f"Job {job['id']} goes on. `printsvc cancel {job['id']}` stops it."
            raise Failure(advice, code=Exit.INTERRUPTED, problem={"id": job["id"]}) from None
        return job

    def judge(self, job: Json) -> Exit:
        """Says why, unless the job printed."""
        code, number = outcome(job), job["id"]
        if code == Exit.FAILED:
            self.terminal.complain(f"Job {number} was {job['state']}.", job["state_message"])
        elif code == Exit.UNKNOWN:
            settle = f", then settle it at {self.api.server.url}/job/{number}/"
            self.terminal.complain(
                f"Job {number} may or may not have printed.",
                job["state_message"],
                f"Look at the printer{settle if awaits_settling(job) else '.'}",
            )
        elif code == Exit.UNFINISHED:
            self.terminal.complain(f"Job {number} has not ended, and goes on.", job["state_message"])
        return code
