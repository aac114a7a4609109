"""Finding fonts: ours, then those in PRINTSVC_FONT_DIRS, then the system's."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pymupdf_fonts
import uharfbuzz as hb

from printrender.engine import progress
from printrender.model import Limits

EM = 1000
# For regular, bold, italic and both: Cascadia Mono and Fira Mono, then FiraGO and Noto Sans.
_FIXED = (("cascadia", "cascadiab", "cascadiai", "cascadiabi"), ("fimo", "fimbo", "fimo", "fimbo"))
_PROPORTIONAL = (("figo", "figbo", "figit", "figbi"), ("notos", "notosbo", "notosit", "notosbi"))
_SYMBOLS = ("symbol2", "symbol1", "math")
_ODD_STYLES = ("light", "thin", "black", "medium", "condensed", "narrow")
_COLOURED = {"CBDT", "sbix", "COLR"}
_KEPT_OPEN = 24


class Style(NamedTuple):
    bold: bool = False
    italic: bool = False
    serif: bool = False
    fixed: bool = False
    language: str = ""  # JP, KR, SC or TC, which draw the same ideographs differently.


class Face:
    """One font. HarfBuzz reads it when first needed, and takes a broken one for an empty one."""

    def __init__(self, source: str | Path, number: int = 0) -> None:
        self.source, self.number = source, number  # A name in pymupdf_fonts or a file; its place in that.

    @property
    def font(self) -> Any:
        """HarfBuzz's, with EM units to the em."""
        return _opened(self)

    @cached_property
    def _covered(self) -> Any:
        face = self.font.face
        outlined = {"glyf", "CFF ", "CFF2"} & set(face.table_tags) and not _COLOURED & set(face.table_tags)
        return face.unicodes if outlined else ()

    def has(self, character: str) -> bool:
        return ord(character) in self._covered

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Its PostScript name and its full name."""
        return tuple(filter(None, map(self.font.face.get_name, (6, 4))))


def faces(limits: Limits, style: Style) -> Iterator[Face]:
    """Every font, those that suit the style first among ours and in each folder."""
    families = (*_FIXED, *_PROPORTIONAL) if style.fixed else (*_PROPORTIONAL, *_FIXED)
    variants = dict.fromkeys((style.bold + 2 * style.italic, 0))
    yield from (_face(family[variant]) for variant in variants for family in families)
    yield from map(_face, _SYMBOLS)
    yield from installed(limits, style)


def installed(limits: Limits, style: Style) -> Iterator[Face]:
    for folder in (*limits.font_dirs, *limits.system_font_dirs):
        paths = Path(folder).rglob("*.[oOtT][tT][fFcC]")
        for path in sorted(paths, key=lambda path: (_unlikeness(path.stem.lower(), style), path.name)):
            with suppress(OSError):
                members = _members(path, path.stat().st_mtime_ns)
                if style.language and len(members) > 1:
                    members = sorted(members, key=lambda face: style.language not in " ".join(face.names))
                yield from members
            progress.page_done()


def _unlikeness(name: str, style: Style) -> int:
    return (
        4 * (("bold" in name) != style.bold)
        + 4 * (("italic" in name or "oblique" in name) != style.italic)
        + 2 * any(odd in name for odd in _ODD_STYLES)
        + (("serif" in name and "sans" not in name) != style.serif)
    )


@cache
def _face(name: str) -> Face:
    return Face(name)


@cache
def _members(path: Path, changed: int) -> Sequence[Face]:
    with open(path, "rb") as file:
        head = file.read(12)
    count = min(int.from_bytes(head[8:]), 64) if head.startswith(b"ttcf") else 1
    return [Face(path, number) for number in range(count)]


@lru_cache(_KEPT_OPEN)
def _opened(face: Face) -> Any:
    blob = hb.Blob()
    if isinstance(face.source, str):
        blob = hb.Blob(bytes(pymupdf_fonts.myfont(face.source)))
    else:
        with suppress(hb.HarfBuzzError):
            blob = hb.Blob.from_file_path(face.source)
    font = hb.Font(hb.Face(blob, face.number))
    font.scale = EM, EM
    return font
