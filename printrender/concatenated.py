"""Parting PDFs that came one after another in one file. A reader would see only the last of them.

A desktop's CUPS queue sends `lp one.pdf two.pdf` that way.
"""

import os
import re
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import BinaryIO

from ippcaps.formats import PDF
from printrender.errors import UNPRINTABLE, DocumentError
from printrender.model import Source

_SEAM = re.compile(rb"startxref\s{1,4}(\d{1,12})\s{1,4}%%EOF\s{0,16}(?=%PDF-\d)")
_CROSS_REFERENCES = re.compile(rb"\s*(xref|\d+\s+\d+\s+obj)")
_CHUNK, _OVERLAP = 1 << 20, 64
_MOST = 500


def parted(source: Source, new_file: Callable[[str], Path]) -> list[Source]:
    """The source itself, unless it is several."""
    if source.format != PDF:
        return [source]
    with open(source.path, "rb") as file:
        starts = [0, *islice(_further_starts(file), _MOST)]
        if len(starts) > _MOST:
            raise DocumentError(
                UNPRINTABLE, f"The file is more than {_MOST} PDFs in a row. Print fewer at a time."
            )
        if len(starts) == 1:
            return [source]
        pieces = [Source(new_file("pdf"), PDF) for _ in starts]
        for piece, (start, end) in zip(pieces, pairwise([*starts, file.seek(0, os.SEEK_END)]), strict=True):
            with open(piece.path, "wb") as target:
                for offset in range(start, end, _CHUNK):
                    target.write(os.pread(file.fileno(), min(_CHUNK, end - offset), offset))
        return pieces


def _further_starts(file: BinaryIO) -> Iterator[int]:
    start = 0
    for offset in range(0, file.seek(0, os.SEEK_END), _CHUNK):
        for seam in _SEAM.finditer(os.pread(file.fileno(), _CHUNK + _OVERLAP, offset)):
            # An attachment's trailer counts from the attachment's start, and so points at nothing here.
            own = _CROSS_REFERENCES.match(os.pread(file.fileno(), _OVERLAP, start + int(seam[1])))
            if own and seam.start() < _CHUNK:
                yield (start := offset + seam.end())
