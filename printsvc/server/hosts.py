"""The Host check, which stops DNS rebinding: only addresses and this server's own names pass."""

import ipaddress
import re
import socket
from functools import lru_cache
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings

from ippgateway.discovery.names import host_name
from printsvc.server.refusals import Refusal

# libcups writes a link-local address as [v1.fe80::1+eth0], others as [fe80::1%25eth0].
_AUTHORITY = re.compile(
    r"(?:(?P<name>[a-z0-9_.-]{1,254})|\[(?:v1\.)?(?P<ipv6>[0-9a-f:.]+)(?:[%+][^\]]{1,32})?\])"
    r"(?::(?P<port>[0-9]{0,5}))?"
)


def machine_names() -> list[str]:
    """Read from local files, since asking DNS can stall the start for many seconds."""
    full = socket.gethostname().lower().rstrip(".")
    short = full.partition(".")[0]
    names = [full, short, f"{short}.local", host_name(), "localhost"]
    names += [name for line in _lines("/etc/hosts") for name in line[1:] if name.startswith(f"{short}.")]
    for keyword, *domains in _lines("/etc/resolv.conf"):
        if keyword in ("domain", "search"):
            names += [f"{short}.{domain}" for domain in domains]
    return list(dict.fromkeys(name.rstrip(".") for name in names))


def configured_names() -> list[str]:
    public = urlsplit(settings.PUBLIC_URL or "").hostname
    return [name.lower().rstrip(".") for name in (public, *settings.EXTRA_HOSTS) if name]


def is_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def literal(address: str) -> str:
    """An IP address as it stands in a URL."""
    return f"[{address}]" if ":" in address else address


def _lines(path: str) -> list[list[str]]:
    try:
        text = Path(path).read_text(errors="replace").lower()
    except OSError:
        return []
    return [words for line in text.splitlines() if (words := line.partition("#")[0].split())]


class Hosts:
    def __init__(self) -> None:
        self._names = {*machine_names(), *configured_names()}
        self.check = lru_cache(maxsize=256)(self._check)

    def _check(self, header: str, local_address: str) -> str:
        """The header in a form that Django accepts, or a refusal."""
        match = _AUTHORITY.fullmatch(header.lower())
        if not match or int(match["port"] or 0) > 65535:
            raise Refusal(400, "The Host header is not a host and port. See PRINTSVC_ALLOWED_HOSTS.")
        name = match["ipv6"] or match["name"].removesuffix(".")
        if name not in self._names and not is_address(name):
            raise Refusal(
                400, f"This server is not known as {name}. If it is, add that to PRINTSVC_ALLOWED_HOSTS."
            )
        if "_" in name:  # Machines have such names, but Django refuses them.
            name = local_address
        return literal(name) + (f":{match['port']}" if match["port"] else "")
