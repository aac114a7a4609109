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
_CONTROLS = re.compile("[\x00-\x06\x0e-\x19\x1c-\x1f]")
_PADDING = re.compile("(?<!\0)\0++(?=[\r\n]|$)|(?<=\n)\0+|(?<=[ -~]{4})\0++(?=[ -~]{4})")
_UNASSIGNED = re.compile("[\ufffd\ue000-\uf8ff]")
_EAST_ASIAN = re.compile("[\t\n\r -~\xb7\u2014-\u2026\u3000-\u30ff\u4e00-\u9fff\uac00-\ud7a3\uff01-\uff9f]+")
_NATIONAL_SETS = ("gb2312", "cp932", "cp950", "iso2022_kr")  # Each has the everyday characters of a language.
_FEWEST_CHARACTERS = 5  # Different ones. Fewer come about by chance.
_KANA = re.compile("[\u3041-\u30ff]")
_SELDOM_WESTERN = frozenset("ƒ†‡ˆ‰‹˜¤¦¨¬¯¸")
_WORDS = re.compile(r"(?<![^\W_])[^\W_]++[ \t\r\n.,:;]+")
_ALIASES = {"windows-874": "cp874", "windows-31j": "cp932", "x-sjis": "cp932", "iso-8859-8-i": "iso8859-8"}
_SUPERSETS = {
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "tis-620": "cp874",
    "shift_jis": "cp932",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "euc_kr": "cp949",
    "big5": "cp950",
}
_NOT_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "charmap")
WINDOWS = "printrender-windows-1252"  # An error handler: what is not valid is read as Windows-1252.


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WINDOWS, _as_windows)


def codec(name: str) -> str | None:
    """Python's name for a charset. Windows writes more than the standards have, under their names."""
    with suppress(LookupError, ValueError):
        if (known := codecs.lookup(_ALIASES.get(name.lower(), name)).name) not in _NOT_CHARSETS:
            b"    ".decode(known, "replace")  # Refuses the codecs that are not for text.
            return _SUPERSETS.get(known, known)
    return None


def declared_charset(media_type: str) -> str | None:
    """The codec of the charset parameter. None also for those that clients declare by habit."""
    header = Message()
    header["Content-Type"] = "text/plain;" + " ".join(media_type.partition(";")[2].split())
    if not (name := header.get_content_charset()):
        return None
    if (known := codec(name)) is None:
        raise DocumentError(UNSUPPORTED, f"The charset {name[:40]!r} is not known. Save the text as UTF-8.")
    return None if known in ("ascii", "utf-8") else known


def evident(head: bytes, charset: str | None) -> str | None:
    """The codec that a mark, the declared charset or zero octets show. None for UTF-8 and code pages."""
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    if charset not in (None, "utf-16", "utf-32"):
        return charset
    for name in ("utf-32-le", "utf-32-be") if charset != "utf-16" and len(head) >= 8 else ():
        with suppress(UnicodeError):  # Next to nothing else is valid as UTF-32.
            if _is_text(head[: len(head) // 4 * 4].decode(name)):
                return name
    if charset == "utf-32":
        return "utf-32-be"
    return _east_asian_utf_16(head) or _utf_16(head if charset else _unpadded(head), declared=bool(charset))


def _unpadded(head: bytes) -> bytes:
    """Records and blocks are filled up with zeros, which are no sign of UTF-16."""
    return re.sub(rb"(?:\0\0){2,}", b"", head)


def _utf_16(head: bytes, *, declared: bool) -> str | None:
    """Spaces, digits and line ends have a zero octet in UTF-16, whatever the script."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    one_sided = max(even, odd) > 4 * min(even, odd) + 1 + len(head) // 64
    if any(ends := _wide_line_ends(head)):  # All that Chinese and Japanese may have.
        one_sided, (even, odd) = True, ends
    name = "utf-16-le" if odd > even else "utf-16-be"
    return name if declared or (one_sided and not _stray_zeros(head, name)) else None


def _stray_zeros(head: bytes, name: str) -> bool:
    """Whether this is narrow text with a few zeros, whose pairs of letters would make ideographs."""
    if 4 * head.count(0) >= len(head):
        return False
    wide = codecs.getincrementaldecoder(name)("replace").decode(head)
    narrow = head.replace(b"\0", b"").decode("utf-8", "replace")
    words = sum(map(len, _WORDS.findall(narrow)))
    return not _CONTROLS.search(narrow) and 2 * words > len(narrow) and not _of_one_language(wide)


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
    narrow = head.decode("utf-8", WINDOWS)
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
    """The start of a file as text, or None if it is something else. Only its ASCII is sure to be right."""
    name = evident(head, charset)
    try:
        text = codecs.getincrementaldecoder(name or "utf-8")("replace").decode(head, final=len(head) < 4)
    except UnicodeError:
        return None
    if name is None:  # Which code page it is in is left to the reader.
        text = _UNASSIGNED.sub("?", text)
    text = text.lstrip("\ufeff")
    return text.replace("\0", "") if _is_text(text) else None


def _is_text(text: str) -> bool:
    # Programs in C send the ends of their strings, and fill fields and blocks with zeros.
    shown = _PADDING.sub("", text)
    odd = len(_CONTROLS.findall(shown)) + len(_UNASSIGNED.findall(shown))
    return odd <= len(shown) // 50 and (bool(shown) or not text)
