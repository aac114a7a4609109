"""The HTTP proxy that is set for one printer. The environment's proxies are never used."""

from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from ippgateway.outbound.client.authentication import basic

_FORM = "A proxy is written as http://host:port, or http://user:password@host:port."


@dataclass(frozen=True)
class Proxy:
    host: str
    port: int
    headers: dict[str, str] = field(repr=False)


def check_proxy(text: str) -> None:
    """Raises ValueError unless `text` is empty or names an HTTP proxy."""
    parse_proxy(text)


def parse_proxy(text: str) -> Proxy | None:
    """Errors never repeat the text, which may hold a password."""
    if not (text := text.strip()):
        return None
    if not text.isprintable() or " " in text:
        raise ValueError(f"A proxy's address cannot hold spaces or control characters. {_FORM}")
    try:
        parts = urlsplit(text if "://" in text else f"http://{text}")
        host, port = parts.hostname or "", parts.port
        if not host.encode("idna") or port == 0:
            raise ValueError
    except ValueError:
        raise ValueError(f"The proxy needs a valid host and a port from 1 to 65535. {_FORM}") from None
    if parts.scheme != "http":
        raise ValueError(f"Only HTTP proxies are supported. {_FORM}")
    if parts.path not in ("", "/") or parts.query or parts.fragment:
        raise ValueError(f"A proxy's address has no path. {_FORM}")
    headers = {}
    if parts.username:
        headers["Proxy-Authorization"] = basic(unquote(parts.username), unquote(parts.password or ""))
    return Proxy(host.replace("%25", "%"), port or 80, headers)
