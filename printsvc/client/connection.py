"""Where the server is, and how to reach it. Importing httpx would double the time that a command takes."""

import base64
import ipaddress
import os
import re
import ssl
from functools import cached_property
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import SplitResult, unquote, urlsplit

from printsvc.client.errors import Exit, Failure

DEFAULT_URL = "http://127.0.0.1:8631"
_CONNECT_TIMEOUT = 10
_VISIBLE = re.compile("[!-~]+")


def _misset(message: str) -> Failure:
    return Failure(message, code=Exit.USAGE)


def _address(url: str, variable: str, schemes: tuple[str, ...]) -> SplitResult:
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna")
        if _VISIBLE.fullmatch(url) and parts.scheme in schemes and host and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise _misset(f"{variable} must be an address such as {schemes[0]}://host.example:8631.")


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback or address.is_unspecified


class Server:
    """As the environment describes it."""

    def __init__(self) -> None:
        url = os.environ.get("PRINTSVC_URL", "").strip() or DEFAULT_URL
        self._parts = parts = _address(url, "PRINTSVC_URL", ("https", "http"))
        self._ca_file = os.environ.get("PRINTSVC_CA_FILE") or None
        self._root = parts.path.rstrip("/").removesuffix("/api/v1") + "/api/v1/"
        self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
        if not _VISIBLE.fullmatch(token := os.environ.get("PRINTSVC_TOKEN", "").strip()):
            raise _misset(
                "Set PRINTSVC_TOKEN to a token from your account page, or from `printsvc create_token USER`."
            )
        self._headers = {"Authorization": f"Bearer {token}", "User-Agent": "printsvc"}

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self._ca_file)
        except OSError as error:
            reason = "it is not in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
            raise _misset(f"Cannot read a certificate from {self._ca_file}: {reason}.") from None

    @cached_property
    def _proxy(self) -> SplitResult | None:
        if _is_loopback(self._parts.hostname or ""):
            return None
        from urllib.request import getproxies, proxy_bypass

        url = getproxies().get(self._parts.scheme)
        if not url or proxy_bypass(self.url.partition("://")[2]):
            return None
        return _address(url if "://" in url else f"http://{url}", f"{self._parts.scheme}_proxy", ("http",))

    def begin(self, method: str, path: str, headers: dict[str, str]) -> HTTPConnection:
        """A connection with the request's head on it."""
        secure, proxy, target = self._parts.scheme == "https", self._proxy, self._root + path
        host, port = self._parts.hostname or "", self._parts.port or (443 if secure else 80)
        peer = (proxy.hostname or "", proxy.port or 80) if proxy else (host, port)
        connection = (
            HTTPSConnection(*peer, timeout=_CONNECT_TIMEOUT, context=self._tls)
            if secure
            else HTTPConnection(*peer, timeout=_CONNECT_TIMEOUT)
        )
        if proxy and secure:
            connection.set_tunnel(host, port, _credentials(proxy))
        elif proxy:
            target, headers = self.url + target, headers | _credentials(proxy)
        try:
            connection.putrequest(method, target)
            for name, value in (self._headers | headers).items():
                connection.putheader(name, value)
            connection.endheaders()
        except BaseException:
            connection.close()
            raise
        return connection


def _credentials(proxy: SplitResult) -> dict[str, str]:
    if not proxy.username:
        return {}
    pair = unquote(f"{proxy.username}:{proxy.password or ''}")
    return {"Proxy-Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}
