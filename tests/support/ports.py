"""Ports that stay free until the test uses them, however late that is, and after it has.

One that the kernel chose would be free for it to choose again: for another test's server, or for a client.
"""

import contextlib
import socket
import threading

# Above those that Chromium refuses, and below those that kernels choose.
_FIRST, _END, _BLOCK = 11000, 32000, 100

_lock = threading.Lock()


def _ours():
    """A process owns a block while it holds the first port for UDP, which is for the rest of its life."""
    with contextlib.ExitStack() as claims:
        for first in range(_FIRST, _END, _BLOCK):
            with contextlib.suppress(OSError):
                claims.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", first))
                yield from range(first, first + _BLOCK)


_ports = _ours()


def free_port():
    with _lock:
        for port in _ports:
            with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
                return port
    raise AssertionError(f"no port from {_FIRST} to {_END} is left")
