"""Parting documents that came one after another in one file, of which a reader would see only one.

A desktop's CUPS queue sends `lp one.pdf two.jpg` that way. Only the seams are looked for here.
"""

import os
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ippcaps.formats import JPEG, PDF, PNG
from printrender.errors import UNPRINTABLE, DocumentError
from printrender.model import Source

# A file of JPEG begins with an application segment. The preview that some cameras append has none.
_STARTS = {PDF: rb"%PDF-\d", JPEG: rb"\xff\xd8\xff[\xe0-\xef]", PNG: rb"\x89PNG\r\n\x1a\n"}
_ENDS = {PDF: rb"startxref\s{1,4}(\d{1,12})\s{1,4}%%EOF\s{0,16}", JPEG: rb"\xff\xd9", PNG: rb"IEND\xaeB`\x82"}
_SEAMS = {
    format: re.compile(b"%s(?=%s)" % (end, b"|".join(_STARTS.values()))) for format, end in _ENDS.items()
}
_CROSS_REFERENCES = re.compile(rb"\s*(xref|\d+\s+\d+\s+obj)")
_LAST_END = re.compile(_ENDS[PDF] + rb"\Z")
_TABLE = re.compile(rb"\s+(xref|\d+\s+\d+\s+obj(?:(?!obj).)*/XRef\b)", re.DOTALL)
_CHUNK, _OVERLAP, _DICTIONARY = 1 << 16, 64, 512
_MOST, _MAX_SEGMENTS, _MAX_SEAMS = 500, 1000, 1000
_SCAN, _MP_ENTRIES = 0xDA, 0xB002


def parted(source: Source, new_file: Callable[[str], Path]) -> list[Source]:
    """The source itself, unless it is several."""
    if source.format not in _SEAMS:
        return [source]
    with open(source.path, "rb") as file:
        descriptor, size = file.fileno(), file.seek(0, os.SEEK_END)
        spans, start, format = [], 0, source.format
        while end := _end(descriptor, format, start, size):
            spans.append((format, start, end))
            if len(spans) == _MOST:
                raise DocumentError(
                    UNPRINTABLE, f"The file is more than {_MOST} documents in a row. Print fewer at a time."
                )
            head = os.pread(descriptor, _OVERLAP, start := end)
            format = next(format for format, pattern in _STARTS.items() if re.match(pattern, head))
        if not spans:
            return [source]
        pieces = []
        for kind, first, end in (*spans, (format, start, size)):
            pieces.append(Source(new_file("piece"), kind))
            with open(pieces[-1].path, "wb") as target:
                for offset in range(first, end, _CHUNK):
                    target.write(os.pread(descriptor, min(_CHUNK, end - offset), offset))
        return pieces


def _end(descriptor: int, format: str, start: int, size: int) -> int | None:
    """Of the document that begins at `start`, if another follows it."""
    earliest = start
    if format != PNG:
        earliest = (_last_of_jpeg if format == JPEG else _last_of_pdf)(descriptor, start, size)
    for _, (offset, seam) in zip(range(_MAX_SEAMS), _seams(descriptor, format, earliest, size), strict=False):
        # The trailer of a PDF's attachment counts from the attachment's start, and so points at nothing.
        if format != PDF or _CROSS_REFERENCES.match(os.pread(descriptor, _OVERLAP, start + int(seam[1]))):
            return offset + seam.end()
    return None


def _seams(descriptor: int, format: str, start: int, size: int) -> Iterator[tuple[int, re.Match[bytes]]]:
    for offset in range(start, size, _CHUNK):
        for seam in _SEAMS[format].finditer(os.pread(descriptor, _CHUNK + _OVERLAP, offset)):
            yield offset, seam


def _last_of_pdf(descriptor: int, start: int, size: int) -> int:
    """Its table, if the file's end points to one. That spares a search of all that is before it."""
    if found := _LAST_END.search(os.pread(descriptor, _OVERLAP, max(start, size - _OVERLAP))):
        table = start + int(found[1])
        if _TABLE.match(os.pread(descriptor, _DICTIONARY, max(0, table - 1))):
            return table
    return start


def _last_of_jpeg(descriptor: int, start: int, size: int) -> int:
    """A place past its thumbnail, and in the last of the images that it declares, such as a depth map."""
    at, declared, undeclared = start + 2, 0, False
    with suppress(struct.error):
        for _ in range(_MAX_SEGMENTS):
            _, marker, length = struct.unpack(">BBH", os.pread(descriptor, 4, at))
            if marker == _SCAN:
                return size if undeclared and not declared else max(at, declared)
            data = os.pread(descriptor, max(0, length - 2), at + 4)
            if data.startswith(b"MPF\0"):
                declared = at + 8 + _last_picture(data[4:])
            undeclared |= b"ns.google.com/photos/" in data  # Android lists its further images in XMP.
            at += 2 + length
    return size


def _last_picture(index: bytes) -> int:
    """Its offset from a multi-picture index, which is laid out as TIFF. CIPA DC-007."""
    order = "<" if index.startswith(b"II") else ">"
    (directory,) = struct.unpack_from(f"{order}I", index, 4)
    for number in range(struct.unpack_from(f"{order}H", index, directory)[0]):
        tag, _, length, place = struct.unpack_from(f"{order}HHII", index, directory + 2 + 12 * number)
        if tag == _MP_ENTRIES:
            entries = struct.iter_unpack(f"{order}8xI4x", index[place : place + length])
            return max((offset for (offset,) in entries), default=0)
    return 0
