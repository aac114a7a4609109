"""The HTTP server: plain HTTP, TLS, RFC 2817's upgrade and HTTP/2 on one port, before a WSGI application."""

from printsvc.server.listener import Listener
from printsvc.server.sockets import ListenError

__all__ = ["ListenError", "Listener"]
