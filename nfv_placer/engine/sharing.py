"""Shared instances: the sizes in which they can be started, and the VNFs that each one serves."""

from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import exceeds, fits
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.objectives import OBJECTIVES
from nfv_placer.engine.request import TIE_BREAK, Request
from nfv_placer.engine.rules.affinity import pairs
from nfv_placer.model.demands import Server
from nfv_placer.model.infrastructure import Function
from nfv_placer.model.resources import Runtime
from nfv_placer.model.sizing import book_server


class SharedVnf(NamedTuple):
    """A VNF, by its number in a request, that is served by a shared instance."""

    request: Request
    vnf: int

    @property
    def cpu(self) -> float:
        """The vCPUs that it takes of its instance."""
        return self.request.shared_vnfs[self.vnf]

    @property
    def function(self) -> str:
        """The function of the instances that can serve it."""
        return self.request.vnfs[self.vnf].function or ""

    @property
    def runtime(self) -> Runtime | None:
        """The runtime that its instance must have; None for any."""
        return self.request.vnfs[self.vnf].runtime

    def conflicts_with(self, other: "SharedVnf") -> bool:
        """Whether a hard anti-affinity rule forbids one instance to serve both."""
        return self.request is other.request and any(
            {first, second} == {self.vnf, other.vnf}
            for rule in self.request.service.affinities
            if rule.apart and not rule.soft
            for (first, _), (second, _) in pairs(self.request, rule)
        )


class SharedInstance(NamedTuple):
    """An instance of a function at a site, with the VNFs of this plan that it serves.

    Its CPU capacity is the part that this plan may use. A new instance has a `size`, which is a
    position in the function's sizes. One that is already running has a `name` instead, and a
    `booked_runtime` if its earlier VNFs stated one.
    """

    function: str
    site: int
    cpu_capacity: float
    size: int | None = None
    name: str | None = None
    shared_vnfs: tuple[SharedVnf, ...] = ()
    booked_runtime: Runtime | None = None

    @property
    def runtime(self) -> Runtime | None:
        """The runtime of its VNFs; None while none of them states one."""
        stated = (vnf.runtime for vnf in self.shared_vnfs)
        return self.booked_runtime or next(filter(None, stated), None)

    def accepts(self, vnf: SharedVnf) -> bool:
        """Whether its runtime and the anti-affinity rules let it serve that VNF too."""
        if vnf.runtime and self.runtime not in (None, vnf.runtime):
            return False
        return not (
            vnf.request.service.affinities and any(map(vnf.conflicts_with, self.shared_vnfs))
        )

    @property
    def load(self) -> float:
        """The vCPUs that its VNFs take."""
        return sum([vnf.cpu for vnf in self.shared_vnfs])

    @property
    def free_cpu(self) -> float:
        """The vCPUs that are left for more VNFs."""
        return self.cpu_capacity - self.load

    def plus(self, *vnfs: SharedVnf) -> "SharedInstance":
        """The same instance, serving these VNFs too."""
        return self._replace(shared_vnfs=(*self.shared_vnfs, *vnfs))


class InstanceSizes:
    """A function's sizes as each site would book them. Arrays are indexed by size, then by site.

    Attributes:
        cpu: The vCPUs that each size offers to its VNFs.
        booked: The amount of each resource, after rounding up to the site's flavours.
        available: Whether the site has a flavour and a host that are large enough.
        cost: The price of one instance.
        value: What one instance adds to the objective.
        guide: The value with ties broken by cost and then vCPUs. Infinite if not available.
        licences: The number of instances that may still be started.
        running: The instances that are already running.
    """

    def __init__(self, data: ProblemData, function: Function) -> None:
        network, problem = data.network, data.problem
        self.function = function
        self.cpu = [size.cpu for size in function.sizes]
        site_count = len(network.sites)
        self.booked = network.matrix(function.sizes)[:, None].repeat(site_count, axis=1)
        self.available = np.ones(self.booked.shape[:2], bool)
        for site in network.flavoured:
            for size in range(len(self.cpu)):
                server = book_server(self.server(size), network.sites[site])
                self.available[size, site] = server is not None
                self.booked[size, site] = (
                    server.size.vector(network.resource_names) if server else 0
                )
        self.available &= fits(self.booked, network.roomiest)
        self.cost = (self.booked * network.site_price).sum(axis=2)
        self.cost += network.function_price(function.name)
        booked_cpu = self.booked[:, :, 0]
        # What one instance adds to the objective and to each capped objective, by their names.
        self.by_objective = {
            name: OBJECTIVES[name].of_instance(data, booked_cpu, self.cost)
            for name in (problem.goal.objective, *problem.caps)
        }
        self.value = self.by_objective[problem.goal.objective]
        tie_break = _normalised(self.cost) + 1e-3 * _normalised(booked_cpu)
        self.search_objective = np.where(self.available, self.value + TIE_BREAK * tie_break, np.inf)
        running = {
            name: each
            for name, each in problem.usage.instances.items()
            if each.instance.function == function.name
        }
        self.licences = np.inf if function.licences is None else function.licences - len(running)
        self.running = [
            SharedInstance(
                function.name,
                site,
                max(0.0, instance.tenant_cpu - load),
                name=name,
                booked_runtime=instance.runtime,
            )
            for name, (instance, load, _) in running.items()
            if (site := network.index.get(instance.site, site_count)) < site_count
        ]

    def server(self, size: int) -> Server:
        """The server that an instance of that size runs on, before rounding to a flavour."""
        return Server(self.function.name, self.function.name, self.function.sizes[size])

    def _large_enough(self, cpu: float) -> list[int]:
        return [size for size, offered in enumerate(self.cpu) if not exceeds(cpu, offered)]

    def opening_costs(self, cpu: float, free: Array) -> Array:
        """`search_objective`, but infinite for a size below `cpu` or too large for `free`."""
        search_objective = np.full_like(self.search_objective, np.inf)
        sizes = self._large_enough(cpu)
        search_objective[sizes] = np.where(
            fits(self.booked[sizes], free), self.search_objective[sizes], np.inf
        )
        return search_objective

    def best_size(self, cpu: float, site: int, free: Array) -> int | None:
        """The best size that offers `cpu` and fits in one site's `free` capacity, if any."""
        amounts = free.tolist()
        fitting = [
            size
            for size in self._large_enough(cpu)
            if self.available[size, site]
            and not any(map(exceeds, self.booked[size, site].tolist(), amounts))
        ]
        return min(fitting, key=lambda size: self.search_objective[size, site], default=None)


def _normalised(values: Array) -> Array:
    """The values scaled to below 1."""
    scaled: Array = values / (1 + values.max(initial=0.0))
    return scaled
