"""What a font dictionary says of a font that is not embedded. ISO 32000-1 9.6 to 9.8."""

import re
from functools import cached_property
from typing import Any

from pikepdf import Array, Dictionary, Stream

from printrender.engine.font_files import Style
from printrender.engine.readers.pdf.objects import elements, entry, flags, number, text

_FIXED, _SERIF, _SYMBOLIC, _NONSYMBOLIC, _ITALIC, _FORCE_BOLD = 1, 2, 4, 32, 64, 1 << 18
_LANGUAGES = {"Japan1": "JP", "Korea1": "KR", "GB1": "SC", "CNS1": "TC"}
_SPELLING = re.compile(r"^[A-Z]{6}\+|-Identity-[HV]$|[\W_]")
_STYLE_WORDS = re.compile("bold|italic|oblique|regular|roman$|(ps)?mt$|ps$")
# The families that every reader of PDF has, by the names that it takes for them.
_STANDARD = {
    **dict.fromkeys(("helvetica", "arial"), "Helvetica"),
    **dict.fromkeys(("times", "timesnew", "timesnewroman"), "Times"),
    **dict.fromkeys(("courier", "couriernew"), "Courier"),
    "symbol": "Symbol",
    "zapfdingbats": "ZapfDingbats",
}
# Fonts whose letters stand for something else, though many say that they are not symbolic.
_PICTORIAL = re.compile(
    r"dings|dingbat|marlett|barcode|code(11|39|93|128)|[23]of[59]|c128|ean(8|13|128)|^upc|idautomation"
    r"|codabar|postnet|pdf417|datamatrix|qrcode|micr(?!o)|e13b|cmc7"
)
_SERIF_NAMES = re.compile(
    "times|georgia|cambria|garamond|palatino|(?<!sans)serif|min(cho|w)|song|ming|myeong"
)


def family(name: str) -> str:
    """Without the spelling, subset tag and style in which the names of one family differ."""
    plain = _SPELLING.sub("", name).lower()
    return _STYLE_WORDS.sub("", _STYLE_WORDS.sub("", plain))


def slant_and_weight(name: str) -> tuple[bool, bool]:
    return bool(re.search("(?i)italic|oblique", name)), bool(re.search("(?i)bold|black|heavy", name))


class Font:
    def __init__(self, dictionary: Any) -> None:
        self.dictionary = dictionary
        self.composite = entry(dictionary, "/Subtype") == "/Type0"
        # The dictionary that has the descriptor and the widths.
        self.own = next(iter(elements(entry(dictionary, "/DescendantFonts"))), dictionary)
        self.name = text(entry(self.own, "/BaseFont"))[:80]
        self.family = family(self.name)
        self.standard = "" if self.composite else _STANDARD.get(self.family, "")
        self.ordering = text(entry(self.own, "/CIDSystemInfo", "/Ordering"))
        self.encoding = entry(dictionary, "/Encoding")
        self._flags = flags(entry(self.own, "/FontDescriptor", "/Flags"))

    @property
    def absent(self) -> bool:
        files = (entry(self.own, "/FontDescriptor", f"/FontFile{kind}") for kind in ("", 2, 3))
        return (
            isinstance(self.own, Dictionary)
            and entry(self.own, "/Subtype") != "/Type3"
            and self.standard not in ("Symbol", "ZapfDingbats")
            and not any(isinstance(file, Stream) for file in files)
        )

    @property
    def pictorial(self) -> bool:
        """No other font can be trusted to show what its codes mean."""
        symbolic = self._flags & (_SYMBOLIC | _NONSYMBOLIC) == _SYMBOLIC
        unexplained = symbolic and self.encoding is None and not self.standard
        return unexplained or bool(_PICTORIAL.search(self.family))

    @property
    def ordinary(self) -> bool:
        """Readers of PDF take it for a font of Latin letters, and choose one like it."""
        latin = self.standard or self._flags & (_SYMBOLIC | _NONSYMBOLIC) == _NONSYMBOLIC
        return bool(latin) and not (self.composite or self.pictorial)

    @property
    def vertical(self) -> bool:
        return self.composite and text(self.encoding).endswith("V")

    @property
    def style(self) -> Style:
        italic, bold = slant_and_weight(self.name)
        weight = number(entry(self.own, "/FontDescriptor", "/FontWeight"), 0)
        language = _LANGUAGES.get(self.ordering, "")
        return Style(
            bold=bold or weight >= 600 or bool(self._flags & _FORCE_BOLD),
            italic=italic or bool(self._flags & _ITALIC),
            serif=bool(_SERIF_NAMES.search(self.family) or (self._flags & _SERIF and not language)),
            fixed=self.standard == "Courier" or bool(self._flags & _FIXED and not language),
            language=language,
        )

    def width(self, code: int) -> float | None:
        """For a composite font, `code` is a CID. None where the PDF leaves it to the font."""
        if self.composite:
            ranges = (width for first, last, width in self._ranges if first <= code <= last)
            return self._listed.get(code, next(ranges, number(entry(self.own, "/DW"), 1000)))
        if not self._listed:
            return None
        return self._listed.get(code, number(entry(self.own, "/FontDescriptor", "/MissingWidth"), 0))

    @cached_property
    def _listed(self) -> dict[int, float]:
        simple = [(flags(entry(self.own, "/FirstChar")), entry(self.own, "/Widths"))]
        runs = [run for run in self._runs if len(run) == 2] if self.composite else simple
        return {
            code: number(width, 0)
            for first, widths in runs
            for code, width in enumerate(elements(widths), start=flags(first))
        }

    @cached_property
    def _ranges(self) -> list[list[float]]:
        return [[number(part, 0) for part in run] for run in self._runs if len(run) == 3]

    @cached_property
    def _runs(self) -> list[list[Any]]:
        """W has a first CID and its widths, or a first and a last CID and one width."""
        runs: list[list[Any]] = [[]]
        for item in elements(entry(self.own, "/W")):
            runs[-1].append(item)
            if len(runs[-1]) == 3 or isinstance(item, Array):
                runs.append([])
        return runs
