"""The server's certificate: the admin's, reloaded when it changes, or a self-made one that renews itself."""

import fcntl
import ipaddress
import logging
import os
import ssl
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import ifaddr
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from django.conf import settings

from ippgateway.discovery.names import host_name
from printsvc.server import hosts
from printsvc.server.sockets import ListenError

LIFETIME = timedelta(days=820)  # Apple's systems refuse more than 825 days.
RENEW_WITHIN = timedelta(days=30)

_PEM = serialization.Encoding.PEM

log = logging.getLogger(__name__)


class Certificates:
    """What new connections use."""

    context: ssl.SSLContext
    upgrade_context: ssl.SSLContext  # After RFC 2817's upgrade, an HTTP/1.1 request awaits its answer.

    def __init__(self) -> None:
        self._loaded: list[tuple[int, int, int]] = []
        self._complaint = ""
        self._load()

    def refresh(self) -> None:
        try:
            self._load()
            self._complaint = ""
        except ListenError as error:
            if str(error) != self._complaint:
                self._complaint = str(error)
                log.warning("%s. The previous certificate stays in use.", error)

    def _load(self) -> None:
        folder = Path(settings.DATA_DIR) / "tls"
        try:
            files = [settings.TLS_CERT, settings.TLS_KEY] if settings.TLS_CERT else [self_made(folder)] * 2
            state = [(stat.st_ino, stat.st_mtime_ns, stat.st_size) for stat in map(os.stat, files)]
            if state != self._loaded:
                context, upgrade_context = _context(*files), _context(*files)
                context.set_alpn_protocols(["h2", "http/1.1"])
                self.context, self.upgrade_context, self._loaded = context, upgrade_context, state
        except OSError as error:
            if not settings.TLS_CERT:
                raise ListenError(f"Cannot keep a certificate in {folder}: {error}") from None
            raise ListenError(
                f"PRINTSVC_TLS_CERT ({settings.TLS_CERT}) and PRINTSVC_TLS_KEY ({settings.TLS_KEY}) must be "
                f"a PEM certificate and its key, with no passphrase: {error}"
            ) from None


def self_made(folder: Path) -> Path:
    """The file with key and certificate, made anew if need be. Being one file, the two always match.

    server.crt is a copy of the certificate alone, to hand to clients.
    """
    path, public = folder / "server.pem", folder / "server.crt"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        certificate = _current(path)
        # Keeping the old names stops processes with different settings from undoing each other's work.
        names = _names_in(certificate) if certificate else []
        if not certificate or not set(_needed_names()) <= set(names):
            key, certificate = _make(names)
            _write(path, key + certificate.public_bytes(_PEM))
            log.info("Made a TLS certificate in %s", folder)
        pem = certificate.public_bytes(_PEM)
        if not public.exists() or public.read_bytes() != pem:
            _write(public, pem)
    return path


def _context(certificate: Path, key: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    # With a timeout set, libcups 2.4.2 takes a TLS 1.3 ticket for a read error, and sends its request again.
    context.num_tickets = 0
    context.load_cert_chain(certificate, key, password="")  # Without one, OpenSSL would prompt.
    return context


def _current(path: Path) -> x509.Certificate | None:
    """The file's certificate, unless it is damaged or near its end."""
    try:
        pem = path.read_bytes()
        certificate = x509.load_pem_x509_certificate(pem)
        matches = serialization.load_pem_private_key(pem, None).public_key() == certificate.public_key()
    except (FileNotFoundError, ValueError, TypeError):
        return None
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    return certificate if matches and start < datetime.now(UTC) < end - RENEW_WITHIN else None


def _names_in(certificate: x509.Certificate) -> list[x509.GeneralName]:
    try:
        return list(certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value)
    except x509.ExtensionNotFound:
        return []


def _needed_names() -> list[x509.GeneralName]:
    """Those that clients are told to use. A new address is no reason to renew: clients pin on first use."""
    return _general_names(hosts.configured_names() + ([host_name()] if settings.DISCOVERY else []))


def _general_names(names: list[str]) -> list[x509.GeneralName]:
    return [
        x509.IPAddress(ipaddress.ip_address(name)) if hosts.is_address(name) else x509.DNSName(name)
        for name in dict.fromkeys(names)
        if name and name.isascii()
    ]


def _make(kept: list[x509.GeneralName]) -> tuple[bytes, x509.Certificate]:
    names = hosts.configured_names() + hosts.machine_names()
    found = [address.ip for adapter in ifaddr.get_adapters() for address in adapter.ips]
    addresses = ["127.0.0.1", "::1", *(ip if isinstance(ip, str) else ip[0] for ip in found)]
    alternatives = dict.fromkeys(_general_names(names + addresses) + kept)
    common_name = next(name for name in names if 0 < len(name.encode()) <= 64)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])
    key = ec.generate_private_key(ec.SECP256R1())
    start = datetime.now(UTC) - timedelta(days=1)  # For clients whose clock is behind.
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + LIFETIME)
        .add_extension(x509.SubjectAlternativeName(alternatives), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private, certificate


def _write(path: Path, content: bytes) -> None:
    descriptor, draft = tempfile.mkstemp(dir=path.parent)  # Mode 0600.
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
