"""A printer's row and the client for it: connecting, asking how it is, and recording the answer."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

import ippcaps
from ippcaps import identity
from ippcaps.identity import Identity
from ippcodec import Attributes
from ippgateway.discovery import browsing
from ippgateway.outbound.client import (
    CertificateChanged,
    CredentialsRefused,
    Endpoint,
    PrinterClient,
    PrinterError,
    Refused,
    TlsFailed,
)
from jobs import catalog
from jobs.catalog import QueueView
from jobs.errors import Busy, NotPossible
from jobs.fleet import identities, printer_health, printers
from jobs.models import Printer
from jobs.storage.database import release_connection

_READ_ALL_EVERY = timedelta(minutes=15)
_MARKED = re.compile(r"#[0-9]+-[0-9a-f]{6}")  # The name of a job of ours.

_asking: set[int] = set()
# Dead printers each hold a thread until their time-out. They get only so many, and healthy ones their own.
_lanes = {True: threading.Semaphore(32), False: threading.Semaphore(24)}


class WrongDevice(PrinterError):
    def __init__(self, seen: Identity) -> None:
        model = f" ({seen.make_and_model})" if seen.make_and_model else ""
        super().__init__(f"Another device{model} answers at the printer's address.")
        self.seen = seen


class DeviceClient(PrinterClient):
    """Raises WrongDevice in place of a stranger's account of itself, or of a job."""

    def __init__(self, endpoint: Endpoint, known: Identity) -> None:
        super().__init__(
            endpoint,
            timeout=settings.PRINTER_TIMEOUT,
            upload_timeout=settings.UPLOAD_TIMEOUT,
            max_reply=settings.MAX_REPLY_SIZE,
        )
        self.known, self.checked, self.met_stranger = known, not any(known), False

    def describe(self, names: Sequence[str] | None = None) -> Attributes:
        """The status attributes that are named, or all that it has."""
        reply = self.status(names) if names else self.attributes()
        seen = Identity.of(reply)
        if names and not self.known.may_be(seen):  # Some printers give an attribute only among "all".
            seen = Identity.of(self.status(["all"]))
        if not self.known.may_be(seen):
            self.met_stranger = True
            raise WrongDevice(seen)
        self.checked = True
        return reply

    def job(self, job_id: int, user: str) -> Attributes | None:
        """A marker in the name shows whose job it is. Any other answer might be a stranger's."""
        try:
            found = super().job(job_id, user)
        except Refused:
            self._check()
            raise
        if not (found and _MARKED.search(str(found.first("job-name")))):
            self._check()
        return found

    def jobs(self, user: str, which: str) -> list[Attributes]:
        self._check()
        return super().jobs(user, which)

    def _check(self) -> None:
        if not self.checked:
            with suppress(Refused):
                self.describe(identity.NAMES)


def client_for(printer: Printer, uri: str, known: Identity) -> DeviceClient:
    endpoint = Endpoint(
        uri,
        username=printer.username,
        password=printer.password,
        proxy=printer.proxy,
        certificate=printer.certificate,
        legacy_tls=printer.legacy_tls,
        quirks=dict(printer.quirks),
    )
    release_connection()
    return DeviceClient(endpoint, known)


@contextmanager
def connected(printer: Printer) -> Iterator[DeviceClient]:
    """A client for the printer. What it learns, such as the certificate, is kept afterwards."""
    client = client_for(printer, printer.uri, identities.of(printer))
    try:
        yield client
    finally:
        if not client.met_stranger:
            printer_health.learned(printer, client.endpoint.certificate, client.endpoint.quirks)


def note_failure(printer: Printer, error: PrinterError) -> None:
    if isinstance(error, CertificateChanged):
        printer_health.failed(
            printer, "printsvc-certificate-changed", str(error), offered_certificate=error.fingerprint
        )
    elif isinstance(error, WrongDevice):
        printer_health.failed(printer, "printsvc-device-changed", str(error), offered_device=error.seen)
    elif isinstance(error, CredentialsRefused):
        printer_health.failed(printer, "printsvc-credentials-refused", str(error))
    elif isinstance(error, TlsFailed):
        printer_health.failed(printer, "printsvc-tls-failed", str(error))
    else:
        printer_health.failed(printer, "offline-report", str(error))


def ask(printer: Printer, *, whole: bool = False) -> tuple[Printer, Attributes]:
    """Ask for its status, and record the answer or the failure. Gives the row as it is afterwards."""
    try:
        with connected(printer) as client:
            reply = client.describe(None if whole else ippcaps.STATUS_NAMES)
    except PrinterError as error:
        note_failure(printer, error)
        raise
    return printer_health.answered(printer, reply, whole=whole), reply


def find_again(printer: Printer) -> None:
    """Follow a printer that is lost to where DNS-SD announces its UUID, if it answers there as itself."""
    known = identities.of(printer)
    # Anyone can announce a UUID, and only a pinned certificate would keep a password from them.
    if not known.uuid or printer.proxy or (printer.password and not printer.certificate):
        return
    for uri in browsing.other_addresses(printer.uri, known.uuid):
        with suppress(PrinterError):
            reply = client_for(printer, uri, known).describe()
            if known.is_surely(Identity.of(reply)) and printers.moved(printer, uri):
                printer_health.answered(printer, reply, whole=True)
                return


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
        if not printer.reachable:  # One failure may be a passing one.
            find_again(printer)
    finally:
        _asking.discard(printer_id)
        _lanes[printer.reachable].release()


def identify(view: QueueView, actions: Sequence[str], message: str = "") -> None:
    """Have the device that speaks for a queue flash, beep or show a message."""
    if view.printer is None:
        raise NotPossible(f"{view.queue.name} has no printer.")
    identify_printer(view.printer, actions, message)


def identify_printer(printer: Printer, actions: Sequence[str], message: str) -> None:
    if not ippcaps.Device(catalog.device(printer)).identifies:
        raise NotPossible(f"{printer.name} cannot identify itself.")
    try:
        with connected(printer) as client:
            client.identify(actions, message)
    except PrinterError as error:
        raise Busy(str(error)) from None
