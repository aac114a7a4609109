"""How a command ends."""

from enum import IntEnum
from typing import Any

Json = dict[str, Any]


class Exit(IntEnum):
    """These numbers are public."""

    DONE = 0
    FAILED = 1
    USAGE = 2
    UNKNOWN = 3
    UNFINISHED = 4
    INTERRUPTED = 130  # These two are what a shell shows for the signal.
    PIPE_CLOSED = 141


class Failure(Exception):
    """Its lines are for people. `problem` is the server's own account, if it gave one."""

    def __init__(self, *lines: str, code: Exit = Exit.FAILED, problem: Json | None = None) -> None:
        super().__init__(*lines)
        self.lines, self.code, self.problem = lines, code, problem or {}

    @property
    def kind(self) -> str:
        return str(self.problem.get("type")).partition("#")[2]

    def as_json(self) -> Json:
        return {"type": "about:blank", "detail": " ".join(self.lines)} | self.problem


def refusal(problem: Json) -> Failure:
    failure = Failure(str(problem.get("detail")), problem=problem)
    if failure.kind == "unauthenticated":
        failure.lines += ("Check PRINTSVC_TOKEN.",)
    elif failure.kind == "unsupported-option":
        failure.lines += ("`printsvc queues QUEUE` lists the options and their values.",)
    return failure


def spelled(value: Any, comma: str = ",") -> str:
    """An attribute's value, as `-o` takes it."""
    match value:
        case list():
            return comma.join(map(spelled, value))
        case {"lower": lower, "upper": upper}:
            return f"{lower}-{upper}"
        case dict():
            return "{" + " ".join(f"{name}={spelled(member)}" for name, member in value.items()) + "}"
    return str(value).lower() if isinstance(value, bool) else str(value)
