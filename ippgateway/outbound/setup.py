"""Adding a printer, or changing how it is reached. Either way, the device must answer first."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings

from ippcodec import Attributes
from ippcodec.validity import clean_text
from ippgateway.outbound import devices
from ippgateway.outbound.client import PrinterError, check_proxy, probe
from jobs import broker
from jobs.errors import Invalid
from jobs.fleet import printer_health, printers, queues
from jobs.models import Printer, Queue
from jobs.people import access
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
        printer = printers.save(actor, printer, changes)
        if attributes is not None:
            printer = printer_health.answered(printer, attributes, whole=True)
    return printer


def refresh_printer(actor: Actor, name: str) -> Printer:
    """Ask the device now. If it does not answer, the row says why."""
    access.require(actor, Role.OPERATOR)
    try:
        return devices.ask(printers.by_name(name), whole=True)[0]
    except PrinterError:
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
