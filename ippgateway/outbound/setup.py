"""Adding, changing and removing printers. A device must answer before it is given any job."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings

from ippcaps.identity import Identity
from ippcodec import Attributes
from ippcodec.validity import clean_text
from ippgateway.outbound import devices
from ippgateway.outbound.client import PrinterError, check_proxy, probe
from jobs import broker, control
from jobs.errors import Invalid, NotPossible, Refusal
from jobs.fleet import identities, printer_health, printers, queues
from jobs.models import Printer, Queue
from jobs.people import access, audit
from jobs.people.access import Actor, Role
from jobs.storage.database import release_connection, write
from jobs.storage.validation import require_valid

_REACHED_BY = ("uri", "username", "password", "proxy", "legacy_tls")


def add_printer(actor: Actor, /, *, name: str, uri: str, **values: Any) -> Printer:
    """`uri` may be a bare host. Also takes description, location, username, password, proxy and legacy_tls.

    A queue of the same name comes with it.
    """
    access.require(actor, Role.ADMIN)
    draft = Printer(name=name, uri=uri, **values)
    _require_valid(draft)
    if Queue.objects.filter(key=name.lower()).exists():
        raise Invalid("name", f"There is already a queue named {name}.")
    connection, attributes = _probe(draft)
    if not draft.location and isinstance(location := attributes.first("printer-location"), str):
        values["location"] = clean_text(location, 127)
    with write():
        printer = printers.save(actor, Printer(), {"name": name} | values | connection)
        printer = printer_health.answered(printer, attributes, whole=True)
        queues.create(
            actor, name=name, printers=[name], description=printer.description, location=printer.location
        )
    return printer


def update_printer(actor: Actor, printer_name: str, /, **changes: Any) -> Printer:
    """Takes what `add_printer` takes."""
    access.require(actor, Role.ADMIN)
    draft = printers.by_name(printer_name)
    changes = {name: value for name, value in changes.items() if value != getattr(draft, name)}
    for name, value in changes.items():
        setattr(draft, name, value)
    _require_valid(draft)
    attributes = None
    if "uri" in changes:
        connection, attributes = _probe(draft)
        changes |= connection
    with write():
        printer = printers.by_name(printer_name)
        if not changes.keys().isdisjoint(_REACHED_BY):
            printer.retry_at, printer.failures = None, 0
            broker.enqueue(broker.REFRESH, printer.id)
        if attributes is not None and identities.is_stranger(printer, attributes):
            identities.forget_jobs_in_flight(printer)
        printer = printers.save(actor, printer, changes)
        if attributes is not None:
            printer = printer_health.answered(printer, attributes, whole=True)
    return printer


def accept_replacement(actor: Actor, name: str, fingerprint: str, uuid_varies: bool = False) -> Printer:
    """The device that answers at the printer's address becomes the printer.

    `fingerprint` is that of the one that the admin was shown, in case there is yet another by now.
    """
    access.require(actor, Role.ADMIN)
    asked = printers.by_name(name)
    if not asked.offered_device:
        raise NotPossible(f"No other device answers at the address of {asked.name}.")
    client = devices.client_for(asked, asked.uri, Identity())
    if not uuid_varies:  # The old device's habits are not this one's. TLS is never given up.
        client.endpoint.quirks = {key: way for key, way in asked.quirks.items() if key == "tls"}
    try:
        attributes = client.describe()
    except PrinterError as error:
        raise NotPossible(str(error)) from None
    if fingerprint != Identity.of(attributes).fingerprint:
        refresh_printer(actor, name)
        raise Invalid("fingerprint", "That is not the device that answers now. Look at the printer again.")
    quirks = client.endpoint.quirks | ({identities.UUID_VARIES: True} if uuid_varies else {})
    with write():
        if (printer := printers.by_name(name)).uri != asked.uri:
            raise NotPossible(f"{printer.name} has been found at another address.")
        was, now = identities.of(printer), Identity.of(attributes)
        audit.record(actor, "printer.replaced", printer.name, was._asdict(), now._asdict())
        identities.forget_jobs_in_flight(printer)
        printer.low_supplies = {}
        printers.save(actor, printer, {"certificate": client.endpoint.certificate, "quirks": quirks})
        return printer_health.answered(printer, attributes, whole=True)


def remove_printer(actor: Actor, name: str, move_to: str = "") -> int:
    """With `move_to`, its waiting jobs go to that queue first: all, or it stays. Gives their number.

    One whose outcome is unknown stays where it is, for somebody to settle.
    """
    access.require(actor, Role.ADMIN)
    with write():
        printer, job_ids = printers.by_name(name), []
        if move_to:
            if not move_to.isprintable() or not printers.queues_without(printer).filter(key=move_to.lower()):
                raise Invalid("move_to", f"There is no queue named {move_to[:127]!r} with another printer.")
            job_ids = [
                job.id for job in printers.waiting_for(printer).order_by("id") if not job.outcome_unknown
            ]
        for job_id in job_ids:
            try:
                control.move(actor, job_id, move_to)
            except Refusal as refusal:
                why = f"Job {job_id} cannot go to {move_to}, so nothing was changed. {refusal}"
                raise NotPossible(why) from None
        printers.remove(actor, name)
    return len(job_ids)


def refresh_printer(actor: Actor, name: str) -> Printer:
    """Ask the device now. If it does not answer, the row says why."""
    access.require(actor, Role.OPERATOR)
    printer = printers.by_name(name)
    try:
        return devices.ask(printer, whole=True)[0]
    except PrinterError:
        devices.find_again(printer)
        return printers.by_name(name)


def identify_printer(actor: Actor, name: str, actions: Sequence[str] = (), message: str = "") -> None:
    access.require(actor, Role.OPERATOR)
    devices.identify_printer(printers.by_name(name), actions, message)


def _require_valid(draft: Printer) -> None:
    require_valid(draft)
    try:
        check_proxy(draft.proxy)
    except ValueError as error:
        raise Invalid("proxy", str(error)) from None


def _probe(draft: Printer) -> tuple[dict[str, Any], Attributes]:
    release_connection()
    try:
        endpoint, attributes = probe(
            draft.uri,
            username=draft.username,
            password=draft.password,
            proxy=draft.proxy,
            legacy_tls=draft.legacy_tls,
            timeout=settings.PRINTER_TIMEOUT,
            max_reply=settings.MAX_REPLY_SIZE,
        )
    except (PrinterError, ValueError) as error:
        raise Invalid("uri", str(error)) from None
    return {name: getattr(endpoint, name) for name in printers.CONNECTION}, attributes
