"""Decomposition selection and backtracking mapping (Sahhaf et al., section 6)."""

from collections.abc import Callable, Iterator
from math import inf
from random import Random

from nfv_placer.baselines.scaffold.draft import Draft, outcome_of
from nfv_placer.baselines.scaffold.objective import clusters
from nfv_placer.baselines.scaffold.room import Room, one_by_one
from nfv_placer.baselines.scaffold.scope import refuse_sharing
from nfv_placer.baselines.scaffold.variant import Variant, variants
from nfv_placer.engine import finish
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.problem import Outcome, Problem
from nfv_placer.model.infrastructure import Prices
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.variants import top_level

# The paper's a, b and g.
SCARCITY_WEIGHT, CLUSTER_WEIGHT, SIZE_WEIGHT = 0.25, 0.25, 0.5
# The paper sets no limit, and backtracking through a request that cannot fit is exponential.
MAX_TRIES = 2000
UNITS = Prices(1.0, 1.0, 1.0)


def solve(problem: Problem) -> Plan:
    def select(service: Service, room: Room) -> Variant:
        return min(variants(problem, service), key=lambda variant: _awkwardness(variant, room))

    return _solve(problem, select)


def solve_at_random(problem: Problem) -> Plan:
    """The paper's DSBM-random. The service's name seeds the choice, so that plans repeat."""

    def select(service: Service, _: Room) -> Variant:
        random, choices, names = Random(service.name), {}, top_level(service)
        for name in names:
            if rule := service.decompositions.get(name):
                choices[name] = random.choice(list(rule.options))
                names += rule.options[choices[name]].parts
        return Variant(problem, service, choices)

    return _solve(problem, select)


def _solve(problem: Problem, select: Callable[[Service, Room], Variant]) -> Plan:
    refuse_sharing(problem)
    outcome = one_by_one(problem, lambda service, room: _map(select(service, room), room))
    return finish(problem, outcome, choose_hosts)


def _candidates(variant: Variant, room: Room, name: str) -> list[str]:
    offers = variant.offers[name]
    return [site for site, offer in offers.items() if offer.size.fits_in(room.sites[site])]


def _awkwardness(variant: Variant, room: Room) -> float:
    fewest = min((len(_candidates(variant, room, name)) for name in variant.offers), default=1)
    return (
        (SCARCITY_WEIGHT / fewest if fewest else inf)
        + CLUSTER_WEIGHT * len(clusters(variant.service))
        + SIZE_WEIGHT * len(variant.offers)
    )


def _map(variant: Variant, room: Room) -> Outcome:
    """The most demanding cluster and VNF first, each on the site nearest to those in use."""
    demand = {name: UNITS.of(size) for name, size in variant.demands.items()}
    groups = sorted(clusters(variant.service), key=lambda group: -sum(demand[n] for n in group))
    order = [name for group in groups for name in sorted(group, key=lambda n: (-demand[n], n))]
    candidates = {name: _candidates(variant, room, name) for name in order}

    def steps(draft: Draft) -> Iterator[Draft | None]:
        name = order[len(draft.sites)]
        hops = _hops(room, [*variant.pinned.values(), *draft.sites.values()])
        for site in sorted(candidates[name], key=lambda site: hops.get(site, inf)):
            yield draft.with_vnf(name, site)

    stack = [iter([Draft.start(variant, room, lambda _: 1.0)])]
    tries = 0
    while stack and tries < MAX_TRIES and not variant.problem.clock.expired:
        for draft in stack[-1]:
            tries += 1
            if draft is not None:
                if len(draft.sites) == len(order):
                    return outcome_of(draft)
                stack.append(steps(draft))
                break
        else:
            stack.pop()
    return outcome_of(None)


def _hops(room: Room, used: list[str]) -> dict[str, int]:
    hops = dict.fromkeys(used, 0)
    reached = list(hops)
    for place in reached:
        for arc in room.leaving[place]:
            if arc.head not in hops:
                hops[arc.head] = hops[place] + 1
                reached.append(arc.head)
    return hops
