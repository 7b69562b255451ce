"""Amounts of resources: vCPUs, memory, storage, and any others by name."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

Runtime = Literal["vm", "container", "dpdk", "hardware"]

# A limit holds when it is exceeded by no more than this share of itself (or of 1, if smaller).
TOLERANCE = 1e-6


def within(amount: float, limit: float) -> bool:
    """Whether `amount` is at most `limit`, allowing for floating-point error."""
    return amount <= limit or amount - limit <= TOLERANCE * max(1.0, limit)


class ResourceClass(NamedTuple):
    """How one resource is written for users.

    Attributes:
        setting: Its key in an input file.
        label: Its name in a sentence.
        unit: What follows an amount of it.
    """

    setting: str
    label: str
    unit: str


STANDARD_RESOURCES = {
    "cpu": ResourceClass("cpu", "CPU", "vCPUs"),
    "memory_mib": ResourceClass("memory", "memory", "MiB"),
    "storage_mib": ResourceClass("storage", "storage", "MiB"),
}
# A named resource may not be called any of these.
RESERVED_NAMES = frozenset({*STANDARD_RESOURCES, "memory", "storage"})


def resource_class(key: str) -> ResourceClass:
    """The wording for a key of `Resources.amounts`."""
    return STANDARD_RESOURCES.get(key) or ResourceClass(f"resources.{key}", key, key)


class _StandardAmounts(NamedTuple):
    cpu: float = 0.0
    memory_mib: float = 0.0
    storage_mib: float = 0.0


class Resources(_StandardAmounts):
    """A demand, a capacity or a usage.

    As a tuple it holds only the three standard amounts, so that it unpacks into three. Code that
    must see every resource uses the methods, and never indexes or iterates.

    Attributes:
        cpu: vCPUs. In a capacity, infinity means unlimited.
        memory_mib: Memory in MiB.
        storage_mib: Storage in MiB.
        named: The count of each other resource. One that is not listed is 0, in a capacity too.
    """

    named: Mapping[str, float] = MappingProxyType({})

    def __new__(
        cls,
        cpu: float = 0.0,
        memory_mib: float = 0.0,
        storage_mib: float = 0.0,
        *,
        named: Mapping[str, float] | None = None,
    ) -> "Resources":
        size = tuple.__new__(cls, (cpu, memory_mib, storage_mib))
        if named:
            size.named = dict(sorted(named.items()))
        return size

    @classmethod
    def of(cls, amounts: Mapping[str, float]) -> "Resources":
        """The inverse of `amounts`. A key that is left out is 0."""
        named = dict(amounts)
        return cls(*[named.pop(key, 0.0) for key in STANDARD_RESOURCES], named=named)

    @property
    def amounts(self) -> dict[str, float]:
        """Every amount by its key: `cpu`, `memory_mib`, `storage_mib`, then the named resources."""
        return {"cpu": self[0], "memory_mib": self[1], "storage_mib": self[2], **self.named}

    def vector(self, names: Sequence[str]) -> tuple[float, ...]:
        """The standard amounts, followed by those of the resources in `names`."""
        return (*self, *[self.named.get(name, 0.0) for name in names]) if names else self

    def plus(self, other: "Resources", times: float = 1.0) -> "Resources":
        """This, plus `times` the other. A negative factor subtracts."""
        named = None
        if self.named or other.named:
            named = dict(self.named)
            for name, count in other.named.items():
                named[name] = named.get(name, 0.0) + times * count
            named = {name: count for name, count in named.items() if count}
        return Resources(
            self[0] + times * other[0],
            self[1] + times * other[1],
            self[2] + times * other[2],
            named=named,
        )

    def fits_in(self, room: "Resources") -> bool:
        """Whether `room` has at least this much of every resource, within the tolerance."""
        if self.named and not all(within(n, room.named.get(k, 0)) for k, n in self.named.items()):
            return False
        return within(self[0], room[0]) and within(self[1], room[1]) and within(self[2], room[2])

    def without_storage(self, mib: float) -> "Resources":
        """This size with that much less storage, such as a server's without its volumes."""
        return self._replace(storage_mib=max(0.0, self[2] - mib)) if mib else self

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | ({"named": dict(self.named)} if self.named else {})

    def _replace(self, **changes: Any) -> "Resources":
        return Resources(**self._asdict() | changes)

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and self.named == getattr(other, "named", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return f"Resources({', '.join(f'{key}={each}' for key, each in self._asdict().items())})"


NOTHING = Resources()
# Named resources are never unlimited.
UNLIMITED = Resources(inf, inf, inf)


def resource_names(sizes: Iterable[Resources]) -> tuple[str, ...]:
    """The named resources that any of the sizes lists, sorted."""
    return tuple(sorted({name for size in sizes for name in size.named}))


def combine(sizes: Sequence[Resources], how: Any = sum) -> Resources:
    """Reduce the sizes resource by resource, with `sum`, `max` or `min`."""
    names = resource_names(sizes)
    vectors = [size.vector(names) for size in sizes] if names else sizes
    totals = list(map(how, zip(*vectors, strict=True)))
    return Resources(*totals[:3], named=dict(zip(names, totals[3:], strict=True)))
