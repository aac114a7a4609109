"""Having PDFium draw the appearances that a PDF lacks, without showing it the pages' content.

To write a file PDFium reads all of it into memory, so it gets one that has only the annotations.
"""

import io
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import pikepdf
import pypdfium2 as pdfium
import pypdfium2.raw as raw
from pikepdf import Array, Dictionary, Stream

from printrender.engine import progress
from printrender.engine.readers.pdf import annotations
from printrender.engine.readers.pdf.objects import elements, entry, inherited

_DRAWN = ("/AP", "/AS", "/Rect", "/F")  # What PDFium may change.
_OF_FIELDS = ("/FT", "/Ff", "/V", "/DV", "/DA", "/Q", "/DR", "/Opt", "/I", "/TI", "/MaxLen")
_OF_FORMS = ("/DA", "/Q", "/DR", "/NeedAppearances")
_LINKS = ("/P", "/Parent", "/Kids", "/Popup", "/IRT", "/A", "/AA", "/Dest", "/FS", "/Sound", "/OC")
_AT_ONCE = 500


def complete(document: pikepdf.Pdf, pages: Sequence[Any]) -> bool:
    """False if something that should print has no appearance, and cannot be given a whole one."""
    anew = entry(document.Root, "/AcroForm", "/NeedAppearances") is True
    notes = [note for page in pages for note in elements(entry(page, "/Annots")) if _unfinished(note, anew)]
    drawn = [_draw(document, notes[at : at + _AT_ONCE]) for at in range(0, len(notes), _AT_ONCE)]
    return all(drawn)


def _unfinished(note: Any, anew: bool) -> bool:
    kind, normal = entry(note, "/Subtype"), entry(note, "/AP", "/N")
    if not isinstance(note, Dictionary) or kind in ("/Link", "/Popup"):
        return False
    if "/F" not in note:
        note.F = raw.FPDF_ANNOT_FLAG_PRINT
    if anew and kind == "/Widget" and inherited(note, "/FT") in ("/Tx", "/Ch"):
        return True
    return not (isinstance(normal, Stream) or (isinstance(normal, Dictionary) and "/AS" in note))


def _draw(document: pikepdf.Pdf, notes: Sequence[Any]) -> bool:
    with closing(pdfium.PdfDocument(_alone(document, notes))) as drawer:
        drawer.init_forms()
        page = drawer[0]
        whole = annotations.make_printable(page, notes.__getitem__)
        page.render(scale=0.01, may_draw_forms=False).close()
        page.close()
        drawer.save(file := io.BytesIO())
    with pikepdf.open(file) as drawn:
        for note, finished in zip(notes, elements(drawn.pages[0].obj.Annots), strict=False):
            changes = Dictionary({key: finished[key] for key in _DRAWN if key in finished})
            for key, value in document.copy_foreign(drawn.make_indirect(changes)).items():
                note[key] = value
    progress.page_done()
    return whole


def _alone(document: pikepdf.Pdf, notes: Sequence[Any]) -> bytes:
    """One page with these on it. Each widget is a field of its own, so that it brings no others."""
    with pikepdf.new() as alone:
        copies = [alone.copy_foreign(document.make_indirect(_detached(note))) for note in notes]
        fields = [copy for copy in copies if entry(copy, "/Subtype") == "/Widget"]
        for number, field in enumerate(fields):
            field.T = str(number)
        alone.add_blank_page().obj.Annots = Array(copies)
        if isinstance(form := entry(document.Root, "/AcroForm"), Dictionary):
            kept = Dictionary({key: form[key] for key in _OF_FORMS if key in form})
            alone.Root.AcroForm = alone.copy_foreign(document.make_indirect(kept))
            alone.Root.AcroForm.Fields = Array(fields)
        alone.save(file := io.BytesIO())
    return file.getvalue()


def _detached(note: Any) -> Dictionary:
    entries = {key: value for key, value in note.items() if key not in _LINKS}
    if entry(note, "/Subtype") == "/Widget":
        entries |= {key: inherited(note, key) for key in _OF_FIELDS}
    return Dictionary({key: value for key, value in entries.items() if value is not None})
