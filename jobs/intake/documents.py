"""Taking a document in: spool it, learn what it is, and refuse it early if it can never print."""

import hashlib
import logging
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from django.conf import settings

import printrender
from ippcaps import Offer
from ippcaps.formats import PDF, essence
from ippcodec.validity import clean_text
from jobs import slow_work
from jobs.catalog import QueueView
from jobs.errors import BadDocument, Busy, NotFound, NotPossible, Refusal, TooManyDocuments
from jobs.intake import compression, office
from jobs.models import Document, Job
from jobs.people.access import Actor
from jobs.storage import spool
from jobs.storage.database import release_connection
from printrender.formats import may_be_office
from printrender.office import warnings as conversion_warnings

_PREVIEW_TIMEOUT = 10.0  # A request is waiting for it.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Upload:
    chunks: Iterable[bytes]  # It may raise a Refusal.
    name: str = ""
    format: str = ""  # As declared. The content decides.
    compression: str = ""  # As declared.
    converted: Path | None = None  # The PDF that it was made into when it was kept.

    def content(self) -> Iterator[bytes]:
        return compression.unpacked(self.chunks, self.compression, raw=self.format.lower() == printrender.RAW)


def render_limits() -> printrender.Limits:
    return printrender.Limits(
        max_pages=settings.MAX_PAGES,
        timeout=settings.RENDER_TIMEOUT,
        memory=settings.RENDER_MEMORY,
        font_dirs=tuple(settings.FONT_DIRS),
        text_charsets=tuple(settings.TEXT_CHARSETS),
    )


def source(document: Document) -> printrender.Source:
    """What is printed."""
    path = spool.path(files_of(document)[-1])
    if office.is_converted(document):
        return printrender.Source(path, PDF, document.pages, conversion_warnings(path))
    return printrender.Source(path, document.format, document.pages)


def files_of(document: Document) -> list[str]:
    """As it was sent, and the PDF that an office document was made into."""
    return [document.file, *[spool.converted_of(document.file)] * office.is_converted(document)]


def intact(document: Document) -> bool:
    return spool.intact(document.file, document.size) and source(document).path.exists()


def require_count(count: int) -> None:
    if count > settings.MAX_DOCUMENTS:
        raise TooManyDocuments(
            f"A job holds at most {settings.MAX_DOCUMENTS} documents (PRINTSVC_MAX_DOCUMENTS)."
        )


def total_pages(documents: Iterable[Document]) -> int | None:
    counts = [document.pages for document in documents]
    return None if not counts or None in counts else sum(count or 0 for count in counts)


@contextmanager
def received(
    view: QueueView, uploads: Iterable[Upload], sender: Actor | None = None
) -> Iterator[list[Document]]:
    """Unsaved rows for documents that are safely on disk. Files of those that the caller did not save go.

    After an error other than a refusal the commit may have happened all the same, so the files of rows
    that were inserted stay, and the clean-up of orphans decides.
    """
    documents: list[Document] = []
    try:
        offer, person = view.offer, _person(sender)
        release_connection()
        try:
            for number, upload in enumerate(uploads, start=1):
                require_count(number)
                documents.append(_spooled(upload, number))
                documents[-1].sender = person if sender and (sender.user or sender.claimed_name) else None
                if upload.converted:
                    (pdf := spool.path(spool.converted_of(documents[-1].file))).touch(0o600)
                    shutil.copyfile(upload.converted, pdf)
                _examine(documents[-1], offer, person)
            spool.sync(file for document in documents for file in files_of(document))
        except OSError as error:
            log.error("Cannot spool a document: %s", error)
            raise Busy(f"The server cannot store the document ({error.strerror}). Try again later.") from None
        if any(map(office.is_converted, documents)):
            slow_work.require_client()
        yield documents
        for document in documents:
            if document.pk is None:
                office.set_aside(document, offer, person)
    except Refusal:
        for document in documents:
            office.set_aside(document, offer, person)
        spool.discard(document.file for document in documents)
        raise
    finally:
        spool.discard(document.file for document in documents if document.pk is None)


def _spooled(upload: Upload, number: int) -> Document:
    return Document(
        number=number,
        name=clean_text(upload.name),
        format_supplied=clean_text(upload.format),
        compression_supplied=upload.compression,
        **spool.store(upload.content())._asdict(),
    )


def _person(sender: Actor | None) -> str | None:
    """An account, or without one, a name at an address."""
    if sender is None or not (sender.user or sender.address):
        return None
    who = sender.user and sender.user.pk, sender.claimed_name, "" if sender.user else sender.address
    return hashlib.sha256(repr(who).encode()).hexdigest()


def _examine(document: Document, offer: Offer, person: str | None) -> None:
    location = spool.path(document.file)
    try:
        try:
            document.format = printrender.detect(
                location, document.format_supplied or None, offer.passthrough
            )
        except printrender.DocumentError:
            if not (offer.converted and may_be_office(location)):
                raise
            return office.convert(document, offer, render_limits(), person)
        if not offer.takes(document.format):
            raise printrender.DocumentError(
                "unsupported-document-format",
                f"This queue's printer takes nothing that {document.format} can be made into.",
            )
        found = printrender.inspect(location, document.format, render_limits(), owner=document.sender)
        document.pages = found.pages
    except printrender.DocumentError as error:
        raise BadDocument(
            error.reason, f"{document.name}: {error}" if document.name else str(error)
        ) from None


def require_formats(view: QueueView, documents: Iterable[Document]) -> None:
    for document in documents:
        if not view.offer.takes(source(document).format) or source(document).format in view.offer.converted:
            raise NotPossible(f"{view.queue.name} cannot print {document.format}.")


def reusable(job: Job) -> list[Document]:
    """An ended job's documents, to print again."""
    if not job.ended:
        raise NotPossible(f"Job {job.id} has not ended yet.")
    kept = list(job.documents.all())
    if not kept or not all(map(intact, kept)):
        raise NotPossible(f"The documents of job {job.id} are no longer kept.")
    return kept


def kept_file(document: Document) -> Path:
    if not intact(document):
        raise NotFound("The document is no longer kept.")
    return spool.path(document.file)


def has_preview(document: Document) -> bool:
    return bool(document.file) and essence(source(document).format) in printrender.FORMATS


def preview(document: Document) -> Path:
    """A PNG of the first page. It is kept as long as the document."""
    kept_file(document)
    target = spool.preview_of(document.file)
    if not target.exists():
        if not has_preview(document):
            raise NotFound("There is no preview for this format.")
        release_connection()
        draft = spool.path(f"{spool.INCOMING}/{secrets.token_hex(16)}.png")
        try:
            for folder in (target.parent, draft.parent):
                folder.mkdir(exist_ok=True)
            printrender.preview(source(document), draft, replace(render_limits(), timeout=_PREVIEW_TIMEOUT))
            draft.replace(target)
        except printrender.DocumentError as error:
            raise NotFound(f"There is no preview: {error}") from None
        except OSError as error:
            raise Busy(f"The server cannot store the preview ({error.strerror}).") from None
        finally:
            draft.unlink(missing_ok=True)
    return target


def job_preview(job: Job) -> Path:
    if (first := job.documents.first()) is None:
        raise NotFound("The job has no document yet.")
    return preview(first)
