"""Choosing a service's decomposition together with its placement (Sahhaf et al.).

Three methods: the ILP of section 5, decomposition selection with backtracking mapping (DSBM,
section 6), and DSBM with a random selection. Each takes a problem, places one service at a time,
and returns a plan.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from math import inf
from random import Random

from nfv_placer.baselines.common import (
    BaselineResult,
    candidate_sites,
    place_online,
    require_supported,
)
from nfv_placer.baselines.ilp import PlacementIlp
from nfv_placer.baselines.partial_embedding import PartialEmbedding, result_of
from nfv_placer.engine import finish
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.data.network import Network
from nfv_placer.engine.mip.model import CBC
from nfv_placer.engine.objectives import clusters
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.request import Request
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Prices
from nfv_placer.model.plan import Plan
from nfv_placer.model.variants import all_choices, top_level

MAX_VARIANTS = 1024
# The paper's a, b and g.
SCARCITY_WEIGHT, CLUSTER_WEIGHT, SIZE_WEIGHT = 0.25, 0.25, 0.5
# The paper has no limit, but backtracking takes exponential time on a request that cannot fit.
MAX_TRIES = 2000
# A VNF's demand as one number: its vCPUs plus its GiB of memory and storage.
UNIT_PRICES = Prices(1.0, 1.0, 1.0)


def formulate(allocation: Allocation, index: int = 0) -> PlacementIlp:
    """The ILP for one service, with a copy of the variables for each combination of options."""
    ilp = PlacementIlp(allocation, _all_variants(allocation, index))
    ilp.require_admission()
    return ilp


def solve_ilp(problem: Problem) -> Plan:
    """Solve each service's ILP on CBC."""

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        ilp = formulate(allocation, index)
        return ilp.result(ilp.model.solve(problem.clock, CBC))

    return _solve(problem, embed)


def solve_dsbm(problem: Problem) -> Plan:
    """Select the variant with the lowest selection cost, and map it with backtracking."""

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        variants = _all_variants(allocation, index)
        return _map(min(variants, key=lambda each: _selection_cost(each, allocation)), allocation)

    return _solve(problem, embed)


def solve_dsbm_random(problem: Problem) -> Plan:
    """Select options at random. The seed is the service's name, so the plan is repeatable."""

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        service = problem.services[index]
        random, choices, names = Random(service.name), {}, top_level(service)
        for name in names:
            if rule := service.decompositions.get(name):
                choices[name] = random.choice(list(rule.options))
                names += rule.options[choices[name]].parts
        return _map(allocation.request(index, choices), allocation)

    return _solve(problem, embed)


def _solve(problem: Problem, embed: Callable[[Allocation, int], BaselineResult]) -> Plan:
    require_supported(problem, "decomposition")
    return finish(problem, place_online(problem, embed))


def _all_variants(allocation: Allocation, index: int) -> list[Request]:
    service = allocation.data.problem.services[index]
    combinations = list(islice(all_choices(service), MAX_VARIANTS + 1))
    if len(combinations) > MAX_VARIANTS:
        raise InputError(
            f"{service.name}: this strategy lists every combination of options, and there are "
            f"over {MAX_VARIANTS}; the default strategy, exact, has no such limit",
            service.origin,
        )
    return [Request.variant(allocation.data, index, choices) for choices in combinations]


def _selection_cost(request: Request, allocation: Allocation) -> float:
    """Low for a variant with many candidate sites, few clusters and few VNFs."""
    fewest_sites = min(map(len, candidate_sites(request, allocation)), default=1)
    return (
        (SCARCITY_WEIGHT / fewest_sites if fewest_sites else inf)
        + CLUSTER_WEIGHT * len(set(clusters(request)))
        + SIZE_WEIGHT * len(request.vnfs)
    )


def _mapping_order(request: Request) -> list[int]:
    """The cluster with the highest demand first, and within it the VNF with the highest demand."""
    demand = [UNIT_PRICES.of(size) for size in request.needs]
    members = defaultdict(list)
    for vnf, cluster in enumerate(clusters(request)):
        members[cluster].append(vnf)
    return [
        vnf
        for vnfs in sorted(members.values(), key=lambda vnfs: -sum(demand[n] for n in vnfs))
        for vnf in sorted(vnfs, key=lambda n: (-demand[n], request.vnfs[n].name))
    ]


def _map(request: Request, allocation: Allocation) -> BaselineResult:
    """Depth-first search. Each VNF first tries the sites nearest to the places already in use."""
    order, candidates = _mapping_order(request), candidate_sites(request, allocation)
    network, clock = request.network, request.data.problem.clock

    def extensions(partial: PartialEmbedding) -> Iterator[PartialEmbedding | None]:
        vnf = order[len(partial.sites)]
        hops = _hops_from(network, [*request.endpoint_places, *partial.sites.values()])
        for site in sorted(candidates[vnf], key=lambda site: hops.get(site, inf)):
            yield partial.place(vnf, site)

    stack = [iter([PartialEmbedding.start(request, allocation, [1.0] * len(network.heads))])]
    tries = 0
    while stack and tries < MAX_TRIES and not clock.expired:
        for partial in stack[-1]:
            tries += 1
            if partial is not None:
                if len(partial.sites) == len(order):
                    return result_of(partial)
                stack.append(extensions(partial))
                break
        else:
            stack.pop()
    return BaselineResult()


def _hops_from(network: Network, places: list[int]) -> dict[int, int]:
    """Breadth-first search: each place's number of hops from the nearest of `places`."""
    hops = dict.fromkeys(places, 0)
    queue = list(hops)
    for place in queue:
        for arc in network.out[place]:
            if (head := network.heads[arc]) not in hops:
                hops[head] = hops[place] + 1
                queue.append(head)
    return hops
