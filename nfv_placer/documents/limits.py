"""How much input is too much. Each limit is checked before the work that it guards."""

from math import inf
from typing import NamedTuple

from nfv_placer.model.errors import InputError, Origin

MIB = 2**20


class Limits(NamedTuple):
    """The limits on one file."""

    size_bytes: int
    # Lines plus commas: a count of the entries that is known without parsing.
    entries: int
    # The values that aliases and merge keys repeat.
    aliased_values: int
    keys_per_mapping: int = 20_000
    nesting: int = 100
    # From this size on, equal mappings are parsed once and share one Table.
    shares_from_bytes: float = inf
    # The most entries under some top-level keys.
    sections: tuple[tuple[str, int], ...] = ()
    # The most nodes of a type that is a VNF or an endpoint by its name alone.
    typed_nodes: float = inf


class LimitError(InputError):
    """The input is too large, however it is read."""


SERVICE_NODES = 5_000
SERVICE_LINKS = 50_000
PLACES = 20_000
PHYSICAL_LINKS = 200_000
HOSTS = 2_000_000

DESCRIPTOR = Limits(
    size_bytes=16 * MIB, entries=400_000, aliased_values=200_000, typed_nodes=SERVICE_NODES
)
INFRASTRUCTURE = Limits(
    size_bytes=64 * MIB,
    entries=2_500_000,
    aliased_values=5_000_000,
    shares_from_bytes=MIB / 4,
    sections=(("sites", PLACES), ("nodes", PLACES), ("links", PHYSICAL_LINKS)),
)


def require_at_most(count: int, limit: float, things: str, origin: Origin | None) -> None:
    if count > limit:
        raise LimitError(f"too many {things}: {count:,}, and the limit is {limit:,}", origin)
