"""Copying from a PDF without holding it in memory."""

import mmap
from contextlib import suppress
from pathlib import Path

import pikepdf

from printrender.engine import progress


def left_on_disk(path: Path) -> pikepdf.Pdf:
    """Streams copied from a file that pikepdf.open has opened are held in memory. Those of a job are not."""
    return pikepdf.Job(["qpdf", "--no-warn", str(path), "-"]).create_pdf()


def if_sound(path: Path, pages: int) -> pikepdf.Pdf | None:
    """None if qpdf has a complaint, or does not find the pages that PDFium found."""
    with suppress(pikepdf.PdfError, pikepdf.PasswordError):
        document = left_on_disk(path)
        # qpdf has its complaints about an object only once it has parsed it.
        if len(document.pages) == pages and len(document.objects) and not document.get_warnings():
            return document
        document.close()
    return None


def simplified(document: pikepdf.Pdf, target: Path) -> Path:
    """Closes it, after writing it unencrypted. PDFium appends a broken update to a cross-reference stream."""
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
