"""Finds the entries that were left without a value, which a reader would take as absent."""

from collections.abc import Container, Iterable, Iterator
from itertools import islice

from nfv_placer.documents.tree import Items, Table
from nfv_placer.model.errors import InputError

_MAX_HINTS = 3
_NOTES = frozenset({"description", "dsl_definitions"})


def blank_entries(root: Table, optional: Container[str] = ()) -> Iterator[str]:
    """A warning for each null, empty text or empty key. `{}` and `[]` are taken as meant.

    Args:
        root: A mapping in one of our own formats.
        optional: Keys whose own entries may be blank.
    """
    seen = {id(root)}
    pending: list[tuple[str, Table | Items]] = [("", root)]
    for parent, container in pending:
        is_table = isinstance(container, Table)
        entries = container.items() if isinstance(container, Table) else enumerate(container)
        for key, value in entries:
            if key == "":
                yield f"{container.origin_of(key)}: a key is empty"
            if isinstance(value, Table | Items):
                # Aliases repeat one mapping many times.
                if id(value) not in seen and not _is_note(key):
                    seen.add(id(value))
                    pending.append((str(key), value))
            elif value is None or value == "":
                if _is_note(key) or (is_table and parent in optional):
                    continue
                subject = f"'{key}'" if is_table else f"an entry of '{parent}'"
                yield f"{container.origin_of(key)}: {subject} has no value, so it sets nothing"


def see_also(error: InputError, hints: Iterable[str]) -> InputError:
    """The error, followed by the first few hints about other lines. A subclass is unchanged."""
    others = (hint for hint in hints if not hint.startswith(f"{error.origin}: "))
    if type(error) is InputError and (shown := list(islice(others, _MAX_HINTS))):
        return InputError("\n  see also ".join((error.cause, *shown)), error.origin)
    return error


def _is_note(key: object) -> bool:
    return isinstance(key, str) and (key in _NOTES or key.startswith("x-"))
