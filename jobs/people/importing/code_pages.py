"""Which code page a list of names is in. chardet knows prose, and by itself reads "José" as Greek."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import chardet

# Those in which spreadsheets save CSV, the most usual first.
CODE_PAGES = {
    "cp1252": "Western European (Windows)",
    "mac-roman": "Western European (Mac)",
    "cp850": "Western European (DOS)",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
}
_MOST_CELLS = 500
_PUNCTUATION = str.maketrans(dict.fromkeys("’–—“”\xa0\u3000・", " "))
_ONE_SCRIPT = {"HIRAGANA": "CJK", "KATAKANA": "CJK", "KATAKANA-HIRAGANA": "CJK", "IDEOGRAPHIC": "CJK"}
# The accented letters of one name come from one language.
_ALPHABETS = (
    *("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíóúüñ", "áâãàçéêíóôõú", "àèéìíòóù", "åäöé", "æøåé", "áéíóúýþæöð"),
    *("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "çğıöşüâ"),
    *("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
)


def guess(content: bytes, preferred: Sequence[str] = ()) -> str:
    """Empty for UTF-8, and for a mixture with it, which no code page would read rightly."""
    cells = [cell for cell in re.split(rb'[,;\t\r\n"]', content) if not cell.isascii()]
    if 2 * sum(cell.decode(errors="ignore").encode() == cell for cell in cells) >= len(cells):
        return ""
    sample = b" ".join(
        cell[:200].rpartition(b" ")[0] if len(cell) > 200 else cell
        for cell in list(dict.fromkeys(cells))[:_MOST_CELLS]
    )
    oddities = {}
    for name in (*preferred, *CODE_PAGES):
        with suppress(UnicodeError):
            words = re.findall(r"[^\0-@\[-`{-\x7f]+", sample.decode(name).translate(_PUNCTUATION))
            oddities[name] = sum(_odd(word) for word in words if not word.isascii())
    best = [name for name in oddities if oddities[name] == min(oddities.values())]
    if len(best) == 1 or best[0] in (*preferred, "cp1252"):
        return best[0]
    liked = chardet.detect(sample, include_encodings=best, no_match_encoding=best[0], compat_names=False)
    return next((name for name in best if name == liked["encoding"]), best[0])


def _odd(word: str) -> bool:
    """Whether no name would be spelled so."""
    scripts = {unicodedata.name(letter, "").partition(" ")[0] for letter in word}
    if not word.isalpha() or len({_ONE_SCRIPT.get(script, script) for script in scripts}) > 1:
        return True
    accented = [letter for letter in word.replace("İ", "I").lower() if not letter.isascii()]
    if scripts == {"LATIN"}:
        if len(accented) == len(word) or not any(set(accented) <= set(letters) for letters in _ALPHABETS):
            return True
    elif scripts == {"HALFWIDTH"}:
        return True
    return not word.isupper() and any(letter.isupper() and not letter.isascii() for letter in word[1:])
