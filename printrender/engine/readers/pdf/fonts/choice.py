"""Choosing the fonts that stand in for one that a PDF names."""

from functools import cached_property

from printrender.engine import font_files
from printrender.engine.font_files import Face, Style
from printrender.engine.readers.pdf.fonts.description import Font, family, slant_and_weight
from printrender.engine.readers.shaping import Shaper
from printrender.model import Limits

# Free fonts with the widths of those that documents most often name.
_KIN = {
    "Helvetica": ("liberationsans", "arimo", "nimbussans"),
    "Times": ("liberationserif", "tinos", "nimbus"),
    "Courier": ("liberationmono", "cousine", "nimbusmono"),
    "calibri": ("carlito",),
    "cambria": ("caladea",),
}


class Choice:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._shapers: dict[tuple[Style, tuple[Face, ...]], Shaper] = {}

    @cached_property
    def _installed(self) -> dict[tuple[str, tuple[bool, bool]], Face]:
        found: dict[tuple[str, tuple[bool, bool]], Face] = {}
        for face in font_files.installed(self._limits, Style()):
            for name in face.names:
                found.setdefault((family(name), slant_and_weight(name)), face)
        return found

    def namesake(self, font: Font) -> Face | None:
        """The very font, if it is installed."""
        return self._installed.get((font.family, slant_and_weight(font.name)))

    def shaper(self, font: Font) -> Shaper:
        style = font.style
        kin = _KIN.get(font.standard or font.family, _KIN["Times"] if style.serif else ())
        named = (self._installed.get((name, (style.italic, style.bold))) for name in kin)
        first = tuple(filter(None, [self.namesake(font), *named]))
        if (style, first) not in self._shapers:
            self._shapers[style, first] = Shaper(self._limits, style, first)
        return self._shapers[style, first]
