"""Limits on the size of input. Each is checked before the work that it protects."""

from math import inf
from typing import NamedTuple

from nfv_placer.model.errors import InputError, Origin

MIB = 2**20


class FileLimits(NamedTuple):
    """The limits on one kind of file.

    Attributes:
        size_bytes: The file's size.
        entries: Lines plus commas, which estimates the number of entries without parsing.
        aliased_values: The values that YAML aliases and merge keys repeat.
        keys_per_mapping: The keys in any one mapping.
        nesting: The depth of mappings and lists.
        alias_from_bytes: In files of at least this size, equal mappings share one parsed Table.
        sections: The maximum number of entries under some top-level keys.
        typed_nodes: The nodes whose type name alone shows them to be VNFs or endpoints.
    """

    size_bytes: int
    entries: int
    aliased_values: int
    keys_per_mapping: int = 20_000
    nesting: int = 100
    alias_from_bytes: float = inf
    sections: tuple[tuple[str, int], ...] = ()
    typed_nodes: float = inf


class LimitError(InputError):
    """The input exceeds a limit, so parsing it in another way would not help."""


SERVICE_NODES = 5_000
SERVICE_LINKS = 50_000
PLACES = 20_000
PHYSICAL_LINKS = 200_000
HOSTS = 2_000_000

DESCRIPTOR = FileLimits(
    size_bytes=16 * MIB, entries=400_000, aliased_values=200_000, typed_nodes=SERVICE_NODES
)
INFRASTRUCTURE = FileLimits(
    size_bytes=64 * MIB,
    entries=2_500_000,
    aliased_values=5_000_000,
    alias_from_bytes=MIB / 4,
    sections=(("sites", PLACES), ("nodes", PLACES), ("links", PHYSICAL_LINKS)),
)


def require_at_most(count: int, limit: float, things: str, origin: Origin | None) -> None:
    """Raise LimitError if `count` is above `limit`. `things` names what was counted."""
    if count > limit:
        raise LimitError(f"too many {things}: {count:,}, and the limit is {limit:,}", origin)
