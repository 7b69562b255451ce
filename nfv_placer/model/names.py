"""Compares names that were typed by hand: the same but for case, or a likely typo."""

import re
from collections.abc import Collection, Iterable, Iterator
from difflib import SequenceMatcher
from functools import lru_cache
from unicodedata import normalize

from nfv_placer.model.errors import Origin

_SEPARATORS = re.compile(r"[-_ ]+")
_DIGITS = re.compile(r"\d+")
_LIST_MARKS = re.compile(r"[,;]")
_MAX_COMPARED_LENGTH = 100


class WrittenName(str):
    """A name in a rule, with the line that holds it, for errors that only planning can find."""

    origin: Origin

    @classmethod
    def at(cls, text: str, origin: Origin) -> "WrittenName":
        """The text, marked with its file and line."""
        name = cls(text)
        name.origin = origin
        return name


def origin_of(name: str, default: Origin | None) -> Origin | None:
    """Where a name was written, if it knows."""
    return name.origin if isinstance(name, WrittenName) else default


@lru_cache(maxsize=65_536)
def folded(name: str) -> str:
    """The form that all spellings of a name share: lower case, with `_` for `-` and spaces."""
    return _SEPARATORS.sub("_", normalize("NFKC", name).casefold())


def spelling(name: str, known: Collection[str]) -> str:
    """The one known name that differs only in case or separators, or else the name itself."""
    if name in known:
        return name
    same = [each for each in known if folded(each) == folded(name)]
    return same[0] if len(same) == 1 else name


def split_list(text: str) -> list[str]:
    """The names in a text such as `edge, core`."""
    return [name for part in _LIST_MARKS.split(text) if (name := part.strip())]


def evident_names(names: Iterable[str], known: Collection[str]) -> tuple[str, ...]:
    """The names in their known spelling. An unknown one that lists a known one is split."""
    found: list[str] = []
    for name in names:
        parts = [spelling(name, known)]
        if parts[0] not in known:
            listed = [spelling(part, known) for part in split_list(name)]
            words = [spelling(word, known) for word in name.split()]
            if any(part in known for part in listed):
                parts = listed
            elif words and all(word in known for word in words):
                parts = words
        if isinstance(name, WrittenName):
            parts = [WrittenName.at(part, name.origin) for part in parts]
        found += parts
    return tuple(found)


@lru_cache(maxsize=65_536)
def resembles(one: str, other: str) -> bool:
    """Whether two names may be meant as one. `fw1` and `fw2`, or `zone-a` and `zone-b`, are not."""
    one, other = folded(one), folded(other)
    if one == other:
        return True
    if max(len(one), len(other)) > _MAX_COMPARED_LENGTH or len(set(one) ^ set(other)) > 4:
        return False
    if _DIGITS.sub("", one) == _DIGITS.sub("", other):
        return False
    a, b = _differing_words(one, other)
    if max(len(a), len(b)) < 2:
        return False
    return _typo(a, b) is not None or SequenceMatcher(None, a, b).ratio() >= 0.8


def is_typo(one: str, other: str) -> bool:
    """Whether one name is almost surely the other, mistyped.

    Real names often differ by a letter, so this excludes short words (`pcrf`, `pcef`), a first
    letter (`enodeb`, `gnodeb`), and a last letter that counts (`zonea`, `zoneb`) or is added to a
    short word (`dhcp`, `dhcpd`).
    """
    if not resembles(one, other):
        return False
    short, long = sorted(_differing_words(folded(one), folded(other)), key=len)
    if (typo := _typo(short, long)) is None:
        return False
    kind, position = typo
    if kind == "swapped":
        return len(long) >= 4
    if position == len(long) - 1:
        return kind == "added" and len(short) >= 5
    return position > 0 and len(long) >= 5


def resembling_pairs(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that is a typo away from an earlier one, with that one. It takes linear time."""
    by_shortened: dict[str, str] = {}
    for name in names:
        text = folded(name)[:_MAX_COMPARED_LENGTH]
        shortened = [text[:index] + text[index + 1 :] for index in range(len(text) + 1)]
        earlier = dict.fromkeys(by_shortened.setdefault(each, name) for each in shortened)
        yield from ((name, other) for other in earlier if other != name and is_typo(name, other))


def _differing_words(one: str, other: str) -> tuple[str, str]:
    """The names without the words that both start or end with."""
    a, b = one.split("_"), other.split("_")
    for end in (0, -1):
        while len(a) > 1 and len(b) > 1 and a[end] == b[end]:
            del a[end], b[end]
    return "_".join(a), "_".join(b)


def _typo(one: str, other: str) -> tuple[str, int] | None:
    """The kind and position of the single keystroke by which two words differ, if there is one."""
    short, long = sorted((one, other), key=len)
    at = next((index for index, letter in enumerate(short) if letter != long[index]), len(short))
    if short == long:
        return None
    if len(short) < len(long):
        return ("added", at) if short[at:] == long[at + 1 :] else None
    if short[at + 1 :] == long[at + 1 :]:
        return "changed", at
    is_swap = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    return ("swapped", at) if is_swap else None
