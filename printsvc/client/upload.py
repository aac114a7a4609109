"""A multipart body that is read from disk as it is sent, and can be sent again."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO, NamedTuple
from urllib.parse import quote

from printsvc.client.errors import Failure

STANDARD_INPUT = "-"
_CHUNK = 256 << 10


class Document(NamedTuple):
    name: str
    file: IO[bytes]
    start: int
    size: int

    def chunks(self) -> Iterator[bytes]:
        try:
            self.file.seek(self.start)
            left = self.size
            while left and (chunk := self.file.read(min(left, _CHUNK))):
                left -= len(chunk)
                yield chunk
            if left or self.file.read(1):
                raise Failure(f"{self.name} changed while it was being sent.")
        except OSError as error:  # Not to be taken for the network's.
            raise Failure(f"Cannot read {self.name}: {error.strerror}.") from None


def open_document(path: str, files: ExitStack) -> Document:
    piped = path == STANDARD_INPUT
    name = "standard input" if piped else path
    try:
        file: IO[bytes] = sys.stdin.buffer if piped else files.enter_context(open(path, "rb"))  # noqa: SIM115
        status = os.fstat(file.fileno())
        if not (stat.S_ISREG(status.st_mode) and status.st_blocks):
            # A pipe can be read only once, and a file under /proc does not know its size.
            source, file = file, files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(source, file)
            file.seek(0)
        start = file.tell()
        return Document(os.path.basename(name), file, start, file.seek(0, os.SEEK_END) - start)
    except OSError as error:
        raise Failure(f"Cannot read {name}: {error.strerror}.") from None


class Upload:
    def __init__(
        self, fields: dict[str, str], documents: list[Document], report: Callable[[int, int], None]
    ) -> None:
        """`report` hears how many bytes are sent, and of how many."""
        boundary = os.urandom(16).hex()
        start = f"\r\n--{boundary}\r\nContent-Disposition: form-data; name="
        self._parts: list[bytes | Document] = [
            f'{start}"{name}"\r\n\r\n{value}'.encode(errors="replace") for name, value in fields.items()
        ]
        for document in documents:
            name = quote(
                document.name.replace("\\", "_"), errors="replace"
            )  # Or it counts as a folder's end.
            self._parts += [f"{start}\"document\"; filename*=UTF-8''{name}\r\n\r\n".encode(), document]
        self._parts.append(f"\r\n--{boundary}--\r\n".encode())
        self._size = sum(len(part) if isinstance(part, bytes) else part.size for part in self._parts)
        self._report = report
        self.ended = False  # Until some try gets to the last part, the server cannot have made a job.
        self.headers = {
            "Content-Type": f"multipart/form-data; boundary={boundary}",
            "Content-Length": str(self._size),
        }

    def __iter__(self) -> Iterator[bytes]:
        sent = 0
        for part in self._parts:
            self.ended |= part is self._parts[-1]
            for chunk in [part] if isinstance(part, bytes) else part.chunks():
                yield chunk
                sent += len(chunk)
                self._report(sent, self._size)
