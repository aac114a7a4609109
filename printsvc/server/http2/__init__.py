"""HTTP/2 (RFC 9113), over TLS only. The h2 library keeps the protocol's state, and we keep it in bounds."""

from printsvc.server.http2.session import Http2

__all__ = ["Http2"]
