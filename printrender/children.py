"""Confined child processes, in which all documents are parsed. None ever serves two people.

A request is a pickle, since the child may trust us. Replies are lines of JSON, since we may not trust it.
"""

import json
import logging
import os
import pickle
import select
import tempfile
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ippcaps.formats import PDF
from ippcodec.validity import clean_text
from printrender import forking, sandbox
from printrender.errors import REASONS, UNPRINTABLE, DocumentError
from printrender.model import Limits
from printrender.plan import Input
from printrender.sandbox import Access

_POLL = 0.2
_START_TIMEOUT = 60.0
_MAX_REPLY = 1 << 20
_MAX_HANDED_OVER = 1 << 20  # Copying a larger document would save little over a fork.
_MAX_IDLE = 8  # Two for each person: one counts pages, and one answers questions.
_IDLE_LIFETIME = 10.0  # Seconds for which a child waits for its person's next document.
_HAS_MEMORY_FILES = hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd")

log = logging.getLogger(__name__)


class Request(NamedTuple):
    task: str  # A function of engine.tasks, or MODULE.FUNCTION. With an environment, a program's path.
    arguments: Sequence[Any]
    limits: Limits
    access: Access = Access()  # Beyond libraries and fonts.
    content: bytes | None = None  # Of the first argument, for a child that may open no document.
    environment: Mapping[str, str] | None = None


class Stalled(DocumentError):
    """The child was ended for taking too long."""


def carry_on() -> None:
    """The check of a caller that never cancels."""


class _Child(forking.Fork):
    def __init__(self, libraries: bytes, limits: Limits) -> None:
        super().__init__(libraries)
        self.ready, self.reusable, self.idle_since = False, False, 0.0
        self._limits, self._received = limits, b""
        self._poller = select.poll()
        self._poller.register(self.channel, select.POLLIN)
        self.channel.settimeout(_START_TIMEOUT)

    @property
    def waiting(self) -> bool:
        """False if it has gone, or has spoken unasked."""
        return not self._received and not self._poller.poll(0)

    def ask(self, request: Request, check: Callable[[], None]) -> None:
        self.reusable = False
        if not self.ready:
            with suppress(EOFError):
                self.ready = self.read(time.monotonic() + _START_TIMEOUT, check) == {}
            if not self.ready:
                raise ChildProcessError(None, "the render process did not start")
        with suppress(OSError):  # Reading will find that it has gone.
            self.channel.sendall(pickle.dumps(request))

    def call(
        self,
        request: Request,
        check: Callable[[], None],
        within: float | None,
        on_report: Callable[[Any], None] | None = None,
    ) -> Any:
        self.ask(request, check)
        limits, end = self._limits, time.monotonic() + (within or float("inf"))
        try:
            while (reply := self.read(min(end, time.monotonic() + limits.timeout), check)) is not None:
                if reply.keys() - {"report"}:
                    break
                if reply and on_report:  # An empty one is only a sign of life.
                    on_report(reply["report"])
        except EOFError:
            raise self._crashed() from None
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
            case {"errno": int(number)} if 0 < number < 256:
                raise OSError(number, os.strerror(number))
            case {"reason": str(reason), "message": str(message)} if reason in REASONS:
                raise DocumentError(reason, clean_text(message, 1000))
        raise self._crashed()

    def read(self, deadline: float, check: Callable[[], None]) -> dict[str, Any] | None:
        """None at the deadline. EOFError if the child has gone, or makes no sense."""
        while b"\n" not in self._received:
            left = deadline - time.monotonic()
            # Polled even when late: it may be this process that was held up.
            if self._poller.poll(1000 * max(0, min(_POLL, left))):
                chunk = b""
                with suppress(ConnectionError):
                    chunk = os.read(self.channel.fileno(), 65536)
                self._received += chunk
                if not chunk or len(self._received) > _MAX_REPLY:
                    raise EOFError
            elif left <= 0:
                return None
            check()
        line, _, self._received = self._received.partition(b"\n")
        with suppress(ValueError, RecursionError):
            if isinstance(reply := json.loads(line), dict):
                return reply
        raise EOFError

    def status(self) -> int:
        self.reusable = False
        if (status := self.end()) is None:
            raise ChildProcessError(None, "the render processes were stopped")
        return status

    def _crashed(self) -> DocumentError:
        self.status()
        # PDFium aborts when it cannot allocate, so the two causes look the same from here.
        return DocumentError(
            UNPRINTABLE,
            f"The document crashed the renderer or needs more than {self._limits.memory >> 20} MiB of memory "
            "(PRINTSVC_RENDER_MEMORY). Export it again, with smaller images or simpler pages.",
        )


class _Idle:
    """Children that wait for another document from the same person, since a fork costs more than a look."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.Lock()
        self._children: list[tuple[Hashable, _Child]] = []
        self._trimmer: threading.Timer | None = None

    def take(self, key: Hashable) -> _Child | None:
        with self._lock:
            if (found := next((each for each in reversed(self._children) if each[0] == key), None)) is None:
                return None
            self._children.remove(found)
        if (child := found[1]).waiting:
            return child
        child.drop()
        return None

    def keep(self, key: Hashable, child: _Child) -> None:
        child.idle_since = time.monotonic()
        with self._lock:
            self._children.append((key, child))
            self._trim()

    def _trim(self) -> None:
        stale = time.monotonic() - _IDLE_LIFETIME
        while self._children and (
            len(self._children) > _MAX_IDLE or self._children[0][1].idle_since <= stale
        ):
            self._children.pop(0)[1].drop()
        if self._children and self._trimmer is None:
            self._trimmer = threading.Timer(_IDLE_LIFETIME, self._time_is_up)
            self._trimmer.daemon = True
            self._trimmer.start()

    def _time_is_up(self) -> None:
        with self._lock:
            self._trimmer = None
            self._trim()


_idle = _Idle()
os.register_at_fork(after_in_child=_idle.forget)


def warm_up(limits: Limits | None = None) -> None:
    """Start the fork server ahead of need, without waiting for it. It is the same for any limits."""
    forking.start()
    if gap := sandbox.shortfall():
        log.warning("%s", gap)


def run(
    task: str,
    *arguments: object,
    limits: Limits,
    check: Callable[[], None] = carry_on,
    within: float | None = None,
    on_report: Callable[[Any], None] | None = None,
) -> Any:
    """The result of a function of engine.tasks, from a new child. `within` bounds the whole call.

    The child may read the Inputs among the arguments, alone or in a mapping. It may write a Path among
    them, which it sees in a folder of its own. `on_report` gets what it reports on the way, unchecked.
    """
    values = [
        value for each in arguments for value in (each.values() if isinstance(each, Mapping) else [each])
    ]
    read, write = [value.path for value in values if isinstance(value, Input)], []
    with ExitStack() as stack:
        given = list(arguments)
        for position, target in enumerate(arguments):
            if isinstance(target, Path):
                given[position] = link = stack.enter_context(_in_own_folder(target))
                write += [target, link.parent]
        child = _Child(_libraries(task, arguments), limits)
        try:
            request = Request(task, given, limits, Access(read, write))
            return child.call(request, _now_and_then(check), within, on_report)
        finally:
            if write:  # It must have gone before anyone relies on its files.
                child.end()
            child.drop()


def _now_and_then(check: Callable[[], None]) -> Callable[[], None]:
    checked_at = time.monotonic()

    def check_if_due() -> None:
        nonlocal checked_at
        if time.monotonic() - checked_at >= _POLL * 0.9:
            check()
            checked_at = time.monotonic()

    return check_if_due


@contextmanager
def _in_own_folder(target: Path) -> Iterator[Path]:
    target.open("ab").close()
    with tempfile.TemporaryDirectory(dir=target.parent, ignore_cleanup_errors=True) as folder:
        (link := Path(folder, target.name)).symlink_to(target)
        yield link


def _libraries(task: str, arguments: Sequence[Any]) -> bytes:
    return forking.PDF_ONLY if task == "count" and arguments[0].format == PDF else forking.EVERYTHING


def examine(
    task: str,
    document: Input,
    *further: object,
    limits: Limits,
    owner: Hashable | None,
    check: Callable[[], None] = carry_on,
    within: float | None = None,
) -> Any:
    """As `run`, but a small document is handed to a child that has only ever had the same owner's."""
    if owner is None or not _HAS_MEMORY_FILES or document.path.stat().st_size > _MAX_HANDED_OVER:
        return run(task, document, *further, limits=limits, check=check, within=within)
    request = Request(task, [document, *further], limits, content=document.path.read_bytes())
    key = owner, limits, (libraries := _libraries(task, [document]))
    child = _idle.take(key) or _Child(libraries, limits)
    try:
        return child.call(request, _now_and_then(check), within)
    finally:
        if child.reusable:
            _idle.keep(key, child)
        else:
            child.drop()


def execute(
    command: Sequence[str], environment: Mapping[str, str], access: Access, *, limits: Limits, within: float
) -> int | None:
    """The exit status of a confined program, or minus its signal. None if it was ended for being slow."""
    child = _Child(forking.PDF_ONLY, limits)
    try:
        child.ask(Request(command[0], command[1:], limits, access, environment=environment), carry_on)
        match child.read(time.monotonic() + within, carry_on):
            case {"errno": int(number)} if 0 < number < 256:
                raise OSError(number, os.strerror(number))
        return None
    except EOFError:
        return child.status()
    finally:
        child.end()
