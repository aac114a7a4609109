"""Making an office document's PDF, once, before its job is accepted. From then on the PDF is what counts."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from django.conf import settings

import printrender
from ippcaps import Offer
from ippcaps.formats import OFFICE
from jobs import slow_work
from jobs.models import Document
from jobs.storage import spool
from printrender import office

_turns = slow_work.Turns(
    min(settings.RENDER_PROCESSES, os.cpu_count() or 1),
    patience=40,  # Clients built on libcups give up on an answer after a minute.
    refusal="The server is busy converting other office documents. Try again shortly, or print a PDF.",
)


def is_converted(document: Document) -> bool:
    """One that has no count of pages goes unread to a printer that lists its format."""
    return document.format in OFFICE and document.pages is not None


def convert(document: Document, offer: Offer, limits: printrender.Limits, person: str | None) -> None:
    """Unless its PDF has been made already. Sets its format and its pages."""
    path, pdf = spool.path(document.file), spool.path(spool.converted_of(document.file))
    if person and not pdf.exists():
        with suppress(FileNotFoundError):
            _set_aside_as(document, offer, person).replace(pdf)
    if pdf.exists():
        document.format, document.pages = office.recall(path, pdf, limits)
        return
    (scratch := spool.path(spool.INCOMING)).mkdir(exist_ok=True)
    with _turns.take():
        try:
            document.format, document.pages = office.convert(
                path, pdf, scratch, limits, letter=_letter(offer)
            )
        except printrender.DocumentError:
            spool.require_space()  # LibreOffice does not say why it wrote nothing.
            raise


def set_aside(document: Document, offer: Offer, person: str | None) -> None:
    """After a preview or a refusal, for the job that follows. The clean-up of orphans takes what is left."""
    if person and is_converted(document):
        with suppress(OSError):
            spool.path(spool.converted_of(document.file)).replace(_set_aside_as(document, offer, person))


def _set_aside_as(document: Document, offer: Offer, person: str) -> Path:
    name = hashlib.sha256(repr((person, document.sha256, _letter(offer))).encode()).hexdigest()
    return spool.path(f"{spool.INCOMING}/{name}.pdf")


def _letter(offer: Offer) -> bool:
    return str(offer.attributes.first("media-default", "")).startswith("na_")
