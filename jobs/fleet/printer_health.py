"""Recording what a printer said, or that it said nothing. Being off is its condition, not a job's failure."""

import logging
import random
import re
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.utils import timezone

import ippcaps
from ippcaps import identity
from ippcaps.printer.output import with_lasting_trays
from ippcodec import Attributes, to_typed_json
from ippcodec.validity import clean_text
from jobs import catalog, lifecycle, queue_events
from jobs.fleet import low_supplies, printers
from jobs.models import Printer, PrinterAttribute
from jobs.models.named import new_revision
from jobs.states import PrinterState
from jobs.storage.database import locked, update, write_rows

_LOADED_MEDIA = ("media-ready", "media-col-ready")
_FIRST_RETRY, _LONGEST_RETRY = 0.25, 8.0
_ATTRIBUTE_NAME = re.compile(r"[A-Za-z][\w.-]{0,254}", re.ASCII)
# These change all the time, and say nothing about what a printer can do.
_VOLATILE = re.compile(
    r"marker-|printer-(state|up-time|current-time|alert|supply|input-tray|config-change|is-accepting)"
    r"|queued-job-count|.*-completed"
)
_CONDITION = ("reachable", "accepting", "state", "reasons", "message")

log = logging.getLogger(__name__)


def answered(printer: Printer, reply: Attributes, *, whole: bool = False) -> Printer:
    """`reply` has the status attributes, or with `whole`, all that the printer has."""
    status = ippcaps.read_status(reply)
    message = status.message or ("" if status.accepting else "The printer is not accepting jobs.")
    condition = {
        "reachable": True,
        "accepting": status.accepting,
        "state": status.state,
        "reasons": status.reasons,
        "message": message,
        "supplies": status.supplies,
        "offered_certificate": "",
        "offered_device": {},
    }
    as_before = printer.ready and all(getattr(printer, name) == value for name, value in condition.items())
    if as_before and not whole and not _stale_attributes(printer, reply, whole):
        return printer
    with write_rows():
        if fresh := _locked(printer):
            _store_attributes(fresh, with_lasting_trays(reply), whole)
            _update(fresh, condition)
            low_supplies.announce(fresh)
        return fresh or printer


def failed(
    printer: Printer,
    reason: str,
    message: str,
    *,
    offered_certificate: str = "",
    offered_device: identity.Identity | None = None,
) -> None:
    condition = {
        "reachable": False,
        "state": PrinterState.STOPPED.value,
        "reasons": [reason],
        "message": clean_text(message, 1023),
        "offered_certificate": offered_certificate,
        "offered_device": offered_device._asdict() if offered_device else {},
    }
    with write_rows():
        if fresh := _locked(printer):
            _update(fresh, condition)


def back_off(printer_id: int, *, at_least: float = 0.0) -> float:
    """Leave the printer alone for a while, longer each time. Inside a transaction."""
    row = Printer.objects.filter(id=printer_id)
    failures = locked(row).values_list("failures", flat=True).first() or 0
    delay = max(at_least, min(_FIRST_RETRY * 2 ** min(failures, 16), _LONGEST_RETRY))
    row.update(failures=failures + 1, retry_at=timezone.now() + timedelta(seconds=delay))
    return delay


def took_a_job(printer_id: int) -> None:
    update(Printer.objects.filter(id=printer_id, failures__gt=0), failures=0, retry_at=None)


def learned(printer: Printer, certificate: str, quirks: dict[str, Any]) -> None:
    """Keep what the client found out, unless an admin has changed the connection since `printer` was read."""
    if (certificate, quirks) != (printer.certificate, printer.quirks):
        with write_rows():
            same = Printer.objects.filter(id=printer.id, uri=printer.uri, certificate=printer.certificate)
            same.update(certificate=certificate, quirks=quirks)
            catalog.mark_status_changed(printers.queues_of(printer), state=False)
        printer.certificate, printer.quirks = certificate, dict(quirks)


def _locked(printer: Printer) -> Printer | None:
    """None if it has left the address since, as what happened there may be another device's doing."""
    return locked(Printer.objects.filter(id=printer.id, uri=printer.uri)).first()


def _update(printer: Printer, condition: dict[str, Any]) -> None:
    changed = {name: value for name, value in condition.items() if getattr(printer, name) != value}
    was_ready, now = printer.ready, timezone.now()
    state_changed = not changed.keys().isdisjoint(_CONDITION)
    # Spread out, so that printers added together are not asked together for ever.
    period = settings.PRINTER_REFRESH * (1 if condition["reachable"] else 2) * random.uniform(0.8, 1.0)
    fields = changed | {"refresh_at": now + timedelta(seconds=period)}
    if state_changed:
        fields["state_changed_at"] = now
    for name, value in fields.items():
        setattr(printer, name, value)
    if printer.ready and not was_ready:
        fields |= {"failures": 0, "retry_at": None, "attributes_read_at": None}  # It may have new firmware.
    Printer.objects.filter(id=printer.id).update(**fields)
    if not printer.ready:
        back_off(printer.id)
    if not changed:
        return

    catalog.mark_status_changed(printers.queues_of(printer), state=state_changed)
    if state_changed:
        log.info(
            "printer=%s state=%s reasons=%s", printer.name, printer.state_keyword, ",".join(printer.reasons)
        )
        printers.record("printer.state_changed", printer)
        for view in printers.queue_views(printer):
            queue_events.record("queue.state_changed", view, message=view.message)
        lifecycle.reconsider(printer.id)


def _stale_attributes(printer: Printer, reply: Attributes, whole: bool) -> list[str]:
    known = catalog.device(printer)
    names = list(dict.fromkeys([*reply.names(), *known.names()])) if whole else []
    if not whole and any(name in reply for name in _LOADED_MEDIA):
        names = list(_LOADED_MEDIA)
    if not whole:
        names += (name for name in identity.NAMES if name in reply and name not in known)
    return [
        name
        for name in names
        if _ATTRIBUTE_NAME.fullmatch(name)
        and not _VOLATILE.match(name)
        and reply.get(name) != known.get(name)
    ]


def _store_attributes(printer: Printer, reply: Attributes, whole: bool) -> None:
    stale = _stale_attributes(printer, reply, whole)
    fields: dict[str, Any] = {"attributes_read_at": timezone.now()} if whole else {}
    if stale:
        fresh = to_typed_json(Attributes(reply[name] for name in stale if name in reply))
        PrinterAttribute.objects.filter(printer=printer, name__in=stale).delete()
        PrinterAttribute.objects.bulk_create(
            PrinterAttribute(printer=printer, name=name, value=value) for name, value in fresh.items()
        )
        fields["revision"] = new_revision()
        if model := identity.Identity.of(reply).make_and_model:
            fields["make_and_model"] = model
        catalog.mark_reconfigured(printers.queues_of(printer))
        lifecycle.reconsider(printer.id)
    if fields:
        Printer.objects.filter(id=printer.id).update(**fields)
        for name, value in fields.items():
            setattr(printer, name, value)
