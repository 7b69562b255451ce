"""Finds the demands and rules in a document that its reader does not honour.

A reader declares the keys of each level of its documents as `Keys`. `unaccounted` walks a document
beside that declaration, and reports every other key that demands something.
"""

from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from functools import cached_property
from typing import Any, NamedTuple

from nfv_placer.documents import Items, Table
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import Ignored, did_you_mean

_OFF = frozenset({"false", "no", "off", "none", "disabled"})
# How alike two keys are, at the least, if one is a misspelling of the other.
_MISSPELT = 0.75


class Named(NamedTuple):
    """A mapping whose keys are names that the author chose, and whose values have `keys`."""

    keys: "Keys | Named"

    @property
    def relevant(self) -> frozenset[str]:
        """The relevant keys of its values."""
        return self.keys.relevant


class Keys:
    """The keys that a mapping may hold. A list of mappings is declared like one mapping.

    Args:
        used: Keys that the reader honours or keeps for the writers, separated by spaces. What
            they hold is not examined.
        irrelevant: Keys that have no bearing on placement, in the same form.
        unchecked: Demands that placement is known not to honour, in the same form.
        nested: The declaration of each key whose content is examined in turn.
        neutral: For an unchecked key, the values that demand nothing, such as `{"policy": "any"}`.
            They are separated by spaces, and case is ignored.
    """

    def __init__(
        self,
        used: str = "",
        *,
        irrelevant: str = "",
        unchecked: str = "",
        nested: Mapping[str, "Keys | Named"] | None = None,
        neutral: Mapping[str, str] | None = None,
    ) -> None:
        self.accepted = frozenset(f"{used} {irrelevant}".split())
        self._used = frozenset(used.split())
        self.nested = dict(nested or {})
        self.neutral = dict(neutral or {})
        self.unchecked = frozenset((*unchecked.split(), *self.neutral))

    @cached_property
    def relevant(self) -> frozenset[str]:
        """The keys, at this level and below, that are not irrelevant."""
        below = (keys.relevant for keys in self.nested.values())
        return self._used.union(self.unchecked, self.nested, *below)

    def __or__(self, other: "Keys") -> "Keys":
        """The keys of both. A key that either accepts is accepted."""
        return Keys(
            " ".join(self._used | other._used),
            irrelevant=" ".join(self.accepted | other.accepted),
            unchecked=" ".join(self.unchecked | other.unchecked),
            nested=self.nested | other.nested,
            neutral=self.neutral | other.neutral,
        )


def unaccounted(subject: str, value: Any, keys: Keys | Named) -> Iterator[Ignored]:
    """An entry for each demand in a mapping, or a list of mappings, that `keys` does not accept.

    Args:
        subject: What the entries call the owner of the mapping, such as a VDU's name.
        value: The parsed mapping or list. A single value has no keys, and gives no entry.
        keys: Its declaration.
    """
    if isinstance(value, Items):
        for entry in value:
            yield from unaccounted(subject, entry, keys)
    elif isinstance(value, Table):
        for key, entry in value.items():
            if isinstance(keys, Named):
                yield from unaccounted(subject, entry, keys.keys)
            elif key in keys.nested:
                yield from unaccounted(subject, entry, keys.nested[key])
            elif key not in keys.accepted and (cause := _cause(key, entry, keys)):
                yield Ignored(*value.origin_of(key), f"{subject}: {cause}")


def reject_misspelling(table: Table, *keys: str) -> None:
    """Raise InputError, at its own line, for a misspelling of an absent key that is essential."""
    for key in (key for key in keys if key not in table):
        for written in table:
            if SequenceMatcher(None, written.casefold(), key).ratio() >= _MISSPELT:
                raise table.error(written, f"unknown key; did you mean '{key}'?")


def demands_nothing(value: Any, neutral: str = "") -> bool:
    """Whether a value is empty, switched off or `neutral`, or holds only such values."""
    if isinstance(value, dict | list):
        entries = value.values() if isinstance(value, dict) else value
        return all(demands_nothing(entry, neutral) for entry in entries)
    word = "" if value is None else text_of(value).casefold()
    return not word or word in _OFF or word in neutral.casefold().split()


def _cause(key: str, value: Any, keys: Keys) -> str | None:
    if key in keys.unchecked:
        if demands_nothing(value, keys.neutral.get(key, "")):
            return None
        return f"placement does not check {key}; that is left to the VIM"
    if value is None or value in ([], {}):
        return None
    hint = did_you_mean(key, sorted({*keys.accepted, *keys.nested, *keys.unchecked}))
    # Under a misspelt key, `false` may have been meant to switch a default off.
    if not hint and demands_nothing(value):
        return None
    return f"the key '{key}' is not known here, so it is not applied{hint}"
