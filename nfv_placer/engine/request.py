"""A variant of a service with its constraints and objective, and an embedding of it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from operator import add
from typing import assert_never

import numpy as np

from nfv_placer.engine.constraints import (
    Cardinality,
    Constraint,
    Exclusion,
    Limit,
    PairConstraint,
    exceeds,
)
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.objectives import OBJECTIVES, cost, moves
from nfv_placer.engine.rules import built_in_constraints, custom_constraints
from nfv_placer.model.service import Service
from nfv_placer.model.variants import Choices, resolve, shares

# The most that cost adds to another objective: enough to break ties, too little to affect a proof.
TIE_BREAK = 1e-8


class Request(Demand):
    """A demand with everything that the search needs.

    Attributes:
        index: The service's position in the problem.
        choices: The options that give this variant.
        weight: The service's tier weight.
        objective: The expression to minimise.
        allowed: By VNF and site, whether no exclusion forbids it.
        custom_constraints: The constraints of custom rules, each with its rule's label. They are
            also in the list for their form.
        capped: The expression of each objective that the problem caps.
    """

    def __init__(
        self,
        data: ProblemData,
        index: int,
        choices: Choices,
        service: Service,
        part_shares: Mapping[str, float] | None = None,
        relaxed_mbps: float | None = None,
    ) -> None:
        super().__init__(data, service, part_shares, relaxed_mbps)
        problem = data.problem
        self.index = index
        self.choices = choices
        self.weight = problem.goal.weight(service)
        self.objective = OBJECTIVES[problem.goal.objective].of_service(self)
        if problem.move_cost:
            self.objective = self.objective.plus(moves(self), problem.move_cost)
        self.allowed = np.ones((len(self.vnfs), len(self.network.sites)), bool)
        self.exclusions: list[Exclusion] = []
        self.limits: list[Limit] = []
        self.pair_constraints: list[PairConstraint] = []
        self.cardinalities: list[Cardinality] = []
        for constraint in built_in_constraints(self):
            self._add(constraint)
        self.custom_constraints = custom_constraints(self)
        for _, constraint in self.custom_constraints:
            self._add(constraint)
        for label, constraint in () if self.relaxed else self.custom_constraints:
            if isinstance(constraint, Cardinality) and (why := constraint.obstacle(self.allowed)):
                self._exclude_everywhere(constraint.vnfs, f"{label} {why}")
        self.capped = {name: OBJECTIVES[name].of_service(self) for name in problem.caps}
        self.limits += [Limit(self.capped[name], most) for name, most in problem.caps.items()]

    def _add(self, constraint: Constraint) -> None:
        if isinstance(constraint, Exclusion):
            self.exclusions.append(constraint)
            for vnf in constraint.vnfs:
                self.allowed[vnf] &= constraint.allowed
        elif isinstance(constraint, Limit):
            self.limits.append(constraint)
        elif isinstance(constraint, PairConstraint):
            self.pair_constraints.append(constraint)
        elif isinstance(constraint, Cardinality):
            self.cardinalities.append(constraint)
        else:
            assert_never(constraint)

    def _exclude_everywhere(self, vnfs: Sequence[int], reason: str) -> None:
        nowhere = np.zeros(len(self.network.sites), bool)
        self._add(Exclusion(vnfs or range(len(self.vnfs)), nowhere, lambda site: reason))

    @classmethod
    def variant(cls, data: ProblemData, index: int, choices: Choices) -> "Request":
        """The request for one choice of a service's options."""
        ordered = data.problem.services[index]
        part_shares = shares(ordered, choices) if choices else None
        return cls(data, index, choices, resolve(ordered, choices), part_shares)

    @cached_property
    def search_objective(self) -> LinearExpression:
        """The objective, with ties broken in favour of the cheaper placement."""
        if self.data.problem.goal.objective in ("cost", "cluster_cost"):
            return self.objective
        prices, network = cost(self), self.network
        max_cost = sum(self.traffic) * network.price.weights.max(initial=0.0)
        max_cost += len(self.links) * network.flat_price.weights.max(initial=0.0)
        if prices.sites is not None:
            max_cost += len(self.vnfs) * prices.sites.max(initial=0.0)
        # Rounding to a power of two lets similar services share their distance tables.
        return self.objective.plus(prices, TIE_BREAK / 2 ** np.ceil(np.log2(1 + max_cost)).item())

    @cached_property
    def network_neighbours(self) -> list[tuple[int, int]]:
        """Pairs of VNFs on a shared network. They exchange no stated traffic, but stay close."""
        if not self.service.networks or not self.network.connected:
            return []
        pairs = (
            pair
            for shared in self.service.networks
            for pair in pairwise(self.numbered(shared.members))
            if pair[0] != pair[1] and max(pair) < len(self.vnfs)
        )
        return list(dict.fromkeys(pairs))

    @cached_property
    def paths(self) -> list[tuple[int, ...]]:
        """Simple paths, longest first: the chains or, without chains, one walk along the links."""
        paths = [self.numbered(chain.path) for chain in self.service.chains]
        if not paths and self.links:
            onward = dict(reversed(self.links))
            entered = {target for _, target in self.links}
            walk = [next((node for node, _ in self.links if node not in entered), self.links[0][0])]
            while walk[-1] in onward and len(walk) <= len(self.node):
                walk.append(onward[walk[-1]])
            paths = [tuple(walk)]
        return sorted(map(until_repeat, paths), key=len, reverse=True)


def until_repeat(path: tuple[int, ...]) -> tuple[int, ...]:
    """The path up to its first repeated node."""
    end = next((at for at, node in enumerate(path) if node in path[:at]), len(path))
    return path[:end]


class Embedding:
    """A site for each VNF of a request, and the arcs of a route for each link."""

    def __init__(
        self, request: Request, sites: Sequence[int], routes: Sequence[tuple[int, ...]]
    ) -> None:
        self.request = request
        self.sites = tuple(sites)
        self.routes = tuple(routes)

    def total(self, measure: LinearExpression) -> float:
        """The value of an expression."""
        return measure.of(self.sites, self.routes, self.request.traffic)

    def satisfies(self, constraint: Constraint) -> bool:
        """Whether a constraint of its request holds."""
        if isinstance(constraint, Limit):
            return not exceeds(self.total(constraint.measure), constraint.most)
        return constraint.holds(self.sites)

    @property
    def broken_custom_rule(self) -> str | None:
        """The label of the first custom rule that it violates, if any."""
        stated = self.request.custom_constraints
        return next((label for label, each in stated if not self.satisfies(each)), None)

    @cached_property
    def value(self) -> float:
        """The value of the objective."""
        return self.total(self.request.objective)

    @cached_property
    def site_loads(self) -> dict[int, list[float]]:
        """The amount of each resource that it books, by site."""
        loads: dict[int, list[float]] = {}
        flavoured = bool(self.request.network.flavoured)
        for sizes, site in zip(self.request.listed_sizes, self.sites, strict=True):
            size = sizes[site if flavoured else 0]
            if (load := loads.get(site)) is not None:
                size = list(map(add, load, size))
            loads[site] = size
        return loads

    @cached_property
    def pool_loads(self) -> dict[int, float]:
        """The Mbps that it books, by bandwidth pool."""
        loads: dict[int, float] = {}
        pools = self.request.network.pools
        for route, mbps in zip(self.routes, self.request.traffic, strict=True):
            for arc in route:
                loads[pools[arc]] = loads.get(pools[arc], 0.0) + mbps
        return loads
