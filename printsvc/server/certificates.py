"""The server's certificate: the admin's, reloaded when it changes, or a self-made one that renews itself."""

import logging
import os
import ssl
from collections import deque
from pathlib import Path
from urllib.parse import urlsplit

from django.conf import settings

from printsvc.server.hosts import is_address
from printsvc.server.self_made import MAX_USED, self_made
from printsvc.server.sockets import ListenError

log = logging.getLogger(__name__)


class Certificates:
    """What new connections use."""

    context: ssl.SSLContext
    upgrade_context: ssl.SSLContext  # After RFC 2817's upgrade, an HTTP/1.1 request awaits its answer.

    def __init__(self) -> None:
        self._loaded: list[tuple[int, int, int]] = []
        self._complaint = ""
        self._used: deque[str] = deque(maxlen=MAX_USED)  # Host headers since the last refresh.
        self._load()

    def note_use(self, host: str) -> None:
        """A client has taken our certificate as that of this host and port."""
        if host not in self._used:
            self._used.append(host)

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
        hosts, self._used = self._used, deque(maxlen=MAX_USED)
        used = [name for host in list(hosts) if is_address(name := urlsplit(f"//{host}").hostname or "")]
        try:
            own = [settings.TLS_CERT, settings.TLS_KEY]
            files = own if settings.TLS_CERT else [self_made(folder, used)] * 2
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


def _context(certificate: Path, key: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    # With a timeout set, libcups 2.4.2 takes a TLS 1.3 ticket for a read error, and sends its request again.
    context.num_tickets = 0
    context.load_cert_chain(certificate, key, password="")  # Without one, OpenSSL would prompt.
    return context
