"""From a file, however it was saved, to text."""

import codecs
import re
import unicodedata
from os import PathLike
from pathlib import Path

from nfv_placer.documents.limits import DESCRIPTOR, MIB
from nfv_placer.model.errors import InputError, Origin, did_you_mean

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(
    rb"""\A(?:<\?xml[^>]*encoding=["']|(?:.*\n)?#\W*(?:en)?coding[:=] *)([\w.-]+)"""
)


def read_bytes(path: str | PathLike[str], limit: int = DESCRIPTOR.size_bytes) -> bytes:
    """A file's content. A pipe has no size to ask for, so the read itself is bounded too."""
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
    if size > limit:
        raise InputError(f"the file is larger than the limit of {limit / MIB:g} MiB", origin)


def decode(data: bytes, file: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text, with plain line ends and composed accents, and a warning if that took a guess."""
    warnings: tuple[str, ...] = ()
    encoding = _marked_encoding(data) or encoding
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
        from nfv_placer.documents.code_pages import guess

        text, warning = guess(data, Origin(file, line))
        warnings = (warning,)
    if "\0" in text:
        raise InputError("the file is not plain text", Origin(file))
    # DOS tools end a file with Ctrl-Z, and joining files leaves a mark at the start of a line.
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text), warnings


def _marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says or, without one, the zero bytes of the first characters."""
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get(tuple(byte == 0 for byte in data[:4]))  # type: ignore[arg-type]
