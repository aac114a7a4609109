"""Making, changing, pausing and removing queues."""

from collections.abc import Sequence
from typing import Any

import ippcaps
from ippcodec import Attributes, from_json, to_json, to_typed_json
from jobs import broker, catalog, lifecycle, queue_events
from jobs.catalog import QueueView
from jobs.charging import terms
from jobs.errors import Invalid, NotPossible, Unsupported
from jobs.fleet import printers
from jobs.models import Access, Job, Member, Queue
from jobs.people import access, accounts, audit
from jobs.people.access import Actor, Role
from jobs.states import UNFINISHED
from jobs.storage.database import write
from jobs.storage.validation import save_valid

SETTINGS = (
    "name",
    "description",
    "location",
    "access",
    "shared",
    "is_default",
    "requires_release",
    "allow_raw",
    "wait_for_media",
)
_OPTION_SETS = ("defaults", "enforced", "details")


def visible(actor: Actor) -> list[QueueView]:
    return [view for view in catalog.every() if access.may_print(actor, view)]


def create(actor: Actor, /, **values: Any) -> QueueView:
    """Takes what `update` takes. `name` and `printers` are needed."""
    access.require(actor, Role.ADMIN)
    with write():
        return _save(actor, Queue(), "queue.added", {"printers": []} | values)


def update(actor: Actor, queue: str, /, **changes: Any) -> QueueView:
    """Takes the SETTINGS; `printers` and `groups` as lists of names; `defaults`, `enforced` and `details`
    as Attributes."""
    access.require(actor, Role.ADMIN)
    with write():
        return _save(actor, _fresh(queue), "queue.changed", changes)


def _fresh(name: str) -> Queue:
    return Queue.objects.get(id=catalog.by_name(name).queue.id)


def _save(actor: Actor, queue: Queue, kind: str, changes: dict[str, Any]) -> QueueView:
    if unknown := changes.keys() - {*SETTINGS, *_OPTION_SETS, "printers", "groups"}:
        raise TypeError(f"A queue has no {', '.join(sorted(unknown))}")
    before = _audited(queue) if queue.pk else None
    for name in changes.keys() & SETTINGS:
        setattr(queue, name, changes[name])
    for name in changes.keys() & _OPTION_SETS:
        setattr(queue, name, to_typed_json(changes[name]))
    if "printers" in changes and queue.pk and not queue.members.exists():
        queue.accepting = True  # It was closed when it lost its last printer.
    if queue.access == Access.OPEN and terms.sign_in_required():
        if "access" in changes:
            raise Invalid("access", "Every queue needs a sign-in here. Turn that off first.")
        queue.access = Access.SIGNED_IN
    save_valid(queue)
    if "printers" in changes:
        _set_members(queue, changes["printers"])
    if "groups" in changes:
        queue.groups.set(accounts.groups_named(changes["groups"]))
    if queue.is_default:
        others = Queue.objects.filter(is_default=True).exclude(id=queue.id)
        catalog.mark_reconfigured(others)
        others.update(is_default=False)
    if "name" in changes:
        Job.objects.filter(queue=queue, state__in=UNFINISHED).update(queue_name=queue.name)
    catalog.mark_reconfigured(Queue.objects.filter(id=queue.id))
    view = catalog.by_id(queue.id)
    if changes.keys() & {"printers", "defaults", "enforced"}:
        _check_options(view)
    queue_events.record(kind, view, actor.name)
    audit.record(actor, kind, queue.name, before, _audited(queue))
    for printer in view.printers:
        lifecycle.reconsider(printer.id)
    return view


def _audited(queue: Queue) -> dict[str, Any]:
    return {
        **{name: getattr(queue, name) for name in SETTINGS},
        **{name: to_json(from_json(getattr(queue, name))) for name in _OPTION_SETS},
        "printers": list(queue.members.values_list("printer__name", flat=True)),
        "groups": sorted(queue.groups.values_list("name", flat=True)),
    }


def _set_members(queue: Queue, names: Sequence[str]) -> None:
    if not names:
        raise Invalid("printers", "A queue needs at least one printer.")
    members = list(dict.fromkeys(printers.by_name(name, field="printers") for name in names))
    queue.members.all().delete()
    Member.objects.bulk_create(Member(queue=queue, printer=p, position=n) for n, p in enumerate(members))


def unrestricted_offer(view: QueueView) -> ippcaps.Offer:
    """What the queue could offer with no defaults and nothing enforced: the choices that an admin has."""
    devices = [catalog.device(printer) for printer in view.printers]
    nothing = Attributes()
    return ippcaps.build_offer(devices, defaults=nothing, enforced=nothing, allow_raw=view.queue.allow_raw)


def _check_options(view: QueueView) -> None:
    for stored in filter(None, (view.queue.defaults, view.queue.enforced)):
        verdict = ippcaps.check(from_json(stored), unrestricted_offer(view))
        if verdict.problems:
            raise Unsupported(verdict)


def remove(actor: Actor, queue: str) -> None:
    """History stays. Unfinished jobs would be lost, so they must be moved or canceled first."""
    access.require(actor, Role.ADMIN)
    with write():
        view = catalog.by_name(queue)
        if count := catalog.workload(view.queue.id).jobs:
            raise NotPossible(f"{view.queue.name} has unfinished jobs ({count}). Move or cancel them first.")
        queue_events.record("queue.removed", view, actor.name)
        audit.record(actor, "queue.removed", view.queue.name, _audited(view.queue))
        Queue.objects.filter(id=view.queue.id).delete()


def set_paused(actor: Actor, queue: str, paused: bool) -> QueueView:
    """A paused queue accepts jobs and starts none. A job that is in flight finishes."""
    return _switch(actor, queue, "Paused." if paused else "Resumed.", paused=paused)


def set_accepting(actor: Actor, queue: str, accepting: bool) -> QueueView:
    return _switch(
        actor, queue, "Accepting jobs." if accepting else "Refusing new jobs.", accepting=accepting
    )


def _switch(actor: Actor, queue: str, message: str, **switch: bool) -> QueueView:
    access.require(actor, Role.OPERATOR)
    with write():
        queue_id = catalog.by_name(queue).queue.id
        row = Queue.objects.filter(id=queue_id)
        if row.exclude(**switch).update(**switch):
            catalog.mark_status_changed(row)
            queue_events.record("queue.state_changed", catalog.by_id(queue_id), actor.name, message)
            before = {name: not value for name, value in switch.items()}
            audit.record(actor, "queue.changed", row.get().name, before, switch)
            broker.enqueue(broker.DISPATCH, queue_id)
        return catalog.by_id(queue_id)
