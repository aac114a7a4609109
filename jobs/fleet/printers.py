"""Printers as an admin keeps them. Talking to one is the business of `ippgateway.outbound`."""

import logging
import re
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from jobs import broker, catalog
from jobs.errors import Invalid, NotFound, NotPossible
from jobs.models import Delivery, Event, Job, Member, Printer, Queue
from jobs.people import access, audit
from jobs.people.access import Actor, Role
from jobs.states import IN_FLIGHT, UNFINISHED, WAITING
from jobs.storage.database import append, write
from jobs.storage.validation import save_valid

CONNECTION = ("uri", "username", "password", "proxy", "legacy_tls", "certificate", "quirks")
SETTINGS = ("name", "description", "location", *CONNECTION)

log = logging.getLogger(__name__)


def by_name(name: str, *, field: str = "") -> Printer:
    """With `field`, the name came from a form, and an unknown one is that field's error."""
    printer = Printer.objects.filter(key=name.lower()).first() if name.isprintable() else None
    if printer is None:
        message = f"There is no printer named {name[:127]!r}."
        raise Invalid(field, message) if field else NotFound(message)
    return printer


def visible(actor: Actor) -> QuerySet[Printer]:
    """Members see queues. The devices behind them are for operators."""
    access.require(actor, Role.OPERATOR, change=False)
    return Printer.objects.order_by("key")


def queues_of(printer: Printer) -> QuerySet[Queue]:
    return Queue.objects.filter(id__in=printer.memberships.values("queue_id"))


def queue_views(printer: Printer) -> list[catalog.QueueView]:
    return list(catalog.several(queues_of(printer).values_list("id", flat=True)).values())


def queues_without(printer: Printer) -> QuerySet[Queue]:
    """Those that could still print if it were gone."""
    return Queue.objects.filter(id__in=Member.objects.exclude(printer=printer).values("queue_id"))


def _relying_on(printer: Printer) -> QuerySet[Queue]:
    return queues_of(printer).exclude(id__in=queues_without(printer))


def waiting_for(printer: Printer) -> QuerySet[Job]:
    """The waiting jobs that no other printer would take."""
    only_here = Q(queue__in=_relying_on(printer)) | Q(pinned=True, printer=printer)
    return Job.objects.filter(only_here, state__in=WAITING)


def save(actor: Actor, printer: Printer, changes: dict[str, Any]) -> Printer:
    """Add a printer or change one. Inside `write()`, with a row that is new or was read there."""
    access.require(actor, Role.ADMIN)
    if unknown := changes.keys() - set(SETTINGS):
        raise TypeError(f"A printer has no {', '.join(sorted(unknown))}")
    is_new = printer.pk is None
    before = None if is_new else _audited(printer)
    if not is_new and changes.get("uri", printer.uri) != printer.uri:
        printer.offered_certificate = ""
        # It may be another device, whose ignorance of a job in flight would mean nothing.
        unfinished = Delivery.objects.filter(
            job__state__in=IN_FLIGHT, job__printer=printer, silent_since=None
        )
        unfinished.update(silent_since=timezone.now())
    for name, value in changes.items():
        setattr(printer, name, value)
    save_valid(printer)
    catalog.mark_reconfigured(queues_of(printer))
    kind = "printer.added" if is_new else "printer.changed"
    record(kind, printer, actor.name)
    audit.record(actor, kind, printer.name, before, _audited(printer))
    return printer


def _audited(printer: Printer) -> dict[str, Any]:
    # The path of another printsvc's print URL is a secret.
    shown = re.sub(r"(?i)(?<=//)[^/]*@|(?<=/ipp/key/).*|(?<=\?).*", "…", printer.uri)
    return {name: getattr(printer, name) for name in SETTINGS} | {
        "uri": audit.Secret(printer.uri, shown),
        "password": audit.Secret(printer.password),
        "proxy": audit.Secret(printer.proxy, printer.proxy_without_password),
    }


def moved(printer: Printer, uri: str) -> bool:
    """The same device has a new address. False if an admin has given it another meanwhile."""
    with write():
        if not Printer.objects.filter(id=printer.id, uri=printer.uri).update(uri=uri):
            return False
        log.warning("printer=%s has moved from %s to %s", printer.name, printer.uri, uri)
        printer.uri = uri
        catalog.mark_status_changed(queues_of(printer), state=False)
        record("printer.changed", printer, message="It has moved, and was found again by its UUID.")
        return True


def trust_certificate(actor: Actor, name: str, fingerprint: str) -> Printer:
    """`fingerprint` is the one that the admin was shown, in case it has changed again since."""
    access.require(actor, Role.ADMIN)
    with write():
        printer = by_name(name)
        if not printer.offered_certificate:
            raise NotPossible(f"The certificate of {printer.name} has not changed.")
        if fingerprint.replace(":", "").lower() != printer.offered_certificate:
            raise Invalid("fingerprint", f"{printer.name} now offers another certificate.")
        printer.retry_at, printer.refresh_at = None, timezone.now()
        trusted, printer.offered_certificate = printer.offered_certificate, ""
        broker.enqueue(broker.REFRESH, printer.id)
        return save(actor, printer, {"certificate": trusted})


def remove(actor: Actor, name: str) -> None:
    """Queues that had no other printer keep their jobs, and refuse new ones until they get a printer.
    The queue that came with the printer goes too, if it is empty."""
    access.require(actor, Role.ADMIN)
    with write():
        printer = by_name(name)
        if job := Job.objects.filter(state__in=IN_FLIGHT, printer=printer).first():
            raise NotPossible(f"{printer.name} is printing job {job.id}. Wait for it, or cancel it.")
        views = queue_views(printer)
        catalog.mark_reconfigured(queues_of(printer))
        record("printer.removed", printer, actor.name)
        audit.record(actor, "printer.removed", printer.name, _audited(printer))
        _relying_on(printer).update(accepting=False)
        printer.delete()
        for view in views:
            jobs = Job.objects.filter(state__in=UNFINISHED, queue=view.queue)
            if view.queue.key == printer.key and len(view.printers) == 1 and not jobs.exists():
                Event.objects.create(
                    kind="queue.removed", queue_id=view.queue.id, subject=view.queue.name, actor=actor.name
                )
                audit.record(actor, "queue.removed", view.queue.name)
                Queue.objects.filter(id=view.queue.id).delete()


def record(kind: str, printer: Printer, by: str = "", *, message: str = "") -> None:
    event = Event(
        kind=kind,
        printer_id=printer.id,
        subject=printer.name,
        state=printer.state,
        reasons=printer.reasons,
        message=message or printer.message,
        actor=by,
    )
    append(event)
