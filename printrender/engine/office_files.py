"""What an office file really is, from the names of its parts, and whether it has a password."""

import zipfile
import zlib
from pathlib import Path

import olefile

from ippcaps import formats
from printrender.errors import UNSUPPORTED, DocumentError, damaged
from printrender.model import Limits
from printrender.plan import Input

_OPEN_XML = {"word/": formats.DOCX, "xl/": formats.XLSX, "ppt/": formats.PPTX}
_ENCRYPTED_WORD, _FILE_PASS, _ENCRYPTED_SLIDES = 0x01, b"\x2f\x00", b"\xdf\xc4\xd1\xf3"
_MAX_MANIFEST = 1 << 20


def identify(document: Input, limits: Limits) -> tuple[str, bool]:
    """Its format, and whether it is encrypted."""
    with open(document.path, "rb") as file:
        start = file.read(4)
    try:
        if start.startswith(b"PK"):
            return _zipped(document.path)
        return _compound(document.path) if olefile.MAGIC.startswith(start) else (formats.RTF, False)
    except (zipfile.BadZipFile, zlib.error, olefile.olefile.OleFileError, EOFError, ValueError):
        raise damaged("document", "it is cut short or has lost its structure") from None


def _zipped(path: Path) -> tuple[str, bool]:
    with zipfile.ZipFile(path) as archive:
        names = set(archive.namelist())
        if {"mimetype", "META-INF/manifest.xml"} <= names:
            with archive.open("mimetype") as kind, archive.open("META-INF/manifest.xml") as manifest:
                format = kind.read(100).decode("ascii").strip().removesuffix("-template")
                if format in formats.OFFICE:
                    return format, b"encryption-data" in manifest.read(_MAX_MANIFEST)
        for folder, format in _OPEN_XML.items():
            if "[Content_Types].xml" in names and any(name.startswith(folder) for name in names):
                return format, False
    raise DocumentError(
        UNSUPPORTED,
        "The document is a ZIP archive, or an office file of another kind. "
        "Unpack it or export it as PDF, and print that.",
    )


def _compound(path: Path) -> tuple[str, bool]:
    """[MS-OFFCRYPTO] 2.3.4.4, [MS-DOC] 2.5.2, [MS-XLS] 2.4.117 and [MS-PPT] 2.3.2."""
    with olefile.OleFileIO(str(path)) as file:

        def start(name: str) -> bytes:
            return bytes(file.openstream(name).read(64)) if file.exists(name) else b""

        if file.exists("EncryptedPackage"):
            return formats.XLSX, True  # Which kind is hidden too. Only a workbook may open all the same.
        if word := start("WordDocument"):
            return formats.DOC, bool(int.from_bytes(word[11:12]) & _ENCRYPTED_WORD)
        if book := start("Workbook") or start("Book"):
            second_record = 4 + int.from_bytes(book[2:4], "little")
            return formats.XLS, _FILE_PASS in (book[second_record:][:2], book[second_record + 4 :][:2])
        if file.exists("PowerPoint Document"):
            return formats.PPT, start("Current User")[12:16] == _ENCRYPTED_SLIDES
    raise DocumentError(
        UNSUPPORTED,
        "The document is a Microsoft file, but not one of Word, Excel or PowerPoint. "
        "Export it as PDF and print that.",
    )
