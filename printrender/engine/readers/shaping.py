"""From a line of text to glyphs, with HarfBuzz: letters joined, stacked and put in order, in any script."""

import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

import uharfbuzz as hb
from fontTools.unicodedata import ot_tags_from_script, script

from printrender.engine import font_files
from printrender.engine.font_files import Face, Style
from printrender.engine.readers import directions, typefaces
from printrender.engine.readers.typefaces import Glyph
from printrender.model import Limits

_SHARED = ("Zyyy", "Zinh", "Zzzz")  # Of no script: spaces, digits and signs; marks; the unassigned.
_SIMPLE = (*_SHARED, "Latn", "Grek", "Cyrl", "Hani", "Hira", "Kana", "Hang")  # Legible in any font.
_Placed = tuple[int, int, int]  # A glyph's number, and where it is in its cluster.


class Shaper:
    """A cluster, such as a letter with its marks, becomes one glyph, and the same object each time."""

    def __init__(self, limits: Limits, style: Style, first: Sequence[Face] = ()) -> None:
        """`first` are tried before all other fonts."""
        self.missing: set[str] = set()  # Characters that became boxes.
        self._limits, self._style = limits, style
        self._searched = list(first)
        self._chosen: dict[tuple[frozenset[str], str], Face | None] = {}
        self._clusters: dict[tuple[Face | None, tuple[_Placed, ...], int, str, bool], list[Glyph]] = {}

    def line(self, text: str, right_to_left: bool | None = None) -> list[Glyph]:
        """From left to right. The direction is that of the first letter, unless it is given."""
        if right_to_left is None:
            right_to_left = directions.starts_right_to_left(text)
        runs, start = [], 0
        for (level, code), group in groupby(
            zip(directions.levels(text, right_to_left), _scripts(text), strict=True)
        ):
            run = text[start : (start := start + len(list(group)))]
            runs += [
                (level, self._shaped(part, face, code, level % 2 == 1))
                for face, part in self._parts(run, code)
            ]
        return [glyph for run in directions.left_to_right(runs) for glyph in run]

    def face_for(self, characters: str, code: str = "Zyyy") -> Face | None:
        """The first that has them all, and if there is one, the first that also has rules for the script."""
        if (key := (frozenset(characters), code)) not in self._chosen:
            plain = None
            for face in self._faces():
                if all(map(face.has, key[0])):
                    plain = plain or face
                    if code in _SIMPLE or _has_rules(face, code):
                        plain = face
                        break
            self._chosen[key] = plain
        return self._chosen[key]

    @cached_property
    def _unsearched(self) -> Iterator[Face]:
        return font_files.faces(self._limits, self._style)

    def _faces(self) -> Iterator[Face]:
        yield from self._searched
        for face in self._unsearched:
            self._searched.append(face)
            yield face

    def _parts(self, run: str, code: str) -> Iterator[tuple[Face | None, str]]:
        """Letters join only within a font, so one is sought for all those of the run."""
        letters = "".join(c for c in run if script(c) == code and self.face_for(c))
        main = self.face_for(letters, code) if letters else None
        faces: list[Face | None] = []
        for character in run:
            last = faces[-1] if faces else main
            category = unicodedata.category(character)
            if category == "Cf" and character > "\u2000":  # Joiners and direction marks show nothing.
                faces.append(last or self.face_for(" "))
            elif last and (category[0] == "M" or character == " ") and last.has(character):
                faces.append(last)
            elif main and not character.isascii() and main.has(character):
                faces.append(main)
            else:
                faces.append(self.face_for(character))
        for face, group in groupby(zip(faces, run, strict=True), lambda pair: pair[0]):
            yield face, "".join(character for _, character in group)

    def _shaped(self, text: str, face: Face | None, code: str, backwards: bool) -> list[Glyph]:
        if face is None:
            self.missing.update(text)
            boxes = (
                self._clusters.setdefault((None, (), 0, c, False), [typefaces.box(text=c)]) for c in text
            )
            return [box for (box,) in boxes][:: -1 if backwards else 1]
        buffer = hb.Buffer()
        buffer.add_codepoints([ord(character) for character in text])
        buffer.direction, buffer.script = "rtl" if backwards else "ltr", code
        hb.shape(face.font, buffer)
        starts = sorted({info.cluster for info in buffer.glyph_infos})
        ends = dict(zip(starts, [*starts[1:], len(text)], strict=True))
        glyphs = []
        shaped = zip(buffer.glyph_infos, buffer.glyph_positions, strict=True)
        for start, members in groupby(shaped, lambda pair: pair[0].cluster):
            placed, width = [], 0
            for info, position in members:
                placed.append((info.codepoint, width + position.x_offset, position.y_offset))
                width += position.x_advance
            key = face, tuple(placed), width, text[start : ends[start]], backwards
            if key not in self._clusters:
                self._clusters[key] = _cluster(*key)
            glyphs += self._clusters[key]
        return glyphs


def _cluster(face: Face, placed: tuple[_Placed, ...], width: int, text: str, backwards: bool) -> list[Glyph]:
    outline = [step for number, x, y in placed for step in typefaces.glyph(face, number).moved(x, y).outline]
    if not backwards or len(text) == 1:
        return [Glyph(outline, width, text)]
    # Readers of PDF turn such text round glyph by glyph, or letter by letter. With one each, both are right.
    share = width // len(text)
    blanks = [Glyph((), share, character) for character in text[-2::-1]]
    return [Glyph(outline, width - share * len(blanks), text[-1]), *blanks]


def _scripts(text: str) -> list[str]:
    """What belongs to no script goes with the one before it."""
    codes = [script(character) for character in text]
    last = next((code for code in codes if code not in _SHARED), _SHARED[0])
    return [last := last if code in _SHARED else code for code in codes]


def _has_rules(face: Face, code: str) -> bool:
    tables = face.font.face
    known = {*tables.get_table_script_tags("GSUB"), *tables.get_table_script_tags("GPOS")}
    return not known.isdisjoint(ot_tags_from_script(code))
