"""Looking up a .local name with a one-shot query (RFC 6762 5.1). Containers and most servers cannot."""

import contextlib
import ipaddress
import secrets
import socket
import time
from collections.abc import Callable

import ifaddr
from zeroconf import DNSAddress, DNSIncoming, DNSOutgoing, DNSQuestion

_GROUP = ("224.0.0.251", 5353)
_A, _AAAA, _IN = 1, 28, 1
_ASK_EVERY, _TICK = 1.0, 0.05
_KEEP = 10  # Seconds, the most that such an answer may live (RFC 6762 6.7).

_known: dict[str, tuple[float, list[str]]] = {}


def is_local(host: str) -> bool:
    return host.rstrip(".").endswith(".local")


def remembered(host: str) -> list[str]:
    until, addresses = _known.get(host, (0.0, []))
    return addresses if time.monotonic() < until else []


def look_up(host: str, deadline: float, needless: Callable[[], bool] = lambda: False) -> list[str]:
    """Its addresses, or none if nobody has answered by the deadline or by when it is `needless`."""
    name, query = f"{host.rstrip('.')}.", DNSOutgoing(0, multicast=False, id_=secrets.randbelow(0xFFFF) + 1)
    for kind in (_A, _AAAA):
        query.add_question(DNSQuestion(name, kind, _IN))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 255)
        sock.settimeout(_TICK)
        ask_at = 0.0
        while (now := time.monotonic()) < deadline and not needless():
            if now >= ask_at:
                ask_at = now + _ASK_EVERY
                _ask_on_every_network(sock, query.packets()[0])
            with contextlib.suppress(TimeoutError):
                answer = DNSIncoming(sock.recv(9000))
                if answer.valid and answer.id == query.id and (addresses := _addresses(answer, name)):
                    _known[host] = (now + _KEEP, addresses)
                    return addresses
    return []


def _ask_on_every_network(sock: socket.socket, packet: bytes) -> None:
    for own in {ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if isinstance(ip.ip, str)}:
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(own))
            sock.sendto(packet, _GROUP)


def _addresses(answer: DNSIncoming, name: str) -> list[str]:
    found = [
        ipaddress.ip_address(record.address)
        for record in answer.answers()
        if isinstance(record, DNSAddress) and record.key == name and len(record.address) in (4, 16)
    ]
    # An IPv6 link-local address is no use without its interface.
    usable = [each for each in found if each.version == 4 or not each.is_link_local]
    return [str(each) for each in sorted(usable, key=lambda each: each.version)[:8]]
