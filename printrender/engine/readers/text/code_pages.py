"""Guessing the code page of text that is not Unicode.

chardet ranks the code pages by pairs of letters. That tells little about a few accents or a lone "£", so
each reading also loses for what nobody would write, such as a symbol inside a word.
"""

import codecs
import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import chardet

from printrender import charsets

WESTERN = "cp1252"
# Those in use, by the names that people know. Of two that read alike, the earlier is named.
_NAMES = {
    **{f"cp{n}": f"Windows-{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874)},
    "cp932": "Shift_JIS",
    "gb18030": "GBK",
    "cp949": "EUC-KR",
    "big5hkscs": "Big5",
    "euc_jis_2004": "EUC-JP",
    **{f"iso8859-{n}": f"ISO-8859-{n}" for n in (2, 5, 7, 15)},
    "koi8-r": "KOI8-R",
    "koi8-u": "KOI8-U",
    **{f"cp{n}": f"IBM{n}" for n in (850, 437, 852, 866, 857, 862)},
    "cp737": "CP737",
    "mac-roman": "Macintosh",
}
_SLIGHT_LEAD, _CLEAR_LEAD, _OVERRULING_LEAD = 1.03, 1.5, 3  # Of one reading's score over another's.
# A rule drawn with the box characters of DOS, and those of them that all its code pages share.
_DOS_RULE = re.compile(rb"\xda\xc4{3,}[\xbf\xc2]|\xc9\xcd{3,}[\xbb\xcb\xd1]|\xc4{8}|\xcd{8}")
_DOS_BOXES = re.compile(rb"[\xb0-\xb4\xb9-\xbc\xbf-\xc5\xc8-\xce\xd9-\xdc\xdf]")
_DOS = ("cp437", "cp850", "cp852", "cp866", "cp857", "cp862", "cp737")
_ENOUGH_EVIDENCE = 12  # Characters beyond ASCII.

# Kinds of character: a and A are ASCII letters, l and L other Latin ones, f and F those of other alphabets,
# w is East Asian, s a symbol, e may end a word, o may open one, and x is no character.
_KINDS = {"²³®™…”»«“›‹ºª": "e", "‚„¿¡µ": "o", "’‘´–—·•°\xad\xa0": " ", "¤¦¨¬¯¸ˆ˜ƒ": "x"}
_UNWRITTEN = re.compile(
    "x|(?<=[al])L|(?<=f)F|(?<=[aAlL])[fF]|[fF](?=[aAlL])|(?<=[aAlL])w(?=[aAlL])|(?<=[lL]{3})[lL]"
    "|(?<=[aAlLfF])[so]|s(?=[aAlLfF])|(?<=[aAlLfF])e(?=[aAlLfF])"
)
# What languages add to the Latin alphabet. Text seldom draws on two of them.
_ALPHABETS = (
    *("äöüßé", "àâçéèêëîïôùûüœ", "áéíñóúü", "àèéìòù", "àçéèíïóòúü", "áàâãçéêíóôõú", "åäöé", "åæøé"),
    *("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ", "âçğıîöşûü"),
    *("ąčęėįšųūž", "āčēģīķļņšūž", "ăâđêôơưàáéèíóúù"),
)


class Guess(NamedTuple):
    codec: str
    sure: bool


def name_of(codec: str) -> str:
    return _NAMES.get(codec, codec.upper())


def guess(sample: bytes, site: Sequence[str]) -> Guess:
    """One of the site's own code pages, if it has any, unless the text is plainly in another."""
    site = [charsets.codec(name) or name for name in site]
    known: Sequence[str] = list(_NAMES)
    if _DOS_RULE.search(sample):  # Its frames would outweigh its words, and pass for Thai or Chinese.
        site, known = [codec for codec in site if _read(b"\xcd", codec) == "═"], _DOS
        sample = _DOS_BOXES.sub(b" ", sample)
    readings = {codec: text for codec in (*site, *known) if (text := _read(sample, codec)) is not None}
    found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=known, compat_names=False)
    confidence = {codecs.lookup(each["encoding"] or WESTERN).name: each["confidence"] for each in found}
    scores: dict[str, float] = {}  # By reading, as code pages may agree on this text.
    for codec, text in readings.items():
        scores[text] = max(scores.get(text, 0), confidence.get(codec, 0.001))
    for text in scores:
        mixed = 0.8 if text == readings.get(WESTERN) else 0.5  # Lists of names are mostly Western.
        scores[text] *= _plausibility(text) * (1 if _of_one_language(text) else mixed)

    def best(among: Sequence[str]) -> Guess:
        codec = max(among, key=lambda codec: scores[readings[codec]])
        text, western = readings[codec], readings[WESTERN] if WESTERN in among else ""
        if western and _plausibility(western) == 1 and _of_one_language(western):
            same_letters = _accented(western) <= _accented(text)
            if same_letters or _plausibility(text) < 1 or scores[text] < _SLIGHT_LEAD * scores[western]:
                return Guess(WESTERN, same_letters)
        rivals = [scores[readings[other]] for other in among if readings[other] != text]
        clear = (
            scores[text] > _CLEAR_LEAD * max(rivals, default=0) and _beyond_ascii(text) >= _ENOUGH_EVIDENCE
        )
        return Guess(codec, clear or not rivals)

    any_page = best([codec for codec in known if codec in readings])
    if not (own := [codec for codec in site if codec in readings]):
        return Guess(any_page.codec, any_page.sure and not site)
    chosen, text = best(own), readings[any_page.codec]
    lead = scores[text] > _OVERRULING_LEAD * scores[readings[chosen.codec]]
    overruled = lead and any_page.sure and _beyond_ascii(text) >= _ENOUGH_EVIDENCE
    # A site's code page that chardet has no model of cannot be compared.
    return Guess(any_page.codec, False) if overruled and _modelled(chosen.codec, readings) else chosen


def _modelled(codec: str, readings: dict[str, str]) -> bool:
    return any(readings.get(known) == readings[codec] for known in _NAMES)


def _read(sample: bytes, codec: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(codec)().decode(sample)  # The sample may end within a character.
    except UnicodeError:
        return None


def _accented(text: str) -> set[str]:
    return {character for character in set(text.lower()) if _kind(character) == "l"}


def _of_one_language(text: str) -> bool:
    return any(map(_accented(text).issubset, _ALPHABETS))


def _plausibility(text: str) -> float:
    """From 0 to 1."""
    kinds = text.translate({ord(character): _kind(character) for character in set(text)})
    return (1 - len(_UNWRITTEN.findall(kinds)) / max(1, _beyond_ascii(text))) ** 2


def _beyond_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


@cache
def _kind(character: str) -> str:
    if special := next((kind for members, kind in _KINDS.items() if character in members), None):
        return special
    category = unicodedata.category(character)
    if character.isascii():
        return ("A" if character.isupper() else "a") if character.isalpha() else " "
    if unicodedata.east_asian_width(character) in "WFH":
        return "w"
    if category[0] == "L":
        kind = "l" if unicodedata.name(character, "").startswith("LATIN") else "f"
        return kind.upper() if character.isupper() else kind
    if category in ("Cc", "Co", "Cn"):
        return "x"
    return "s" if category[0] in "SN" or character in "§¶†‡‰" else " "
