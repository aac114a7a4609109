"""Copying from a PDF without holding it in memory."""

import mmap
import re
import shutil
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO

import pikepdf
from pikepdf import Dictionary, Stream, String

from printrender.engine import progress
from printrender.engine.readers.pdf.objects import elements, entry, values

_NUMERIC = ("/Decode", "/Matrix", "/BBox", "/Rect", "/Widths", "/Coords", "/Domain", "/Range", "/C0", "/C1")
_NUMBER = re.compile(rb"-?\d+\.?\d*|-?\.\d+")


def left_on_disk(path: Path) -> pikepdf.Pdf:
    """Streams copied from a file that pikepdf.open has opened are held in memory. Those of a job are not."""
    return pikepdf.Job(["qpdf", "--no-warn", str(path), "-"]).create_pdf()


def copied(source: BinaryIO, target: Path) -> Path:
    with source, open(target, "wb") as file:
        source.seek(0)
        shutil.copyfileobj(source, file)
    return target


def repaired(path: Path, pages: int) -> pikepdf.Pdf | None:
    """By qpdf, which reads a stream only to copy it. None if it does not find the pages that PDFium found."""
    with suppress(pikepdf.PdfError, pikepdf.PasswordError):
        document = left_on_disk(path)
        if len(document.pages) == pages:
            # qpdf has its complaints about an object only once it has parsed it.
            if len(document.objects) and document.get_warnings():
                for each in document.objects:
                    _mend_numbers(each)
            return document
        document.close()
    return None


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
