"""Who the client is, and what it asked for, when a reverse proxy stands between."""

import ipaddress
import logging
import re
from functools import lru_cache
from typing import Any

from django.conf import settings

log = logging.getLogger(__name__)

_HEADERS = frozenset(
    {"HTTP_FORWARDED", *(f"HTTP_X_FORWARDED_{name}" for name in ("FOR", "PROTO", "HOST", "PORT"))}
)
_WITH_PORT = re.compile(r"\[(.+)\](?::[0-9]+)?|([0-9.]+):[0-9]+")


@lru_cache(maxsize=1024)
def plain_address(text: str) -> str:
    """An IP address without port, zone or IPv4 mapping. Empty if the text is none."""
    if match := _WITH_PORT.fullmatch(text):
        text = match[1] or match[2]
    try:
        address = ipaddress.ip_address(text.partition("%")[0])
    except ValueError:
        return ""
    return str(getattr(address, "ipv4_mapped", None) or address)


class Proxies:
    def __init__(self) -> None:
        self._networks = settings.TRUSTED_PROXIES
        self._hinted = False

    def apply(self, environ: dict[str, Any]) -> None:
        if _HEADERS.isdisjoint(environ):
            return
        said = {name.rpartition("_")[2]: environ.pop(name) for name in _HEADERS if name in environ}
        if self._trusts(environ["REMOTE_ADDR"]):
            self._believe(said, environ)
        elif "FOR" in said or "FORWARDED" in said:
            if not self._hinted:
                self._hinted = True
                log.warning(
                    "%s forwards requests, which do not count as local. If it is your reverse proxy, "
                    "add it to PRINTSVC_TRUSTED_PROXIES.",
                    environ["REMOTE_ADDR"],
                )
            environ["REMOTE_ADDR"] = ""  # Unknown, and so not local.

    def _trusts(self, address: str) -> bool:
        return bool(address) and any(ipaddress.ip_address(address) in network for network in self._networks)

    def _believe(self, said: dict[str, str], environ: dict[str, Any]) -> None:
        if "FOR" in said or "FORWARDED" in said:
            # Each proxy appends its peer. Whatever stands left of the first stranger is that stranger's word.
            for hop in reversed(said.get("FOR", "").split(",")):
                client = plain_address(hop.strip())
                if not self._trusts(client):
                    break
            environ["REMOTE_ADDR"] = client
        scheme, host, port = (said.get(name, "").split(",")[-1].strip() for name in ("PROTO", "HOST", "PORT"))
        if scheme.lower() in ("http", "https"):
            environ["wsgi.url_scheme"] = scheme.lower()
        host = host or environ["HTTP_HOST"]
        usual = "443" if environ["wsgi.url_scheme"] == "https" else "80"
        if named := re.search(r":([0-9]+)$", host):
            port = named[1]
        elif not re.fullmatch(r"[0-9]{1,5}", port):
            port = usual
        elif port != usual:
            host = f"{host}:{port}"
        environ["HTTP_HOST"], environ["SERVER_PORT"] = host, port
