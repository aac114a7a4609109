"""`printsvc jobs` and `printsvc cancel`."""

from argparse import ArgumentParser
from datetime import datetime
from itertools import islice

from printsvc.client.command import Command, number
from printsvc.client.errors import Exit, Failure, Json
from printsvc.client.following import Follower, awaits_settling, status

_FILTERS = ("queue", "state", "owner", "search")
_WORST_FIRST = (Exit.UNKNOWN, Exit.FAILED, Exit.UNFINISHED, Exit.DONE)


class Jobs(Follower):
    @staticmethod
    def add_arguments(parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("ids", nargs="*", type=number, metavar="ID", help="only these jobs, with why they wait or failed")
        add("-d", "--queue", help="only this queue's")
        add("--state", help="such as pending,processing or aborted")
        add("--owner", metavar="USER", help="only this person's")
        add("--search", metavar="TEXT", help="part of the name or owner")
        add("--limit", type=number, default=20, metavar="N", help="how many to list (default: 20)")
        Follower.add_arguments(parser)

    def run(self) -> Exit:
        jobs = self._find()
        if self.waits:
            jobs = [self.follow(job) for job in jobs]
        if self.given.json:
            self.terminal.json(jobs)
        elif jobs:
            headings = ("id", "state", "queue", "owner", "pages", "created", "name")
            self.terminal.table(headings, [self._row(job) for job in jobs])
        elif self.terminal.for_people:
            self.terminal.say("No jobs.")
        if self.waits:
            return min(map(self.judge, jobs), key=_WORST_FIRST.index)
        if self.given.ids and self.terminal.for_people and not self.given.json:
            for job in jobs:
                self.terminal.say(" ".join([status(job), *job["warnings"]]))
        return Exit.DONE

    def _find(self) -> list[Json]:
        ids, limit = self.given.ids, self.given.limit
        filters = {name: value for name in _FILTERS if (value := getattr(self.given, name))}
        if ids and filters:
            raise Failure("Give ids or filters, not both.", code=Exit.USAGE)
        if self.waits and not ids:
            raise Failure("Give the ids of the jobs to wait for.", code=Exit.USAGE)
        try:
            if ids:
                return [self.api.get(f"jobs/{job_id}/") for job_id in ids]
        except Failure as failure:
            if self.waits and failure.code == Exit.FAILED:
                failure.code = Exit.UNKNOWN  # To a script, FAILED would mean that it may print again.
            raise
        return list(islice(self.api.each("jobs/", limit, **filters), limit))

    def _row(self, job: Json) -> list[object]:
        created = job["created_at"]
        if self.terminal.for_people:
            created = f"{datetime.fromisoformat(created).astimezone():%b %d %H:%M}"
        state = "outcome-unknown" if awaits_settling(job) else job["state"]
        return [job["id"], state, job["queue"], job["owner"], job["pages"] or "-", created, job["name"]]


class Cancel(Command):
    @staticmethod
    def add_arguments(parser: ArgumentParser) -> None:
        parser.add_argument("ids", nargs="+", type=number, metavar="ID")

    def run(self) -> Exit:
        results, codes = [], [Exit.DONE]
        for job_id in dict.fromkeys(self.given.ids):
            try:
                results.append(job := self._cancel(job_id))
            except Failure as failure:
                if failure.code == Exit.USAGE:
                    raise
                self.terminal.complain(f"Cannot cancel job {job_id}.", *failure.lines)
                results.append({"id": job_id} | failure.as_json())
                codes.append(Exit.UNKNOWN if self.api.in_doubt else Exit.FAILED)
                continue
            if self.terminal.for_people and not self.given.json:
                how = "is canceled" if job["state"] == "canceled" else "will stop once its printer is told"
                self.terminal.say(f"Job {job_id} {how}.")
        if self.given.json:
            self.terminal.json(results)
        return min(codes, key=_WORST_FIRST.index)

    def _cancel(self, job_id: int) -> Json:
        try:
            return self.api.post(f"jobs/{job_id}/cancel/")
        except Failure as failure:
            if failure.kind == "not-possible":  # Perhaps because an earlier try worked.
                job = self.api.get(f"jobs/{job_id}/")
                if job["state"] == "canceled" or "processing-to-stop-point" in job["state_reasons"]:
                    return job
                self.api.in_doubt = False
            raise
