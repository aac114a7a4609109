"""Whether bytes are text, and in which encoding."""

import codecs
import re
from contextlib import suppress
from email.message import Message

from printrender.errors import UNSUPPORTED, DocumentError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16's, with which it starts.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = re.compile("[\x00-\x06\x0e-\x19\x1c-\x1f\ufffd\ue000-\uf8ff]")
_EAST_ASIAN = re.compile("[\t\n\r -~\xb7\u2014-\u2026\u3000-\u30ff\u4e00-\u9fff\uac00-\ud7a3\uff01-\uff9f]+")
_NATIONAL_SETS = ("gb2312", "cp932", "cp950", "iso2022_kr")  # Each has the everyday characters of a language.
_FEWEST_CHARACTERS = 5  # Different ones. Fewer come about by chance.
_KANA = re.compile("[\u3041-\u30ff]")
_SELDOM_WESTERN = frozenset("ƒ†‡ˆ‰‹˜¤¦¨¬¯¸")
_NOT_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "charmap")
_WINDOWS = "printrender-windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows)


def declared_charset(media_type: str) -> str | None:
    """Python's name for the charset parameter. None also for those that clients declare by habit."""
    header = Message()
    header["Content-Type"] = "text/plain;" + " ".join(media_type.partition(";")[2].split())
    if not (name := header.get_content_charset()):
        return None
    with suppress(LookupError, ValueError):
        if (known := codecs.lookup(name).name) not in _NOT_CHARSETS:
            b"    ".decode(known, "replace")  # Refuses the codecs that are not for text.
            return {"ascii": None, "utf-8": None, "iso8859-1": "cp1252"}.get(known, known)
    raise DocumentError(UNSUPPORTED, f"The charset {name[:40]!r} is not known. Save the text as UTF-8.")


def decoding(head: bytes, charset: str | None) -> tuple[str, str]:
    """The encoding and the error handler. What is not valid UTF-8 is read as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and charset in (None, "utf-16"):
        encoding = _east_asian_utf_16(head)
    if encoding is None:
        # Spaces, digits and line ends have a zero octet in UTF-16, whatever the script.
        even, odd = head[0::2].count(0), head[1::2].count(0)
        one_sided = max(even, odd) > 4 * min(even, odd) + 1 + len(head) // 64
        if any(ends := _wide_line_ends(head)):  # All that Chinese and Japanese may have.
            one_sided, (even, odd) = True, ends
        wide = "utf-16-le" if odd > even else "utf-16-be"
        unmarked = {"utf-16": wide, "utf-32": "utf-32-be", None: wide if one_sided else "utf-8"}
        encoding = unmarked.get(charset) or charset or "utf-8"
    return encoding, _WINDOWS if encoding == "utf-8" else "replace"


def _east_asian_utf_16(head: bytes) -> str | None:
    """For a line of Chinese, Japanese or Korean, which may have no zero octet to tell by.

    Any two Latin letters also make an ideograph, so the octets must be senseless as UTF-8 and Windows-1252.
    """
    if len(head) % 2 or 4 * head.count(0) >= len(head):
        return None
    readings = {name: head.decode(name, "replace") for name in ("utf-16-le", "utf-16-be")}
    likely = [
        name for name, text in readings.items() if _EAST_ASIAN.fullmatch(text) and _of_one_language(text)
    ]
    if len(likely) != 1 or len(set(readings[likely[0]])) < _FEWEST_CHARACTERS:
        return None
    narrow = head.decode("utf-8", _WINDOWS)
    strange = len(_KANA.findall(readings[likely[0]])) > 2 or len(_SELDOM_WESTERN.intersection(narrow)) > 1
    return likely[0] if not _is_text(narrow) or (strange and narrow.encode() != head) else None


def _of_one_language(text: str) -> bool:
    letters = "".join(character for character in set(text) if character.isalpha())
    return any(letters.encode(name, "ignore").decode(name) == letters for name in _NATIONAL_SETS)


def _wide_line_ends(head: bytes) -> tuple[int, int]:
    """Big-endian and little-endian, if most line ends are such. A last zero may only end a string of C."""
    units = [head[start : start + 2] for start in range(0, len(head) - 2, 2)] if b"\0" in head else []
    big, little = units.count(b"\0\n"), units.count(b"\n\0")
    return (big, little) if 4 * max(big, little) >= head.count(b"\n") else (0, 0)


def text_of(head: bytes, charset: str | None) -> str | None:
    """The start of a file as text, or None if it is something else."""
    encoding, errors = decoding(head, charset)
    text = codecs.getincrementaldecoder(encoding)(errors).decode(head, final=len(head) < 4)
    return text.lstrip("\ufeff") if _is_text(text) else None


def _is_text(text: str) -> bool:
    odd = len(_NOT_TEXT.findall(text.removesuffix("\0")))  # Programs in C may send the end of their string.
    return odd <= len(text) // 50
