"""Who may do what. Every interface builds an Actor, and every rule about one is here."""

import ipaddress
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NoReturn, Protocol

from django.conf import settings
from django.contrib.auth.models import User

from jobs.catalog import QueueView
from jobs.errors import Forbidden, SignInRequired
from jobs.models import Access, Job, Scope


class Role(IntEnum):
    ANONYMOUS = 0
    MEMBER = 1
    OPERATOR = 2
    ADMIN = 3

    @classmethod
    def of(cls, user: User) -> "Role":
        return cls.ADMIN if user.is_superuser else cls.OPERATOR if user.is_staff else cls.MEMBER


@dataclass(frozen=True)
class Actor:
    user: User | None = None
    address: str = ""  # Empty when it cannot be trusted, as behind an unknown proxy.
    claimed_name: str = ""  # IPP's requesting-user-name, which proves nothing.
    scope: str = Scope.FULL
    only_queue: int | None = None  # A print URL reaches one queue.
    is_server: bool = False  # See `server`.
    door: str = ""  # The way in, for the audit trail.

    @property
    def name(self) -> str:
        return self.user.username if self.user else self.claimed_name or "anonymous"

    @property
    def user_id(self) -> int | None:
        return self.user.pk if self.user else None

    @property
    def anonymous_name(self) -> str | None:
        """The name whose anonymous jobs this client controls. An account of that name does not."""
        if self.user is not None and not self.claimed_name:
            return None
        return (self.claimed_name or "anonymous") if self.local else None

    @property
    def role(self) -> Role:
        if self.user is None:
            return Role.ADMIN if self.is_server else Role.ANONYMOUS
        return Role.MEMBER if self.scope == Scope.PRINT else Role.of(self.user)

    @property
    def local(self) -> bool:
        address = _parse(self.address)
        return address is not None and any(address in network for network in settings.OPEN_NETWORKS)


def server(name: str) -> Actor:
    """A command or a chore, which needs no account: it has the database."""
    return Actor(claimed_name=name, is_server=True)


def is_loopback(host: str) -> bool:
    address = _parse(host)
    return address.is_loopback if address else host == "localhost"


@lru_cache(maxsize=1024)
def _parse(address: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(address)
    except ValueError:
        return None


def _deny(actor: Actor, message: str) -> NoReturn:
    raise Forbidden(message) if actor.user else SignInRequired(message)


def _require_writable(actor: Actor) -> None:
    if actor.scope == Scope.READ:
        raise Forbidden("This token is read-only.")


def require(actor: Actor, role: Role, *, change: bool = True) -> None:
    if actor.role < role:
        who = {Role.MEMBER: "a signed-in user", Role.OPERATOR: "an operator", Role.ADMIN: "an admin"}[role]
        limited = actor.user is not None and Role.of(actor.user) >= role
        _deny(actor, "These credentials can only print." if limited else f"Only {who} can do this.")
    if change:
        _require_writable(actor)


def may_print(actor: Actor, view: QueueView) -> bool:
    if actor.only_queue not in (None, view.queue.id):
        return False
    if view.queue.access == Access.OPEN:
        return actor.user is not None or actor.local
    if actor.user is None:
        return False
    if not view.group_ids or Role.of(actor.user) >= Role.OPERATOR:
        return True
    return not view.group_ids.isdisjoint(_group_ids(actor.user))


def _group_ids(user: User) -> set[int]:
    """Read once per request, however many queues are checked."""
    if "group_ids" not in user.__dict__:
        user.__dict__["group_ids"] = set(user.groups.values_list("id", flat=True))
    return user.__dict__["group_ids"]


def require_print(actor: Actor, view: QueueView) -> None:
    if not may_print(actor, view):
        name = view.queue.name
        _deny(actor, f"You may not print to {name}." if actor.user else f"Sign in to print to {name}.")
    _require_writable(actor)


class Owned(Protocol):
    """A job, or something else that belongs to whoever made it in the same way."""

    @property
    def queue_id(self) -> int | None: ...
    @property
    def owner_id(self) -> int | None: ...
    @property
    def user_name(self) -> str: ...
    @property
    def anonymous(self) -> bool: ...


def owns(actor: Actor, job: Owned) -> bool:
    if actor.only_queue not in (None, job.queue_id):
        return False
    if job.anonymous:
        return job.user_name == actor.anonymous_name
    return actor.user is not None and job.owner_id == actor.user.id


def may_read(actor: Actor, job: Owned) -> bool:
    """A job's name, owner and documents are for its owner and for operators."""
    return actor.role >= Role.OPERATOR or owns(actor, job)


def require_control(actor: Actor, job: Job) -> None:
    if not may_read(actor, job):
        _deny(actor, f"Job {job.id} belongs to someone else.")
    _require_writable(actor)
