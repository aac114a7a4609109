"""What a handler is given and what it gives back."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from django.http import HttpRequest

from ippcodec import Attribute, Attributes, GroupTag, Message, Status, Tag, attribute, encode_attribute
from ippcodec.syntaxes import HEADER
from ippcodec.validity import clean_text, problem
from ippgateway.inbound.links import Links
from jobs.catalog import QueueView
from jobs.errors import NotFound
from jobs.models import Job
from jobs.people.access import Actor

CHARSET, LANGUAGE = "utf-8", "en"
LARGEST_INTEGER = 2**31 - 1
_END = b"\x03"


def encoded(attributes: Iterable[Attribute]) -> bytes:
    return b"".join(map(encode_attribute, attributes))


def unsupported(name: str) -> Attribute:
    """How a reply says that an attribute is unknown, whatever its value (RFC 8011 4.1.7)."""
    return attribute(name, None, tag=Tag.UNSUPPORTED)


def echoed(refused: Iterable[Attribute]) -> list[Attribute]:
    """libcups refuses a whole reply over one invalid value or name, so those are not sent back."""
    echoes = {given.name: unsupported(given.name) if problem(given) else given for given in refused}
    return [echo for echo in echoes.values() if not problem(echo)]


_OPENING = bytes([GroupTag.OPERATION]) + encoded(
    [attribute("attributes-charset", CHARSET), attribute("attributes-natural-language", LANGUAGE)]
)


@dataclass
class Reply:
    groups: list[tuple[GroupTag, bytes]] = field(default_factory=list)  # Encoded, as most are kept that way.
    status: Status = Status.OK
    message: str = ""
    operation: list[Attribute] = field(default_factory=list)
    unsupported: list[Attribute] = field(default_factory=list)

    def encode(self, version: tuple[int, int], request_id: int) -> bytes:
        status = (
            Status.OK_IGNORED_OR_SUBSTITUTED if self.status == Status.OK and self.unsupported else self.status
        )
        parts = [HEADER.pack(*version, status, request_id), _OPENING]
        if self.message:
            brief, whole = clean_text(self.message, 255), clean_text(self.message, 1023)
            parts.append(encode_attribute(attribute("status-message", brief)))
            if whole != brief:
                parts.append(encode_attribute(attribute("detailed-status-message", whole)))
        parts += map(encode_attribute, self.operation)
        if echoes := echoed(self.unsupported):
            parts += bytes([GroupTag.UNSUPPORTED]), encoded(echoes)
        for tag, content in self.groups:
            parts += bytes([tag]), content
        parts.append(_END)
        return b"".join(parts)


class Rejection(Exception):
    """A refusal that only IPP knows, with the attributes that caused it."""

    def __init__(self, status: Status, message: str, *offending: Attribute) -> None:
        super().__init__(message)
        self.status = status
        self.offending = list(offending)


class Target(Enum):
    SERVER = auto()  # It needs no URI.
    QUEUE = auto()
    QUEUES = auto()  # One queue, or with CUPS's `ipp://localhost/` all of them.
    JOB = auto()
    JOB_OR_QUEUE = auto()


class Entry(NamedTuple):
    """A row of the table of operations."""

    handler: Callable[["Call"], Reply]
    target: Target
    permission: Callable[["Call"], None]
    groups: tuple[GroupTag, ...] = ()  # Those it takes after the operation attributes.
    offered: Callable[[QueueView], object] | None = None  # For an operation that not every queue has.


@dataclass
class Call:
    """A request that has passed the gate."""

    http: HttpRequest
    message: Message
    given: Attributes  # The operation attributes that we know, each of the right syntax.
    others: list[Attribute]  # The rest. What a handler leaves here is returned as unsupported.
    data: Iterator[bytes]
    actor: Actor
    links: Links
    table: Mapping[int, Entry]
    queue: QueueView | None = None
    target_job: Job | None = None

    @property
    def view(self) -> QueueView:
        if self.queue is None:
            raise NotFound("The queue no longer exists.")
        return self.queue

    @property
    def job(self) -> Job:
        if self.target_job is None:
            raise Rejection(Status.BAD_REQUEST, "The request names no job.")
        return self.target_job

    def require(self, name: str) -> Attribute:
        if name not in self.given:
            raise Rejection(Status.BAD_REQUEST, f"The operation attribute {name} is missing.")
        return self.given[name]
