"""Keeping the advertised services equal to the shared queues."""

import asyncio
import logging
import time
from collections.abc import Sequence

from zeroconf import NonUniqueNameException, ServiceInfo, Zeroconf

from ippgateway.discovery import names, records
from jobs.catalog import QueueView

TYPES = ("_ipp._tcp.local.", "_ipps._tcp.local.")
# Zeroconf holds each service name under one type, so every subtype gets a responder of its own.
SUBTYPES = ("", "_print._sub.", "_universal._sub.")
_RETRY_AFTER = 30.0

log = logging.getLogger(__name__)


class Advertiser:
    def __init__(self, responders: Sequence[Zeroconf], addresses: Sequence[str], port: int) -> None:
        self._responders = dict(zip(SUBTYPES, responders, strict=True))
        self._addresses, self._port = list(addresses), port
        self._advertised: dict[str, dict[str, str]] = {}
        self._taken: dict[str, float] = {}  # Names that another responder has, and when to try again.

    def wanted(self, views: Sequence[QueueView]) -> dict[str, dict[str, str]]:
        return {
            names.instance_name(view.queue.name, view.queue.id): records.txt(view)
            for view in views
            if view.queue.shared
        }

    async def show(self, wanted: dict[str, dict[str, str]]) -> None:
        # Withdrawn first, as a queue may have been renamed only in its case.
        await asyncio.gather(*(self._withdraw(name) for name in self._advertised.keys() - wanted.keys()))
        await asyncio.gather(
            *(
                self._announce(name, txt)
                for name, txt in wanted.items()
                if self._advertised.get(name) != txt and self._taken.get(name, 0) <= time.monotonic()
            )
        )

    def _services(self, name: str, txt: dict[str, str], subtype: str) -> list[ServiceInfo]:
        """Each type's adminurl is the printer-more-info that its clients get (PWG 5100.14)."""
        return [
            ServiceInfo(
                subtype + kind,
                f"{name}.{kind}",
                port=self._port,
                properties=txt
                | {"adminurl": f"{scheme}://{names.host_name()}:{self._port}{txt['adminurl']}"},
                server=f"{names.host_name()}.",
                parsed_addresses=self._addresses,
            )
            for kind, scheme in zip(TYPES, ("http", "https"), strict=True)
        ]

    async def _announce(self, name: str, txt: dict[str, str]) -> None:
        if name not in self._advertised:
            try:
                main = self._responders[""]
                await asyncio.gather(
                    *(main.async_check_service(s, False) for s in self._services(name, txt, ""))
                )
            except NonUniqueNameException:
                if name not in self._taken:
                    log.info("%r is advertised already, perhaps by another printsvc process.", name)
                self._taken[name] = time.monotonic() + _RETRY_AFTER
                return
        self._advertised[name] = txt
        announcements = [
            await responder.async_update_service(service)
            for subtype, responder in self._responders.items()
            for service in self._services(name, txt, subtype)
        ]
        await asyncio.gather(*announcements)

    async def _withdraw(self, name: str) -> None:
        txt = self._advertised.pop(name)
        goodbyes = [
            await responder.async_unregister_service(service)
            for subtype, responder in self._responders.items()
            for service in self._services(name, txt, subtype)
        ]
        await asyncio.gather(*goodbyes)
