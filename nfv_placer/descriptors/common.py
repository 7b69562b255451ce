"""Functions that the readers of all dialects use."""

from collections.abc import Callable, Collection
from typing import Any

from nfv_placer.documents import Items, Table
from nfv_placer.model.errors import InputError, Origin, did_you_mean


def require_known(name: str, known: Collection[str], subject: str, origin: Origin | None) -> str:
    """Return the name if it is known. Otherwise raise InputError: `subject 'name'`, with a hint."""
    if name not in known:
        raise InputError(f"{subject} '{name}'{did_you_mean(name, known)}", origin)
    return name


def non_empty(**entries: Any) -> Any:
    """A dict of the entries that are not None, False or empty, for adding to vendor details."""
    return {key: value for key, value in entries.items() if value}


def map_items(items: Items, convert: Callable[[Any], Any]) -> Items:
    """The list with each entry converted. Line numbers are kept."""
    mapped = Items(map(convert, items), items.origin)
    mapped.origins = items.origins
    return mapped


def scalar_text(table: Table, key: str) -> str | None:
    """An entry as text, or None if it is absent, a list or a mapping, such as a TOSCA function."""
    return None if isinstance(table.get(key), dict | list) else table.text(key, None)
