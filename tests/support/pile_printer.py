"""A printer that takes time and has a tray, a spool, margins and a stapler. It reports the pile."""

import functools
import threading
import time
import uuid
import zlib
from collections import deque

import pikepdf

from ippcodec import Attributes, GroupTag, Operation, Resolution, Status, media
from ippgateway.demo_printer import description
from tests.support import fake_printer
from tests.support.fake_printer import ABORTED, CANCELED, COMPLETED, PENDING, PROCESSING, UPLOADS, FakePrinter
from tests.support.pile import Pile
from tests.support.pile_pages import PWG, pages
from tests.support.pile_sheets import EDGES, Press

A4, LETTER = "iso_a4_210x297mm", "na_letter_8.5x11in"
STAPLE = 20  # At the top left. CUPS 2.4 offers no staple that has no place.
_WINDOW_BITS = {"gzip": 31, "deflate": -15}


def described(*formats, face_up=False, stapler=False, margin=4.23, paper=(A4, LETTER), dpi=100, **changes):
    """A colour duplex printer's attributes. It takes PWG raster unless `formats` says otherwise.

    `margin` is in mm. All `paper` is loaded, and the first is the default. Further keywords are attributes,
    with underscores for hyphens. None takes one away.
    """
    attributes, formats = description(f"ipp://127.0.0.1/{uuid.uuid4()}"), list(formats or [PWG])
    margins = {f"media-{edge}-margin": round(margin * 100) for edge in EDGES}
    sizes = [dict(zip(("x-dimension", "y-dimension"), media.media_size(n), strict=True)) for n in paper]
    kinds = [{"media-size": size, **margins} for size in sizes]
    trays = [f"tray-{number}" for number in range(1, len(paper) + 1)]
    loaded = [
        kind | {"media-source": t, "media-type": "stationery"} for kind, t in zip(kinds, trays, strict=True)
    ]
    stacking = b"lastToFirst;pagedelivery=faceUp" if face_up else b"firstToLast;pagedelivery=faceDown"
    choices = {
        "document-format": formats,
        "media": list(paper),
        "output-bin": ["face-up" if face_up else "face-down"],
        "finishings": [3, *[STAPLE] * stapler],
        "printer-resolution": [Resolution(dpi, dpi, 3)],
    }
    values = {
        **{f"{name}-supported": listed for name, listed in choices.items()},
        **{f"{name}-default": listed[0] for name, listed in choices.items()},
        **{f"{name}-supported": width for name, width in margins.items()},
        "media-ready": list(paper),
        "media-source-supported": trays,
        "media-size-supported": sizes,
        "media-col-default": loaded[0],
        "media-col-ready": loaded,
        "media-col-database": kinds,
        "printer-output-tray": b"type=unRemovableBin;maxcapacity=-2;remaining=-2;status=0;name=Tray;"
        b"stackingorder=%s;" % stacking,
        "pwg-raster-document-resolution-supported": Resolution(dpi, dpi, 3),
        "urf-supported": ["V1.4", "W8", "SRGB24", f"RS{dpi}", "DM1"],
        **{name.replace("_", "-"): value for name, value in changes.items()},
    }
    for name in values:
        attributes.remove(name)
    return Attributes([*attributes, *Attributes.of({n: v for n, v in values.items() if v is not None})])


class Door(fake_printer.Door):
    def message(self):
        request, body = super().message()
        self.printer.admitted.job = None
        return request, self._read(request, body) if request.code in UPLOADS else body

    def _read(self, request, body):
        """A generator, so that it runs only once the request has been admitted."""
        if job := self.printer.admitted.job:
            asked = request.group(GroupTag.OPERATION)
            yield self.printer.read(job, asked.first("document-format"), body, asked.first("compression"))
        yield from body


class PilePrinter(FakePrinter):
    """`attributes` is from `described`, or a capture's path.

    `pace` is seconds for a side. `spool` is how many jobs it holds, with the one that is printing: to one
    more it answers busy. It draws PDFs at `dpi`. FakePrinter's switches and faults work too.
    """

    def __init__(self, attributes=None, *, pace=0, spool=2, dpi=100, **switches):
        self.pace, self.spool, self.dpi = pace, spool, dpi
        self.tray, self.admitted, self._free_at = [], threading.local(), 0
        super().__init__(described() if attributes is None else attributes, **switches)

    def on(self):
        super().on()
        self.server.RequestHandlerClass = functools.partial(Door, self)

    def pile(self):
        """What lies in the tray."""
        with self.lock:
            self.advance()
            return Pile.picked_up(self.tray)

    def take_pile(self):
        with self.lock:
            pile, self.tray = self.pile(), []
            return pile

    def timeline(self):
        """Each side in the tray, in the order of printing. It has the times `arrived` and `printed`."""
        return sorted((side for side in self.pile().sides if side.printed), key=lambda side: side.printed)

    def new_job(self, *arguments):
        job = super().new_job(*arguments)
        job.waiting, job.sheets = deque(), 0
        return job

    def admit(self, request):
        with self.lock:
            self.advance()
            full = sum(job.state < CANCELED for job in self.jobs.values()) >= self.spool
            if full and request.code in (Operation.PRINT_JOB, Operation.CREATE_JOB):
                return Status.BUSY, None
            status, self.admitted.job = super().admit(request)
            return status, self.admitted.job

    def read(self, job, format, body, compression=None):
        """Prints while the document arrives, and gives it as it came."""
        received, limit = [], self.attributes.first("job-k-octets-supported")
        inflate = (
            zlib.decompressobj(_WINDOW_BITS[compression]).decompress if compression in _WINDOW_BITS else bytes
        )

        def chunks():
            size = 0
            for chunk in body:
                received.append(chunk)
                size += len(chunk := inflate(chunk))
                if limit and 0 < limit.upper * 1024 < size:
                    raise OverflowError
                yield chunk

        job.format = format
        try:
            for sheet in Press(self.attributes, job, self.dpi).sheets(pages(format, chunks())):
                with self.lock:
                    job.waiting.append(sheet)
                    self.advance()
        except OverflowError:
            self.end(job, ABORTED, "document-unprintable-error")
        except (ValueError, pikepdf.PdfError):
            self.end(job, ABORTED, "document-format-error")
        return b"".join(received)

    def carry_out(self, request, job, document):
        with self.lock:
            if request.code in UPLOADS and job.document is None:
                job.document = document  # Though it may be printing already.
            return super().carry_out(request, job, document)

    def advance(self):
        with self.lock:
            now = time.monotonic()
            for job in [job for job in self.jobs.values() if job.state in (PENDING, PROCESSING)]:
                if job.state == PENDING and not job.waiting and job.document is None:
                    continue
                if job.state == PENDING and not self.reasons:
                    job.state, job.reason, job.began = PROCESSING, "job-printing", self.up_time()
                if self.reasons or self.hold:
                    self._free_at = now
                    return
                while job.waiting and self._print(job.waiting[0], now):
                    self.tray.append(job.waiting.popleft())
                    job.sheets += 1
                if job.waiting or job.document is None:
                    return
                self.printed.append(job)
                self.end(job, COMPLETED, "job-completed-successfully")

    def _print(self, sheet, now):
        """Whether it is out by now. Times are worked out, so they do not depend on when this is called."""
        sides = (side for side in (sheet.front, sheet.back) if side and side.arrived and not side.printed)
        for side in sorted(sides, key=lambda side: side.arrived):
            if (done := max(self._free_at, side.arrived) + self.pace) > now:
                return False
            side.printed = self._free_at = done
            sheet.job.impressions += 1
        return True

    def describe_job(self, job):
        attributes = super().describe_job(job)
        attributes.put("job-media-sheets-completed", job.sheets)
        return attributes
