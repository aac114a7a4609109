"""Putting a font of ours in a PDF."""

from collections.abc import Sequence

import pikepdf
from pikepdf import Dictionary, Name

from printrender.engine.readers.text import fonts

_SYMBOLIC = 4


def embed(document: pikepdf.Pdf, font: fonts.Font) -> pikepdf.Object:
    """A font whose codes are its glyph numbers, in two octets. ISO 32000-1 9.7."""
    name = Name(f"/{fonts.NAME}")
    descriptor = Dictionary(
        Type=Name.FontDescriptor,
        FontName=name,
        Flags=_SYMBOLIC,
        FontBBox=[-fonts.CELL, 2 * fonts.DESCENT, 2 * fonts.CELL, fonts.EM + 200],
        ItalicAngle=0,
        Ascent=fonts.ASCENT,
        Descent=fonts.DESCENT,
        CapHeight=700,
        StemV=80,
        FontFile2=document.make_stream(font.data, Length1=len(font.data)),
    )
    glyphs = Dictionary(
        Type=Name.Font,
        Subtype=Name.CIDFontType2,
        BaseFont=name,
        CIDSystemInfo=Dictionary(Registry="Adobe", Ordering="Identity", Supplement=0),
        FontDescriptor=document.make_indirect(descriptor),
        CIDToGIDMap=Name.Identity,
        DW=fonts.CELL,
        W=[1, [fonts.advance(character) for character in font.characters]],
    )
    return document.make_indirect(
        Dictionary(
            Type=Name.Font,
            Subtype=Name.Type0,
            BaseFont=name,
            Encoding=Name("/Identity-H"),
            DescendantFonts=[document.make_indirect(glyphs)],
            ToUnicode=document.make_stream(_to_unicode(font.characters)),
        )
    )


def _to_unicode(characters: Sequence[str]) -> bytes:
    pairs = [
        f"<{code:04x}> <{text.encode('utf-16-be').hex()}>" for code, text in enumerate(characters, start=1)
    ]
    lines = [
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
        "1 begincodespacerange <0000> <ffff> endcodespacerange",
    ]
    for block in (pairs[start : start + 100] for start in range(0, len(pairs), 100)):
        lines += [f"{len(block)} beginbfchar", *block, "endbfchar"]
    return "\n".join([*lines, "endcmap CMapName currentdict /CMap defineresource pop end end"]).encode()
