"""A printer's row and the client for it: connecting, asking how it is, and recording the answer."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

import ippcaps
from ippcodec import Attributes
from ippgateway.outbound.client import (
    CertificateChanged,
    CredentialsRefused,
    Endpoint,
    PrinterClient,
    PrinterError,
    TlsFailed,
)
from jobs import catalog
from jobs.catalog import QueueView
from jobs.errors import Busy, NotPossible
from jobs.fleet import printer_health
from jobs.models import Printer
from jobs.storage.database import release_connection

_READ_ALL_EVERY = timedelta(minutes=15)

_asking: set[int] = set()
# Dead printers each hold a thread until their time-out. They get only so many, and healthy ones their own.
_lanes = {True: threading.Semaphore(32), False: threading.Semaphore(24)}


def client_for(endpoint: Endpoint) -> PrinterClient:
    return PrinterClient(
        endpoint,
        timeout=settings.PRINTER_TIMEOUT,
        upload_timeout=settings.UPLOAD_TIMEOUT,
        max_reply=settings.MAX_REPLY_SIZE,
    )


@contextmanager
def connected(printer: Printer) -> Iterator[PrinterClient]:
    """A client for the printer. What it learns, such as the certificate, is kept afterwards."""
    endpoint = Endpoint(
        printer.uri,
        username=printer.username,
        password=printer.password,
        proxy=printer.proxy,
        certificate=printer.certificate,
        legacy_tls=printer.legacy_tls,
        quirks=dict(printer.quirks),
    )
    release_connection()
    try:
        yield client_for(endpoint)
    finally:
        printer_health.learned(printer, endpoint.certificate, endpoint.quirks)


def note_failure(printer: Printer, error: PrinterError) -> None:
    if isinstance(error, CertificateChanged):
        printer_health.failed(
            printer.id, "printsvc-certificate-changed", str(error), offered_certificate=error.fingerprint
        )
    elif isinstance(error, CredentialsRefused):
        printer_health.failed(printer.id, "printsvc-credentials-refused", str(error))
    elif isinstance(error, TlsFailed):
        printer_health.failed(printer.id, "printsvc-tls-failed", str(error))
    else:
        printer_health.failed(printer.id, "offline-report", str(error))


def ask(printer: Printer, *, whole: bool = False) -> tuple[Printer, Attributes]:
    """Ask for its status, and record the answer or the failure. Gives the row as it is afterwards."""
    try:
        with connected(printer) as client:
            reply = client.attributes() if whole else client.status(ippcaps.STATUS_NAMES)
    except PrinterError as error:
        note_failure(printer, error)
        raise
    return printer_health.answered(printer, reply, whole=whole), reply


def refresh(printer_id: int) -> None:
    """In the background. A printer that is skipped comes due again by itself."""
    printer = Printer.objects.filter(id=printer_id).first()
    if printer is None or printer_id in _asking or not _lanes[printer.reachable].acquire(blocking=False):
        return
    _asking.add(printer_id)
    try:
        read_at = printer.attributes_read_at
        ask(
            printer,
            whole=not printer.reachable or read_at is None or timezone.now() - read_at > _READ_ALL_EVERY,
        )
    except PrinterError:
        pass  # It is now the printer's recorded condition.
    finally:
        _asking.discard(printer_id)
        _lanes[printer.reachable].release()


def identify(view: QueueView, actions: Sequence[str], message: str = "") -> None:
    """Have the device that speaks for a queue flash, beep or show a message."""
    if view.printer is None:
        raise NotPossible(f"{view.queue.name} has no printer.")
    identify_printer(view.printer, actions, message)


def identify_printer(printer: Printer, actions: Sequence[str], message: str) -> None:
    if not catalog.device(printer).all("identify-actions-supported"):
        raise NotPossible(f"{printer.name} cannot identify itself.")
    try:
        with connected(printer) as client:
            client.identify(actions, message)
    except PrinterError as error:
        raise Busy(str(error)) from None
