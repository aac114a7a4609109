"""The listening socket, and how many connections the process can afford."""

import contextlib
import errno
import logging
import resource
import socket

_HINTS = {
    errno.EADDRINUSE: "the port is in use. Stop the program that holds it, or choose another port",
    errno.EACCES: "a port below 1024 needs root or CAP_NET_BIND_SERVICE. Grant that, or choose another port",
    errno.EADDRNOTAVAIL: "this machine has no such address",
}

log = logging.getLogger(__name__)


class ListenError(Exception):
    """The server cannot start. The message says why, for the admin."""


def bind(host: str, port: int) -> socket.socket:
    host = host.strip("[]")
    if not 0 <= port <= 65535:
        raise ListenError(f"Cannot listen on port {port}: a port is between 0 and 65535.")
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        sock = socket.create_server(address, family=family, backlog=2048, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        reason = _HINTS.get(getattr(error, "errno", 0), error)
        raise ListenError(f"Cannot listen on {host} port {port}: {reason}.") from None
    sock.setblocking(False)
    return sock


def make_room(connections: int) -> int:
    """Raise the limit on open files, and return how many of these connections fit within it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return connections
    wanted = max(soft, 65536, 4 * connections)
    with contextlib.suppress(OSError, ValueError):
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        soft = wanted
    room = soft * 3 // 4  # The rest is for spool files and the database.
    if room < connections:
        log.warning("The limit of %d open files lowers PRINTSVC_MAX_CONNECTIONS to %d.", soft, room)
    return min(connections, room)
