"""Finding fonts: ours, then those in PRINTSVC_FONT_DIRS, then the system's."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import pymupdf_fonts
from fontTools.ttLib import TTFont

from printrender.engine import progress
from printrender.model import Limits

ADVICE = "An admin can add fonts (PRINTSVC_FONT_DIRS)."
# For regular, bold, italic and both: Cascadia Mono and Fira Mono, then FiraGO and Noto Sans.
_FIXED = (("cascadia", "cascadiab", "cascadiai", "cascadiabi"), ("fimo", "fimbo", "fimo", "fimbo"))
_PROPORTIONAL = (("figo", "figbo", "figit", "figbi"), ("notos", "notosbo", "notosit", "notosbi"))
_SYMBOLS = ("symbol2", "symbol1", "math")
_ODD_STYLES = ("light", "thin", "black", "medium", "condensed", "narrow")
_NO_OUTLINES = ("CBDT", "sbix", "COLR")
_KEPT_OPEN = 24
_SYSTEM = ("/usr/share/fonts", "/usr/local/share/fonts", "/Library/Fonts", "/System/Library/Fonts")


class Style(NamedTuple):
    bold: bool = False
    italic: bool = False
    serif: bool = False
    fixed: bool = False
    language: str = ""  # JP, KR, SC or TC, which draw the same ideographs differently.


class Face:
    """One font. Its tables are read when first needed."""

    def __init__(self, source: str | Path, number: int = 0) -> None:
        self.source, self.number = source, number  # A name in pymupdf_fonts or a file; its place in that.

    def data(self) -> bytes:
        """The whole file, which may be a collection."""
        return self.source.read_bytes() if isinstance(self.source, Path) else _packaged(self.source)

    @property
    def font(self) -> TTFont:
        return _opened(self)

    @cached_property
    def _covered(self) -> frozenset[int]:
        with suppress(Exception):  # One broken font on the machine must not stop all printing.
            if not any(table in self.font for table in _NO_OUTLINES):
                return frozenset(self.font.getBestCmap())
        return frozenset()

    def has(self, character: str) -> bool:
        return ord(character) in self._covered

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Its PostScript name and its full name."""
        with suppress(Exception):
            return tuple(filter(None, map(self.font["name"].getDebugName, (6, 4))))
        return ()


def faces(limits: Limits, style: Style) -> Iterator[Face]:
    """Every font, those that suit the style first among ours and in each folder."""
    families = (*_FIXED, *_PROPORTIONAL) if style.fixed else (*_PROPORTIONAL, *_FIXED)
    variants = dict.fromkeys((style.bold + 2 * style.italic, 0))
    yield from (_face(family[variant]) for variant in variants for family in families)
    yield from map(_face, _SYMBOLS)
    yield from installed(limits, style)


def installed(limits: Limits, style: Style) -> Iterator[Face]:
    for folder in (*limits.font_dirs, *_SYSTEM):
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


def _packaged(name: str) -> bytes:
    return bytes(pymupdf_fonts.myfont(name))


@lru_cache(_KEPT_OPEN)
def _opened(face: Face) -> TTFont:
    source = face.source if isinstance(face.source, Path) else io.BytesIO(face.data())
    return TTFont(source, fontNumber=face.number, lazy=True)
