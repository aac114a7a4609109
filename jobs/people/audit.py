"""Writing the audit trail. Whatever changes something for an admin or an operator calls `record`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import connection
from django.utils import timezone

from ippcodec import to_json
from ippcodec.validity import clean_text
from jobs.models import AuditEntry, Job, JobAttribute
from jobs.models.attributes import read_rows
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.states import State
from jobs.storage.database import write_rows

Values = Mapping[str, Any]
Change = tuple[str, str, Values | None, Values | None]  # What `record` takes after the actor.

SERVER, HIDDEN = "server", "(hidden)"
_ONE_LOOK = timedelta(minutes=10)  # A job's page asks for a picture of each sheet.
_BATCH = 2000


@dataclass(frozen=True)
class Secret:
    """A value whose change is recorded, though it never is itself."""

    value: str = field(repr=False)
    shown: str = HIDDEN

    def __str__(self) -> str:
        return self.shown if self.value else ""


def record(
    actor: Actor, action: str, subject: str = "", before: Values | None = None, after: Values | None = None
) -> None:
    """Inside the transaction of the change. `action` is a kind and a verb, such as "queue.paused".

    Given both `before` and `after`, only what differs is kept, and with no difference there is no entry.
    """
    record_each(actor, [(action, subject, before, after)])


def record_each(actor: Actor, changes: Iterable[Change]) -> None:
    assert connection.in_atomic_block, "An entry must stand or fall with its change."
    if actor.is_server or (actor.user and Role.of(actor.user) >= Role.OPERATOR):
        entries = (_entry(actor, *change) for change in changes)
        AuditEntry.objects.bulk_create(filter(None, entries), _BATCH)


def _entry(
    actor: Actor, action: str, subject: str, before: Values | None, after: Values | None
) -> AuditEntry | None:
    if before is not None and after is not None:
        differing = [name for name in {**before, **after} if before.get(name) != after.get(name)]
        if not differing:
            return None
        before, after = ({name: values.get(name) for name in differing} for values in (before, after))
    old, new = (_plain(values or {}) for values in (before, after))
    subject, (kind, _, verb) = clean_text(subject, 1023), action.partition(".")
    values = json.dumps([old, new], ensure_ascii=False)
    return AuditEntry(
        actor=actor.name,
        actor_id=actor.user.id if actor.user else None,
        via=SERVER if actor.is_server else actor.door,
        address=actor.address,
        kind=kind,
        verb=verb,
        subject=subject,
        before=old,
        after=new,
        words=" ".join([actor.name, actor.address, action, subject, values]).casefold(),
    )


def _plain(value: Any) -> Any:
    """As JSON that either database stores."""
    if isinstance(value, Mapping):
        return {_plain(name): _plain(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, int) else clean_text(str(value), 4096)


def job_name(job: Job) -> str:
    """Not its title, which would outlive the job here."""
    return f"#{job.id} of {job.user_name}{' (not signed in)' * job.anonymous}"


@contextmanager
def controlling(actor: Actor, job: Job) -> Iterator[None]:
    """Record whatever an operator does inside to a locked job, unless any owner could do it to their own."""
    if actor.role < Role.OPERATOR:
        yield
        return
    before = _job_values(job)
    yield
    after = _job_values(job)
    verb = _job_verb(before, after)
    if verb in ("moved", "reordered") or not access.owns(actor, job):
        if verb != "reordered":
            del before["position"], after["position"]
        record(actor, f"job.{verb}", job_name(job), before, after)


def _job_values(job: Job) -> dict[str, Any]:
    options = to_json(read_rows(JobAttribute.objects.filter(job=job)))
    return {
        **{name: Secret(str(value)) if "password" in name else value for name, value in options.items()},
        "name": Secret(job.name),
        "state": job.state_keyword,
        "reasons": list(job.reasons),
        "queue": job.queue_name,
        "printer": job.printer_name,
        "position": job.position,
        "cancel": job.cancel_reason,
        "ended": job.ended,
        "in doubt": job.outcome_unknown,
    }


def _job_verb(before: dict[str, Any], after: dict[str, Any]) -> str:
    """Takes out of both what is there only to tell the verb."""
    ended, doubted, canceling = (before.pop(key) != after.pop(key) for key in ("ended", "in doubt", "cancel"))
    was, now, held = before["state"], after["state"], State.PENDING_HELD.keyword
    signs = {
        "canceled": canceling or (ended and now == State.CANCELED.keyword),
        "settled": doubted,
        "restarted": ended,
        "moved": before["queue"] != after["queue"],
        "reordered": before["position"] != after["position"],
        "held": was != held == now,
        "released": was == held != now,
    }
    return next((verb for verb, sign in signs.items() if sign), "changed")


def opened(actor: Actor, job: Job, verb: str) -> None:
    """Somebody is given what is in a job's documents: "downloaded", "previewed" or "printed_again"."""
    if access.owns(actor, job):
        return
    lately = AuditEntry.objects.filter(at__gt=timezone.now() - _ONE_LOOK, subject=job_name(job), verb=verb)
    if verb != "previewed" or (actor.name, actor.address) not in lately.values_list("actor", "address"):
        with write_rows():
            record(actor, f"document.{verb}", job_name(job))


def forget_old() -> None:
    old = AuditEntry.objects.filter(at__lte=timezone.now() - timedelta(seconds=settings.KEEP_AUDIT))
    while ids := list(old.values_list("id", flat=True)[:_BATCH]):
        with write_rows():
            AuditEntry.objects.filter(id__in=ids).delete()
