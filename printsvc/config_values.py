"""Parsers for the values of settings. Each raises ValueError with what it expected."""

import ipaddress
import re
import zoneinfo
from collections.abc import Callable
from email.utils import parseaddr
from pathlib import Path
from typing import TypeVar
from urllib.parse import SplitResult, parse_qsl, urlsplit

T = TypeVar("T")

_BYTES = {"": 1, "b": 1} | {
    letter + suffix: base**power
    for power, letter in enumerate("kmgt", start=1)
    for suffix, base in (("", 1024), ("ib", 1024), ("b", 1000))
}
_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LONGEST = 100 * 365 * 86400  # Anything longer overflows date arithmetic.


def _quantity(text: str, units: dict[str, int], example: str) -> float:
    match = re.fullmatch(r"(\d{1,18}(?:\.\d+)?)\s*([a-z]*)", text.lower())
    if not match or match[2] not in units:
        raise ValueError(f"expected {example}, not {text!r}")
    return float(match[1]) * units[match[2]]


def size(text: str) -> int:
    return int(_quantity(text, _BYTES, "a size such as 1048576, 500MB or 2GiB"))


def seconds_or_zero(text: str) -> float:
    value = _quantity(text, _SECONDS, "a time such as 30s, 5m, 24h or 7d")
    if value > _LONGEST:
        raise ValueError(f"expected at most 100 years, not {text!r}")
    return value


def seconds(text: str) -> float:
    if not (value := seconds_or_zero(text)):
        raise ValueError("expected a time above zero")
    return value


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"expected a whole number above zero, not {text!r}")
    return int(text)


def switch(text: str) -> bool:
    if text.lower() not in ("on", "true", "yes", "1", "off", "false", "no", "0"):
        raise ValueError(f"expected on or off, not {text!r}")
    return text.lower() in ("on", "true", "yes", "1")


def log_level(text: str) -> str:
    if text.lower() not in ("debug", "info", "warning", "error"):
        raise ValueError(f"expected debug, info, warning or error, not {text!r}")
    return text.upper()


def time_zone(text: str) -> str:
    try:
        return zoneinfo.ZoneInfo(text).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"expected a time zone such as Europe/Berlin, not {text!r}") from None


def charset(text: str) -> str:
    from printrender.charsets import codec  # Settings are otherwise read without loading the renderer.

    if (known := codec(text)) is None:
        raise ValueError(f"{text!r} is not a known charset, such as windows-1250")
    return known


def path(text: str) -> Path:
    return Path(text).expanduser().absolute()


def existing_file(text: str) -> Path:
    if not path(text).is_file():
        raise ValueError(f"there is no file {text!r}")
    return path(text)


def secret(text: str) -> str:
    if len(text) < 32:
        raise ValueError("expected at least 32 random characters")
    return text


def host_name(text: str) -> str:
    if not re.fullmatch(r"[a-z0-9_]([a-z0-9_.-]*[a-z0-9])?", text.lower()):
        raise ValueError(f"expected a host name with no wildcard and no port, not {text!r}")
    return text.lower()


def network(text: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    return ipaddress.ip_network(text, strict=False)


def _url(text: str, *schemes: str) -> SplitResult:
    """The message leaves the value out, since a URL may hold a password."""
    try:
        url = urlsplit(text)
        url.port  # noqa: B018 - reading it validates it
    except ValueError:
        raise ValueError("the URL's host or port is malformed") from None
    if url.scheme not in schemes:
        raise ValueError("expected a URL that starts with " + " or ".join(f"{s}://" for s in schemes))
    return url


def one_url_for_each_host(text: str) -> list[str]:
    """libpq's URLs may list several, as in postgresql://user@a:5432,b:5433/name."""
    match = re.fullmatch(r"(\w+://(?:[^/?#]*@)?)([^/?#]*)(.*)", text)
    return [match[1] + host + match[3] for host in match[2].split(",")] if match else [text]


def database_url(text: str) -> str:
    for url in one_url_for_each_host(text):
        _url(url, "postgresql", "postgres", "sqlite")
    return text


def broker_url(text: str) -> str | None:
    """None stands for the broker inside the process."""
    url = _url(text, "redis", "rediss", "memory")
    check = dict(parse_qsl(url.query)).get("ssl_cert_reqs", "required")
    if not re.fullmatch("required|optional|none|CERT_(REQUIRED|OPTIONAL|NONE)", check):
        raise ValueError("expected ssl_cert_reqs to be required, optional or none")
    return None if url.scheme == "memory" else text


def origin(text: str) -> str:
    url = _url(text, "https", "http")
    if not url.hostname or url.path.strip("/") or url.query or url.username:
        raise ValueError("expected a scheme and a host alone, such as https://print.example.org")
    return f"{url.scheme}://{url.netloc.lower()}"


def fetch_prefix(text: str) -> str:
    if not _url(text, "https", "http", "ftp").hostname:
        raise ValueError("expected a URL with a host")
    return text


def _server(text: str, *schemes: str) -> SplitResult:
    url = _url(text, *schemes)
    if not url.hostname or url.path.strip("/") or url.query or url.fragment:
        raise ValueError("expected a URL with a host, and no path or query (write / ? # as %2F %3F %23)")
    return url


def ldap_url(text: str) -> str:
    if _server(text, "ldaps", "ldap").username:
        raise ValueError("expected no user in the URL: set PRINTSVC_LDAP_BIND_DN")
    return text


def email_url(text: str) -> str:
    _server(text, "smtp", "smtps")
    return text


def email_address(text: str) -> str:
    if not text.isprintable() or not re.fullmatch(r"[^@\s]+@[^@\s]+", parseaddr(text)[1]):
        raise ValueError(f"expected an address such as Printing <print@example.org>, not {text!r}")
    return text


def issuer(text: str) -> str:
    url = _url(text, "https", "http")
    if not url.hostname or url.query or url.fragment or url.username:
        raise ValueError("expected a URL such as https://login.example.org/realms/school")
    return text.removesuffix("/.well-known/openid-configuration")


def list_of(parse: Callable[[str], T]) -> Callable[[str], list[T]]:
    return lambda text: [parse(item.strip()) for item in text.split(",") if item.strip()]
