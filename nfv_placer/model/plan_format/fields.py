"""Typed access to a plan's JSON objects, with errors that say where the fault is."""

import sys
from collections.abc import Mapping
from typing import Any, TypeVar

from nfv_placer.model.errors import InputError, Origin

FORMAT = "nfv-place/plan/1"
COST_ITEMS = ("cpu", "memory", "storage", "functions", "network")

Default = TypeVar("Default")
Choice = TypeVar("Choice", bound=str)


class Fields:
    """One JSON object. A null field counts as absent, and unknown fields are passed over."""

    def __init__(self, content: object, path: str, origin: Origin | None) -> None:
        if not isinstance(content, Mapping):
            cause = f"{path or 'a plan'} must be an object, not {_shown(content)}"
            raise InputError(cause, origin)
        self.content: Mapping[str, Any] = content
        self.path = path
        self.origin = origin

    def has(self, key: str) -> bool:
        return self.content.get(key) is not None

    def text(self, key: str) -> str:
        return str(self._get(key, str, "text"))

    def text_or(self, key: str, default: Default) -> str | Default:
        return self.text(key) if self.has(key) else default

    def number(self, key: str) -> float:
        value = self._get(key, int | float, "a number")
        if isinstance(value, bool) or not abs(value) <= sys.float_info.max:
            raise self._wrong(key, "a finite number")
        return float(value)

    def number_or(self, key: str, default: Default) -> float | Default:
        return self.number(key) if self.has(key) else default

    def flag(self, key: str) -> bool:
        return bool(self._get(key, bool, "true or false"))

    def one_of(
        self, key: str, choices: tuple[Choice, ...], default: Choice | None = None
    ) -> Choice:
        value = self.text(key) if default is None else self.text_or(key, default)
        for choice in choices:
            if value == choice:
                return choice
        raise self._wrong(key, f"one of {', '.join(choices)}")

    def names(self, key: str, required: bool = False) -> tuple[str, ...]:
        names = self._get(key, list, "a list of names") if required or self.has(key) else ()
        if not all(isinstance(name, str) for name in names):
            raise self._wrong(key, "a list of names")
        return tuple(names)

    def part(self, key: str, required: bool = False) -> "Fields":
        """The object under that key; an empty one if it is absent."""
        content = self._get(key, Mapping, "an object") if required or self.has(key) else {}
        return Fields(content, self._at(key), self.origin)

    def listed(self, key: str) -> list["Fields"]:
        """The objects in the list under that key."""
        items = self._get(key, list, "a list") if self.has(key) else ()
        path = self._at(key)
        return [Fields(item, f"{path}[{at}]", self.origin) for at, item in enumerate(items)]

    def named(self, key: str, required: bool = False) -> list[tuple[str, "Fields"]]:
        """The objects in the mapping under that key, with their names."""
        mapping = self.part(key, required)
        return [(name, mapping.part(name, required=True)) for name in mapping.content]

    def _get(self, key: str, kind: Any, expected: str) -> Any:
        if key not in self.content:
            raise InputError(f"{self.path or 'the plan'} has no '{key}'", self.origin)
        if not isinstance(self.content[key], kind):
            raise self._wrong(key, expected)
        return self.content[key]

    def _wrong(self, key: str, expected: str) -> InputError:
        cause = f"{self._at(key)} must be {expected}, not {_shown(self.content[key])}"
        return InputError(cause, self.origin)

    def _at(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key


def _shown(value: object) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
