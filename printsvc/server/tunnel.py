"""TLS with no I/O of its own, so that it can begin at any point of a connection."""

import contextlib
import ssl

HANDSHAKE = 0x16  # The first byte that a TLS client sends.


class Tunnel:
    def __init__(self, context: ssl.SSLContext) -> None:
        self.established = False
        self.ended = False
        self._incoming = ssl.MemoryBIO()
        self._outgoing = ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    @property
    def protocol(self) -> str | None:
        """What ALPN has agreed on, once the handshake is over."""
        return self._tls.selected_alpn_protocol() if self.established else None

    def decrypt(self, data: bytes) -> bytes:
        """Raises SSLError. Afterwards `output` may have something for the peer."""
        self._incoming.write(data)
        parts = []
        try:
            if not self.established:
                self._tls.do_handshake()
                self.established = True
            while part := self._tls.read(16384):
                parts.append(part)
            self.ended = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLZeroReturnError:
            self.ended = True
        return b"".join(parts)

    def encrypt(self, data: bytes) -> bytes:
        self._tls.write(data)
        return self.output()

    def goodbye(self) -> bytes:
        with contextlib.suppress(ssl.SSLError):
            self._tls.unwrap()
        return self.output()

    def output(self) -> bytes:
        return self._outgoing.read()
