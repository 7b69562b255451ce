"""Safe file names, and unique names within a document."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from hashlib import sha256

# File systems allow 255 bytes. The rest is reserved for a suffix.
MAX_NAME_BYTES = 220

_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f-\x9f/\\:*?"<>|\ud800-\udfff]|^[. ]|[. ]\Z')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|\Z)", re.IGNORECASE)
_DIGEST_SUFFIX = re.compile(r"~[0-9a-f]{12}\Z", re.IGNORECASE)


def file_names(names: Iterable[str], suffixes: Collection[str] = ("",)) -> dict[str, str]:
    """Map each name to a file name stem that is valid on every file system.

    The stems stay distinct with any of the suffixes, even where case and Unicode normalisation are
    ignored. A safe name is unchanged. Any other is sanitised and ends in a digest of the original.
    """
    found = {}
    taken: set[str] = set()
    for name in sorted(names):
        folded = {unicodedata.normalize("NFD", (name + end).upper().casefold()) for end in suffixes}
        if _is_safe(name) and taken.isdisjoint(folded):
            found[name] = name
            taken |= folded
        else:
            found[name] = _sanitised(name)
    return found


def _is_safe(name: str) -> bool:
    if _FORBIDDEN.search(name) or _WINDOWS_DEVICE.match(name) or _DIGEST_SUFFIX.search(name):
        return False
    return 0 < len(name.encode()) <= MAX_NAME_BYTES


def _sanitised(name: str) -> str:
    digest = sha256(name.encode(errors="surrogatepass")).hexdigest()[:12]
    readable = _FORBIDDEN.sub("_", name).replace(".", "_").encode()[:80].decode(errors="ignore")
    return f"{readable}~{digest}"


class UniqueNames:
    """Issues each name only once."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def claim(self, wanted: str) -> str:
        """Reserve and return `wanted`, with a number appended if it is taken."""
        name, number = wanted, 1
        while name in self._taken:
            number += 1
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name
