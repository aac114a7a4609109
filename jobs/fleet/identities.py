"""Which device a printer's row stands for, as its stored description says."""

from collections import defaultdict
from urllib.parse import urlsplit

from django.utils import timezone

from ippcaps import identity
from ippcaps.identity import Identity
from ippcodec import Attributes
from jobs import catalog
from jobs.models import Delivery, Printer, PrinterAttribute
from jobs.models.attributes import read_rows
from jobs.states import IN_FLIGHT

UUID_VARIES = "uuid_varies"  # A quirk, which an admin sets.


def of(printer: Printer) -> Identity:
    known = Identity.of(catalog.device(printer))
    return known._replace(uuid="") if printer.quirks.get(UUID_VARIES) else known


def is_stranger(printer: Printer, reply: Attributes) -> bool:
    return not of(printer).may_be(Identity.of(reply))


def every() -> dict[int, Identity]:
    rows = defaultdict(list)
    for row in PrinterAttribute.objects.filter(name__in=identity.NAMES):
        rows[row.printer_id].append(row)
    return {printer_id: Identity.of(read_rows(its_rows)) for printer_id, its_rows in rows.items()}


def warnings(printer: Printer) -> list[str]:
    identities, own = every(), of(printer)
    twins = [
        other.name
        for other in Printer.objects.exclude(id=printer.id).order_by("key")
        if own.is_surely(theirs := identities.get(other.id, Identity()))
        or (_place(other) == _place(printer) and own.may_be(theirs))
    ]
    if not twins:
        return []
    return [
        f"{printer.name} is the same device as {', '.join(twins)}, so their jobs may get in each other's "
        "way. Keep one printer, and give it several queues."
    ]


def _place(printer: Printer) -> tuple[object, ...]:
    parts = urlsplit(printer.uri)
    return parts.hostname, parts.port or 631, parts.path, printer.proxy


def forget_jobs_in_flight(printer: Printer) -> None:
    """The device is another now. Its job ids are not ours, and its ignorance of our jobs means nothing."""
    unfinished = Delivery.objects.filter(job__state__in=IN_FLIGHT, job__printer=printer)
    unfinished.update(remote_id=None, stop_accepted=False)
    unfinished.filter(silent_since=None).update(silent_since=timezone.now())
