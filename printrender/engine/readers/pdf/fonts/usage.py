"""Finding the strings that pages show in certain fonts."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pikepdf
from pikepdf import Dictionary, Name, Stream, String

from printrender.engine import progress
from printrender.engine.readers.pdf.objects import elements, entry, identity, inherited, prints, values

_OPERATORS = "q Q Tf Tr Tj TJ ' \" Do scn SCN gs"
_INVISIBLE = 3  # The rendering mode of the text behind a scan.
_DEEPEST = 32


@dataclass
class Use:
    dictionaries: list[Any] = field(default_factory=list)  # One that is direct may be there many times.
    strings: set[bytes] = field(default_factory=set)


class Usage:
    """Reads only the content that can reach a font for which `matters` is true."""

    def __init__(self, document: pikepdf.Pdf, matters: Callable[[Any], bool]) -> None:
        self.uses: dict[object, Use] = {}
        self._matters = matters
        self._for_fields = entry(document.Root, "/AcroForm", "/DR")
        self._verdicts: dict[object, bool] = {}
        self._read: set[object] = set()

    def add(self, page: Any) -> None:
        self._follow(page, inherited(page, "/Resources"), None, 0)
        for note in filter(prints, elements(entry(page, "/Annots"))):
            normal = entry(note, "/AP", "/N")
            for appearance in values(normal) or [normal]:
                self._enter(appearance, self._for_fields, None, 0)
        progress.page_done()

    def _enter(self, form: Any, outer: Any, use: Use | None, depth: int) -> None:
        if _draws(form) and depth < _DEEPEST and (form.objgen, id(use)) not in self._read:
            self._read.add((form.objgen, id(use)))
            own = entry(form, "/Resources")
            self._follow(form, own if isinstance(own, Dictionary) else outer, use, depth + 1, outer)

    def _follow(self, holder: Any, resources: Any, use: Use | None, depth: int, outer: Any = None) -> None:
        if not isinstance(entry(resources, "/Font"), Dictionary) and outer is not None:
            fonts = entry(outer, "/Font")
        else:
            fonts = entry(resources, "/Font")
        if not (use or any(map(self._verdict, values(fonts))) or self._reaches(resources, depth)):
            return
        steps: list[Any] = []
        with suppress(pikepdf.PdfError, TypeError):
            steps = pikepdf.parse_content_stream(holder, _OPERATORS)
        saved, visible = [], True
        for step in steps:
            operator, operands = str(step.operator), list(step.operands) or [None]
            name: Any = next((each for each in operands if isinstance(each, Name)), Name.Unnamed)
            if operator == "q":
                saved.append((use, visible))
            elif operator == "Q":
                use, visible = saved.pop() if saved else (use, visible)
            elif operator == "Tf":
                use = self._use(entry(fonts, name))
            elif operator == "Tr":
                visible = operands[0] != _INVISIBLE
            elif operator == "Do":
                self._enter(entry(resources, "/XObject", name), resources, use, depth)
            elif operator in ("scn", "SCN"):
                self._enter(entry(resources, "/Pattern", name), resources, None, depth)
            elif operator == "gs":
                self._enter(entry(resources, "/ExtGState", name, "/SMask", "/G"), resources, None, depth)
            elif use and visible:
                shown = elements(operands[-1]) or operands[-1:]
                use.strings.update(bytes(each) for each in shown if isinstance(each, String))

    def _use(self, font: Any) -> Use | None:
        if not self._verdict(font):
            return None
        use = self.uses.setdefault(identity(font), Use())
        if not (use.dictionaries and font.is_indirect):
            use.dictionaries.append(font)
        return use

    def _verdict(self, font: Any) -> bool:
        if not isinstance(font, Dictionary):
            return False
        if (key := identity(font)) not in self._verdicts:
            self._verdicts[key] = self._matters(font)
        return self._verdicts[key]

    def _reaches(self, resources: Any, depth: int) -> bool:
        """Whether a form among these has such a font."""
        masks = [entry(state, "/SMask", "/G") for state in values(entry(resources, "/ExtGState"))]
        forms = (*values(entry(resources, "/XObject")), *values(entry(resources, "/Pattern")), *masks)
        for form in filter(_draws, forms):
            if form.objgen not in self._verdicts and depth < _DEEPEST:
                self._verdicts[form.objgen] = False  # It may hold itself.
                own = entry(form, "/Resources")
                found = any(map(self._verdict, values(entry(own, "/Font"))))
                self._verdicts[form.objgen] = found or self._reaches(own, depth + 1)
            if self._verdicts.get(form.objgen):
                return True
        return False


def _draws(stream: Any) -> bool:
    return isinstance(stream, Stream) and entry(stream, "/Subtype") != "/Image"
