"""Copying from a PDF without holding it in memory."""

import mmap
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO

import pikepdf
from pikepdf import Dictionary, Stream, String

from printrender.engine import progress
from printrender.engine.readers.pdf.objects import elements, entry, values

_NUMERIC = ("/Decode", "/Matrix", "/BBox", "/Rect", "/Widths", "/Coords", "/Domain", "/Range", "/C0", "/C1")
KEPT = 512  # Octets at each end of a long stream.
_CHUNK, _SHORTEST_HOLE = 1 << 20, 4 << 10
_NUMBER = re.compile(rb"-?\d+\.?\d*|-?\.\d+")


def left_on_disk(path: Path, *options: str) -> pikepdf.Pdf:
    """Streams copied from a file that pikepdf.open has opened are held in memory. Those of a job are not."""
    return pikepdf.Job(["qpdf", "--no-warn", *options, str(path), "-"]).create_pdf()


def if_sound(path: Path, pages: int) -> pikepdf.Pdf | None:
    """None if qpdf has a complaint, or does not find the pages that PDFium found."""
    with suppress(pikepdf.PdfError, pikepdf.PasswordError):
        document = left_on_disk(path, "--suppress-recovery")
        # qpdf has its complaints about an object only once it has parsed it.
        if len(document.pages) == pages and len(document.objects) and not document.get_warnings():
            return document
        document.close()
    return None


def repaired(source: BinaryIO, target: Path, pages: int) -> pikepdf.Pdf | None:
    """By qpdf, from a copy. None if it does not find the pages that PDFium found.

    qpdf takes minutes to search compressed data for objects, so the copy gets its images only afterwards.
    """
    with source, open(target, "wb") as file, suppress(pikepdf.PdfError, pikepdf.PasswordError):
        length = source.seek(0, os.SEEK_END)
        holes = list(long_streams(source))
        bounds = [0, *(bound for hole in holes for bound in hole), length]
        copy(source, file, zip(bounds[::2], bounds[1::2], strict=True))
        document = left_on_disk(target)
        copy(source, file, holes)
        if len(document.pages) == pages:
            for each in document.objects:
                _mend_numbers(each)
            return document
        document.close()
    return None


def long_streams(source: BinaryIO) -> Iterator[tuple[int, int]]:
    """Where their data starts and ends, but for its ends and those that hold objects."""
    start, position = None, 0
    while source.seek(position) >= 0 and (chunk := source.read(_CHUNK + len(b"stream") - 1)):
        for found in re.finditer(b"stream", chunk):
            at = position + found.start()
            source.seek(max(0, at - KEPT))
            before = source.read(min(at, KEPT))
            if start and at - start > _SHORTEST_HOLE and before.endswith(b"end"):
                yield start + KEPT, at - KEPT
            own = before.rpartition(b"obj")[2]
            opens = own.rstrip().endswith(b">>") and not re.search(b"/ObjStm|/XRef", own)
            start = at if opens else None
        position += _CHUNK
        progress.page_done()


def copy(source: BinaryIO, target: BinaryIO, spans: Iterable[tuple[int, int]], shift: int = 0) -> None:
    for start, end in spans:
        for at in range(start, end, _CHUNK):
            source.seek(at)
            target.seek(at + shift)
            target.write(source.read(min(_CHUNK, end - at)))
            progress.page_done()
    target.flush()


def _mend_numbers(holder: Any) -> None:
    """qpdf takes a sloppy number, such as 0.00-0, for a string or for nothing. PDFium reads what it can."""
    holder = holder.stream_dict if isinstance(holder, Stream) else holder
    if not isinstance(holder, Dictionary):
        return
    for array in (entry(holder, key) for key in _NUMERIC):
        for position, item in enumerate(elements(array)):
            if item is None or isinstance(item, String):
                start = _NUMBER.match(b"" if item is None else bytes(item))
                array[position] = Decimal(start[0].decode()) if start else 0
    for inner in values(holder):
        if isinstance(inner, Dictionary) and not inner.is_indirect:
            _mend_numbers(inner)


def simplified(document: pikepdf.Pdf, target: Path) -> Path:
    """Closes it, after writing it unencrypted with its streams as they are."""
    with document, open(target, "wb") as file:
        document.save(
            file,
            object_stream_mode=pikepdf.ObjectStreamMode.disable,
            stream_decode_level=pikepdf.StreamDecodeLevel.none,
            compress_streams=False,
            fix_metadata_version=False,
            progress=lambda _: progress.page_done(),
        )
    return target


def require_room(size: int) -> None:
    """For a file that PDFium is to write afresh. It leaves out, without a word, images that do not fit."""
    try:
        mmap.mmap(-1, size + size // 4).close()
    except OSError:
        raise MemoryError from None
