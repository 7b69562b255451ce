"""Names that are safe as files, and names that must not clash inside a document."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from hashlib import sha256

# File systems allow 255 bytes; the rest is room for a suffix.
LONGEST_BYTES = 220

_FORBIDDEN = re.compile(r'[\x00-\x1f\x7f-\x9f/\\:*?"<>|\ud800-\udfff]|^[. ]|[. ]\Z')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|\Z)", re.IGNORECASE)
_MARKED = re.compile(r"~[0-9a-f]{12}\Z", re.IGNORECASE)


def file_names(names: Iterable[str], suffixes: Collection[str] = ("",)) -> dict[str, str]:
    """A stem for each name, distinct with any suffix, even where case and accent forms are ignored.

    An ordinary name stays as it is. Another is made harmless and ends in a digest of itself.
    """
    found = {}
    taken: set[str] = set()
    for name in sorted(names):
        folded = {unicodedata.normalize("NFD", (name + end).upper().casefold()) for end in suffixes}
        if _is_ordinary(name) and taken.isdisjoint(folded):
            found[name] = name
            taken |= folded
        else:
            found[name] = _marked(name)
    return found


def _is_ordinary(name: str) -> bool:
    if _FORBIDDEN.search(name) or _WINDOWS_DEVICE.match(name) or _MARKED.search(name):
        return False
    return 0 < len(name.encode()) <= LONGEST_BYTES


def _marked(name: str) -> str:
    digest = sha256(name.encode(errors="surrogatepass")).hexdigest()[:12]
    readable = _FORBIDDEN.sub("_", name).replace(".", "_").encode()[:80].decode(errors="ignore")
    return f"{readable}~{digest}"


class Namespace:
    """Hands out each name once, numbering a name that is taken."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def claim(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken:
            number += 1
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name
