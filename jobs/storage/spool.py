"""The files of the spool. Their names are random: no user's text is ever part of a path.

documents/  what clients sent, on disk before the job is accepted
previews/   first pages, made on demand
work/       conversions, in a folder for each job
incoming/   request bodies on their way in
"""

import hashlib
import itertools
import os
import secrets
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.db import transaction

from jobs.errors import Busy, TooLarge

DOCUMENTS, PREVIEWS, WORK, INCOMING = "documents", "previews", "work", "incoming"
_CHECK_DISK_EVERY = 16 << 20

_moments = itertools.count(1)
_syncing = threading.Lock()
_documents_synced = 0


class Stored(NamedTuple):
    file: str
    size: int
    sha256: str


def path(file: str) -> Path:
    return settings.SPOOL_DIR / file


def name_of(location: Path) -> str:
    return location.relative_to(settings.SPOOL_DIR).as_posix()


def preview_of(file: str) -> Path:
    return path(f"{PREVIEWS}/{Path(file).name}.png")


def converted_of(file: str) -> str:
    """The PDF that an office document was made into. It is kept as long as the document."""
    return f"{file}.pdf"


def free_space() -> int:
    return shutil.disk_usage(settings.SPOOL_DIR).free


def nearly_full() -> bool:
    return free_space() < settings.MIN_FREE_DISK


def require_space() -> None:
    if nearly_full():
        raise Busy(
            f"The server's disk is nearly full: less than {settings.MIN_FREE_DISK} bytes are free "
            "(PRINTSVC_MIN_FREE_DISK). Try again later."
        )


def bounded(chunks: Iterable[bytes]) -> Iterator[bytes]:
    room = settings.MAX_DOCUMENT_SIZE
    for chunk in chunks:
        if (room := room - len(chunk)) < 0:
            limit = f"{settings.MAX_DOCUMENT_SIZE} bytes (PRINTSVC_MAX_DOCUMENT_SIZE)"
            raise TooLarge(f"The document is larger than {limit}.")
        yield chunk


def store(chunks: Iterable[bytes]) -> Stored:
    """Write a document, leaving nothing behind on failure. It is durable only after `sync`."""
    file = f"{DOCUMENTS}/{secrets.token_hex(16)}"
    digest, size, next_check = hashlib.sha256(), 0, 0
    try:
        with open(_create(path(file)), "wb") as output:
            for chunk in bounded(chunks):
                size += len(chunk)
                if size >= next_check:
                    require_space()
                    next_check = size + _CHECK_DISK_EVERY
                digest.update(chunk)
                output.write(chunk)
    except BaseException:
        discard([file])
        raise
    return Stored(file, size, digest.hexdigest())


def _create(location: Path) -> int:
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    try:
        return os.open(location, flags, 0o600)
    except FileNotFoundError:
        location.parent.mkdir(mode=0o700, exist_ok=True)
        _fsync(settings.SPOOL_DIR)
        return os.open(location, flags, 0o600)


def sync(files: Iterable[str]) -> None:
    """Make files, and their names, survive a power cut."""
    global _documents_synced
    locations, asked = [path(file) for file in files], next(_moments)
    for location in locations:
        _fsync(location)
    for folder in {location.parent for location in locations}:
        if folder.name != DOCUMENTS:
            _fsync(folder)
            continue
        with _syncing:  # One sync of the folder serves every file that was made before it began.
            if _documents_synced < asked:
                began = next(_moments)
                _fsync(folder)
                _documents_synced = began


def _fsync(location: Path) -> None:
    descriptor = os.open(location, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def intact(file: str, size: int) -> bool:
    """False for a file that is gone or cut. Other faults of the disk may pass, so they are raised."""
    try:
        return bool(file) and path(file).stat().st_size == size
    except FileNotFoundError:
        return False


def discard(files: Iterable[str]) -> None:
    for file in files:
        for location in (path(file), path(converted_of(file)), preview_of(file)):
            with suppress(OSError):  # The clean-up of orphans tries again.
                location.unlink()


def new_work_folder(job_id: int) -> Path:
    """A fresh one each time, as a worker that lost its lease may still be writing to the last."""
    folder = path(f"{WORK}/{job_id}/{secrets.token_hex(8)}")
    folder.mkdir(parents=True)
    return folder


def discard_work(job_id: int) -> None:
    """Only the folders that exist now: by the time of the commit, another worker may be making the next."""
    parent = path(f"{WORK}/{job_id}")
    folders = list(parent.glob("*"))

    def remove() -> None:
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            parent.rmdir()

    transaction.on_commit(remove)
