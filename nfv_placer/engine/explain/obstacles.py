"""Reasons that need no search: the rules and capacities that exclude a VNF from a site."""

from collections import Counter
from math import inf

from nfv_placer.engine.constraints import exceeds
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.request import Request
from nfv_placer.engine.rules.capacity import shortage
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.variants import all_choices


def first_variant(problem: Problem) -> Request:
    """The request for the first variant of the problem's one service."""
    return Request.variant(ProblemData(problem), 0, next(all_choices(problem.services[0])))


def obstacles(request: Request, vnf: int, site: int) -> list[str]:
    """Every reason why the VNF cannot run at the site, even with nothing else placed."""
    described, name = request.network.sites[site], request.vnfs[vnf].name
    found = [
        each.reason(described)
        for each in request.exclusions
        if vnf in each.vnfs and not each.allowed[site]
    ]
    keys, free = request.network.resource_keys, request.data.free_sites[site]
    return found + [
        f"{shortage(name, key, size)}, and {described.name} has {format_number(left)} free"
        for key, size, left in zip(keys, request.size_at(vnf, site), free, strict=True)
        if exceeds(size, left)
    ]


def unplaceable_vnf(problem: Problem) -> str:
    """A sentence on the first VNF that no site or instance can take; empty if there is none."""
    if problem.services[0].decompositions:
        return ""
    request = first_variant(problem)
    sites = request.network.sites
    for number, vnf in enumerate(request.vnfs):
        if number in request.shared_vnfs:
            sizes = problem.infrastructure.functions[vnf.function or ""].sizes
            largest = max((size.cpu for size in sizes), default=0.0)
            if exceeds(cpu := request.shared_vnfs[number], largest):
                return (
                    f"{vnf.name} needs {format_number(cpu)} vCPUs, and the largest instance of "
                    f"{vnf.function} has {format_number(largest)}"
                )
        elif sites and all(found := [obstacles(request, number, n) for n in range(len(sites))]):
            # A reason that applies to every site makes the others irrelevant.
            common = [text for text in found[0] if all(text in each for each in found)]
            tally = Counter((common or each)[0] for each in found)
            reasons = [why if n == 1 else f"{why} ({n} sites)" for why, n in tally.most_common(3)]
            more = "; and so on" * (len(tally) > len(reasons))
            return f"no site of {len(sites)} can take {vnf.name}: {'; '.join(reasons)}{more}"
    return ""


def unreachable(problem: Problem) -> str:
    """Why a service has no placement even when all its requirements are waived."""
    request = first_variant(problem)
    network = request.network
    if not network.sites:
        return "the infrastructure has no sites"
    for place in request.endpoint_places:
        distances = network.distances_at(network.tie_breaker, place, True)
        if distances[: len(network.sites)].min() == inf:
            return f"no physical link leads from {network.names[place]} to any site"
    places = dict.fromkeys(network.names[place] for place in request.endpoint_places)
    return f"no physical links join its endpoints, at {format_list(places)}"
