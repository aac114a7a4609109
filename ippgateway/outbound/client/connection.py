"""Opening a connection to a printer: proxy, TLS and the pinned certificate."""

import contextlib
import functools
import hashlib
import socket
import ssl
import time
import warnings

from ippgateway.outbound.client.dialing import dial, time_left
from ippgateway.outbound.client.endpoint import Endpoint
from ippgateway.outbound.client.errors import CertificateChanged, TlsFailed, Unreachable
from ippgateway.outbound.client.reading import MAX_HEAD, Malformed, Reply


def connect(endpoint: Endpoint, deadline: float) -> socket.socket:
    if (way := endpoint.quirks.get("tls")) != "required":
        return _connect(endpoint, deadline, upgrade=way == "upgrade")
    # HTTP 426 does not say which way works. A plain HTTP server may sit on a handshake, so that gets half.
    try:
        way, sock = "direct", _connect(endpoint, (time.monotonic() + deadline) / 2, upgrade=False)
    except (TlsFailed, Unreachable):
        way, sock = "upgrade", _connect(endpoint, deadline, upgrade=True)
    endpoint.quirks["tls"] = way
    return sock


def _connect(endpoint: Endpoint, deadline: float, *, upgrade: bool) -> socket.socket:
    peer, who = (proxy, "proxy") if (proxy := endpoint.via) else (endpoint, "printer")
    try:
        sock = dial(peer.host, peer.port, deadline)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Unreachable(f"Cannot reach the {who} at {peer.host}, port {peer.port}: {cause}.") from error
    try:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return _secure(sock, endpoint, deadline, upgrade=upgrade) if endpoint.secure else sock
    except BaseException as error:
        sock.close()
        if isinstance(error, ssl.SSLError):
            hint = "" if endpoint.legacy_tls else " An old printer may need legacy TLS switched on."
            reason = error.reason or "no reason given"
            raise TlsFailed(f"TLS with the printer failed ({reason}).{hint}") from error
        if isinstance(error, OSError):
            cause = "timed out" if isinstance(error, TimeoutError) else error.strerror or error
            raise Unreachable(f"The {who} broke off while TLS was being set up: {cause}.") from error
        raise


def proxy_failure(status: int) -> Unreachable:
    if status == 407:
        return Unreachable("The proxy wants a valid user name and password (HTTP 407).")
    return Unreachable(f"The proxy did not connect us to the printer (HTTP {status}).")


def _secure(sock: socket.socket, endpoint: Endpoint, deadline: float, *, upgrade: bool) -> ssl.SSLSocket:
    if proxy := endpoint.via:
        status = _ask(sock, endpoint, f"CONNECT {endpoint.authority}", proxy.headers, deadline)
        if not 200 <= status < 300:
            raise proxy_failure(status)
    if upgrade:  # RFC 2817 3.2
        headers = {"Connection": "Upgrade", "Upgrade": "TLS/1.2,TLS/1.1,TLS/1.0"}
        if (status := _ask(sock, endpoint, "OPTIONS *", headers, deadline)) != 101:
            raise TlsFailed(f"The printer asks for TLS but did not switch to it (HTTP {status}).")
    sock.settimeout(time_left(deadline))
    tls = _context(endpoint.legacy_tls).wrap_socket(sock, server_hostname=endpoint.host.partition("%")[0])
    try:
        _pin(endpoint, hashlib.sha256(tls.getpeercert(binary_form=True) or b"").hexdigest())
        if upgrade:
            _status(tls, deadline)  # The answer to OPTIONS comes over TLS (RFC 2817 3.3).
    except BaseException:
        tls.close()
        raise
    return tls


def _pin(endpoint: Endpoint, seen: str) -> None:
    if endpoint.certificate and endpoint.certificate.replace(":", "").lower() != seen:
        raise CertificateChanged(
            f"The printer's certificate has changed; its SHA-256 is now {seen}. "
            "If that is expected, as after new firmware, an admin can trust the new one.",
            fingerprint=seen,
        )
    endpoint.certificate = seen


def request_head(line: str, endpoint: Endpoint, headers: dict[str, str]) -> bytes:
    lines = [f"{line} HTTP/1.1", f"Host: {endpoint.authority}", *(f"{k}: {v}" for k, v in headers.items())]
    head = "".join(each.replace("\r", "").replace("\n", "") + "\r\n" for each in [*lines, ""])
    return head.encode(errors="surrogateescape")


def _ask(sock: socket.socket, endpoint: Endpoint, line: str, headers: dict[str, str], deadline: float) -> int:
    sock.settimeout(time_left(deadline))
    sock.sendall(request_head(line, endpoint, headers))
    return _status(sock, deadline)


def _status(sock: socket.socket, deadline: float) -> int:
    """Reads a head one octet at a time, since what follows it is not ours to take."""
    reply = Reply(MAX_HEAD)
    with contextlib.suppress(Malformed):
        while not reply.status:
            sock.settimeout(time_left(deadline))
            if not (octet := sock.recv(1)):
                break
            reply.feed(octet)
    if not reply.status:
        raise ConnectionError("no HTTP answer")
    return reply.status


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
