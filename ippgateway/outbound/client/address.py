"""From what an admin types to a printer that answers."""

import ipaddress
from typing import Any
from urllib.parse import unquote, urlsplit

from ippcodec import Attributes, Status
from ippgateway.outbound.client.endpoint import DEFAULT_PORTS, Endpoint
from ippgateway.outbound.client.errors import (
    BadReply,
    ConnectionLost,
    CredentialsRefused,
    PrinterError,
    Refused,
)
from ippgateway.outbound.client.printer import PrinterClient

PATHS = ("/ipp/print", "/ipp/printer", "/ipp", "/")


def candidates(address: str, **settings: Any) -> list[Endpoint]:
    """The endpoints to try, in order. `settings` are further fields of Endpoint."""
    address = address.strip()
    if not address.isprintable() or " " in address:
        raise ValueError("A printer's address cannot hold spaces or control characters.")
    try:
        address = f"[{ipaddress.IPv6Address(address)}]"
    except ValueError:
        address = address if "://" in address else f"ipp://{address}"
    else:
        address = f"ipp://{address}"
    try:
        parts = urlsplit(address)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise ValueError("The address needs a valid host and a port from 1 to 65535.") from None
    if parts.scheme not in DEFAULT_PORTS:
        raise ValueError("A printer's address starts with ipp://, ipps://, http:// or https://.")
    if not parts.hostname or port == 0:
        raise ValueError("The address needs a host, such as printer.lan or 10.0.0.5:631.")
    if parts.username and not settings.get("username"):
        settings |= {"username": unquote(parts.username), "password": unquote(parts.password or "")}
    base = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
    query = f"?{parts.query}" if parts.query else ""
    paths = PATHS if parts.path in ("", "/") else (parts.path,)
    quirks = settings.pop("quirks", {})
    return [Endpoint(base + path + query, quirks=dict(quirks), **settings) for path in paths]


def probe(
    address: str, *, timeout: float = 15.0, max_reply: int = 16 << 20, **settings: Any
) -> tuple[Endpoint, Attributes]:
    """The first candidate that describes itself as a printer, and that description."""
    failures: list[PrinterError] = []
    endpoints = candidates(address, **settings)
    for previous, endpoint in zip([endpoints[0], *endpoints], endpoints, strict=False):
        # TLS belongs to the port, so another path is no reason to go back to plain.
        endpoint.certificate = previous.certificate
        if "tls" in previous.quirks:
            endpoint.quirks["tls"] = previous.quirks["tls"]
        try:
            if attributes := PrinterClient(endpoint, timeout=timeout, max_reply=max_reply).attributes():
                return endpoint, attributes
            failures.append(BadReply("The device answered, but described no printer."))
        except (BadReply, Refused, CredentialsRefused, ConnectionLost) as error:
            if isinstance(error, ConnectionLost) and error.timed_out:
                raise
            failures.append(error)
    raise max(failures, key=_how_telling)


def _how_telling(error: PrinterError) -> int:
    if isinstance(error, CredentialsRefused):
        return 2
    no_such_path = isinstance(error, BadReply) and error.http_status == 404
    return 0 if no_such_path or (isinstance(error, Refused) and error.status == Status.NOT_FOUND) else 1
