"""Where a webhook may go. Link-local addresses are refused: cloud machines keep their credentials at one.

Loopback and private networks are allowed, since that is where an office's receivers are.
"""

import socket
import threading
from concurrent.futures import Future
from ipaddress import IPv4Address, IPv6Address, IPv6Network, ip_address

import httpx

_ENDS_IN_IPV4 = [
    IPv6Network(prefix) for prefix in ("::ffff:0:0/96", "::ffff:0:0:0/96", "64:ff9b::/96", "::/96")
]


class Refused(Exception):
    """The URL must not be used. The text says why."""


class Unresolved(Exception):
    """The host's name gives no address now."""


def parse(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        host = url.host
    except (httpx.InvalidURL, ValueError) as error:
        raise Refused(f"This is not a valid URL ({error}).") from None
    if url.scheme not in ("http", "https") or not host:
        raise Refused("The URL must start with http:// or https://, and name a host.")
    if "%" in host or (url.port is not None and not 0 < url.port < 65536):
        raise Refused("The URL's host or port is not valid.")
    if url.userinfo:
        raise Refused("The URL may hold no user name or password. The signature proves who sent an event.")
    return url


def resolve(url: httpx.URL, timeout: float) -> list[str]:
    """The host's addresses, all of them allowed. Connect to these, as the name may give others next time."""
    host = url.raw_host.decode()
    found = _literal(host) or _look_up(host, timeout)
    for text in found:
        if any(form.is_link_local or form.is_multicast for form in _forms(ip_address(text))):
            raise Refused(f"Webhooks may not go to a link-local or multicast address ({text}).")
    return found


def _literal(host: str) -> list[str]:
    """inet_aton knows the odd spellings: hexadecimal, octal, and fewer than four parts."""
    try:
        return [
            str(IPv6Address(host)) if ":" in host else socket.inet_ntoa(socket.inet_aton(host.rstrip(".")))
        ]
    except (OSError, ValueError):
        return []


def _forms(address: IPv4Address | IPv6Address) -> list[IPv4Address | IPv6Address]:
    """An address, and the IPv4 addresses that it carries."""
    if isinstance(address, IPv4Address):
        return [address]
    carried = [address.sixtofour, *(address.teredo or ())]
    if any(address in network for network in _ENDS_IN_IPV4):
        carried.append(IPv4Address(address.packed[-4:]))
    return [address, *filter(None, carried)]


def _look_up(host: str, timeout: float) -> list[str]:
    answer: Future[list[str]] = Future()

    def ask() -> None:
        try:
            answer.set_result(
                [str(entry[4][0]) for entry in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]
            )
        except (OSError, UnicodeError) as error:
            answer.set_exception(error)

    threading.Thread(target=ask, name="resolver", daemon=True).start()  # getaddrinfo takes no time limit.
    try:
        return list(dict.fromkeys(answer.result(timeout)))
    except (OSError, UnicodeError) as error:
        raise Unresolved(f"Cannot find the address of {host}: {str(error) or 'no answer in time'}.") from None
