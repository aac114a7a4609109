"""The pages of a PDF in qpdf, found as PDFium finds them, so that both mean the same by page 7."""

from collections.abc import Iterator
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name

from printrender.engine.readers.pdf.objects import entry

_DEEPEST = 1024  # As in PDFium.


def leaves(document: pikepdf.Pdf) -> Iterator[Any]:
    """Each is parsed only when it is reached, where qpdf's own list would parse them all."""
    branches = [iter([entry(document.Root, "/Pages")])]
    while 0 < len(branches) <= _DEEPEST:
        for node in branches[-1]:
            if isinstance(kids := entry(node, "/Kids"), Array):
                branches.append(iter(kids))
                break
            if not isinstance(node, Dictionary):
                return
            if "/Type" not in node:
                node.Type = Name.Page  # Or qpdf will not read its content.
            yield node
        else:
            branches.pop()
