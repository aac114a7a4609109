"""Seeing to it that every letter of a PDF has a glyph in the file, for PDFium and for printers alike."""

import struct
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import pikepdf

from printrender.engine.readers.pdf import typed_text
from printrender.engine.readers.pdf.fonts import codes
from printrender.engine.readers.pdf.fonts.choice import Choice
from printrender.engine.readers.pdf.fonts.description import Font
from printrender.engine.readers.pdf.fonts.usage import Usage, Use
from printrender.model import Limits

# What every reader of PDF can draw in any font, with the widths that the file states. ISO 32000-1 D.2.
_LATIN = frozenset(bytes(range(32, 256)).decode("cp1252", "ignore") + "ﬁﬂŁłı⁄−ˇ˘˙˚˛˝")
_MAX_NAMED = 10
# PDFium may well print a page whose dictionaries make no sense here.
_NONSENSE = (pikepdf.PdfError, ValueError, TypeError, LookupError, ArithmeticError, struct.error)


class Lettering:
    def __init__(self, document: pikepdf.Pdf, pages: Iterable[Any], limits: Limits) -> None:
        self._document, self._pages, self._choice = document, list(pages), Choice(limits)

    def is_whole(self) -> bool:
        try:
            return not (self._typed or any(self._lacking()))
        except _NONSENSE:
            return False

    def mend(self) -> list[str]:
        """Returns warnings."""
        try:
            return self._mend()
        except _NONSENSE:
            return ["The PDF's fonts or fields are damaged, and some letters may be missing."]

    def _mend(self) -> list[str]:
        from printrender.engine.readers import typefaces
        from printrender.engine.readers.pdf import typed_appearances
        from printrender.engine.readers.pdf.fonts.stand_ins import StandIns

        stand_ins = StandIns(self._document, self._choice)
        if self._typed:
            stand_ins.missing |= typed_appearances.draw(self._document, self._typed, self._choice)
        for font, use in list(self._lacking()):
            if letters := codes.letters(font, use.strings):
                stand_ins.embed(font, letters, use.dictionaries)
        warnings = typefaces.missing(stand_ins.missing)
        if stand_ins.unlike:
            named = ", ".join(sorted(stand_ins.unlike)[:_MAX_NAMED])
            warnings.append(
                f"The PDF does not embed {named}, so other signs or boxes were printed instead. "
                f"Export it with its fonts embedded. {typefaces.ADVICE}"
            )
        return warnings

    @cached_property
    def _typed(self) -> list[typed_text.Typed]:
        return [typed for page in self._pages for typed in typed_text.find(self._document, page)]

    def _lacking(self) -> Iterator[tuple[Font, Use]]:
        usage = Usage(self._document, lambda dictionary: self._lacks(Font(dictionary), range(256)))
        for page in self._pages:
            usage.add(page)
        for use in usage.uses.values():
            font = Font(use.dictionaries[0])
            if any(use.strings) and self._lacks(font, set(b"".join(use.strings))):
                yield font, use

    def _lacks(self, font: Font, used: Iterable[int]) -> bool:
        """Also where an admin has installed the very font, which is better than a reader's guess."""
        if not font.absent:
            return False
        if not font.ordinary or (not font.standard and self._choice.namesake(font)):
            return True
        known = codes.encoding(font)
        return any(known[code] not in _LATIN for code in used)
