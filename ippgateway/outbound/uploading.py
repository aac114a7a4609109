"""One document on its way to the printer: what is sent, and what is watched meanwhile."""

import copy
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

from django.db import Error as DatabaseError
from django.db import connections

from ippcaps.formats import PWG, URF
from ippcaps.printer.protocol import takes_gzip
from ippcodec import from_json
from ippgateway.outbound import devices, evidence
from ippgateway.outbound.client import Document, PrinterError, quirks
from ippgateway.outbound.client.uploads import CHUNK
from jobs import catalog, lifecycle
from jobs.delivery import conversion, drafts, outcomes
from jobs.delivery.drafts import Draft
from jobs.delivery.lease import Lease
from jobs.models import Delivery, Step
from jobs.states import PrinterState
from jobs.storage import spool
from jobs.storage.database import release_connection

_REPORT_EVERY = 1.0


class Upload:
    """With a `draft`, the document is streamed as it is made. Enter it around the request."""

    def __init__(self, lease: Lease, delivery: Delivery, draft: Draft | None) -> None:
        self.lease, self.delivery, self.draft = lease, delivery, draft
        # A PDF or a picture is compressed already.
        self._gzip = (
            delivery.format in (PWG, URF)
            and not delivery.failed_encoding
            and takes_gzip(catalog.device(lease.printer))
            and all(quirks.allows(lease.printer.quirks, way) for way in (quirks.CHUNKS, quirks.GZIP))
        )
        self._bytes_sent, self._reported = 0, time.monotonic()
        self._over, self._asking = threading.Event(), False
        self._report: evidence.Report | None = None

    def __enter__(self) -> Document:
        return Document(
            spool.path(self.delivery.file),
            self.delivery.format,
            self.lease.job.name,
            stream=self._stream if self.draft else None,
            gzip=self._gzip,
            before_start=self._note_cut,
            before_end=self._note_whole if self.delivery.cut_short else None,
        )

    def __exit__(self, *exception: object) -> None:
        self._over.set()

    @property
    def encoding(self) -> str:
        """How the document goes, by the name of the quirk that rules it out."""
        return quirks.GZIP if self._gzip else quirks.CHUNKS if self.draft else ""

    @property
    def in_pieces(self) -> bool:
        """Then it counts as cut until just before its end, whatever becomes of this process."""
        return self.draft is not None or (self.delivery.size or 0) > CHUNK

    @property
    def _impressions_sent(self) -> int | None:
        if self.draft is None:
            return None
        return self.draft.sides_in(self._bytes_sent) * from_json(self.delivery.attributes).first("copies", 1)

    def _stream(self) -> Iterator[bytes]:
        assert self.draft
        position = 0
        for piece in self.draft.read():
            position += len(piece)
            self._bytes_sent = max(self._bytes_sent, position)
            yield piece

    def _note_cut(self) -> None:
        """Again, where the printer read it all and then asked for a password or for TLS."""
        if self.in_pieces and not self.delivery.cut_short:
            self.lease.record(self.delivery, cut_short=True)

    def _note_whole(self) -> None:
        size = self.delivery.size
        while self.delivery.cut_short:
            try:
                with self.lease.writing():
                    if self.draft:
                        self._keep_draft(self.draft)
                    self.lease.record(self.delivery, cut_short=False)
            except DatabaseError:  # A short outage should not break an upload.
                if not self.lease.unexpired:
                    raise
                release_connection()
                self.delivery.cut_short, self.delivery.size = True, size
                time.sleep(0.2)
        if self.draft:
            drafts.forget(self.draft)

    def _keep_draft(self, draft: Draft) -> None:
        conversion.keep(draft, self.lease.deliveries)
        conversion.show(self.lease)

    def stopped(self, *, cut_short: bool = False) -> None:
        """The request ended with no answer, and the printer may have some of the document."""
        lease, delivery, draft = self.lease, self.delivery, self.draft
        with lease.writing():
            if delivery.step == Step.SENDING:
                cut_short |= delivery.cut_short
                lease.record(delivery, cut_short=cut_short, impressions_sent=self._impressions_sent)
            if draft and draft.error:
                self._keep_draft(draft)
                if delivery.failure:
                    outcomes.abort(lease, delivery.failure[:1], delivery.failure[1])

    def check(self) -> bool:
        """True while the printer has a reason not to read: no paper, say, or an earlier job of ours."""
        lease = self.lease
        lease.check()
        if time.monotonic() - self._reported >= _REPORT_EVERY:
            with suppress(DatabaseError):
                self._report_progress()
            release_connection()
            self._reported = time.monotonic()
        stopped = lease.printer_state == PrinterState.STOPPED
        return stopped or (lease.behind_another and lease.printer_state == PrinterState.PROCESSING)

    def _report_progress(self) -> None:
        lease, delivery = self.lease, self.delivery
        if not self._asking:
            self._asking = True
            threading.Thread(target=self._ask, name="progress", daemon=True).start()
        if report := self._report:
            outcomes.count(lease, delivery, report.impressions, report.sheets)
        if delivery.printed_some:
            outcomes.progress(lease, ["job-printing"], f"Printing on {lease.printer.name}.")
        elif (sent := self._impressions_sent) and lease.job.impressions:
            sent += sum(each.impressions or 0 for each in lease.deliveries if each.number < delivery.number)
            message = f"Sending side {sent} of {lease.job.impressions} to {lease.printer.name}."
            if message != lease.job.message:
                with lease.writing() as job:
                    lifecycle.note(job, message)

    def _ask(self) -> None:
        """A printer with little memory reads as it prints, so the upload lasts as long as the job.

        On a thread, and only until it fails, as some printers serve one connection at a time.
        """
        try:
            with devices.connected(copy.copy(self.lease.printer)) as client:
                while not self._over.is_set():
                    self._report = evidence.search(client, self.lease.job, self.delivery).report
                    self._over.wait(_REPORT_EVERY)
        except (PrinterError, DatabaseError):
            pass
        finally:
            connections.close_all()
