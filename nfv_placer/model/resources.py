"""Amounts of compute, in the model's fixed units."""

from math import inf
from typing import Literal, NamedTuple

Runtime = Literal["vm", "container", "dpdk", "hardware"]

# A limit holds when it is exceeded by no more than this share of itself (or of 1, if smaller).
TOLERANCE = 1e-6


def within(amount: float, limit: float) -> bool:
    """Whether `amount` keeps to `limit`, allowing for floating-point error."""
    return amount <= limit or amount - limit <= TOLERANCE * max(1.0, limit)


class Resources(NamedTuple):
    """vCPUs, memory and storage. In a capacity, infinity means unlimited."""

    cpu: float = 0.0
    memory_mib: float = 0.0
    storage_mib: float = 0.0

    def plus(self, other: "Resources", times: float = 1.0) -> "Resources":
        return Resources(
            self[0] + times * other[0], self[1] + times * other[1], self[2] + times * other[2]
        )

    def fits_in(self, room: "Resources") -> bool:
        return within(self[0], room[0]) and within(self[1], room[1]) and within(self[2], room[2])


NOTHING = Resources()
UNLIMITED = Resources(inf, inf, inf)
