"""Office documents, which LibreOffice makes into PDF."""

from printrender.office.conversion import convert, recall
from printrender.office.installation import formats
from printrender.office.notes import warnings

__all__ = ["convert", "formats", "recall", "warnings"]
