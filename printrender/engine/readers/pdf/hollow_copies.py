"""Having PDFium repair a large PDF. It would hold every stream in memory, so it gets a copy without them."""

import os
import re
import secrets
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import pikepdf
import pypdfium2 as pdfium

from printrender.engine.readers.pdf import large_files
from printrender.engine.readers.pdf.files import save

_END = b"endstream"
_LONGEST_STUB = 4 * large_files.KEPT


def repair(source: BinaryIO, hollow: Path, target: Path) -> None:
    """The source must not be encrypted."""
    token = secrets.token_hex(8).encode()
    with source:
        _hollow_out(source, hollow, token)
        with closing(pdfium.PdfDocument(hollow)) as document:
            save(document, target)
        _fill(target, source, re.compile(rb"(.*)%s (\d+) (\d+)" % token, re.DOTALL))


def _hollow_out(source: BinaryIO, target: Path, token: bytes) -> None:
    """Every object keeps its place. A long stream ends early, with a note of where the rest of it is."""
    with open(target, "wb") as file:
        done = 0
        for start, end in list(large_files.long_streams(source)):
            end += large_files.KEPT - len(b"end")
            large_files.copy(source, file, [(done, start)])
            file.write(b"%s %d %d\n%s\nendobj\n" % (token, start, end, _END))
            done = end + len(_END)
        large_files.copy(source, file, [(done, source.seek(0, os.SEEK_END))])


def _fill(path: Path, source: BinaryIO, stub: re.Pattern[bytes]) -> None:
    """Append the whole streams, as an update. ISO 32000-1 7.5.6."""
    with pikepdf.open(path) as document, open(path, "r+b") as file:
        file.seek(-64, os.SEEK_END)
        document.trailer.Prev, table = int(file.read().split()[-2]), [b"0 1\n0000000000 65535 f \n"]
        for each in document.objects:
            if isinstance(each, pikepdf.Stream) and (found := _as_stub(each, stub)):
                head, start, end = found[1], int(found[2]), int(found[3])
                entries = {**dict(each.stream_dict.items()), "/Length": len(head) + end - start}
                table.append(b"%d 1\n%010d %05d n \n" % (each.objgen[0], file.tell(), each.objgen[1]))
                file.write(b"%d %d obj\n%s" % (*each.objgen, pikepdf.Dictionary(entries).unparse()))
                file.write(b"\nstream\n%s" % head)
                large_files.copy(source, file, [(start, end)], shift=file.tell() - start)
                file.write(b"\n%s\nendobj\n" % _END)
        ending = b"".join(table), document.trailer.unparse(), file.tell()
        file.write(b"xref\n%strailer\n%s\nstartxref\n%d\n%%%%EOF\n" % ending)


def _as_stub(stream: Any, stub: re.Pattern[bytes]) -> re.Match[bytes] | None:
    data = stream.read_raw_bytes()[:_LONGEST_STUB]
    with suppress(zlib.error):  # PDFium has deflated those that had no filter.
        if found := stub.fullmatch(zlib.decompress(data)):
            del stream.Filter
            return found
    return stub.fullmatch(data)
