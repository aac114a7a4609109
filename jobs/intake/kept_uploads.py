"""Documents that wait, already examined, while their owner looks at previews and chooses options.

Each is a folder among the spool's incoming files, with no row: the clean-up of orphans takes it once it
has been left alone for an hour, and no backup has it.
"""

import json
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from django.conf import settings

from jobs import catalog
from jobs.errors import Busy, NotFound
from jobs.intake import documents
from jobs.intake.documents import Upload
from jobs.models import Document
from jobs.people import access
from jobs.people.access import Actor
from jobs.storage import retention, spool

_FACTS = ("name", "format", "format_supplied", "size", "sha256", "pages")
_JOBS = 2  # A person may keep as much as this many of the largest jobs.


class Gone(NotFound):
    pass


def keep(actor: Actor, queue: str, upload: Upload) -> tuple[str, Document]:
    """Its id, and what it is. `queue` decides which formats are taken, but it may be printed on any."""
    view, upload_id = catalog.by_name(queue), secrets.token_hex(16)
    access.require_print(actor, view)
    folder = _folder(actor, upload_id)
    with documents.received(view, [upload], actor) as (document,):
        try:
            folder.mkdir(mode=0o700, parents=True)
            for file in documents.files_of(document):
                shutil.move(spool.path(file), folder / f"document{Path(file).suffix}")
            (folder / "facts").write_text(json.dumps({name: getattr(document, name) for name in _FACTS}))
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise Busy(f"The server cannot keep the document ({error.strerror}). Try again later.") from None
    _make_room(actor, folder)
    return upload_id, find(actor, upload_id)


def find(actor: Actor, upload_id: str, number: int = 1) -> Document:
    """An unsaved row. Each use begins its hour anew."""
    folder = _folder(actor, upload_id)
    with suppress(FileNotFoundError, ValueError):
        if time.time() - folder.stat().st_mtime < retention.ORPHAN_AGE:
            facts = json.loads((folder / "facts").read_text())
            if documents.intact(found := Document(number=number, file=_file(folder), **facts)):
                os.utime(folder)
                return found
    raise _gone()


def find_all(actor: Actor, upload_ids: list[str]) -> list[Document]:
    documents.require_count(len(upload_ids))
    return [find(actor, upload_id, number) for number, upload_id in enumerate(upload_ids, start=1)]


def to_submit(actor: Actor, upload_ids: list[str]) -> list[Upload]:
    """They stay, so that a submission can be tried again."""
    return list(map(_as_upload, find_all(actor, upload_ids)))


def discard(actor: Actor, upload_id: str) -> None:
    shutil.rmtree(_folder(actor, upload_id), ignore_errors=True)


def _as_upload(document: Document) -> Upload:
    def chunks() -> Iterator[bytes]:
        try:
            with open(spool.path(document.file), "rb") as file:
                while chunk := file.read(1 << 20):
                    yield chunk
        except FileNotFoundError:
            raise _gone() from None

    converted = [spool.path(file) for file in documents.files_of(document)[1:]]
    return Upload(chunks(), document.name, document.format_supplied, converted=next(iter(converted), None))


def _gone() -> Gone:
    return Gone("There is no such upload, or it is no longer kept. Upload the document again.")


def _prefix(actor: Actor) -> str:
    access.require(actor, access.Role.MEMBER)
    return f"upload-{actor.user and actor.user.pk}-"


def _folder(actor: Actor, upload_id: str) -> Path:
    if not re.fullmatch("[0-9a-f]{32}", upload_id):
        raise _gone()
    return spool.path(spool.INCOMING) / f"{_prefix(actor)}{upload_id}"


def _file(folder: Path) -> str:
    return spool.name_of(folder / "document")


def _make_room(actor: Actor, newest: Path) -> None:
    """Those that the person has left alone for longest go first."""
    theirs = []
    for folder in newest.parent.glob(f"{_prefix(actor)}*"):
        with suppress(FileNotFoundError):
            size = sum(file.stat().st_size for file in folder.iterdir())
            theirs.append((folder == newest, folder.stat().st_mtime_ns, size, folder))
    room = _JOBS * settings.MAX_DOCUMENT_SIZE
    for count, (is_newest, _, size, folder) in enumerate(sorted(theirs, reverse=True), start=1):
        room -= size
        if not is_newest and (room < 0 or count > _JOBS * settings.MAX_DOCUMENTS):
            shutil.rmtree(folder, ignore_errors=True)
