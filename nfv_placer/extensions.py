"""Finds built-in and installed extensions by name. Installed ones are Python entry points."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from os import sep
from pkgutil import resolve_name
from traceback import extract_tb
from typing import Any, Generic, TypeVar

from nfv_placer.model.errors import InputError, suggest_or_list

Extension = TypeVar("Extension")


@dataclass(frozen=True)
class Registry(Generic[Extension]):
    """The extensions of one kind. Each is imported when it is first loaded.

    Attributes:
        group: The entry-point group in which other packages register theirs.
        noun: What one is called in a message, such as "strategy".
        built_in: `module:attribute` by name. These win over installed ones of the same name.
    """

    group: str
    noun: str
    built_in: Mapping[str, str] = field(default_factory=dict)

    def installed(self) -> list[str]:
        """The names that other packages register, sorted."""
        return sorted(self._targets())

    def names(self) -> list[str]:
        """The built-in names, then the installed ones."""
        return list(dict.fromkeys([*self.built_in, *self.installed()]))

    def load(self, name: str) -> Extension:
        """The extension of that name.

        Raises:
            InputError: There is none, two packages register the name, or it cannot be imported.
        """
        if name in self.built_in:
            return _resolve(self.built_in[name])  # type: ignore[no-any-return]
        targets = self._targets().get(name, [])
        if not targets:
            names = self.names()
            hint = suggest_or_list(name, names) if names else "; none is installed"
            raise InputError(f"no {self.noun} is called '{name}'{hint}")
        if len(targets) > 1:
            raise InputError(
                f"the {self.noun} '{name}' is installed twice: {' and '.join(targets)}"
            )
        try:
            return _resolve(targets[0])  # type: ignore[no-any-return]
        except Exception as error:
            cause = f"the {self.noun} '{name}' ({targets[0]}) cannot be imported: {error!r}"
            raise InputError(cause) from error

    def _targets(self) -> Mapping[str, list[str]]:
        return _entry_points(tuple(sys.path)).get(self.group, {})


def describe_failure(error: Exception) -> str:
    """An exception that an extension raised, with the file and line where it did."""
    frames = extract_tb(error.__traceback__)
    package = __file__.removesuffix("extensions.py")
    theirs = [each for each in frames if not each.filename.startswith(package)]
    last = (theirs or frames)[-1]
    return f"{type(error).__name__}: {error} (at {last.filename.rpartition(sep)[2]}:{last.lineno})"


def _resolve(target: str) -> Any:
    module, _, attribute = target.partition(":")
    loaded = sys.modules.get(module)
    return getattr(loaded, attribute, None) or resolve_name(f"{module}:{attribute}")


@lru_cache(maxsize=1)
def _entry_points(search_path: tuple[str, ...]) -> dict[str, dict[str, list[str]]]:
    """Targets by group and name. The scan takes tens of milliseconds, so it runs once."""
    from importlib.metadata import entry_points

    found: dict[str, dict[str, list[str]]] = {}
    everything = entry_points()
    for group in everything.groups:
        for point in everything.select(group=group) if group.startswith("nfv_placer.") else ():
            targets = found.setdefault(group, {}).setdefault(point.name, [])
            if (target := f"{point.module}:{point.attr or ''}") not in targets:
                targets.append(target)
    return found
