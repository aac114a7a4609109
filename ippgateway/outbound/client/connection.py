"""Opening a connection to a printer: proxy, TLS and the pinned certificate."""

import functools
import hashlib
import socket
import ssl
import time
import warnings
from urllib.parse import unquote, urlsplit

from .authentication import basic
from .endpoint import Endpoint
from .errors import CertificateChanged, TlsFailed, Unreachable

CONNECT_TIMEOUT = 5.0
MAX_HEAD = 64 << 10


def proxy_headers(endpoint: Endpoint) -> dict[str, str]:
    proxy = urlsplit(endpoint.proxy)
    if not proxy.username:
        return {}
    return {"Proxy-Authorization": basic(unquote(proxy.username), unquote(proxy.password or ""))}


def connect(endpoint: Endpoint, deadline: float) -> socket.socket:
    host, port, who = endpoint.host, endpoint.port, "printer"
    if endpoint.proxy:
        proxy = urlsplit(endpoint.proxy if "://" in endpoint.proxy else f"http://{endpoint.proxy}")
        host, port, who = proxy.hostname or "", proxy.port or 80, "proxy"
    try:
        sock = socket.create_connection((host, port), min(CONNECT_TIMEOUT, _left(deadline)))
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Unreachable(f"Cannot reach the {who} at {host}, port {port}: {cause}.") from error
    try:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return _secure(sock, endpoint, deadline) if endpoint.secure else sock
    except BaseException as error:
        sock.close()
        if isinstance(error, ssl.SSLError):
            raise TlsFailed(
                f"TLS with the printer failed ({error.reason or 'no reason given'}). "
                "An old printer may need legacy TLS switched on."
            ) from error
        if isinstance(error, OSError):
            raise Unreachable(f"The {who} broke off while TLS was being set up: {error}.") from error
        raise


def _left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError("timed out")
    return left


def _secure(sock: socket.socket, endpoint: Endpoint, deadline: float) -> ssl.SSLSocket:
    if endpoint.proxy:
        line = f"CONNECT {endpoint.authority}"
        if (status := _ask(sock, endpoint, line, proxy_headers(endpoint), deadline)) != 200:
            raise Unreachable(f"The proxy did not connect us to the printer (HTTP {status}).")
    if endpoint.quirks.get("tls") == "upgrade":  # RFC 2817 3.2
        upgrade = {"Connection": "Upgrade", "Upgrade": "TLS/1.2,TLS/1.1,TLS/1.0"}
        if (status := _ask(sock, endpoint, "OPTIONS *", upgrade, deadline)) != 101:
            raise TlsFailed(f"The printer asks for TLS but did not switch to it (HTTP {status}).")
    sock.settimeout(_left(deadline))
    tls = _context(endpoint.legacy_tls).wrap_socket(sock, server_hostname=endpoint.host.partition("%")[0])
    try:
        seen = hashlib.sha256(tls.getpeercert(binary_form=True) or b"").hexdigest()
        if endpoint.certificate and endpoint.certificate.replace(":", "").lower() != seen:
            raise CertificateChanged(
                f"The printer's certificate has changed; its SHA-256 is now {seen}. "
                "If that is expected, as after new firmware, an admin can trust the new one.",
                fingerprint=seen,
            )
        endpoint.certificate = seen
        if endpoint.quirks.get("tls") == "upgrade":
            _status(tls, deadline)  # The answer to OPTIONS comes over TLS (RFC 2817 3.3).
    except BaseException:
        tls.close()
        raise
    return tls


def request_head(line: str, endpoint: Endpoint, headers: dict[str, str]) -> bytes:
    lines = [f"{line} HTTP/1.1", f"Host: {endpoint.authority}", *(f"{k}: {v}" for k, v in headers.items())]
    return "".join(each.replace("\r", "").replace("\n", "") + "\r\n" for each in [*lines, ""]).encode()


def _ask(sock: socket.socket, endpoint: Endpoint, line: str, headers: dict[str, str], deadline: float) -> int:
    sock.sendall(request_head(line, endpoint, headers))
    return _status(sock, deadline)


def _status(sock: socket.socket, deadline: float) -> int:
    """Reads a head one octet at a time, since what follows it is not ours to take."""
    head = bytearray()
    while not head.endswith((b"\r\n\r\n", b"\n\n")):
        sock.settimeout(_left(deadline))
        if not (octet := sock.recv(1)) or len(head) > MAX_HEAD:
            raise ConnectionError("no HTTP answer")
        head += octet
    words = head.split()
    return int(words[1][:3]) if len(words) > 1 and words[1].isdigit() else 0


@functools.cache
def _context(legacy: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # Printers sign their own certificates, so the pin takes the place of a CA.
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    if legacy:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            context.minimum_version = ssl.TLSVersion.TLSv1
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
        context.options |= 0x4  # OP_LEGACY_SERVER_CONNECT, which Python names from 3.12 on.
    return context
