"""A partial solution: the services placed so far, their shared instances, and the free capacity."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import Limit, exceeds, gap_closed
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.sharing import InstanceSizes, SharedInstance, SharedVnf
from nfv_placer.model.variants import Choices


class Cut(NamedTuple):
    """A Benders cut from the host stage: the factors of the VNFs at `site` sum to at most `most`.

    If it lists shared instances, it applies only while their VNFs share such instances.
    """

    site: int
    factors: dict[Request, dict[int, int]]
    most: int
    instances: tuple[SharedInstance, ...] = ()


class Allocation:
    """The embeddings and shared instances that are booked.

    Attributes:
        free_sites: The free capacity, by site and resource.
        free_pools: The free Mbps, by bandwidth pool.
        placed: The embedding of each admitted service, by its index.
        cuts: What the host stage has ruled out.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data = data
        self.free_sites = data.free_sites.copy()
        self.free_pools = data.free_pools.copy()
        self.placed: dict[int, Embedding] = {}
        self.cuts: tuple[Cut, ...] = ()
        self._instances: dict[str, list[SharedInstance]] = {}
        self._requests: dict[tuple[int, frozenset[tuple[str, str]]], Request] = {}
        self._sizes: dict[str, InstanceSizes] = {}

    def copy(self) -> "Allocation":
        """A copy that can be changed independently. The caches stay shared."""
        clone = object.__new__(Allocation)
        vars(clone).update(vars(self))
        clone.free_sites, clone.free_pools = self.free_sites.copy(), self.free_pools.copy()
        clone.placed = dict(self.placed)
        clone._instances = {
            function: list(instances) for function, instances in self._instances.items()
        }
        return clone

    def request(self, index: int, choices: Choices) -> Request:
        """The cached request for one variant of a service."""
        key = index, frozenset(choices.items())
        if key not in self._requests:
            self._requests[key] = Request.variant(self.data, index, choices)
        return self._requests[key]

    def instance_sizes(self, function: str) -> InstanceSizes:
        """The sizes that a function's instances can have."""
        if function not in self._sizes:
            functions = self.data.problem.infrastructure.functions
            self._sizes[function] = InstanceSizes(self.data, functions[function])
        return self._sizes[function]

    def instances(self, function: str) -> list[SharedInstance]:
        """A function's instances, both running and new."""
        if function not in self._instances:
            self._instances[function] = list(self.instance_sizes(function).running)
        return self._instances[function]

    def instances_in_use(self) -> list[SharedInstance]:
        """The instances that serve a VNF of this allocation."""
        return [
            instance
            for instances in self._instances.values()
            for instance in instances
            if instance.shared_vnfs
        ]

    def licences_left(self, function: str) -> float:
        """How many more instances of a function may start."""
        opened = sum([instance.size is not None for instance in self.instances(function)])
        return self.instance_sizes(function).licences - opened

    @property
    def weight(self) -> float:
        """The total tier weight of the admitted services."""
        return sum([each.request.weight for each in self.placed.values()])

    @property
    def value(self) -> float:
        """The value of the objective."""
        own = sum([each.value for each in self.placed.values()])
        return own + self._of_instances(self.data.problem.goal.objective)

    def total(self, objective: str) -> float:
        """The value of one of the objectives that the problem caps."""
        own = sum([each.total(each.request.capped[objective]) for each in self.placed.values()])
        return own + self._of_instances(objective)

    def _of_instances(self, objective: str) -> float:
        return sum(
            self.instance_sizes(instance.function)
            .by_objective[objective]
            .item(instance.size, instance.site)
            for instance in self.instances_in_use()
            if instance.size is not None
        )

    def is_better_than(self, other: "Allocation") -> bool:
        """Whether it admits more weight, or the same weight at a lower value."""
        weight, others = self.weight, other.weight
        if abs(weight - others) > 1e-9 * max(weight, others):
            return weight > others
        return not gap_closed(self.value, other.value)

    def limits_from_cuts(self, request: Request) -> list[Limit]:
        """The cuts that involve a request, as limits on it."""
        limits = []
        for cut in self.cuts:
            if not cut.instances and (factors := cut.factors.get(request)):
                sites = np.zeros(request.allowed.shape)
                sites[list(factors), cut.site] = list(factors.values())
                limits.append(Limit(LinearExpression(sites), self.cut_slack(cut, request.index)))
        return limits

    def cut_slack(self, cut: Cut, index: int) -> int:
        """The slack of a cut, counting every service except the one with that index."""
        return cut.most - sum(
            factor
            for request, factors in cut.factors.items()
            if request.index != index
            and (there := self.placed.get(request.index)) is not None
            and there.request is request
            for vnf, factor in factors.items()
            if there.sites[vnf] == cut.site
        )

    @property
    def violates_instance_cut(self) -> bool:
        """Whether it violates a cut on shared instances. Single-service searches ignore those."""
        return any(
            self.cut_slack(cut, -1) < 0
            and len({self._matching(each) for each in cut.instances} - {None}) == len(cut.instances)
            for cut in self.cuts
            if cut.instances
        )

    def _matching(self, wanted: SharedInstance) -> SharedInstance | None:
        for each in self.instances(wanted.function):
            same = (each.size, each.name) == (wanted.size, wanted.name)
            if same and set(wanted.shared_vnfs) <= set(each.shared_vnfs):
                return each
        return None

    def has_capacity(self, embedding: Embedding) -> bool:
        """Whether its own servers and traffic fit, and no cut forbids it."""
        request = embedding.request
        for site, load in embedding.site_loads.items():
            if any(map(exceeds, load, self.free_sites[site].tolist())):
                return False
        for pool, mbps in embedding.pool_loads.items():
            if exceeds(mbps, self.free_pools.item(pool)):
                return False
        return not self.cuts or all(
            sum(factor for vnf, factor in factors.items() if embedding.sites[vnf] == cut.site)
            <= self.cut_slack(cut, request.index)
            for cut in self.cuts
            if not cut.instances and (factors := cut.factors.get(request))
        )

    def add(self, embedding: Embedding) -> bool:
        """Book a service and assign its shared VNFs, if it is feasible. Return whether it is."""
        request, caps = embedding.request, self.data.problem.caps
        if not self.has_capacity(embedding) or (
            request.custom_constraints and embedding.broken_custom_rule
        ):
            return False
        self.book(embedding)
        assigned = all(
            self.assign(SharedVnf(request, n), embedding.sites[n]) for n in request.shared_vnfs
        )
        capped = any(exceeds(self.total(name), most) for name, most in caps.items())
        if assigned and not capped and not self.violates_instance_cut:
            return True
        self.remove(request.index)
        return False

    def book(self, embedding: Embedding) -> None:
        """Book a service without any check, and without assigning its shared VNFs."""
        self.placed[embedding.request.index] = embedding
        self._subtract(embedding, 1.0)

    def remove(self, index: int) -> None:
        """Release a service, and shrink or close the instances that served it."""
        embedding = self.placed.pop(index)
        self._subtract(embedding, -1.0)
        request = embedding.request
        for function in dict.fromkeys(
            SharedVnf(request, vnf).function for vnf in request.shared_vnfs
        ):
            for instance in list(self.instances(function)):
                staying = tuple(
                    each for each in instance.shared_vnfs if each.request is not request
                )
                if len(staying) < len(instance.shared_vnfs):
                    self.resize(instance, staying)

    def without(self, indexes: Iterable[int]) -> "Allocation":
        """A copy with these services removed."""
        rest = self.copy()
        for index in indexes:
            if index in rest.placed:
                rest.remove(index)
        return rest

    def _subtract(self, embedding: Embedding, sign: float) -> None:
        for site, load in embedding.site_loads.items():
            for resource, amount in enumerate(load):
                if amount:
                    self.free_sites[site, resource] -= sign * amount
        for pool, mbps in embedding.pool_loads.items():
            self.free_pools[pool] -= sign * mbps

    def replace(self, old: SharedInstance | None, new: SharedInstance) -> None:
        """Open or change an instance. A new instance that serves no VNF is closed."""
        instances, booked = self.instances(new.function), self.instance_sizes(new.function).booked
        at = len(instances) if old is None else instances.index(old)
        kept = [new] if new.shared_vnfs or new.size is None else []
        instances[at : at + 1] = kept
        if old is not None and old.size is not None:
            self.free_sites[old.site] += booked[old.size, old.site]
        if kept and new.size is not None:
            self.free_sites[new.site] -= booked[new.size, new.site]

    def resize(self, instance: SharedInstance, shared_vnfs: tuple[SharedVnf, ...]) -> None:
        """Keep only these of an instance's VNFs, and give it the best size for them."""
        self.replace(
            instance,
            self._resized(instance, shared_vnfs) or instance._replace(shared_vnfs=shared_vnfs),
        )

    def _resized(
        self, instance: SharedInstance, shared_vnfs: tuple[SharedVnf, ...]
    ) -> SharedInstance | None:
        """The instance with these VNFs, at the best size for them; None if no size fits."""
        changed = instance._replace(shared_vnfs=shared_vnfs)
        if instance.name is not None:
            return None if exceeds(changed.load, instance.cpu_capacity) else changed
        sizes, free = self.instance_sizes(instance.function), self.free_sites[instance.site]
        if instance.size is not None:
            free = free + sizes.booked[instance.size, instance.site]
        size = sizes.best_size(changed.load, instance.site, free)
        return None if size is None else changed._replace(size=size, cpu_capacity=sizes.cpu[size])

    def _try_assign(
        self, instance: SharedInstance, vnf: SharedVnf
    ) -> tuple[float, SharedInstance] | None:
        """The added cost of assigning the VNF to the instance, and the resulting instance."""
        if not instance.accepts(vnf):
            return None
        extended = self._resized(instance, (*instance.shared_vnfs, vnf))
        if extended is None or extended.size is None:
            return extended and (0.0, extended)
        search_objective = self.instance_sizes(instance.function).search_objective
        before = (
            0.0 if instance.size is None else search_objective.item(instance.size, instance.site)
        )
        return search_objective.item(extended.size, instance.site) - before, extended

    def assign(self, vnf: SharedVnf, site: int) -> bool:
        """Assign a shared VNF to the cheapest instance at a site. Return whether one fits."""
        function = vnf.function
        instances = [instance for instance in self.instances(function) if instance.site == site]
        if self.licences_left(function) >= 1:
            instances.append(SharedInstance(function, site, 0.0))
        candidates = [
            (candidate, instance)
            for instance in instances
            if (candidate := self._try_assign(instance, vnf))
        ]
        if not candidates:
            return False
        (_, extended), instance = min(candidates, key=lambda each: (each[0][0], -each[0][1].load))
        self.replace(instance if instance.name or instance.shared_vnfs else None, extended)
        return True

    def marginal_instance_prices(self, vnf: SharedVnf) -> Array:
        """By site, what assigning a shared VNF would add now."""
        sizes = self.instance_sizes(vnf.function)
        prices: Array = sizes.opening_costs(vnf.cpu, self.free_sites).min(axis=0, initial=inf)
        if self.licences_left(vnf.function) < 1:
            prices[:] = inf
        most = max(sizes.cpu, default=0.0)
        for instance in self.instances(vnf.function):
            if (instance.name or not exceeds(instance.load + vnf.cpu, most)) and (
                candidate := self._try_assign(instance, vnf)
            ):
                prices[instance.site] = min(prices[instance.site], candidate[0])
        return prices

    def min_instance_prices(self, vnf: SharedVnf, total_cpu: float) -> Array:
        """By site, a lower bound on a shared VNF's share of an instance, for any assignment."""
        sizes = self.instance_sizes(vnf.function)
        filled = np.minimum(sizes.cpu, total_cpu).reshape(-1, 1)
        share = np.divide(vnf.cpu, filled, out=np.zeros_like(filled), where=filled > 0)
        search_objective = sizes.opening_costs(vnf.cpu, self.free_sites)
        shared = np.multiply(
            search_objective,
            share,
            out=np.full_like(search_objective, inf),
            where=search_objective < inf,
        )
        prices: Array = shared.min(axis=0, initial=inf)
        if self.licences_left(vnf.function) < 1:
            prices[:] = inf
        for instance in self.instances(vnf.function):
            if instance.name is None or not exceeds(instance.load + vnf.cpu, instance.cpu_capacity):
                prices[instance.site] = 0.0
        return prices
