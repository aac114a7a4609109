"""A child's life: confine itself, then answer requests until the parent goes."""

import json
import os
import pickle
import resource
import select
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

from printrender.engine import progress, tasks
from printrender.errors import DocumentError, damaged, out_of_memory

_MAX_REQUESTS = 5000
_MAX_KEPT = 256 << 20  # A child that has once been larger than this is not kept.


def _confine(memory: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # The inherited limit is lower still.
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    # A service manager signals every process at once. That must not look like a crash of the document.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.stack_size(256 << 10)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    """Its end of the pipe closes however it ends. PR_SET_PDEATHSIG would follow one thread of it instead."""
    poller = select.poll()
    poller.register(sys.stdin, select.POLLHUP)
    poller.poll()
    os._exit(0)


def _answer(task: str, arguments: tuple[Any, ...], limits: Any) -> dict[str, Any]:
    try:
        return {"result": getattr(tasks, task)(*arguments, limits), "reusable": True}
    except DocumentError as error:
        return {"reason": error.reason, "message": str(error), "reusable": True}
    except MemoryError:
        failure = out_of_memory(limits.memory)
    except Exception as error:
        if isinstance(error, OSError) and error.errno:  # Pillow's complaints are OSErrors without a number.
            return {"errno": error.errno}
        failure = damaged("document", f"it cannot be read ({type(error).__name__}: {str(error)[:200]})")
    return {"reason": failure.reason, "message": str(failure)}


def _peak_memory() -> int:
    """Not getrusage, which on Linux starts from the size of the parent."""
    with suppress(OSError, IndexError), open("/proc/self/status") as status:
        return int(status.read().partition("VmHWM:")[2].split()[0]) << 10
    return 0


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # So that nothing a library prints is taken for a reply.

    def send(reply: dict[str, Any]) -> None:
        print(json.dumps(reply), file=replies, flush=True)

    _confine(int(sys.argv[1]))
    progress.report_to(send)
    send({})
    for left in reversed(range(_MAX_REQUESTS)):
        reply = _answer(*pickle.load(sys.stdin.buffer))
        if not left or _peak_memory() > _MAX_KEPT:
            reply["reusable"] = False
        send(reply)


if __name__ == "__main__":
    main()
