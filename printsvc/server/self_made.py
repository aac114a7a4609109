"""The certificate that the server makes for itself, and renews.

libcups pins the first one that it sees. It takes another in its place only if that ends later and names the
host in the queue's URI (`httpCredentialsGetTrust`), and otherwise stops the queue. So a new certificate keeps
the old one's names, and adds the addresses that clients have used. Behind NAT, only they know those.
"""

import fcntl
import ipaddress
import logging
import os
import re
import tempfile
from collections.abc import Sequence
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

LIFETIME = timedelta(days=820)  # Apple's systems refuse more than 825 days.
RENEW_WITHIN = timedelta(days=30)
MAX_USED = 64  # Any client can name any address, so only the latest are kept.

_PEM = serialization.Encoding.PEM
_USED = re.compile(rb"^Reached at (\S+)\n", re.MULTILINE)  # PEM allows text beside its blocks.

log = logging.getLogger(__name__)


def self_made(folder: Path, used: Sequence[str] = ()) -> Path:
    """The file with key and certificate, made anew if need be. Being one file, the two always match.

    The addresses in `used` are noted in it for the next certificate, and so are in a backup too. They are no
    reason for a new one, which some clients would ask their users about. server.crt is a copy of the
    certificate alone, to hand to clients.
    """
    path, public = folder / "server.pem", folder / "server.crt"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        pem = path.read_bytes() if path.exists() else b""
        certificate = _read(pem)
        # Keeping the old names also stops processes with different settings from undoing each other's work.
        names = _names_in(certificate) if certificate else []
        noted = _general_names([address.decode("latin-1") for address in _USED.findall(pem)])
        fresh = [name for name in _general_names(used) if name not in names and name not in noted]
        noted = (noted + fresh)[-MAX_USED:]
        if not certificate or not _is_current(certificate) or not set(_needed_names()) <= set(names):
            key, certificate = _make(names + noted, certificate)
            _write(path, key + certificate.public_bytes(_PEM))
            log.info("Made a TLS certificate in %s", folder)
        elif fresh:
            notes = "".join(f"Reached at {name.value}\n" for name in noted)
            _write(path, _USED.sub(b"", pem) + notes.encode())
        pem = certificate.public_bytes(_PEM)
        if not public.exists() or public.read_bytes() != pem:
            _write(public, pem)
    return path


def _read(pem: bytes) -> x509.Certificate | None:
    """The file's certificate, unless it is damaged."""
    try:
        certificate = x509.load_pem_x509_certificate(pem)
        matches = serialization.load_pem_private_key(pem, None).public_key() == certificate.public_key()
    except (ValueError, TypeError):
        return None
    return certificate if matches else None


def _is_current(certificate: x509.Certificate) -> bool:
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    return start < datetime.now(UTC) < end - RENEW_WITHIN


def _names_in(certificate: x509.Certificate) -> list[x509.GeneralName]:
    try:
        return list(certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value)
    except x509.ExtensionNotFound:
        return []


def _needed_names() -> list[x509.GeneralName]:
    """Those that clients are told to use. A new address is no reason to renew: clients pin on first use."""
    return _general_names(hosts.configured_names() + ([host_name()] if settings.DISCOVERY else []))


def _general_names(names: Sequence[str]) -> list[x509.GeneralName]:
    return [
        x509.IPAddress(ipaddress.ip_address(name)) if hosts.is_address(name) else x509.DNSName(name)
        for name in dict.fromkeys(names)
        if name and name.isascii()
    ]


def _make(kept: list[x509.GeneralName], old: x509.Certificate | None) -> tuple[bytes, x509.Certificate]:
    names = hosts.configured_names() + hosts.machine_names()
    found = [address.ip for adapter in ifaddr.get_adapters() for address in adapter.ips]
    addresses = ["127.0.0.1", "::1", *(ip if isinstance(ip, str) else ip[0] for ip in found)]
    alternatives = dict.fromkeys(_general_names(names + addresses) + kept)
    common_name = next(name for name in names if 0 < len(name.encode()) <= 64)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])
    key = ec.generate_private_key(ec.SECP256R1())
    start = datetime.now(UTC) - timedelta(days=1)  # For clients whose clock is behind.
    if old and _is_current(old):
        start = max(start, old.not_valid_after_utc - LIFETIME + timedelta(seconds=1))  # To end after it.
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
