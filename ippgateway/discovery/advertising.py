"""Keeping the advertised services equal to the shared queues."""

import asyncio
import logging
import time
from collections.abc import Sequence

from zeroconf import DNSQuestionType, ServiceInfo, Zeroconf

from ippgateway.discovery import names, records
from jobs.catalog import QueueView
from jobs.models import Queue

TYPES = ("_ipp._tcp.local.", "_ipps._tcp.local.")
# Zeroconf holds each service name under one type, so every subtype gets a responder of its own.
SUBTYPES = ("", "_print._sub.", "_universal._sub.")
_RETRY_AFTER = 30.0
_ANSWER_WITHIN = 1500  # Milliseconds. A responder may hold an answer back for a second (RFC 6762 6).

log = logging.getLogger(__name__)


class Advertiser:
    def __init__(self, responders: Sequence[Zeroconf], addresses: Sequence[str], port: int) -> None:
        self._responders = dict(zip(SUBTYPES, responders, strict=True))
        self._addresses, self._port = list(addresses), port
        self._advertised: dict[str, dict[str, str]] = {}
        self._taken: dict[
            str, float
        ] = {}  # Names that another process advertises for us, and when to ask again.
        self._displaced: set[str] = set()  # Names that belong to a different printer.

    def wanted(self, views: Sequence[QueueView]) -> dict[str, dict[str, str]]:
        return {self._name(view.queue): records.txt(view) for view in views if view.queue.shared}

    def _name(self, queue: Queue) -> str:
        usual = names.instance_name(queue.name, queue.id)
        return names.second_choice(usual, queue.uuid) if usual in self._displaced else usual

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

    async def _holder(self, name: str) -> str | None:
        """The UUID of the printer that answers to this name, if one does."""
        # Zeroconf's own probe asks for a unicast answer, which reaches only one of a machine's responders.
        rival = ServiceInfo(TYPES[0], f"{name}.{TYPES[0]}")
        if await rival.async_request(self._responders[""], _ANSWER_WITHIN, DNSQuestionType.QM):
            return rival.decoded_properties.get("UUID") or ""
        return None

    async def _announce(self, name: str, txt: dict[str, str]) -> None:
        if name not in self._advertised and (holder := await self._holder(name)) is not None:
            if holder == txt["UUID"]:
                self._taken[name] = time.monotonic() + _RETRY_AFTER
            elif name not in self._displaced:
                log.warning("Another printer is advertised as %r, so ours gets a longer name.", name)
                self._displaced.add(name)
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
