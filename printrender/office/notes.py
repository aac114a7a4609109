"""What a conversion left out. It is noted in the PDF, so it lasts through reprints and backups."""

import os
from pathlib import Path

_LINKED_PICTURES = b"%printsvc: linked pictures left out\n"
_WARNING = (
    "The document links to pictures that it does not hold, and they are left out. "
    "To print them, embed them or export the document as PDF."
)
_TAIL = 256


def note_linked_pictures(pdf: Path) -> None:
    """As a comment before the last `startxref`, where it moves no object."""
    with open(pdf, "r+b") as file:
        start = file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
        before, keyword, after = file.read().rpartition(b"startxref")
        if keyword:
            file.seek(start + len(before))
            file.write(_LINKED_PICTURES + keyword + after)


def warnings(pdf: Path) -> tuple[str, ...]:
    try:
        with open(pdf, "rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
            return (_WARNING,) if _LINKED_PICTURES in file.read() else ()
    except OSError:  # Whoever reads its pages says so.
        return ()
