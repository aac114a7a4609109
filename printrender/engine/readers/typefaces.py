"""Making a small TrueType font from the glyphs of others, and putting it in a PDF."""

import hashlib
import io
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import pikepdf
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.recordingPen import RecordingPen, replayRecording
from fontTools.pens.transformPen import TransformPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib.tables._c_m_a_p import CmapSubtable
from pikepdf import Dictionary, Name

from printrender.engine import progress
from printrender.engine.font_files import EM, Face

ADVICE = "An admin can add fonts (PRINTSVC_FONT_DIRS)."
ASCENT, DESCENT = 930, -240
MAX_GLYPHS = 65000
_SYMBOLIC = 4
_MAX_NAMED = 20


class Glyph(NamedTuple):
    outline: Sequence[Any]  # What a RecordingPen records, with EM units to the em.
    width: float
    text: str = ""  # What it stands for, to those who search or copy.

    def moved(self, x: float, y: float = 0, stretch: float = 1) -> "Glyph":
        pen = RecordingPen()
        replayRecording(self.outline, TransformPen(pen, (stretch, 0, 0, 1, x, y)))
        return self._replace(outline=pen.value)


def glyph(face: Face, number: int, text: str = "") -> Glyph:
    pen = RecordingPen()
    face.font.draw_glyph_with_pen(number, pen)
    return Glyph(pen.value, face.font.get_glyph_h_advance(number), text)


def box(width: float = 600, text: str = "") -> Glyph:
    """The mark for a character that no font has."""
    pen, edge = RecordingPen(), max(width, 300) - 80
    for first, *others in (
        ((80, 0), (80, 700), (edge, 700), (edge, 0)),
        ((130, 50), (edge - 50, 50), (edge - 50, 650), (130, 650)),
    ):
        pen.moveTo(first)
        for corner in others:
            pen.lineTo(corner)
        pen.closePath()
    return Glyph(pen.value, width, text)


def missing(characters: Collection[str]) -> list[str]:
    """The warning for those that became boxes, if any did."""
    named = ", ".join(f"{c} (U+{ord(c):04X})" for c in sorted(characters)[:_MAX_NAMED])
    more = f" and {len(characters) - _MAX_NAMED} more" if len(characters) > _MAX_NAMED else ""
    return [f"No font has {named}{more}, so boxes were printed instead. {ADVICE}"] if characters else []


def descriptor(document: pikepdf.Pdf, glyphs: Sequence[Glyph], codes: Sequence[int] = ()) -> pikepdf.Object:
    """Of a font in which these are glyph 1 and on. A simple font needs their `codes`, of one octet."""
    tag = "".join(chr(ord("A") + octet % 26) for octet in hashlib.sha256(repr(glyphs).encode()).digest()[:6])
    data = _truetype(name := f"{tag}+Printsvc", glyphs, codes)
    return document.make_indirect(
        Dictionary(
            Type=Name.FontDescriptor,
            FontName=Name(f"/{name}"),  # Printers cache fonts by name.
            Flags=_SYMBOLIC,
            FontBBox=[-EM, 2 * DESCENT, 2 * EM, EM + 200],
            ItalicAngle=0,
            Ascent=ASCENT,
            Descent=DESCENT,
            CapHeight=700,
            StemV=80,
            FontFile2=document.make_stream(data, Length1=len(data)),
        )
    )


def embed(document: pikepdf.Pdf, glyphs: Sequence[Glyph]) -> pikepdf.Object:
    """A font in which these have the codes 1 and on, of two octets. ISO 32000-1 9.7."""
    described = descriptor(document, glyphs)
    descendant = Dictionary(
        Type=Name.Font,
        Subtype=Name.CIDFontType2,
        BaseFont=described.FontName,
        CIDSystemInfo=Dictionary(Registry="Adobe", Ordering="Identity", Supplement=0),
        FontDescriptor=described,
        CIDToGIDMap=Name.Identity,
        W=[1, [round(each.width) for each in glyphs]],
    )
    return document.make_indirect(
        Dictionary(
            Type=Name.Font,
            Subtype=Name.Type0,
            BaseFont=described.FontName,
            Encoding=Name("/Identity-H"),
            DescendantFonts=[document.make_indirect(descendant)],
            ToUnicode=document.make_stream(to_unicode(dict(enumerate(glyphs, start=1)), octets=2)),
        )
    )


def to_unicode(glyphs: Mapping[int, Glyph], octets: int) -> bytes:
    pairs = [
        f"<{code.to_bytes(octets).hex()}> <{each.text.encode('utf-16-be', 'replace').hex()}>"
        for code, each in glyphs.items()
        if each.text
    ]
    lines = [
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
        f"1 begincodespacerange <{'00' * octets}> <{'ff' * octets}> endcodespacerange",
    ]
    for block in (pairs[start : start + 100] for start in range(0, len(pairs), 100)):
        lines += [f"{len(block)} beginbfchar", *block, "endbfchar"]
    return "\n".join([*lines, "endcmap CMapName currentdict /CMap defineresource pop end end"]).encode()


def _truetype(name: str, glyphs: Sequence[Glyph], codes: Sequence[int]) -> bytes:
    named = {".notdef": box()} | {f"g{number}": each for number, each in enumerate(glyphs)}
    drawn = {key: _quadratic(each) for key, each in named.items()}
    builder = FontBuilder(EM, isTTF=True)
    builder.setupGlyphOrder(list(named))
    builder.setupCharacterMap({})
    if codes:  # Readers differ in which of the two they look for. ISO 32000-1 9.6.6.4.
        builder.font["cmap"].tables = [_cmap(1, 6, 0, codes), _cmap(3, 4, 0xF000, codes)]
    builder.setupGlyf(drawn)
    builder.setupHorizontalMetrics(
        {
            key: (min(max(0, round(each.width)), 0x7FFF), getattr(drawn[key], "xMin", 0))
            for key, each in named.items()
        }
    )
    builder.setupHorizontalHeader(ascent=ASCENT, descent=DESCENT)
    builder.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    builder.setupPost(keepGlyphNames=False)
    builder.save(file := io.BytesIO())
    return file.getvalue()


def _quadratic(source: Glyph) -> Any:
    pen = TTGlyphPen(None)
    replayRecording(source.outline, Cu2QuPen(pen, max_err=1))
    progress.page_done()
    return pen.glyph()


def _cmap(platform: int, format: int, first: int, codes: Sequence[int]) -> Any:
    table = CmapSubtable.newSubtable(format)
    table.platformID, table.platEncID, table.language = platform, 0, 0
    table.cmap = {first + code: f"g{number}" for number, code in enumerate(codes)}
    return table
