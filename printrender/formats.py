"""Telling what a document is from its first bytes."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import BinaryIO

from ippcaps.formats import FORMATS, JPEG, PDF, PNG, PWG, RAW, TEXT, UNKNOWN, URF, essence
from printrender import charsets
from printrender.errors import BAD_FORMAT, UNSUPPORTED, DocumentError, empty

_HEAD = 16384
_SIGNATURES = {
    b"%PDF-": PDF,
    b"\xff\xd8\xff": JPEG,
    b"\x89PNG\r\n\x1a\n": PNG,
    b"RaS2PwgRaster\0": PWG,
    b"UNIRAST\0": URF,
}
_NAMES = {PDF: "a PDF", JPEG: "a JPEG image", PNG: "a PNG image", PWG: "PWG raster", URF: "Apple raster"}
_PDF_START = re.compile(rb"%PDF-\d\.\d.{0,1024}?\d+\s+\d+\s+obj", re.DOTALL)

_AS_PDF = "Export it as PDF and print that."
_AS_PICTURE = "Save it as JPEG, PNG or PDF and print that."
_PJL = rb"\x1b%-12345X.*?LANGUAGE\s*=\s*"
_OFFICE = "application/vnd.openxmlformats-officedocument"
# A printer would print any other file that is sent as one of these, as pages of garbage.
_LANGUAGES = ("application/postscript", "application/vnd.hp-pcl", "application/vnd.hp-pclxl")
# What we do not read: how it starts, its type, its name and the advice. The first match counts.
_OTHERS = (
    (
        rb"\x04?%!|\xc5\xd0\xd3\xc6|" + _PJL + b"(?i:postscript)",
        "application/postscript",
        "PostScript",
        _AS_PDF,
    ),
    (rb"\) HP-PCL XL|" + _PJL + b"PCLXL", "application/vnd.hp-pclxl", "PCL XL", _AS_PDF),
    (rb"\x1b(E|[&*(][a-z]|%-12345X)", "application/vnd.hp-pcl", "PCL", _AS_PDF),
    (
        rb"(RaS[t23]|[t23]SaR).{0,64}\0",
        "application/vnd.cups-raster",
        "CUPS raster",
        "Send PWG raster or PDF.",
    ),
    (rb"PK\x03\x04.*word/", f"{_OFFICE}.wordprocessingml.document", "a Word document (.docx)", _AS_PDF),
    (rb"PK\x03\x04.*xl/", f"{_OFFICE}.spreadsheetml.sheet", "an Excel workbook (.xlsx)", _AS_PDF),
    (rb"PK\x03\x04.*ppt/", f"{_OFFICE}.presentationml.presentation", "a PowerPoint file (.pptx)", _AS_PDF),
    (rb"PK\x03\x04.*vnd\.oasis\.opendocument", "", "an OpenDocument file", _AS_PDF),
    (rb"PK\x03\x04.*\.fdseq", "application/oxps", "an XPS document", _AS_PDF),
    (rb"PK\x03\x04", "", "a ZIP archive or an office file", "Unpack it or export it as PDF, and print that."),
    (rb"\xd0\xcf\x11\xe0", "", "a Microsoft Office file (.doc, .xls or .ppt)", _AS_PDF),
    (rb"\{\\rtf", "application/rtf", "a Rich Text document (.rtf)", _AS_PDF),
    (rb"....ftyp(hei|hev|mif1|msf1)", "image/heic", "a HEIC photo", _AS_PICTURE),
    (rb"....ftypavi", "image/avif", "an AVIF image", _AS_PICTURE),
    (rb"RIFF....WEBP", "image/webp", "a WebP image", _AS_PICTURE),
    (rb"GIF8[79]a", "image/gif", "a GIF image", _AS_PICTURE),
    (rb"II\*\0|MM\0\*", "image/tiff", "a TIFF image", _AS_PICTURE),
    (rb"BM....\0\0\0\0", "image/bmp", "a BMP image", _AS_PICTURE),
    (rb"\x1f\x8b", "", "compressed with gzip", "Unpack it and print what is inside."),
)
# Text too, but its source is not what anyone means to print unless they say text/plain.
_MARKUP = re.compile(r"\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype\s+)?(html|svg)\b", re.IGNORECASE)


def detect(path: Path, declared: str | None, passthrough: Collection[str] = ()) -> str:
    """The document's true MIME type. Text keeps a declared charset that it needs, as a parameter."""
    claimed = essence(declared or "")
    taken = {name.lower(): name for name in passthrough if name.lower() not in (*FORMATS, UNKNOWN)}
    with open(path, "rb", buffering=0) as file:
        if not (head := file.read(_HEAD)):
            raise empty()
        if claimed == RAW and RAW in taken:
            return RAW
        found = next((name for start, name in _SIGNATURES.items() if head.startswith(start)), None)
        other = None if found else _other(head)
        plainly_wrong = claimed in _LANGUAGES and other is not None and other[0] not in _LANGUAGES
        readable = found is not None and (found, claimed) != (PDF, "application/pclm")
        if claimed in taken and not readable and not plainly_wrong:
            return taken[claimed]
        if found:
            return found
        wrapped = other is None or head.startswith(b"\x1b%-12345X")
        if wrapped and pdf_offset(head) and (claimed == PDF or _ends_as_pdf(file)):
            return PDF
    if other is None:
        return _text(head, declared or "")
    media_type, name, advice = other
    if media_type not in taken:
        raise DocumentError(UNSUPPORTED, f"The document is {name}, which this queue cannot print. {advice}")
    return taken[media_type]


def _other(head: bytes) -> tuple[str, str, str] | None:
    return next((entry[1:] for entry in _OTHERS if re.match(entry[0], head, re.DOTALL)), None)


def pdf_offset(head: bytes) -> int:
    """How much junk, such as a mail or PJL header, comes before the PDF."""
    start = _PDF_START.search(head)
    return start.start() if start else 0


def read_head(path: Path) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read(_HEAD)


def _ends_as_pdf(file: BinaryIO) -> bool:
    file.seek(max(0, file.seek(0, os.SEEK_END) - 1024))
    return b"%%EOF" in file.read()


def _text(head: bytes, declared: str) -> str:
    claimed = essence(declared)
    charset = charsets.declared_charset(declared) if claimed.startswith("text/") else None
    text = charsets.text_of(head, charset)
    if text is None and claimed in _NAMES:
        raise DocumentError(
            BAD_FORMAT, f"The document was sent as {_NAMES[claimed]} but is not one. Save or export it again."
        )
    if text is None:
        raise DocumentError(
            UNSUPPORTED, "The document's format is not recognised. Send PDF, JPEG, PNG or plain text."
        )
    if not text:
        raise empty()
    if claimed != TEXT and (markup := _MARKUP.match(text)):
        raise DocumentError(
            UNSUPPORTED, f"The document is {markup[1].upper()}, which this queue cannot print. {_AS_PDF}"
        )
    if claimed == RAW:
        raise DocumentError(UNSUPPORTED, "This queue does not take raw documents. An admin can allow them.")
    return f"{TEXT}; charset={charset}" if charset else TEXT
