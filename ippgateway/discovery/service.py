"""The thread that advertises and browses for as long as the server runs."""

import asyncio
import ipaddress
import logging
import re
import socket
import threading
import time
from collections.abc import Iterable
from contextlib import AsyncExitStack

import ifaddr
from django.conf import settings
from django.db import Error as DatabaseError
from zeroconf.asyncio import AsyncZeroconf

from ippgateway.discovery import browsing
from ippgateway.discovery.advertising import SUBTYPES, Advertiser
from jobs import catalog
from jobs.storage.database import release_connection

_EVERY = 2.0
# As Docker, Podman, libvirt, LXC and Kubernetes name theirs.
_INNER_BRIDGE = re.compile(r"(?:docker|podman|virbr|lxcbr|lxdbr|cni|cni-podman)[0-9]+|br-[0-9a-f]{12}")

log = logging.getLogger(__name__)


def network_addresses(host: str) -> list[str]:
    """The IPv4 addresses at which other machines reach a server that listens on `host`."""
    if host not in ("0.0.0.0", "::"):
        bound = ipaddress.ip_address(socket.getaddrinfo(host, None)[0][4][0])
        return [] if bound.is_loopback else [str(bound)]
    return reachable(ifaddr.get_adapters())


def reachable(adapters: Iterable[ifaddr.Adapter]) -> list[str]:
    """A client may try any advertised address, so those that stay within this machine are a last resort."""
    every = {ip.ip: adapter.name for adapter in adapters for ip in adapter.ips if isinstance(ip.ip, str)}
    outer = [address for address in every if not address.startswith("127.")]
    return sorted(
        [address for address in outer if not _INNER_BRIDGE.fullmatch(every[address])] or outer or every
    )


class Discovery:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="dns-sd", daemon=True)

    def start(self) -> None:
        if settings.DISCOVERY and network_addresses(self._host):
            self._thread.start()

    def stop(self) -> None:
        """Says goodbye, so that clients drop our queues at once."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(5)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                asyncio.run(self._serve(network_addresses(self._host)))
            except Exception:
                log.exception("DNS-SD failed, and will start again in a minute. Printing goes on.")
                self._stopping.wait(60)

    async def _serve(self, addresses: list[str]) -> None:
        """Until the server stops, or the machine's addresses change."""
        async with AsyncExitStack() as stack:
            responders = [
                (await stack.enter_async_context(AsyncZeroconf(addresses))).zeroconf for _ in SUBTYPES
            ]
            for responder in responders:
                await responder.async_wait_for_start()
            advertiser, browser = (
                Advertiser(responders, addresses, self._port),
                browsing.Browser(responders[0]),
            )
            stored: dict[str, dict[str, str]] = {}
            stored_at = 0.0

            def exchange(found: dict[str, dict[str, str]]) -> dict[str, dict[str, str]] | None:
                nonlocal stored, stored_at
                try:
                    if (
                        found != stored
                        or time.monotonic() - stored_at > browsing.FRESH_FOR.total_seconds() / 3
                    ):
                        browsing.store(found, stored.keys() - found.keys())
                        stored, stored_at = found, time.monotonic()
                    return advertiser.wanted(catalog.every())
                except DatabaseError:
                    return None  # What is advertised stays.
                finally:
                    release_connection()

            while network_addresses(self._host) == addresses:
                if (wanted := await asyncio.to_thread(exchange, await browser.look())) is not None:
                    await advertiser.show(wanted)
                if await asyncio.to_thread(self._stopping.wait, _EVERY):
                    return
