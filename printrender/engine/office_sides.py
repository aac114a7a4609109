"""Whether a Word document tells left-hand pages from right-hand ones.

LibreOffice puts a blank page wherever two odd page numbers meet, as after a cover when the numbering
restarts. Word does so only in such a document.
"""

import re
import zipfile

from ippcaps import formats
from printrender.model import Limits
from printrender.plan import Input

_MAX_PART = 8 << 20  # A client is waiting.
_RTF = re.compile(rb"\\(?:sbkodd|sbkeven|facingp|margmirror|bookfold)")
_OPEN_XML = re.compile(
    rb"""["'](?:odd|even)Page["']"""
    rb"""|:(?:evenAndOddHeaders|mirrorMargins|bookFoldPrinting)\b(?!\s+\w+:val=["'](?:0|false|off))"""
)


def has_sides(document: Input, limits: Limits) -> bool:
    """True when in doubt: a blank page too many does less harm than a book with its sides swapped."""
    if document.format == formats.RTF:
        with open(document.path, "rb") as file:
            return _may_hold(_RTF, file.read(_MAX_PART))
    with zipfile.ZipFile(document.path) as archive:
        for name in filter(re.compile(r"word/(document|settings)[^/]*\.xml").fullmatch, archive.namelist()):
            with archive.open(name) as part:
                if _may_hold(_OPEN_XML, part.read(_MAX_PART)):
                    return True
    return False


def _may_hold(pattern: re.Pattern[bytes], start: bytes) -> bool:
    return len(start) == _MAX_PART or bool(pattern.search(start))
