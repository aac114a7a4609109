"""Warm child processes, in which all documents are parsed.

A request is a pickle, since the child may trust us. Replies are lines of JSON, since we may not trust it.
"""

import atexit
import json
import os
import pickle
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ippcodec.validity import clean_text
from printrender.errors import REASONS, UNPRINTABLE, DocumentError
from printrender.model import Limits

_POLL = 0.2
_START_TIMEOUT = 60.0
_MAX_REPLY = 1 << 20
_MAX_IDLE = 4
_SPARE_LIFETIME = 60.0  # Seconds for which idle children other than the last are kept.


class Stalled(DocumentError):
    """The child was ended for taking too long."""


def carry_on() -> None:
    """The check of a caller that never cancels."""


class _Child:
    def __init__(self, memory: int) -> None:
        self.memory, self.ready, self.reusable, self.idle_since = memory, False, False, 0.0
        self._received = b""
        places = [*(os.path.abspath(place) for place in sys.path if place), str(Path(__file__).parents[1])]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "printrender.engine", str(memory)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd="/",
            env={"PYTHONPATH": os.pathsep.join(places), "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"},
            start_new_session=True,  # Ctrl-C is for the parent, which may want to finish this work.
        )
        assert self.process.stdin and self.process.stdout
        self._requests, self._replies = self.process.stdin, self.process.stdout
        self._poller = select.poll()
        self._poller.register(self._replies, select.POLLIN)

    def call(
        self,
        request: object,
        limits: Limits,
        check: Callable[[], None],
        within: float | None,
        on_report: Callable[[Any], None] | None,
    ) -> Any:
        self.reusable = False
        self._await_start(check)
        with suppress(BrokenPipeError):  # Reading will find that it has gone.
            pickle.dump(request, self._requests)
            self._requests.flush()
        end = time.monotonic() + (within or float("inf"))
        while (reply := self._read(min(end, time.monotonic() + limits.timeout), check)) is not None:
            if reply.keys() - {"report"}:
                break
            if reply and on_report:  # An empty one is only a sign of life.
                on_report(reply["report"])
        if reply is None:
            raise Stalled(
                UNPRINTABLE,
                f"A page of the document took more than {limits.timeout:g} seconds "
                "(PRINTSVC_RENDER_TIMEOUT). Export it with simpler pages.",
            )
        self.reusable = reply.get("reusable") is True
        match reply:
            case {"result": result}:
                return result
            case {"errno": int(number)}:
                raise OSError(number, os.strerror(number))
            case {"reason": str(reason), "message": str(message)} if reason in REASONS:
                raise DocumentError(reason, clean_text(message, 1000))
        raise self.crashed()

    def _await_start(self, check: Callable[[], None]) -> None:
        if not self.ready:
            with suppress(DocumentError):
                self.ready = self._read(time.monotonic() + _START_TIMEOUT, check) == {}
            if not self.ready:
                raise ChildProcessError(None, "the render process did not start")

    def _read(self, deadline: float, check: Callable[[], None]) -> dict[str, Any] | None:
        while b"\n" not in self._received:
            left = deadline - time.monotonic()
            # Polled even when late: it may be this process that was held up.
            if self._poller.poll(1000 * max(0, min(_POLL, left))):
                chunk = os.read(self._replies.fileno(), 65536)
                self._received += chunk
                if not chunk or len(self._received) > _MAX_REPLY:
                    raise self.crashed()
            elif left <= 0:
                return None
            check()
        line, _, self._received = self._received.partition(b"\n")
        with suppress(ValueError, RecursionError):
            if isinstance(reply := json.loads(line), dict):
                return reply
        raise self.crashed()

    def crashed(self) -> DocumentError:
        # PDFium aborts when it cannot allocate, so the two causes look the same from here.
        return DocumentError(
            UNPRINTABLE,
            f"The document crashed the renderer or needs more than {self.memory >> 20} MiB of memory "
            "(PRINTSVC_RENDER_MEMORY). Export it again, with smaller images or simpler pages.",
        )

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self._replies.close()
        with suppress(OSError):
            self._requests.close()


class _Pool:
    """A caller that finds no idle child starts one, so nobody waits behind another's document."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._trimmer: threading.Timer | None = None

    def take(self, memory: int) -> _Child:
        while True:
            with self._lock:
                child = next((child for child in reversed(self._idle) if child.memory == memory), None)
                if child is None:
                    break
                self._idle.remove(child)
            if child.process.poll() is None:
                return child
            child.end()
        return _Child(memory)

    def give_back(self, child: _Child) -> None:
        child.idle_since = time.monotonic()
        with self._lock:
            self._idle.append(child)
            surplus = self._idle.pop(0) if len(self._idle) > _MAX_IDLE else None
            self._trim_later()
        if surplus:
            surplus.end()

    def _trim_later(self) -> None:
        if len(self._idle) > 1 and self._trimmer is None:
            self._trimmer = threading.Timer(_SPARE_LIFETIME, self._trim)
            self._trimmer.daemon = True
            self._trimmer.start()

    def _trim(self) -> None:
        with self._lock:
            stale = [c for c in self._idle[:-1] if time.monotonic() - c.idle_since >= _SPARE_LIFETIME]
            self._idle = [child for child in self._idle if child not in stale]
            self._trimmer = None
            self._trim_later()
        for child in stale:
            child.end()

    def close(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for child in idle:
            child.end()


_pool = _Pool()
atexit.register(_pool.close)
os.register_at_fork(after_in_child=_pool.forget)


def warm_up(limits: Limits | None = None) -> None:
    """Start a child ahead of need, without waiting for it."""
    _pool.give_back(_pool.take((limits or Limits()).memory))


def run(
    task: str,
    *arguments: object,
    limits: Limits,
    check: Callable[[], None] = carry_on,
    within: float | None = None,
    on_report: Callable[[Any], None] | None = None,
) -> Any:
    """The result of a function of engine.tasks. `within` bounds the whole call, progress or not.

    `on_report` gets what the child reports on the way, unchecked.
    """
    checked_at = time.monotonic()

    def check_now_and_then() -> None:
        nonlocal checked_at
        if time.monotonic() - checked_at >= _POLL * 0.9:
            check()
            checked_at = time.monotonic()

    child = _pool.take(limits.memory)
    try:
        return child.call((task, arguments, limits), limits, check_now_and_then, within, on_report)
    finally:
        if child.reusable:
            _pool.give_back(child)
        else:
            child.end()
