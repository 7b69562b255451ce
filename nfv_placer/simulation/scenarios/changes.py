"""Settings laid over a scenario's own: by a study, by a sweep, or from the command line."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from nfv_placer.documents import Items, Table
from nfv_placer.documents.schema import known_keys
from nfv_placer.model.errors import InputError, Origin

# A study adds to these, and replaces any other setting whole.
MERGED = ("parameters", "arrivals")
# A change to one of these ends the other.
RIVALS = {"requests": "duration", "duration": "requests"}


class Change(NamedTuple):
    """Several values are a sweep. A key may be dotted, or be a parameter's bare name."""

    key: str
    values: tuple[Any, ...]
    origin: Origin


def overlaid(settings: Table, study: Table) -> Table:
    result = settings.copy()
    for key in study:
        if key in MERGED:
            inner = study.table(key)
            for name, value in inner.items():
                result = _with(result, (key, name), value, inner.origin_of(name))
        else:
            result = changed(result, [Change(key, (study[key],), study.origin_of(key))])
    return result


def changed(settings: Table, changes: Sequence[Change]) -> Table:
    """A setting that is given a value is no longer swept."""
    for key, values, origin in changes:
        sweep, rival = settings.table("sweep").copy(), (RIVALS.get(key, ""),)
        for other in [other for other in sweep if _path(other) in (_path(key), rival)]:
            del sweep[other]
        if len(values) > 1:
            sweep.put(key, Items(values, origin), origin)
        settings = _with(settings, ("sweep",), sweep, settings.origin_of("sweep"))
        settings.pop(rival[0], None)
        if len(values) == 1:
            settings = _with(settings, _path(key), values[0], origin)
    return settings


def swept(settings: Table) -> list[list[Change]]:
    """For each swept setting, a change to each of its values."""
    sweep, axes = settings.table("sweep"), []
    for key in sweep:
        if _path(key)[0] in ("sweep", "studies", "seeds"):
            raise sweep.error(key, "cannot be swept")
        if not (values := sweep.sequence(key)):
            raise sweep.error(key, "needs at least one value")
        axes.append([Change(key, (each,), values.origin_of(n)) for n, each in enumerate(values)])
    return axes


def _path(key: str) -> tuple[str, ...]:
    path = tuple(key.split("."))
    return path if path[0] in known_keys("scenario") else ("parameters", *path)


def _with(table: Table, path: tuple[str, ...], value: Any, origin: Origin) -> Table:
    key, *rest = path
    if rest:
        if not isinstance(table.get(key), Table | None):
            raise InputError(f"{key} has no setting '{rest[0]}' to change", origin)
        value = _with(table.get(key) or Table((), origin), tuple(rest), value, origin)
    result = table.copy()
    result.put(key, value, origin)
    return result
