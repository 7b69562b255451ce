"""The linear programme that mixes known embeddings within the capacities, on GLOP."""

from collections.abc import Hashable, Iterable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.sharing import SharedVnf


class Scarce(NamedTuple):
    """Something that services compete for."""

    kind: str
    # A site and a resource, a pool, a function and a site, a function, or an objective.
    key: tuple[Hashable, ...]


class Master:
    """Makes the value least, less a `reward` for each unit of weight that it admits."""

    def __init__(self, room: Allocation, services: Iterable[int], reward: float) -> None:
        self.room = room
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        # Without presolve, each solve starts from the last one's basis. Any prices give a bound,
        # so imprecise ones will do.
        settings = "use_preprocessing: false change_status_to_imprecise: false"
        solver.SetSolverSpecificParametersAsString(settings)
        self._services = {index: solver.Constraint(0.0, 1.0) for index in services}
        self._weight = solver.Constraint(-inf, inf)
        self._rows: dict[Scarce, pywraplp.Constraint] = {}
        self._columns: dict[Hashable, tuple[Embedding, pywraplp.Variable]] = {}
        self.reward = reward
        # Every row exists from the start, since a new one would spoil the basis.
        for scarce in _all_scarce(room, self._services):
            if (most := self.capacity(scarce)) < inf:
                self._rows[scarce] = solver.Constraint(-inf, most)
        for scarce in self._rows:
            if scarce.kind == "seats":
                self._offer_instances(scarce)

    def __len__(self) -> int:
        return len(self._columns)

    def __iter__(self) -> Iterator[Embedding]:
        return (embedding for embedding, _ in self._columns.values())

    def add(self, embedding: Embedding) -> None:
        request = embedding.request
        key = request, embedding.sites, embedding.routes
        if key in self._columns:
            return
        variable = self._variable(embedding.value - self.reward * request.weight, _loads(embedding))
        self._columns[key] = embedding, variable
        self._services[request.index].SetCoefficient(variable, 1.0)
        self._weight.SetCoefficient(variable, request.weight)

    def _variable(self, value: float, loads: dict[Scarce, float]) -> pywraplp.Variable:
        variable = self._solver.NumVar(0.0, inf, "")
        self._solver.Objective().SetCoefficient(variable, value)
        for scarce, amount in loads.items():
            if amount and (row := self._rows.get(scarce)) is not None:
                row.SetCoefficient(variable, amount)
        return variable

    def capacity(self, scarce: Scarce) -> float:
        room = self.room
        match scarce:
            case "site", (int(site), int(kind)):
                return max(0.0, room.free_sites.item(site, kind))
            case "pool", (int(pool),):
                return max(0.0, room.free_pools.item(pool))
            case "seats", (str(function), site):
                return sum(s.room - s.load for s in room.slots(function) if s.site == site)
            case "licences", (str(function),):
                return max(0.0, room.licences_left(function))
        objective = str(scarce.key[0])
        return max(0.0, room.data.problem.caps[objective] - room.total(objective))

    def _offer_instances(self, seats: Scarce) -> None:
        function, site = seats.key
        assert isinstance(function, str) and isinstance(site, int)
        offers = self.room.offers(function)
        for size in np.flatnonzero(offers.available[:, site]).tolist():
            loads = {seats: -offers.cpu[size], Scarce("licences", (function,)): 1.0}
            for kind, amount in enumerate(offers.booked[size, site].tolist()):
                loads[Scarce("site", (site, kind))] = amount
            for name in self.room.data.problem.caps:
                loads[Scarce("cap", (name,))] = offers.parts[name].item(size, site)
            self._variable(offers.value.item(size, site), loads)

    def limit_weight(self, most: float) -> None:
        self._weight.SetUb(max(0.0, most))

    def solve(self, seconds: float) -> tuple[float, dict[Scarce, float]] | None:
        """The value of the best mix and the price of each scarce thing; None if time ran out."""
        self._solver.SetTimeLimit(int(min(seconds, 1e6) * 1000) + 1)
        if self._solver.Solve() != self._solver.OPTIMAL:
            return None
        duals = ((scarce, -row.dual_value()) for scarce, row in self._rows.items())
        return self._solver.Objective().Value(), {each: dual for each, dual in duals if dual > 0}

    def mix(self) -> Iterator[tuple[float, Embedding]]:
        """The columns of the last solution, with their shares."""
        for embedding, variable in self._columns.values():
            if (share := variable.solution_value()) > 1e-6:
                yield share, embedding


def _all_scarce(room: Allocation, services: Iterable[int]) -> Iterator[Scarce]:
    problem, sites = room.data.problem, range(len(room.free_sites))
    yield from (Scarce("site", (site, kind)) for site in sites for kind in range(3))
    yield from (Scarce("pool", (pool,)) for pool in range(len(room.free_pools)))
    yield from (Scarce("cap", (name,)) for name in problem.caps)
    vnfs = (vnf for index in services for vnf in problem.services[index].vnfs.values())
    for function in dict.fromkeys(vnf.function for vnf in vnfs if vnf.shared):
        yield Scarce("licences", (function,))
        yield from (Scarce("seats", (function, site)) for site in sites)


def _loads(embedding: Embedding) -> dict[Scarce, float]:
    request = embedding.request
    loads = {Scarce("pool", (pool,)): mbps for pool, mbps in embedding.pool_loads.items()}
    for site, load in embedding.site_loads.items():
        loads |= {Scarce("site", (site, kind)): amount for kind, amount in enumerate(load)}
    for vnf, cpu in request.tenants.items():
        seats = Scarce("seats", (SharedVnf(request, vnf).function, embedding.sites[vnf]))
        loads[seats] = loads.get(seats, 0.0) + cpu
    for name, measure in request.capped.items():
        loads[Scarce("cap", (name,))] = embedding.total(measure)
    return loads
