"""Telling what a document is from its first bytes."""

import base64
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ippcaps.formats import FORMATS, OFFICE, PDF, RAW, TEXT, UNKNOWN, essence
from printrender import charsets, signatures
from printrender.errors import BAD_FORMAT, UNSUPPORTED, DocumentError, empty
from printrender.signatures import Kind, refusal

_HEAD, _TAIL = 16384, 1024
_PDF_START = re.compile(rb"%PDF-\d\.\d.{0,1024}?\d{1,10}+\s{1,40}+\d{1,10}+\s{1,40}+obj", re.DOTALL)
_BASE64 = re.compile(r"""\s*["']?(?:data:[\w/+.;=-]*,)?((?:[A-Za-z0-9+/]{4}\s*){10,})""")
_NAMES = {
    kind.types[0]: kind.name
    for kind in signatures.KINDS
    if kind.types and kind.types[0] in (*FORMATS, *OFFICE)
}
_LANGUAGES = {name for kind in signatures.KINDS if kind.language for name in kind.types}


def detect(path: Path, declared: str | None, passthrough: Collection[str] = ()) -> str:
    """The document's true MIME type. Text keeps a declared charset that it needs, as a parameter."""
    claimed = essence(declared or "")
    taken = {name.lower(): name for name in passthrough if name.lower() not in (*FORMATS, UNKNOWN)}
    if not (head := read_head(path)):
        raise empty()
    if claimed == RAW and RAW in taken:
        return RAW
    kind = signatures.binary(head) or signatures.language(head)
    found = next((name for name in kind.types if name in FORMATS), None) if kind else None
    if claimed in taken:
        # A printer would print any other file that is sent as its language, as pages of garbage.
        plainly_wrong = claimed in _LANGUAGES and kind is not None and not kind.language
        if not plainly_wrong and (found is None or (found, claimed) == (PDF, "application/pclm")):
            return taken[claimed]
    if found:
        return found
    wrapped = kind is None or head.startswith(signatures.UEL)
    if wrapped and pdf_offset(head) and (claimed == PDF or b"%%EOF" in _tail(path)):
        return PDF
    return _passed_on(kind, taken) if kind else _text(path, head, declared or "", taken)


def _passed_on(kind: Kind, taken: Mapping[str, str]) -> str:
    # Of several office formats, it is not known which this is.
    for name in (*kind.types, *[RAW] * kind.language) if not kind.office or len(kind.types) == 1 else ():
        if name in taken:
            return taken[name]
    raise refusal(kind)


def may_be_office(path: Path) -> bool:
    kind = signatures.binary(read_head(path))
    return kind is not None and kind.office


def pdf_offset(head: bytes) -> int:
    """How much junk, such as a mail or PJL header, comes before the PDF."""
    start = _PDF_START.search(head)
    return start.start() if start else 0


def read_head(path: Path) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read(_HEAD)


def _tail(path: Path) -> bytes:
    with open(path, "rb", buffering=0) as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
        return file.read()


def _text(path: Path, head: bytes, declared: str, taken: Mapping[str, str]) -> str:
    claimed = essence(declared)
    charset = charsets.declared_charset(declared) if claimed.startswith("text/") else None
    text = charsets.text_of(head, charset)
    if text is None and claimed in _NAMES:
        raise DocumentError(
            BAD_FORMAT, f"The document was sent as {_NAMES[claimed]} but is not one. Save or export it again."
        )
    if text is None:
        raise DocumentError(
            UNSUPPORTED, "The document's format is not recognised. Send a PDF, a picture or plain text."
        )
    if not text:
        raise empty()
    _refuse_encoded(text)
    if claimed not in (TEXT, "text/markdown"):
        end = _tail(path).replace(b"\0", b"").decode("ascii", "replace") if len(head) == _HEAD else ""
        if kind := signatures.markup(text + end, claimed):
            return _passed_on(kind, taken)
    if claimed == RAW:
        raise DocumentError(UNSUPPORTED, "This queue does not take raw documents. An admin can allow them.")
    return f"{TEXT}; charset={charset}" if charset else TEXT


def _refuse_encoded(text: str) -> None:
    """Carriers' APIs give labels in base64, and PowerShell's ">" saves whatever it is given as UTF-16."""
    if encoded := _BASE64.match(text):
        content = base64.b64decode("".join(encoded[1].split()))
        if kind := signatures.binary(content) or signatures.language(content):
            raise refusal(Kind(f"{kind.name}, encoded as base64", (), "Decode it and send the file itself."))
    if kind := signatures.language(text.encode(errors="replace")):
        raise refusal(Kind(f"{kind.name}, saved as UTF-16 or UTF-32", (), "Save it as UTF-8 or ASCII."))
    if text.startswith("%PDF-") and _PDF_START.match(text.encode(errors="replace")):
        raise refusal(
            Kind("a PDF that was saved as text", (), "Download or copy it again, as a binary file.")
        )
