"""Overrides a scenario's settings from a study, a sweep or the command line."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from nfv_placer.documents import Items, Table
from nfv_placer.documents.schema import known_keys
from nfv_placer.model.errors import InputError, Origin

# A study is merged into these mappings. It replaces any other setting.
MERGED = ("parameters", "arrivals")
# Overriding one of these removes the other.
ALTERNATIVES = {"requests": "duration", "duration": "requests"}


class SettingOverride(NamedTuple):
    """New values for one setting.

    Attributes:
        key: A setting, a dotted path such as `arrivals.rate`, or a generator's parameter.
        values: One value sets it, and several values sweep it.
        origin: Where the override was written.
    """

    key: str
    values: tuple[Any, ...]
    origin: Origin


def apply_study(settings: Table, study: Table) -> Table:
    """A copy of the settings with the study's applied."""
    result = settings.copy()
    for key in study:
        if key in MERGED:
            inner = study.table(key)
            for name, value in inner.items():
                result = _with_value(result, (key, name), value, inner.origin_of(name))
        else:
            override = SettingOverride(key, (study[key],), study.origin_of(key))
            result = apply_overrides(result, [override])
    return result


def apply_overrides(settings: Table, overrides: Sequence[SettingOverride]) -> Table:
    """A copy of the settings with the overrides applied. Setting a value ends its sweep."""
    for key, values, origin in overrides:
        sweep, alternative = settings.table("sweep").copy(), (ALTERNATIVES.get(key, ""),)
        for other in [other for other in sweep if _path(other) in (_path(key), alternative)]:
            del sweep[other]
        if len(values) > 1:
            sweep.put(key, Items(values, origin), origin)
        settings = _with_value(settings, ("sweep",), sweep, settings.origin_of("sweep"))
        settings.pop(alternative[0], None)
        if len(values) == 1:
            settings = _with_value(settings, _path(key), values[0], origin)
    return settings


def sweep_axes(settings: Table) -> list[list[SettingOverride]]:
    """For each swept setting, one override for each of its values."""
    sweep, axes = settings.table("sweep"), []
    for key in sweep:
        if _path(key)[0] in ("sweep", "studies", "seeds"):
            raise sweep.error(key, "cannot be swept")
        if not (values := sweep.sequence(key)):
            raise sweep.error(key, "needs at least one value")
        axes.append(
            [SettingOverride(key, (each,), values.origin_of(n)) for n, each in enumerate(values)]
        )
    return axes


def _path(key: str) -> tuple[str, ...]:
    path = tuple(key.split("."))
    return path if path[0] in known_keys("scenario") else ("parameters", *path)


def _with_value(table: Table, path: tuple[str, ...], value: Any, origin: Origin) -> Table:
    key, *rest = path
    if rest:
        if not isinstance(table.get(key), Table | None):
            raise InputError(f"{key} has no setting '{rest[0]}' to change", origin)
        value = _with_value(table.get(key) or Table((), origin), tuple(rest), value, origin)
    result = table.copy()
    result.put(key, value, origin)
    return result
