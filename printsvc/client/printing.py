"""`printsvc print`."""

import json
import os
import re
import shlex
import sys
from argparse import ArgumentParser, ArgumentTypeError
from contextlib import ExitStack

from printsvc.client import options
from printsvc.client.command import number
from printsvc.client.errors import Exit, Failure, Json
from printsvc.client.following import Follower, outcome
from printsvc.client.queues import capabilities
from printsvc.client.upload import STANDARD_INPUT, Upload, open_document

_BAR = 20


def _key(text: str) -> str:
    if not re.fullmatch("[ -~]{1,255}", text.strip()):
        raise ArgumentTypeError("use 1 to 255 printable ASCII characters")
    return text.strip()


class Print(Follower):
    @staticmethod
    def add_arguments(parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("files", nargs="*", metavar="FILE", help="- or none is standard input")
        add("-d", "--queue", help="the default queue, or the only one, unless given")
        add(
            "-o",
            "--option",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="as for lp, such as sides=two-sided-long-edge, media=A4, page-ranges=1-3,7 or landscape; "
            "`printsvc queues QUEUE` lists them",
        )
        add("-n", "--copies", type=number, metavar="N", help="the same as -o copies=N")
        add("-t", "--name", help="the job's name; the first file's, unless given")
        add("--dry-run", action="store_true", help="check the options and files, and print nothing")
        add("--idempotency-key", type=_key, metavar="KEY", help="a second run with this key prints nothing")
        Follower.add_arguments(parser)

    def run(self) -> Exit:
        paths, attributes = self._paths(), options.parse(self.given.option)
        with ExitStack() as files:
            documents = [open_document(path, files) for path in paths]
            queue = self.given.queue or self._default_queue()
            upload = Upload(self._fields(queue, attributes), documents, self._show_progress)
            if self.given.dry_run:
                return self._check(upload, queue)
            job = self._submit(upload)
        warned = self._warn(job, [])
        if not self.given.json:
            accepted = f"Job {job['id']} is accepted on {job['queue']}."
            self.terminal.say(accepted if self.terminal.for_people else job["id"])
        if self.waits:
            job = self.follow(job)
            self._warn(job, warned)
        if self.given.json:
            self.terminal.json(job)
        elif self.waits and self.terminal.for_people and outcome(job) == Exit.DONE:
            self.terminal.say(f"Job {job['id']} is printed.")
        # A key may bring back a job that has failed since.
        return self.judge(job) if self.waits or outcome(job) != Exit.UNFINISHED else Exit.DONE

    def _paths(self) -> list[str]:
        paths = self.given.files or [STANDARD_INPUT]
        if paths.count(STANDARD_INPUT) > 1:
            raise Failure("Standard input can be read only once.", code=Exit.USAGE)
        if STANDARD_INPUT in paths and (not sys.stdin or (not self.given.files and sys.stdin.isatty())):
            raise Failure("Name a file to print, or pipe one in.", code=Exit.USAGE)
        return paths

    def _fields(self, queue: str, attributes: Json) -> dict[str, str]:
        if isinstance(attributes.get("media"), list) and "media-col" not in attributes:
            attributes["media-col"] = options.media_col(
                attributes.pop("media"), capabilities(self.api, queue)
            )
        if self.given.copies:
            attributes["copies"] = self.given.copies
        fields = {"raw": str(attributes.pop("raw"))} if "raw" in attributes else {}
        if self.given.name:
            fields["name"] = self.given.name
        return fields | {"queue": queue, "attributes": json.dumps(attributes)}

    def _default_queue(self) -> str:
        queues = list(self.api.each("queues/"))
        if not queues:
            raise Failure("There is no queue that you may print to.")
        if len(chosen := [queue for queue in queues if queue["is_default"]] or queues) == 1:
            return chosen[0]["name"]
        names = ", ".join(queue["name"] for queue in queues[:20]) + ", ..." * (len(queues) > 20)
        raise Failure(f"There is no default queue. Choose one with --queue: {names}", code=Exit.USAGE)

    def _submit(self, upload: Upload) -> Json:
        key = self.given.idempotency_key or os.urandom(16).hex()
        advice = (
            "The job may have been accepted. To print it at most once, run the same command with:",
            f"--idempotency-key={shlex.quote(key)}",
        )
        more = {"idempotency_key": key}
        try:
            job = self.api.post("jobs/", upload, key)
        except KeyboardInterrupt:
            if not upload.ended:
                raise Failure("Interrupted before the job was sent.", code=Exit.INTERRUPTED) from None
            raise Failure(*advice, code=Exit.INTERRUPTED, problem=more) from None
        except Failure as failure:
            if not (upload.ended and self.api.in_doubt):
                raise
            raise Failure(
                *failure.lines, *advice, code=Exit.UNKNOWN, problem=failure.problem | more
            ) from None
        if self.api.replayed and self.given.idempotency_key:
            self.terminal.complain(f"This key already made job {job['id']}, so there is no new one.")
        return job

    def _check(self, upload: Upload, queue: str) -> Exit:
        verdict = self.api.post("jobs/?dry_run=true", upload)
        self._warn(verdict, [])
        if self.given.json:
            self.terminal.json(verdict)
        elif self.terminal.for_people:
            self.terminal.say(f"{queue} would take this job. Pages: {verdict['pages'] or 'not known'}.")
        return Exit.DONE

    def _warn(self, job: Json, known: list[str]) -> list[str]:
        warnings = [*job.get("warnings", ()), *(option["detail"] for option in job.get("ignored", ()))]
        for warning in warnings:
            if warning not in known:
                self.terminal.complain(f"warning: {warning}")
        return warnings

    def _show_progress(self, sent: int, size: int) -> None:
        bar = "#" * (_BAR * sent // size)
        self.terminal.progress(
            f"Sending [{bar:{_BAR}}] {100 * sent // size}% of {size / 1e6:.1f} MB"
            if sent < size
            else "Sent. The server is checking it."
        )
