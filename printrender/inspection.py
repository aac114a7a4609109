"""Looking at a document without printing it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ippcaps.formats import FORMATS, PDF, PICTURES, PWG, URF, essence
from printrender import children
from printrender.errors import UNSUPPORTED, DocumentError, damaged
from printrender.model import DocumentInfo, Limits, Source
from printrender.plan import Input, Survey

_PATIENCE = 3.0  # Seconds that a client is kept waiting for the verdict on its document.
# A burst of submissions is served soonest by one warm child. Others help only when a document holds it up.
_first, _others = threading.Semaphore(1), threading.Semaphore(2)
_HELD_UP = 0.1
_PIXELS = (*PICTURES, PWG, URF)  # To count these is to survey them, and no option changes what is found.
_FILES_KEPT = 1000


@dataclass
class _Seen:
    owner: Hashable | None = None
    surveys: dict[tuple[str, Limits], Survey] = field(default_factory=dict)  # By format.


_files: OrderedDict[Hashable, _Seen] = OrderedDict()  # The latest.
_files_lock = threading.Lock()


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
        examine = partial(children.examine, limits=limits, owner=owner, within=_PATIENCE)
        if essence(format) not in _PIXELS:
            return DocumentInfo(_pages(examine("count", document), limits))
        _seen(document.path).surveys[format, limits] = found = _survey(examine("survey", document), limits)
        return DocumentInfo(found.pages)
    except children.Stalled:
        return DocumentInfo(None)
    finally:
        turn.release()


def _seen(path: Path) -> _Seen:
    status = path.stat()
    with _files_lock:
        seen = _files.setdefault((path, status.st_ino, status.st_size, status.st_mtime_ns), _Seen())
        if len(_files) > _FILES_KEPT:
            _files.popitem(last=False)
    return seen


def note_owner(path: Path, owner: Hashable | None) -> None:
    """Let a child that waits for this owner answer questions about the file, unless it has an owner."""
    if (seen := _seen(Path(path).absolute())).owner is None:
        seen.owner = owner


def count(pdf: Path, limits: Limits) -> int:
    """However long it takes."""
    return _pages(children.run("count", Input(pdf, PDF), limits=limits), limits)


def ask(task: str, subject: object, *further: object, limits: Limits, check: Callable[[], None]) -> Any:
    """As `children.run`, for a task that writes nothing. The child may have had the same owner's before."""
    if not isinstance(subject, Input):
        return children.run(task, subject, *further, limits=limits, check=check)
    owner = _seen(subject.path).owner
    return children.examine(task, subject, *further, limits=limits, owner=owner, check=check)


def survey(document: Input, limits: Limits, check: Callable[[], None] = children.carry_on) -> Survey:
    known = _seen(document.path).surveys.get((document.format, limits))
    return known or _survey(ask("survey", document, limits=limits, check=check), limits)


def _survey(reply: Any, limits: Limits) -> Survey:
    _pages(reply[0] if _like(reply, Survey(1, (1.0, 1.0))) else None, limits)
    return Survey._make(tuple(each) if isinstance(each, list) else each for each in reply)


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
