"""A request's body: capped, in memory while small, and then in a file that has no name."""

import contextlib
import errno
import io
import logging
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import IO

from django.conf import settings

from printsvc.server.pool import Pool
from printsvc.server.refusals import IPP, Refusal

IN_MEMORY = 256 * 1024
_START = 4096  # Kept at hand. It holds the attributes of a Send-Document.

log = logging.getLogger(__name__)


def _limit(media_type: str) -> tuple[str, int]:
    if media_type == IPP or media_type.startswith("multipart/"):
        return "MAX_DOCUMENT_SIZE", settings.MAX_ATTRIBUTES_SIZE
    if media_type == "application/json" or media_type.endswith("+json"):
        return "MAX_JSON_SIZE", 0
    return "MAX_ATTRIBUTES_SIZE", 0


class Body:
    def __init__(self, media_type: str, announced: int) -> None:
        self.size = 0
        self.start = b""
        self.refusal: Refusal | None = None
        self.refused_at = 0.0
        self.writing = False
        self._announced = announced
        self._buffer = bytearray()
        self._file: IO[bytes] | None = None
        self._closed = False
        self._setting, allowance = _limit(media_type)
        self._cap = getattr(settings, self._setting) + allowance
        if announced > self._cap:
            self._too_large()

    @property
    def backed_up(self) -> bool:
        return len(self._buffer) > 2 * IN_MEMORY and not self.refusal

    def add(self, data: bytes) -> None:
        self.start += data[: _START - len(self.start)]
        if self.refusal:
            return
        self.size += len(data)
        if self.size > self._cap:
            self._too_large()
        else:
            self._buffer += data

    def spool(self, disk: Pool, complete: bool, then: Callable[[], None]) -> None:
        """Start a write if one is due. `then` is called when it has ended."""
        if self.writing or self.refusal:
            return
        if len(self._buffer) > IN_MEMORY or (complete and self._file and self._buffer):
            data, self._buffer, self.writing = self._buffer, bytearray(), True
            disk.submit(partial(self._write, data), partial(self._written, disk, then))

    def open(self) -> IO[bytes]:
        if self._file is None:
            return io.BytesIO(self._buffer)
        self._file.seek(0)
        return self._file

    def close(self, disk: Pool) -> None:
        self._closed = True
        if self._file and not self.writing:
            disk.submit(self._discard)  # Freeing a gigabyte takes a while.

    def _discard(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()

    def _too_large(self) -> None:
        limit = getattr(settings, self._setting)
        self._refuse(Refusal(413, f"The request is too large: PRINTSVC_{self._setting} is {limit} bytes."))

    def _refuse(self, refusal: Refusal) -> None:
        self.refusal, self.refused_at = refusal, monotonic()

    def _write(self, data: bytearray) -> Refusal | bool:
        folder = settings.FILE_UPLOAD_TEMP_DIR
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
            to_come = max(len(data), self._announced - self._file.tell())
            if shutil.disk_usage(folder).free - to_come < settings.MIN_FREE_DISK:
                return Refusal(503, "The server's free disk would fall below PRINTSVC_MIN_FREE_DISK.")
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            log.error("Cannot store an upload in %s: %s", folder, error)
            hint = " See PRINTSVC_MIN_FREE_DISK." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
            return Refusal(503, f"Cannot store the request: {error.strerror}.{hint}")
        return True

    def _written(self, disk: Pool, then: Callable[[], None], outcome: Refusal | bool | None) -> None:
        self.writing = False
        if outcome is not True:
            self._refuse(outcome or Refusal(500, "The server failed to store the request."))
        if self._closed:
            self.close(disk)
        else:
            then()
