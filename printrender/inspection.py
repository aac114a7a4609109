"""Looking at a document without printing it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

from ippcaps.formats import FORMATS, PDF, essence
from printrender import children
from printrender.errors import UNSUPPORTED, DocumentError, damaged
from printrender.model import DocumentInfo, Limits, Source
from printrender.plan import Input, Survey

_PATIENCE = 3.0  # Seconds that a client is kept waiting for the verdict on its document.
# A burst of submissions is served soonest by one warm child. Others help only when a document holds it up.
_first, _others = threading.Semaphore(1), threading.Semaphore(2)
_HELD_UP = 0.1
_OWNERS_KEPT = 1000
_owners: OrderedDict[Hashable, Hashable] = OrderedDict()  # Of the files that were seen last.
_owners_lock = threading.Lock()


def inspect(path: Path, format: str, limits: Limits, *, owner: Hashable | None = None) -> DocumentInfo:
    """Refuse a document that can never print. If that takes long to tell, the verdict is left to the job.

    Documents with the same `owner` may be read by the same process, which is much quicker. That holds
    for what is later asked about them too.
    """
    if essence(format) not in FORMATS:
        return DocumentInfo(None)
    turn = _first if _first.acquire(timeout=_HELD_UP) else _others
    if turn is _others and not _others.acquire(timeout=_PATIENCE):
        return DocumentInfo(None)
    try:
        document = Input(Path(path).absolute(), format, may_turn=True)
        note_owner(document.path, owner)
        reply = children.examine("count", document, limits=limits, owner=owner, within=_PATIENCE)
        return DocumentInfo(_pages(reply, limits))
    except children.Stalled:
        return DocumentInfo(None)
    finally:
        turn.release()


def _identity(path: Path) -> Hashable:
    status = path.stat()
    return path, status.st_ino, status.st_size, status.st_mtime_ns


def note_owner(path: Path, owner: Hashable | None) -> None:
    """Let a child that waits for this owner answer questions about the file, unless it has an owner."""
    if owner is None:
        return
    identity = _identity(Path(path).absolute())
    with _owners_lock:
        _owners.setdefault(identity, owner)
        if len(_owners) > _OWNERS_KEPT:
            _owners.popitem(last=False)


def count(pdf: Path, limits: Limits) -> int:
    """However long it takes."""
    return _pages(children.run("count", Input(pdf, PDF), limits=limits), limits)


def ask(task: str, subject: object, *further: object, limits: Limits, check: Callable[[], None]) -> Any:
    """As `children.run`, for a task that writes nothing. The child may have had the same owner's before."""
    if not isinstance(subject, Input):
        return children.run(task, subject, *further, limits=limits, check=check)
    owner = _owners.get(_identity(subject.path))
    return children.examine(task, subject, *further, limits=limits, owner=owner, check=check)


def survey(document: Input, limits: Limits, check: Callable[[], None] = children.carry_on) -> Survey:
    reply = ask("survey", document, limits=limits, check=check)
    _pages(reply[0] if _like(reply, Survey(1, (1.0, 1.0))) else None, limits)
    return Survey._make(tuple(field) if isinstance(field, list) else field for field in reply)


def _pages(count: object, limits: Limits) -> int:
    if type(count) is not int or not 0 < count <= limits.max_pages:
        raise damaged("document", "its pages cannot be counted")
    return count


def _like(given: Any, example: Any) -> bool:
    if isinstance(example, tuple):
        return isinstance(given, list) and len(given) == len(example) and all(map(_like, given, example))
    return type(given) is type(example) and (not isinstance(given, float) or 0 < given < float("inf"))


def preview(source: Source, target: Path, limits: Limits) -> None:
    """Write the first page as a PNG, 600 pixels wide unless the page is very long."""
    if essence(source.format) not in FORMATS:
        raise DocumentError(UNSUPPORTED, "The server passes this format on without reading it.")
    document = Input(Path(source.path).absolute(), source.format, may_turn=True)
    children.run("preview", document, Path(target).absolute(), limits=limits)
