"""Costs that depend on the sites of two VNFs. A link's `Metric` is the third kind."""

from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from nfv_placer.engine.data.network import MAX_TABULATED, Array, Mask, Numbers


class Factor(Protocol):
    """Never negative. `forward` means from the pair's first VNF to its second."""

    # How much it matters, where only one of several can be kept.
    scale: float

    def spread(self, values: Array, count: int, forward: bool) -> Array: ...

    def line(self, place: int, count: int, forward: bool) -> Array: ...

    def lines(self, sites: Numbers, forward: bool) -> Array: ...

    def between_sites(self) -> Array | None: ...


class Pair(NamedTuple):
    first: int
    second: int
    factor: Factor


class Table:
    """Any cost, by the first VNF's site and then the second's."""

    def __init__(self, costs: Array, scale: float) -> None:
        self.costs = costs
        self.scale = scale

    def spread(self, values: Array, count: int, forward: bool) -> Array:
        least: Array = ((self.costs if forward else self.costs.T) + values[:, None]).min(axis=0)
        return least

    def line(self, place: int, count: int, forward: bool) -> Array:
        line: Array = self.costs[place] if forward else self.costs[:, place]
        return line

    def lines(self, sites: Numbers, forward: bool) -> Array:
        return self.costs[sites] if forward else self.costs.T[sites]

    def between_sites(self) -> Array:
        return self.costs


class Grouping:
    """Free for two sites of one group and forbidden otherwise; with `apart`, the reverse."""

    def __init__(self, group: Numbers, apart: bool) -> None:
        self.group = group
        self.apart = apart
        self.scale = 0.0 if apart else inf

    def spread(self, values: Array, count: int, forward: bool) -> Array:
        if self.apart:
            best: Mask = self.group == self.group[values.argmin()]
            return np.where(best, float(values[~best].min(initial=inf)), float(values.min()))
        least = np.full(count, inf)
        np.minimum.at(least, self.group, values)
        return np.take(least, self.group)

    def line(self, place: int, count: int, forward: bool) -> Array:
        return np.where((self.group == self.group[place]) == self.apart, inf, 0.0)

    def lines(self, sites: Numbers, forward: bool) -> Array:
        return np.where((self.group == self.group[sites, None]) == self.apart, inf, 0.0)

    def between_sites(self) -> Array | None:
        count = len(self.group)
        return self.lines(np.arange(count), True) if count <= MAX_TABULATED else None
