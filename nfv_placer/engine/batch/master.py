"""The restricted master problem of column generation: a set-packing LP, solved by GLOP.

The input is columns, each one embedding of one service. The LP chooses a fraction of each within
the free capacity. The output is those fractions and the dual price of each capacity.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.mip.model import GLOP, MipModel
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.sharing import SharedVnf

# Without presolve, each solve starts from the previous basis. Imprecise duals are accepted, because
# any non-negative prices give a valid bound.
WARM_GLOP = GLOP._replace(parameters="use_preprocessing: false change_status_to_imprecise: false")

# The name of a coupling constraint. It is one of:
#   ("site", site, resource)      ("pool", bandwidth pool)     ("cap", objective)
#   ("shared_cpu", function, site)     ("licences", function)
RowKey = tuple[Hashable, ...]
DualPrices = Mapping[RowKey, float]


class MasterSolution(NamedTuple):
    """An optimal solution of the master.

    Attributes:
        objective: Its value, including the reward for admission.
        duals: The price of each coupling constraint whose price is positive.
        columns: Each embedding in the solution, with its fraction.
    """

    objective: float
    duals: DualPrices
    columns: list[tuple[float, Embedding]]


class MasterProblem:
    """Minimises the objective, minus `reward` for each unit of tier weight that is admitted.

    Attributes:
        columns: The embedding of each column, by the number of its variable.
    """

    def __init__(self, base: Allocation, services: Iterable[int], reward: float) -> None:
        self._base, self.reward = base, reward
        model = MipModel()
        self._convexity_rows = {index: model.add_constraint((), 0.0, 1.0) for index in services}
        self._weight_row = model.add_constraint((), upper=0.0)
        # All rows are created now, because adding one later would invalidate the basis.
        self._rows = {
            key: model.add_constraint((), upper=capacity)
            for key in _row_keys(base, self._convexity_rows)
            if (capacity := self.capacity(key)) < inf
        }
        self._lp = model.load(WARM_GLOP)
        self.set_max_weight(inf)
        self.columns: dict[int, Embedding] = {}
        self._known: set[Hashable] = set()
        for key in self._rows:
            match key:
                case "shared_cpu", str(function), int(site):
                    self._add_instance_columns(function, site)

    def capacity(self, key: RowKey) -> float:
        """The right-hand side of a coupling constraint, whether or not this master has its row."""
        base = self._base
        match key:
            case "site", int(site), int(resource):
                free = base.free_sites.item(site, resource)
            case "pool", int(pool):
                free = base.free_pools.item(pool)
            case "shared_cpu", str(function), site:
                free = sum(each.free_cpu for each in base.instances(function) if each.site == site)
            case "licences", str(function):
                free = base.licences_left(function)
            case "cap", str(objective):
                free = base.data.problem.caps[objective] - base.total(objective)
        return max(0.0, free)

    def add(self, embedding: Embedding) -> None:
        """Add a column for the embedding, unless it has one."""
        request = embedding.request
        if (key := (request, embedding.sites, embedding.routes)) in self._known:
            return
        self._known.add(key)
        terms = self._terms(_loads(embedding))
        terms += [(self._convexity_rows[request.index], 1.0), (self._weight_row, request.weight)]
        cost = embedding.value - self.reward * request.weight
        self.columns[self._lp.add_column(cost, terms)] = embedding

    def _add_instance_columns(self, function: str, site: int) -> None:
        """One column for each size. It takes site capacity and a licence, and supplies vCPUs."""
        sizes = self._base.instance_sizes(function)
        for size in np.flatnonzero(sizes.available[:, site]).tolist():
            loads: dict[RowKey, float] = {("shared_cpu", function, site): -sizes.cpu[size]}
            loads["licences", function] = 1.0
            for resource, amount in enumerate(sizes.booked[size, site].tolist()):
                loads["site", site, resource] = amount
            for name in self._base.data.problem.caps:
                loads["cap", name] = sizes.by_objective[name].item(size, site)
            self._lp.add_column(sizes.value.item(size, site), self._terms(loads))

    def _terms(self, loads: dict[RowKey, float]) -> list[tuple[int, float]]:
        rows = self._rows
        return [(rows[key], amount) for key, amount in loads.items() if amount and key in rows]

    def set_max_weight(self, max_weight: float) -> None:
        """Admit at most this much tier weight."""
        self._lp.set_upper_bound(self._weight_row, max(0.0, max_weight))

    def solve(self, clock: Clock) -> MasterSolution | None:
        """Solve the LP. Return None if the clock expires first."""
        values, objective, _, proved, _, duals = self._lp.solve(clock)
        if values is None or not proved:
            return None
        return MasterSolution(
            objective,
            {key: price for key, row in self._rows.items() if (price := -duals[row]) > 0},
            [(values[x], embedding) for x, embedding in self.columns.items() if values[x] > 1e-6],
        )


def _row_keys(base: Allocation, services: Iterable[int]) -> Iterator[RowKey]:
    problem, sites = base.data.problem, range(len(base.free_sites))
    yield from (("site", *index) for index in np.ndindex(base.free_sites.shape))
    yield from (("pool", pool) for pool in range(len(base.free_pools)))
    yield from (("cap", name) for name in problem.caps)
    vnfs = (vnf for index in services for vnf in problem.services[index].vnfs.values())
    for function in dict.fromkeys(vnf.function for vnf in vnfs if vnf.shared):
        yield "licences", function
        yield from (("shared_cpu", function, site) for site in sites)


def _loads(embedding: Embedding) -> dict[RowKey, float]:
    request = embedding.request
    loads: dict[RowKey, float] = {("pool", pool): x for pool, x in embedding.pool_loads.items()}
    for site, load in embedding.site_loads.items():
        loads |= {("site", site, resource): amount for resource, amount in enumerate(load)}
    for vnf, cpu in request.shared_vnfs.items():
        key = "shared_cpu", SharedVnf(request, vnf).function, embedding.sites[vnf]
        loads[key] = loads.get(key, 0.0) + cpu
    for name, expression in request.capped.items():
        loads["cap", name] = embedding.total(expression)
    return loads
