"""Where other devices find this server."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest

from jobs.people.access import is_loopback
from printsvc.server.hosts import is_address, literal


@dataclass(frozen=True)
class Site:
    origin: str
    host: str  # Always with a port, since IPP's default is not HTTP's.
    secure: bool
    loopback_only: bool  # No other device can reach the server.
    loopback_address: bool  # No other device can use this address.

    def ipp(self, path: str) -> str:
        return f"{'ipps' if self.secure else 'ipp'}://{self.host}{path}"


def listens_on_loopback(request: HttpRequest) -> bool:
    return is_loopback(request.META.get("printsvc.bound_host", ""))


def site_of(request: HttpRequest) -> Site:
    origin = settings.PUBLIC_URL or f"{request.scheme}://{request.get_host()}"
    parts = urlsplit(origin)
    secure = parts.scheme == "https"
    host = parts.netloc if parts.port else f"{parts.netloc}:{443 if secure else 80}"
    local = is_loopback(parts.hostname or "")
    # Under another name, something in front passes requests on, wherever the server itself listens.
    return Site(origin, host, secure, local and listens_on_loopback(request), local)


def origin_for_mail(request: HttpRequest) -> str:
    """The Host check lets any address pass, and a stranger must not choose where a mailed link leads."""
    origin = site_of(request).origin
    if settings.PUBLIC_URL or not is_address(urlsplit(origin).hostname or ""):
        return origin
    return f"{request.scheme}://{literal(request.META['SERVER_NAME'])}:{request.META['SERVER_PORT']}"
