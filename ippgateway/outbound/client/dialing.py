"""A TCP connection by a deadline. `socket.create_connection` bounds neither DNS nor many addresses."""

import contextlib
import errno
import os
import selectors
import socket
import threading
import time
from concurrent.futures import Future, wait
from typing import Any

from ippgateway.outbound.client import multicast

CONNECT_TIMEOUT = 5.0  # A printer that is off must not hold a worker for the whole time-out.
MULTICAST_TIMEOUT = 2.5  # Three queries.
HEAD_START = 0.25  # What one address gets before the next is tried beside it (RFC 8305 5).


def time_left(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError("timed out")
    return left


def dial(host: str, port: int, deadline: float) -> socket.socket:
    """The first of the host's addresses to answer."""
    untried = _resolve(host, port, deadline)
    deadline = min(deadline, time.monotonic() + CONNECT_TIMEOUT)
    failure = OSError("the name has no address")
    with selectors.DefaultSelector() as selector:
        try:
            while untried or selector.get_map():
                left = time_left(deadline)
                try:
                    if untried:
                        selector.register(_begin(untried.pop(0)), selectors.EVENT_WRITE)
                    if sock := _connected(selector, min(left, HEAD_START) if untried else left):
                        return sock
                except OSError as error:
                    failure = error
        finally:
            for key in selector.get_map().values():
                key.fileobj.close()  # type: ignore[union-attr]
    raise failure


def _resolve(host: str, port: int, deadline: float) -> list[Any]:
    with contextlib.suppress(socket.gaierror):
        return _numeric([host], port)
    if addresses := multicast.remembered(host):
        return _numeric(addresses, port)
    found: Future[list[Any]] = Future()

    def look_up() -> None:
        try:
            found.set_result(list(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)))
        except Exception as error:
            found.set_exception(error)

    # A look-up cannot be interrupted, so one that is late is left to end by itself.
    threading.Thread(target=look_up, name="printer-dns", daemon=True).start()
    if multicast.is_local(host):
        # The system goes first, as many a site's own DNS has a .local domain.
        wait([found], HEAD_START)
        until = min(deadline, time.monotonic() + MULTICAST_TIMEOUT)
        if addresses := multicast.look_up(host, until, lambda: found.done() and not found.exception()):
            return _numeric(addresses, port)
    try:
        return found.result(time_left(deadline))
    except TimeoutError:
        raise TimeoutError("looking up its name timed out") from None


def _numeric(addresses: list[str], port: int) -> list[Any]:
    return [
        found
        for address in addresses
        for found in socket.getaddrinfo(address, port, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
    ]


def _begin(found: Any) -> socket.socket:
    family, kind, protocol, _, address = found
    sock = socket.socket(family, kind, protocol)
    sock.setblocking(False)
    if (code := sock.connect_ex(address)) not in (0, errno.EINPROGRESS):
        sock.close()
        raise OSError(code, os.strerror(code))
    return sock


def _connected(selector: selectors.BaseSelector, timeout: float) -> socket.socket | None:
    if not (ready := selector.select(timeout)):
        return None
    sock: Any = selector.unregister(ready[0][0].fileobj).fileobj
    if code := sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        sock.close()
        raise OSError(code, os.strerror(code))
    return sock
