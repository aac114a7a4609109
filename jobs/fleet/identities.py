"""Which device a printer's row stands for, as its stored description says."""

from collections import defaultdict
from functools import lru_cache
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

_known: dict[tuple[int, str], Identity] = {}  # By a printer's id and revision.


def of(printer: Printer) -> Identity:
    known = Identity.of(catalog.device(printer))
    return known._replace(uuid="") if printer.quirks.get(UUID_VARIES) else known


def is_stranger(printer: Printer, reply: Attributes) -> bool:
    return not of(printer).may_be(Identity.of(reply))


def every() -> dict[int, Identity]:
    """Only printers that have changed are read again, or adding a thousand would read half a million."""
    global _known
    known, current = _known, set(Printer.objects.values_list("id", "revision"))
    rows = defaultdict(list)
    changed = [printer_id for printer_id, _ in current - known.keys()]
    for row in PrinterAttribute.objects.filter(printer_id__in=changed, name__in=identity.NAMES):
        rows[row.printer_id].append(row)
    _known = known = {key: known.get(key) or Identity.of(read_rows(rows[key[0]])) for key in current}
    return {printer_id: found for (printer_id, _), found in known.items()}


def warnings(printer: Printer) -> list[str]:
    identities, own, place = every(), of(printer), _place(printer.uri, printer.proxy)
    others = Printer.objects.exclude(id=printer.id).order_by("key").values_list("id", "name", "uri", "proxy")
    twins = [
        name
        for other_id, name, uri, proxy in others
        if own.is_surely(theirs := identities.get(other_id, Identity()))
        or (_place(uri, proxy) == place and own.may_be(theirs))
    ]
    if not twins:
        return []
    return [
        f"{printer.name} is the same device as {', '.join(twins)}, so their jobs may get in each other's "
        "way. Keep one printer, and give it several queues."
    ]


@lru_cache(maxsize=4096)
def _place(uri: str, proxy: str) -> tuple[object, ...]:
    parts = urlsplit(uri)
    return parts.hostname, parts.port or 631, parts.path, proxy


def forget_jobs_in_flight(printer: Printer) -> None:
    """The device is another now. Its job ids are not ours, and its ignorance of our jobs means nothing."""
    unfinished = Delivery.objects.filter(job__state__in=IN_FLIGHT, job__printer=printer)
    unfinished.update(remote_id=None, stop_accepted=False)
    unfinished.filter(silent_since=None).update(silent_since=timezone.now())
