"""Which Windows code page a file that is not Unicode was saved in.

Our files are ASCII but for a few names, which is too little for detectors that count letter
frequencies. So each page is judged by whether the names come out as words of one language.
"""

import re
import unicodedata
from itertools import islice

from nfv_placer.model.errors import InputError, Origin

# The letters beyond ASCII of the languages that each page serves. Earlier pages win ties.
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâæçéèêëîïôœùûü", "áéíóúñüç", "áàâãçéêíóôõú", "àèéìòóù", "åäöæøé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľôĺŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşüâî",),
    "cp1251": ("".join(map(chr, range(0x430, 0x460))) + "ґ",),
    "cp1253": ("".join(map(chr, range(0x3AC, 0x3CF))),),
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž"),
    "cp932": (),
    "gbk": (),
    "cp949": (),
    "cp950": (),
}
_PUNCTUATION = "\xa0€£°µ©®™§–—‘’“”„…«»×·•²"  # noqa: RUF001
_SAMPLE_BYTES = 1_000_000


def guess(data: bytes, origin: Origin) -> tuple[str, str]:
    """The text in its likeliest code page, and a warning that shows how a word came out."""
    lines = (line for line in data[:_SAMPLE_BYTES].splitlines() if not line.isascii())
    sample = b"\n".join(line[:2000] for line in islice(lines, 200))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(map(_is_utf8, runs)) >= len(runs) > 0:
        cause = "the file is UTF-8 but for a byte on this line; type that character again"
        raise InputError(cause, origin)
    readings = []
    for rank, page in enumerate(_ALPHABETS):
        try:
            words = re.findall(r"[A-Za-z\x80-\U0010ffff]+", sample.decode(page))
        except UnicodeError:
            continue
        words = [word for word in dict.fromkeys(words) if not word.isascii()]
        readings.append((sum(_oddness(word, page) for word in words), rank, page, words))
    for _, _, page, words in sorted(readings):
        try:
            text = data.decode(page)
        except UnicodeError:
            continue
        example = f", which gives '{words[0]}'" if words else ""
        return text, f"{origin}: not UTF-8, so read as {page}{example}; if wrong, save it as UTF-8"
    raise InputError("the file is in no encoding that we know; save it as UTF-8", origin)


def _is_utf8(run: bytes) -> bool:
    return "\ufffd" not in run.decode("utf-8", "replace")


def _oddness(word: str, page: str) -> float:
    """0 for a word that a language of this page could have, and more the less it looks like one."""
    foreign = [letter for letter in word if not letter.isascii()]
    if not _ALPHABETS[page]:
        return _east_asian_oddness(word, foreign, page)
    if len(foreign) == 1 and foreign[0] in _PUNCTUATION:
        return 0.0
    letters = [letter if letter == "İ" else letter.lower() for letter in foreign]
    strays = min(sum(each not in alphabet for each in letters) for alphabet in _ALPHABETS[page])
    oddness = strays / 2 + sum(not (each.isalpha() or each in _PUNCTUATION) for each in foreign)
    if unicodedata.name(_ALPHABETS[page][0][0]).startswith("LATIN"):
        oddness += len(foreign) * (len(foreign) == len(word) > 2)
    else:
        oddness += len(foreign) * (len(foreign) < len(word))
    return oddness + (not (word.isupper() or word[1:].islower() or len(word) == 1))


def _east_asian_oddness(word: str, foreign: list[str], page: str) -> float:
    """These pages keep their everyday characters in one range of lead bytes."""
    low, high = {"cp932": (0x81, 0x98), "gbk": (0xB0, 0xD7), "cp949": (0xB0, 0xC8)}.get(
        page, (0xA4, 0xC6)
    )
    rare = sum(not low <= letter.encode(page, "replace")[0] <= high for letter in foreign)
    return 0.25 + rare + 2 * (len(foreign) < len(word))
