"""The fork server's life: make a child for each request, and kill it when its lifeline closes."""

import gc
import os
import pkgutil
import resource
import selectors
import signal
import socket
from contextlib import suppress
from functools import cache
from importlib import import_module

from printrender import engine, forking, sandbox
from printrender.engine import child


@cache
def _load_everything() -> int:
    """Gives the address space that this took and left unused, which does not count against a document."""
    before = child.unused_address_space()
    for module in pkgutil.walk_packages(engine.__path__, f"{engine.__name__}."):
        if not module.name.endswith("__main__"):
            with suppress(ImportError):  # It needs an optional library.
                import_module(module.name)
    gc.freeze()
    return child.unused_address_space() - before


def _fork(channel: int, allowance: int) -> int:
    server = os.getpid()
    if pid := os.fork():
        return pid
    try:
        sandbox.die_with(server)
        os.dup2(channel, child.CHANNEL)
        os.closerange(3, resource.getrlimit(resource.RLIMIT_NOFILE)[0])  # Those of the other children.
        child.serve(allowance)
    finally:
        os._exit(0)


def _kill(pid: int) -> int:
    os.kill(pid, signal.SIGKILL)  # It has not been reaped, so the id is still its own.
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def main() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # A service manager signals every process at once. That must not look like a crash of the document.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    child.prepare()
    gc.freeze()  # A search for cycles would make each child copy every page.
    control, selector, allowance = socket.socket(fileno=0), selectors.PollSelector(), 0
    selector.register(control, selectors.EVENT_READ)
    while True:
        for key, _ in selector.select():
            if key.data:
                with suppress(OSError):
                    os.write(key.fd, b"%d" % _kill(key.data))
                selector.unregister(key.fd)
                os.close(key.fd)
                continue
            libraries, descriptors, _, _ = socket.recv_fds(control, 1, 2)
            if not libraries:
                for left in selector.get_map().values():
                    if left.data:
                        _kill(left.data)
                os._exit(0)
            if libraries == forking.EVERYTHING:
                allowance = _load_everything()
            with suppress(OSError, ValueError):  # Out of memory, processes or descriptors.
                channel, lifeline = descriptors
                selector.register(lifeline, selectors.EVENT_READ, _fork(channel, allowance))
                descriptors.remove(lifeline)
            for descriptor in descriptors:
                os.close(descriptor)


if __name__ == "__main__":
    main()
