"""The HTTP server: plain HTTP, TLS and RFC 2817's upgrade on one port, in front of a WSGI application."""

from printsvc.server.listener import Listener
from printsvc.server.sockets import ListenError

__all__ = ["ListenError", "Listener"]
