"""Shared instances: the sizes on offer, and which instance serves which tenant."""

from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import exceeds
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.objectives import OBJECTIVES
from nfv_placer.engine.request import TIE_BREAK, Request
from nfv_placer.engine.rules.affinity import pairs
from nfv_placer.model.demands import Server
from nfv_placer.model.infrastructure import Function
from nfv_placer.model.resources import TOLERANCE
from nfv_placer.model.sizing import book_server


class SharedVnf(NamedTuple):
    request: Request
    vnf: int

    @property
    def cpu(self) -> float:
        return self.request.tenants[self.vnf]

    @property
    def function(self) -> str:
        return self.request.vnfs[self.vnf].function or ""

    def shuns(self, other: "SharedVnf") -> bool:
        """Whether an anti-affinity rule keeps the two off one instance."""
        return self.request is other.request and any(
            {one, two} == {self.vnf, other.vnf}
            for rule in self.request.service.affinities
            if rule.apart
            for (one, _), (two, _) in pairs(self.request, rule)
        )


class SharedInstance(NamedTuple):
    """An instance. A new one has the number of its `size`; a running one has a `name`."""

    function: str
    site: int
    # The vCPUs that this plan's tenants may take.
    room: float
    size: int | None = None
    name: str | None = None
    tenants: tuple[SharedVnf, ...] = ()

    @property
    def load(self) -> float:
        return sum([tenant.cpu for tenant in self.tenants])


class InstanceSizes:
    """A function's sizes, as each site would book them. Arrays go by size, then by site."""

    def __init__(self, data: ProblemData, function: Function) -> None:
        network, problem = data.network, data.problem
        self.function = function
        self.cpu = [size.cpu for size in function.sizes]
        shape = len(self.cpu), len(network.sites)
        self.booked = (
            np.array(function.sizes, dtype=float).reshape(-1, 1, 3).repeat(shape[1], axis=1)
        )
        self.available = np.ones(shape, bool)
        for site in network.flavoured:
            for size in range(shape[0]):
                server = book_server(self.server(size), network.sites[site])
                self.available[size, site] = server is not None
                self.booked[size, site] = server.size if server else 0.0
        self.available &= (self.booked * (1 - TOLERANCE) <= network.roomiest).all(axis=2)
        self.cost = (self.booked * network.site_price).sum(axis=2)
        self.cost += network.function_price(function.name)
        self.parts = {
            name: OBJECTIVES[name].of_instance(data, self.booked[:, :, 0], self.cost)
            for name in (problem.goal.objective, *problem.caps)
        }
        self.value = self.parts[problem.goal.objective]
        ties = _share(self.cost) + 1e-3 * _share(self.booked[:, :, 0])
        self.guide = np.where(self.available, self.value + TIE_BREAK * ties, np.inf)
        running = [
            (name, each)
            for name, each in problem.usage.instances.items()
            if each.instance.function == function.name
        ]
        self.licences = np.inf if function.licences is None else function.licences - len(running)
        self.running = [
            SharedInstance(
                function.name, site, max(0.0, each.instance.tenant_cpu - each.load), name=name
            )
            for name, each in running
            if (site := network.index.get(each.instance.site, shape[1])) < shape[1]
        ]

    def server(self, size: int) -> Server:
        return Server(self.function.name, self.function.name, self.function.sizes[size])

    def holding(self, cpu: float) -> list[int]:
        return [size for size, room in enumerate(self.cpu) if not exceeds(cpu, room)]

    def openable(self, cpu: float, free: Array) -> Array:
        """The guide of each size that holds `cpu` and fits the site; infinite for the others."""
        guide = np.full_like(self.guide, np.inf)
        sizes = self.holding(cpu)
        fitting = (self.booked[sizes] * (1 - TOLERANCE / 2) <= free).all(axis=2)
        guide[sizes] = np.where(fitting, self.guide[sizes], np.inf)
        return guide

    def best_size(self, cpu: float, site: int, free: Array) -> int | None:
        """The best size for that load, in the room that is `free` at one site."""
        room = free.tolist()
        fitting = [
            size
            for size in self.holding(cpu)
            if self.available[size, site]
            and not any(map(exceeds, self.booked[size, site].tolist(), room))
        ]
        return min(fitting, key=lambda size: self.guide[size, site], default=None)


def _share(figures: Array) -> Array:
    shares: Array = figures / (1 + figures.max(initial=0.0))
    return shares
