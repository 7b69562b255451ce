"""Partitioning a virtual network by its traffic matrix (Dietrich's dissertation, section 3.5).

Two methods: a linearised quadratic assignment ILP, and its LP rounding (Algorithm 1). Each takes a
problem, places one service at a time, and returns a plan.

Each link takes the cheapest route between its ends. Site capacities are the only constraints that
couple the VNFs, so a service is not admitted if the solution breaks any other rule.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import permutations

import numpy as np

from nfv_placer.baselines.common import (
    BaselineResult,
    Route,
    place_online,
    require_supported,
    shortest_routes,
)
from nfv_placer.baselines.ilp import INTEGRALITY_TOLERANCE, round_iteratively
from nfv_placer.baselines.partial_embedding import PartialEmbedding, result_of
from nfv_placer.engine import finish
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.mip.model import MipModel, MipSolution
from nfv_placer.engine.mip.placement import add_site_capacities
from nfv_placer.engine.problem import Problem
from nfv_placer.model.plan import Plan


class PartitioningIlp:
    """Equations 6 to 9 and, if `relaxed`, 14. An endpoint is a node with one candidate place."""

    def __init__(self, allocation: Allocation, index: int = 0, *, relaxed: bool = False) -> None:
        self._allocation = allocation
        self._request = request = allocation.request(index, {})
        self.model = model = MipModel()
        site_costs = request.objective.sites
        site_costs = np.zeros(request.allowed.shape) if site_costs is None else site_costs
        self._at = {
            vnf: {site: model.add_variable(costs[site]) for site in allowed.nonzero()[0].tolist()}
            for vnf, (costs, allowed) in enumerate(zip(site_costs, request.allowed, strict=True))
        }
        loads = [
            (site, variable, request.size_at(vnf, site))
            for vnf, at in self._at.items()
            for site, variable in at.items()
        ]
        for node, place in enumerate(request.endpoint_places, len(request.vnfs)):
            if any(node in ends for ends in request.links):
                self._at[node] = {place: model.add_variable()}
        self._add_pair_variables(relaxed)
        add_site_capacities(model, allocation, loads, only_tight=True)

    def _add_pair_variables(self, relaxed: bool) -> None:
        """A binary for each ordered pair of nodes and each pair of their places."""
        request, model, at = self._request, self.model, self._at
        network, free = request.network, np.zeros(len(request.network.heads))
        arc_costs = {
            ends: sum((factor * each.weights for factor, each in terms), free).tolist()
            for ends, terms in zip(
                request.links, request.objective.by_link(request.traffic), strict=True
            )
        }
        # All links take the routes that are cheapest for the link with the most traffic.
        heaviest = max(
            arc_costs, key=lambda ends: request.traffic[request.link_number[ends]], default=None
        )
        self._lengths = arc_costs[heaviest] if heaviest else free.tolist()

        @cache
        def routes_from(place: int) -> dict[int, Route]:
            return dict(shortest_routes(network, place, self._lengths.__getitem__))

        incident = defaultdict(list)
        for source, target in permutations(at, 2):
            costs, terms = arc_costs.get((source, target)), []
            for start in at[source]:
                for end in at[target]:
                    if costs is None:
                        term = model.add_variable(), 1.0
                    elif (route := routes_from(start).get(end)) is not None:
                        term = model.add_variable(sum([costs[arc] for arc in route])), 1.0
                    else:
                        continue
                    terms.append(term)
                    incident[source, start].append(term)
                    incident[target, end].append(term)
            if relaxed:
                model.add_constraint(terms, 1, 1)
        for node, places in at.items():
            model.add_constraint(((x, 1) for x in places.values()), 1, 1)
            for place, x in places.items():
                model.add_constraint([*incident[node, place], (x, -2 * (len(at) - 1))], 0, 0)

    def select_to_round(self, values: Sequence[float]) -> tuple[int, tuple[int, ...]] | None:
        """Algorithm 1: fix the node whose largest value is the greatest multiple of its second."""
        ranked = [sorted((values[x], x) for x in at.values()) for at in self._at.values()]
        fractional = [each for each in ranked if each[-1][0] < 1 - INTEGRALITY_TOLERANCE]
        if not fractional:
            return None
        best = max(
            fractional, key=lambda each: each[-1][0] / max(each[-2][0], INTEGRALITY_TOLERANCE)
        )
        return best[-1][1], (1,)

    def result(self, solution: MipSolution) -> BaselineResult:
        """The solution with its routes, if it satisfies every rule."""
        if (values := solution.values) is None:
            return BaselineResult()
        partial = PartialEmbedding.start(self._request, self._allocation, self._lengths)
        for vnf in range(len(self._request.vnfs)):
            site = next(site for site, x in self._at[vnf].items() if values[x] > 0.5)
            partial = partial and partial.place(vnf, site)
        return result_of(partial)


def solve_ilp(problem: Problem) -> Plan:
    """Solve each service's ILP on SCIP."""
    require_supported(problem)

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        ilp = PartitioningIlp(allocation, index)
        return ilp.result(ilp.model.solve(problem.clock))

    return finish(problem, place_online(problem, embed))


def solve_by_rounding(problem: Problem) -> Plan:
    """Round each service's LP relaxation."""
    require_supported(problem)

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        ilp = PartitioningIlp(allocation, index, relaxed=True)
        return ilp.result(round_iteratively(ilp.model, problem.clock, ilp.select_to_round))

    return finish(problem, place_online(problem, embed))
