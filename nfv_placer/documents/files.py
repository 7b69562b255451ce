"""Reads and writes files, and decodes their text.

A file that is not Unicode is assumed to be in a Windows code page. Input files are ASCII apart
from a few names, which is too little for detectors that count letter frequencies. So each code
page is scored by whether it turns those names into plausible words of one language.
"""

import codecs
import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from nfv_placer.documents.limits import DESCRIPTOR, MIB
from nfv_placer.model.errors import InputError, Origin, did_you_mean

# The little-endian mark of UTF-32 starts with that of UTF-16, so it has to come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(
    rb"""\A(?:<\?xml[^>]*encoding=["']|(?:.*\n)?#\W*(?:en)?coding[:=] *)([\w.-]+)"""
)

# For each code page, the non-ASCII letters of each of its languages. Earlier pages win ties.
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


def read_bytes(path: str | os.PathLike[str], limit: int = DESCRIPTOR.size_bytes) -> bytes:
    """Read a whole file.

    Args:
        path: A file or a pipe. A pipe has no size to check first, so the read is bounded too.
        limit: The largest size allowed, in bytes.

    Raises:
        InputError: The file is missing, unreadable or too large.
    """
    file, origin = Path(path), Origin(str(path))
    try:
        require_size(file.stat().st_size, limit, origin)
        with file.open("rb") as stream:
            data = stream.read(limit + 1)
    except FileNotFoundError:
        beside = [each.name for each in file.parent.glob("*")]
        raise InputError(f"no such file{did_you_mean(file.name, beside)}", origin) from None
    except OSError as error:
        raise InputError(f"cannot be read: {(error.strerror or '').lower()}", origin) from None
    require_size(len(data), limit, origin)
    return data


def require_size(size: int, limit: int, origin: Origin) -> None:
    """Raise InputError if `size` is above `limit`. Both are in bytes."""
    if size > limit:
        raise InputError(f"the file is larger than the limit of {limit / MIB:g} MiB", origin)


def decode(data: bytes, file: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """Decode a file's content, and normalise its line ends and accents.

    Args:
        data: The content.
        file: The file's name, for messages.
        encoding: Used unless the content is recognisably Unicode. None detects the encoding.

    Returns:
        The text, and a warning if the encoding had to be guessed.

    Raises:
        InputError: The content is not text in a known encoding.
    """
    warnings: tuple[str, ...] = ()
    encoding = _detect_unicode(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"'{encoding}' is not a known encoding", Origin(file)) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding is not None or b"\0" in data:
            cause = f"the file is not {encoding or 'plain'} text"
            raise InputError(cause, Origin(file, line)) from None
        if declared := _DECLARATION.match(data):
            return decode(data, file, declared[1].decode())
        text, warning = _guess_code_page(data, Origin(file, line))
        warnings = (warning,)
    if "\0" in text:
        raise InputError("the file is not plain text", Origin(file))
    # DOS tools end a file with Ctrl-Z, and concatenated files contain byte-order marks.
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text), warnings


def _detect_unicode(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by zero bytes in the first characters."""
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get(tuple(byte == 0 for byte in data[:4]))  # type: ignore[arg-type]


def _guess_code_page(data: bytes, origin: Origin) -> tuple[str, str]:
    """The text in its most likely code page, and a warning that shows a decoded word."""
    lines = (line for line in data[:_SAMPLE_BYTES].splitlines() if not line.isascii())
    sample = b"\n".join(line[:2000] for line in islice(lines, 200))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(map(_is_utf8, runs)) >= len(runs) > 0:
        cause = "the file is UTF-8 except for a byte on this line; retype that character"
        raise InputError(cause, origin)
    candidates = []
    for rank, page in enumerate(_ALPHABETS):
        try:
            words = re.findall(r"[A-Za-z\x80-\U0010ffff]+", sample.decode(page))
        except UnicodeError:
            continue
        words = [word for word in dict.fromkeys(words) if not word.isascii()]
        candidates.append((sum(_implausibility(word, page) for word in words), rank, page, words))
    for _, _, page, words in sorted(candidates):
        try:
            text = data.decode(page)
        except UnicodeError:
            continue
        example = f", which gives '{words[0]}'" if words else ""
        return text, f"{origin}: not UTF-8, so read as {page}{example}; if wrong, save it as UTF-8"
    raise InputError("the file's encoding is not recognised; save it as UTF-8", origin)


def _is_utf8(run: bytes) -> bool:
    return "\ufffd" not in run.decode("utf-8", "replace")


def _implausibility(word: str, page: str) -> float:
    """0 for a plausible word in a language of this code page, and higher for less likely ones."""
    non_ascii = [letter for letter in word if not letter.isascii()]
    if not _ALPHABETS[page]:
        return _east_asian_implausibility(word, non_ascii, page)
    if len(non_ascii) == 1 and non_ascii[0] in _PUNCTUATION:
        return 0.0
    letters = [letter if letter == "İ" else letter.lower() for letter in non_ascii]
    unknown = min(sum(each not in alphabet for each in letters) for alphabet in _ALPHABETS[page])
    score = unknown / 2 + sum(not (each.isalpha() or each in _PUNCTUATION) for each in non_ascii)
    if unicodedata.name(_ALPHABETS[page][0][0]).startswith("LATIN"):
        score += len(non_ascii) * (len(non_ascii) == len(word) > 2)
    else:
        score += len(non_ascii) * (len(non_ascii) < len(word))
    return score + (not (word.isupper() or word[1:].islower() or len(word) == 1))


def _east_asian_implausibility(word: str, non_ascii: list[str], page: str) -> float:
    """These code pages keep their common characters in one range of lead bytes."""
    low, high = {"cp932": (0x81, 0x98), "gbk": (0xB0, 0xD7), "cp949": (0xB0, 0xC8)}.get(
        page, (0xA4, 0xC6)
    )
    rare = sum(not low <= letter.encode(page, "replace")[0] <= high for letter in non_ascii)
    return 0.25 + rare + 2 * (len(non_ascii) < len(word))


@contextmanager
def write_errors(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn an OSError inside the block into an InputError that names the file."""
    try:
        yield
    except OSError as error:
        cause = f"cannot be written: {(error.strerror or str(error)).lower()}"
        raise InputError(cause, Origin(str(path))) from None


def save_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file atomically, creating its folders as needed.

    Raises:
        InputError: It cannot be written. An existing file is then unchanged.
    """
    file = Path(path)
    with write_errors(path):
        if file.exists() and not file.is_file():
            # A rename would replace a device such as /dev/stdout.
            file.write_bytes(data)
            return
        file = Path(os.path.realpath(file))
        file.parent.mkdir(parents=True, exist_ok=True)
        temporary = file.with_name(f".{file.name}.{os.getpid()}.part")
        try:
            temporary.write_bytes(data)
            with suppress(FileNotFoundError):
                shutil.copymode(file, temporary)
            temporary.replace(file)
        finally:
            temporary.unlink(missing_ok=True)
