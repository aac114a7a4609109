"""Finding the network's printers. What they announce is untrusted."""

import asyncio
import re
from datetime import timedelta
from urllib.parse import quote, urlsplit

from django.db.models import QuerySet
from django.utils import timezone
from zeroconf import ServiceStateChange, Zeroconf
from zeroconf.asyncio import AsyncServiceBrowser, AsyncServiceInfo

from ippcodec.validity import clean_text
from ippgateway.discovery.advertising import TYPES
from ippgateway.discovery.models import DiscoveredPrinter
from jobs.fleet import identities
from jobs.models import Printer, Queue
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.storage.database import write_rows

_MOST = 4000
_MOST_TRIED = 4
FRESH_FOR = timedelta(minutes=3)


class Browser:
    """Make it, and call `look`, on the responder's event loop."""

    def __init__(self, responder: Zeroconf) -> None:
        self._responder = responder
        self._present: dict[str, str] = {}
        self._browser = AsyncServiceBrowser(responder, list(TYPES), handlers=[self._changed])

    def _changed(
        self, zeroconf: Zeroconf, service_type: str, name: str, state_change: ServiceStateChange
    ) -> None:
        if state_change is ServiceStateChange.Removed:
            self._present.pop(name, None)
        elif len(self._present) < _MOST and name.endswith(TYPES):
            self._present[name] = TYPES[name.endswith(TYPES[1])]

    async def look(self) -> dict[str, dict[str, str]]:
        found = await asyncio.gather(
            *(self._resolve(*service) for service in self._present.items()), return_exceptions=True
        )
        return dict(entry for entry in found if isinstance(entry, tuple))

    async def _resolve(self, service: str, kind: str) -> tuple[str, dict[str, str]] | None:
        info = AsyncServiceInfo(kind, service)
        if not await info.async_request(self._responder, 1000) or not info.port:
            return None
        # An address rather than the .local name, which the server's resolver may not know. IPv4 comes first.
        address = info.parsed_addresses()[0]
        txt = {key.lower(): clean_text(value or "", 127) for key, value in info.decoded_properties.items()}
        host = f"[{address}]" if ":" in address else address
        path = quote(txt.get("rp", "ipp/print").lstrip("/"))
        return clean_text(service), {
            "name": clean_text(service.removesuffix(f".{kind}"), 63),
            "uri": f"{'ipps' if kind == TYPES[1] else 'ipp'}://{host}:{info.port}/{path}",
            "make_and_model": txt.get("ty", ""),
            "location": txt.get("note", ""),
            "uuid": txt.get("uuid", "").lower().removeprefix("urn:uuid:")[:64],
        }


def store(found: dict[str, dict[str, str]], gone: set[str]) -> None:
    now = timezone.now()
    with write_rows():
        DiscoveredPrinter.objects.filter(service__in=gone | found.keys()).delete()
        DiscoveredPrinter.objects.filter(seen_at__lt=now - FRESH_FOR).delete()
        ours = {str(uuid) for uuid in Queue.objects.values_list("uuid", flat=True)}
        DiscoveredPrinter.objects.bulk_create(
            [
                DiscoveredPrinter(service=service, seen_at=now, **fields)
                for service, fields in sorted(found.items())
                if fields["uuid"] not in ours
            ],
            ignore_conflicts=True,  # Another server has seen it too.
        )


def _fresh() -> QuerySet[DiscoveredPrinter]:
    return DiscoveredPrinter.objects.filter(seen_at__gte=timezone.now() - FRESH_FOR)


def other_addresses(uri: str, uuid: str) -> list[str]:
    """`uri` at each place where the UUID is announced. The scheme stays, so TLS is never given up."""
    old = urlsplit(uri)
    announced = [urlsplit(row.uri) for row in _fresh().filter(uuid=uuid).order_by("service")]
    announced.sort(key=lambda new: new.scheme.endswith("s") != old.scheme.endswith("s"))
    found = dict.fromkeys(old._replace(netloc=new.netloc).geturl() for new in announced)
    return [each for each in found if each != uri][:_MOST_TRIED]


def suggestions(actor: Actor) -> list[DiscoveredPrinter]:
    """Printers that are not added yet, each once, by its ipps address if it has one."""
    access.require(actor, Role.ADMIN, change=False)
    added = {urlsplit(uri)[1:3] for uri in Printer.objects.values_list("uri", flat=True)}
    uuids = {known.uuid for known in identities.every().values() if known.uuid}
    rows = sorted(_fresh(), key=lambda row: row.uri.startswith("ipps:"))
    known = {row.name for row in rows if row.uuid in uuids or urlsplit(row.uri)[1:3] in added}
    return sorted(
        {row.name: row for row in rows if row.name not in known}.values(), key=lambda row: row.name.lower()
    )


def suggested_name(row: DiscoveredPrinter) -> str:
    return re.sub(r"[^a-z0-9]+", "-", row.name.lower()).strip("-") or "printer"
