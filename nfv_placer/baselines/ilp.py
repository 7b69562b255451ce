"""The placement ILP that the papers have in common, and iterative rounding of an LP relaxation.

The input is one request or a whole batch. There is a binary for each VNF and site, and each paper
chooses how links are routed. Unlike the engine's MIP, it has no domain reduction and no cuts.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from math import floor, gcd, inf, lcm

from nfv_placer.baselines.common import BaselineResult, candidate_sites, limits_without_delays
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.mip.model import GLOP, MipModel, MipSolution
from nfv_placer.engine.mip.placement import (
    PlacementVariables,
    SiteLoad,
    add_link_capacities,
    add_site_capacities,
)
from nfv_placer.engine.request import Request

# The factor on tier weight in Cappanera et al.
MIN_REWARD = 1000.0
INTEGRALITY_TOLERANCE = 1e-7

# Adds the variables and constraints that route one link. Returns its entry of `flows`.
RoutingModel = Callable[[PlacementVariables, int], list[tuple[int, int]]]
# Given LP values, returns a variable to fix and the values to try in turn, or None when done.
RoundingRule = Callable[[Sequence[float]], tuple[int, tuple[int, ...]] | None]


def add_arc_flow(placement: PlacementVariables, link: int) -> list[tuple[int, int]]:
    """The node-link formulation: a binary for each arc, and flow conservation at each place."""
    model, request = placement.model, placement.request
    network = request.network
    flow = [(arc, model.add_variable()) for arc in network.cached("arcs", lambda: _arcs(request))]
    net_outflow = defaultdict(list)
    for arc, variable in flow:
        net_outflow[network.tails[arc]].append((variable, 1))
        net_outflow[network.heads[arc]].append((variable, -1))
    for node, sign in zip(request.links[link], (-1, 1), strict=True):
        for place, variable in placement.places_of(node).items():
            net_outflow[place].append((variable, sign))
    for terms in net_outflow.values():
        model.add_constraint(terms, 0, 0)
    if network.direct:
        model.add_constraint(((variable, 1) for _, variable in flow), upper=1)
    return flow


def _arcs(request: Request) -> list[int]:
    """Both arcs of each physical link, in the order of the infrastructure file."""
    network, links = request.network, request.data.problem.infrastructure.links.values()
    return [
        arc
        for link in links
        for end in (link.a, link.b)
        for arc in network.out[network.index[end]]
        if network.links[arc] == link
    ]


class PlacementIlp:
    """Call `require_admission` or `reward_admission`, solve `model`, and then read `result`.

    Attributes:
        placements: The variables of each request.
        weight_terms: The admitted tier weight.
        reward: What the objective pays for each unit of admitted weight.
    """

    def __init__(
        self,
        allocation: Allocation,
        requests: Iterable[Request],
        add_routing: RoutingModel = add_arc_flow,
    ) -> None:
        self.allocation, self.problem = allocation, allocation.data.problem
        self.model = model = MipModel()
        self.placements = [self._add_request(request, add_routing) for request in requests]
        self.weight_terms = [(each.admitted, each.request.weight) for each in self.placements]
        self.reward = 0.0
        variants = defaultdict(list)
        for each in self.placements:
            variants[each.request.index].append((each.admitted, 1))
        self._admission_rows = [model.add_constraint(terms, upper=1) for terms in variants.values()]
        # Nestor's model has no capacities, so only those that could be exceeded are added.
        add_site_capacities(model, allocation, self._site_loads(), only_tight=True)
        total_mbps = sum(sum(each.request.traffic) for each in self.placements)
        add_link_capacities(model, allocation, self.placements, total_mbps)

    def _add_request(self, request: Request, add_routing: RoutingModel) -> PlacementVariables:
        placement = PlacementVariables(self.model, request)
        for vnf, sites in enumerate(candidate_sites(request, self.allocation)):
            placement.add_vnf(vnf, sites)
        placement.flows = [add_routing(placement, link) for link in range(len(request.links))]
        placement.add_rules(limits_without_delays(request))
        self.model.add_costs(placement.terms_of(request.objective))
        return placement

    def _site_loads(self) -> list[SiteLoad]:
        return [load for each in self.placements for load in each.site_loads()]

    def require_admission(self, required: bool = True) -> None:
        """Set whether every service must be admitted."""
        for row in self._admission_rows:
            self.model.set_bounds(row, float(required), 1.0)

    def reward_admission(self) -> None:
        """Big-M: the smallest step in admitted weight outweighs the whole objective."""
        costs = self.model.costs
        self._max_cost = sum(cost for cost in costs if cost > 0)
        self._weight_step = _common_divisor(weight for _, weight in self.weight_terms)
        self.reward = max(MIN_REWARD, (sum(map(abs, costs)) + 1) / self._weight_step)
        self.model.add_costs((x, -self.reward * weight) for x, weight in self.weight_terms)

    def weight(self, values: Sequence[float]) -> float:
        """The tier weight that a solution admits."""
        return sum(weight for variable, weight in self.weight_terms if values[variable] > 0.5)

    def result(self, solution: MipSolution) -> BaselineResult:
        """A solution's embeddings, and its bound as separate bounds on weight and objective."""
        if (values := solution.values) is None:
            none_fits = solution.proved and len(self._admission_rows) == 1
            return BaselineResult((), 0.0, 0.0) if none_fits else BaselineResult()
        admitted = [each for each in self.placements if values[each.admitted] > 0.5]
        embeddings = [each.embedding(values) for each in admitted]
        if solution.bound == -inf:
            return BaselineResult(embeddings)
        weight = weight_bound = self.weight(values)
        bound = solution.bound
        if self.reward and solution.proved:
            # Recomputed from whole numbers: the reward magnifies the solver's rounding errors.
            bound = sum(cost * round(x) for cost, x in zip(self.model.costs, values, strict=True))
        elif self.reward:
            steps = (self._max_cost - bound) / self.reward / self._weight_step
            total_weight = sum(map(self.problem.goal.weight, self.problem.services))
            weight_bound = min(total_weight, floor(steps + 1e-9) * self._weight_step)
        bound += self.reward * weight
        maximises = self.problem.goal.maximises
        return BaselineResult(embeddings, weight_bound, -bound if maximises else max(0.0, bound))


def _common_divisor(weights: Iterable[float]) -> float:
    """The greatest number of which every weight is a whole multiple."""
    fractions = [Fraction(weight).limit_denominator(1000) for weight in {*weights}]
    numerator = gcd(*(each.numerator for each in fractions))
    return numerator / lcm(*(each.denominator for each in fractions)) or 1.0


def round_iteratively(model: MipModel, clock: Clock, rule: RoundingRule) -> MipSolution:
    """Solve the LP relaxation, fix the variable that `rule` selects, and repeat.

    The result has the first LP's bound. It is `proved` only if that LP is infeasible.
    """
    lp = model.load(GLOP)
    solution = root = lp.solve(clock)
    while solution.values is not None and (selected := rule(solution.values)):
        variable, candidates = selected
        for value in candidates:
            lp.fix(variable, value)
            if (solution := lp.solve(clock)).values is not None:
                break
    return solution._replace(bound=root.bound, proved=root.values is None and root.proved)


def largest_fractional(variables: Iterable[int], values: Sequence[float]) -> int | None:
    """The binary with the largest fractional value, or None if all are integral."""
    low, high = INTEGRALITY_TOLERANCE, 1 - INTEGRALITY_TOLERANCE
    return max(
        (x for x in variables if low < values[x] < high), key=values.__getitem__, default=None
    )
