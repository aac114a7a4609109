"""Which letter each code of a font stands for. ISO 32000-1 9.10."""

import ctypes
import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, NamedTuple

import pikepdf
import pypdfium2 as pdfium
import pypdfium2.raw as raw
from fontTools import agl
from fontTools.encodings.StandardEncoding import StandardEncoding
from pikepdf import Array, Dictionary, Name, Stream, String

from printrender.engine.readers.pdf.fonts.description import Font
from printrender.engine.readers.pdf.objects import elements, entry, text
from printrender.engine.writers.pdf import add_page, form

_CODE_PAGES = {"WinAnsiEncoding": "cp1252", "MacRomanEncoding": "mac_roman"}
# How the predefined CMaps cut a string into codes, by a part of their names. The rest take two octets.
_CUTS = {"RKSJ": rb"[\x81-\x9f\xe0-\xfc].|.", "EUC|GBK|B5|UHC": rb"[\x81-\xfe].|."}
_STANDARD = [agl.toUnicode(name) or " " for name in StandardEncoding]
_CIDS = 31_000  # Adobe's largest collection has fewer.


class Letter(NamedTuple):
    code: int  # For a composite font, the CID.
    text: str  # Empty if the PDF does not tell.


def letters(font: Font, strings: Iterable[bytes]) -> list[Letter]:
    if not font.composite:
        known, stated = encoding(font), _to_unicode(font)
        codes = sorted(set(b"".join(strings)))
        return [Letter(code, known[code] or stated.get(bytes([code]), "")) for code in codes]
    cmap = text(font.encoding) if isinstance(font.encoding, Name) else text(entry(font.encoding, "/CMapName"))
    cut = next((pattern for name, pattern in _CUTS.items() if re.search(name, cmap)), b"..")
    used = sorted({code for string in strings for code in re.findall(cut, string, re.DOTALL)})
    stated = _to_unicode(font)
    if cmap.startswith("Identity") and stated.keys() >= set(used):
        return [Letter(int.from_bytes(code), stated[code]) for code in used]
    found = zip(used, _asked_of_pdfium(font, used), strict=True)
    return [letter._replace(text=letter.text or stated.get(code, "")) for code, letter in found]


def encoding(font: Font) -> list[str]:
    """The text of each code of a simple font."""
    base = text(font.encoding) or text(entry(font.encoding, "/BaseEncoding"))
    code_page = _CODE_PAGES.get(base, "cp1252" if entry(font.own, "/Subtype") == "/TrueType" else "")
    if code_page:
        known = [" "] * 32 + list(bytes(range(32, 256)).decode(code_page, "replace"))
        known = [{"\ufffd": "•", "\x7f": "•", "\xad": "-"}.get(each, each) for each in known]  # Annex D.2.
    else:
        known = list(_STANDARD)
    code = 0
    for item in elements(entry(font.encoding, "/Differences")):
        if isinstance(item, int):
            code = item
            continue
        if 0 <= code < len(known):
            known[code] = " " if item == "/.notdef" else agl.toUnicode(text(item))
        code += 1
    return known


def _to_unicode(font: Font) -> dict[bytes, str]:
    stated, cmap = {}, entry(font.dictionary, "/ToUnicode")
    if isinstance(cmap, Stream):
        with suppress(pikepdf.PdfError, TypeError, OverflowError):
            for code, value in _pairs(cmap):
                stated[code] = value.decode("utf-16-be", "ignore").strip("\0")
    return stated


def _pairs(cmap: Any) -> Iterator[tuple[bytes, bytes]]:
    for step in pikepdf.parse_content_stream(cmap, "endbfchar endbfrange"):
        items = list(step.operands)
        if str(step.operator) == "endbfchar":
            yield from zip(map(bytes, items[::2]), map(bytes, items[1::2]), strict=False)
            continue
        for low, high, start in zip(items[::3], items[1::3], items[2::3], strict=False):
            first, last, size = int.from_bytes(bytes(low)), int.from_bytes(bytes(high)), len(bytes(low))
            codes = range(first, min(last, first + 0xFFFF) + 1)
            targets = map(bytes, elements(start)) if isinstance(start, Array) else _counting(bytes(start))
            yield from zip((code.to_bytes(size) for code in codes), targets, strict=False)


def _counting(start: bytes) -> Iterator[bytes]:
    return (value.to_bytes(len(start)) for value in range(int.from_bytes(start), 256 ** len(start)))


def _asked_of_pdfium(font: Font, codes: Collection[bytes]) -> Iterator[Letter]:
    """PDFium holds Adobe's CMaps, and has no call for them. So it is shown a page with each code twice.

    There every CID is as wide as its number, which the place of the mark that follows gives away.
    """
    with closing(pdfium.PdfDocument(_sample(font, codes))) as document:
        page = document[0]
        holder, found = raw.FPDFPage_GetObject(page, 0), _texts(page.get_textpage())
        for line in range(len(codes)):
            shown, mark = (raw.FPDFFormObj_GetObject(holder, 2 * line + each) for each in (0, 1))
            raw.FPDFPageObj_GetMatrix(mark, place := raw.FS_MATRIX())
            advance = -place.f if font.vertical else place.e
            yield Letter(round(advance / 2), found[_address(shown)][:1])


def _sample(font: Font, codes: Collection[bytes]) -> bytes:
    with pikepdf.new() as document:
        glyphs = Dictionary(
            Subtype=Name.CIDFontType0,
            BaseFont=Name.Sample,
            CIDSystemInfo=Dictionary(Registry="Adobe", Ordering=String(font.ordering), Supplement=0),
            FontDescriptor=Dictionary(Flags=4),
        )
        if font.vertical:
            glyphs.W2 = [0, _parsed(b"-%d 0 0")]
        else:
            glyphs.W = [0, _parsed(b"%d")]
        cmap: Any = font.encoding if isinstance(font.encoding, Name) else Name("/Identity-H")
        if isinstance(font.encoding, Stream):
            cmap = document.make_stream(font.encoding.read_bytes())
        fonts = Dictionary(
            F=Dictionary(Type=Name.Font, Subtype=Name.Type0, Encoding=cmap, DescendantFonts=[glyphs]),
            M=Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Courier),
        )
        start = b"%d 0 Td" if font.vertical else b"0 %d Td"
        content = b"\n".join(
            b"BT %s /F 1000 Tf <%s> Tj /M 1000 Tf (x) Tj ET"
            % (start % (-2000 * line), 2 * code.hex().encode())
            for line, code in enumerate(codes)
        )
        add_page(document, (1, 1), b"/P0 Do", [form(document, (1, 1), content, Dictionary(Font=fonts))])
        document.save(file := io.BytesIO())
    return file.getvalue()


def _parsed(metrics: bytes) -> pikepdf.Object:
    return pikepdf.Object.parse(b"[%s]" % b" ".join(metrics % cid for cid in range(_CIDS)))


def _texts(page: pdfium.PdfTextPage) -> dict[int | None, str]:
    found: dict[int | None, str] = defaultdict(str)
    for index in range(page.count_chars()):
        if not (raw.FPDFText_IsGenerated(page, index) or raw.FPDFText_HasUnicodeMapError(page, index)):
            point = raw.FPDFText_GetUnicode(page, index)
            if point not in (0, 0xFFFD) and not 0xD800 <= point < 0xE000:
                found[_address(raw.FPDFText_GetTextObject(page, index))] += chr(point)
    return found


def _address(handle: Any) -> int | None:
    return ctypes.cast(handle, ctypes.c_void_p).value
