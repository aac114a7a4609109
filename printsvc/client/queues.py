"""`printsvc queues`."""

from argparse import ArgumentParser
from urllib.parse import quote

from printsvc.client.api import Api
from printsvc.client.command import Command
from printsvc.client.errors import Exit, Json, spelled


def capabilities(api: Api, queue: str) -> Json:
    return api.get(f"queues/{quote(queue, '', errors='replace')}/capabilities/")


class Queues(Command):
    @staticmethod
    def add_arguments(parser: ArgumentParser) -> None:
        parser.add_argument("queue", nargs="?", metavar="QUEUE", help="show what -o may say for this queue")

    def run(self) -> Exit:
        if self.given.queue:
            self._show_options(capabilities(self.api, self.given.queue))
            return Exit.DONE
        queues = list(self.api.each("queues/"))
        if self.given.json:
            self.terminal.json(queues)
        elif queues:
            self.terminal.table(("name", "state", "jobs", "location", "notes"), list(map(_row, queues)))
        elif self.terminal.for_people:
            self.terminal.say("There is no queue that you may print to.")
        return Exit.DONE

    def _show_options(self, offer: Json) -> None:
        if self.given.json:
            return self.terminal.json(offer)
        rows = [
            (name, _default(offer.get(f"{name}-default")), _choices(name, offer[f"{name}-supported"]))
            for name in sorted(offer["job-creation-attributes-supported"])
            if f"{name}-supported" in offer
        ]
        self.terminal.table(("option", "default", "supported"), rows)


def _choices(name: str, supported: object) -> str:
    if name == "job-priority":  # IPP gives the number of levels.
        return "1-100"
    return "any" if supported is True or name == "job-hold-until-time" else spelled(supported, ", ")


def _default(value: object) -> str:
    return "-" if value is None or isinstance(value, dict) else spelled(value)


def _row(queue: Json) -> list[object]:
    notes = {
        "default": queue["is_default"],
        "paused": queue["paused"],
        "not accepting jobs": not queue["accepting"],
        "holds jobs for release": queue["requires_release"],
        queue["state_message"]: queue["state_message"],
    }
    told = ", ".join(note for note, applies in notes.items() if applies)
    return [queue["name"], queue["state"], queue["unfinished_jobs"], queue["location"], told]
