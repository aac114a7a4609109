"""Where a printer is, and what we have learned about it."""

from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, urlsplit

from ippgateway.outbound.client.proxy import Proxy, check_proxy, parse_proxy

DEFAULT_PORTS = {"ipp": 631, "ipps": 631, "http": 80, "https": 443}


@dataclass
class Endpoint:
    """The client updates `certificate` (SHA-256, hex) and `quirks` in place; the caller stores them.

    Its quirks are `version`, `ascii_names`, `auth` ("basic" or "digest"), `tls` ("direct", "upgrade",
    or "required" while neither has worked yet), and those in the module `quirks`.
    """

    uri: str
    username: str = ""
    password: str = field(default="", repr=False)
    proxy: str = field(default="", repr=False)
    certificate: str = ""
    legacy_tls: bool = False
    quirks: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_proxy(self.proxy)

    @property
    def via(self) -> Proxy | None:
        return parse_proxy(self.proxy)

    @property
    def relay(self) -> Proxy | None:
        """The proxy, if it reads our requests and may answer them itself. TLS goes through it unread."""
        return None if self.secure else self.via

    @property
    def host(self) -> str:
        return (urlsplit(self.uri).hostname or "").replace("%25", "%")

    @property
    def port(self) -> int:
        parts = urlsplit(self.uri)
        return parts.port or DEFAULT_PORTS[parts.scheme]

    @property
    def authority(self) -> str:
        host = self.host.partition("%")[0]
        return f"[{host}]:{self.port}" if ":" in host else f"{host.encode('idna').decode()}:{self.port}"

    @property
    def target(self) -> str:
        parts = urlsplit(self.uri)
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        return quote(target, safe="%/?:@!$&'()*+,;=")

    @property
    def secure(self) -> bool:
        return urlsplit(self.uri).scheme in ("ipps", "https") or bool(self.quirks.get("tls"))

    @property
    def printer_uri(self) -> str:
        scheme = "ipps" if urlsplit(self.uri).scheme in ("ipps", "https") else "ipp"
        return f"{scheme}://{self.authority}{self.target}"
