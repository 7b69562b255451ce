"""The layered-graph ILP of Cappanera et al. (section 4.2), after its preprocessing (section 5)."""

from collections import defaultdict
from functools import cache, partial
from itertools import pairwise
from math import inf

from nfv_placer.baselines.scaffold.embedding import Embedding, Leg
from nfv_placer.baselines.scaffold.formulation import Formulation
from nfv_placer.baselines.scaffold.paths import Path, latency, nearest_first, shortest
from nfv_placer.baselines.scaffold.room import Arc, Room
from nfv_placer.baselines.scaffold.scope import refuse_decompositions, refuse_sharing
from nfv_placer.baselines.scaffold.variant import Pair, Variant
from nfv_placer.engine import finish
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.problem import Outcome, Problem
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import within


def solve(problem: Problem) -> Plan:
    formulation = formulate(problem)
    outcome = formulation.outcome(formulation.programme.solve(problem.clock, "CBC"))
    if problem.infrastructure.routing != "direct":
        # Only the quickest path between two sites was on offer, so nothing is proved.
        outcome = Outcome(outcome.decisions)
    return finish(problem, outcome, choose_hosts)


def formulate(problem: Problem) -> Formulation:
    refuse_decompositions(problem)
    refuse_sharing(problem)
    room = Room(problem)

    @cache
    def abstract_arcs(start: str) -> list[tuple[str, Path]]:
        if problem.infrastructure.routing == "direct":
            return [(start, ()), *((arc.head, (arc,)) for arc in room.leaving[start])]
        return list(nearest_first(room.leaving, start, latency))

    def layer(embedding: Embedding, pair: Pair) -> list[Leg]:
        """A binary for each arc from a place of the link's source to a place of its target."""
        starts, ends = (embedding.at[end] for end in pair)
        legs, rows = [], defaultdict(list)
        for start in starts:
            for end, path in abstract_arcs(start):
                if end in ends:
                    legs.append(leg := embedding.leg(pair, path))
                    rows[0, start].append((leg.variable, 1))
                    rows[1, end].append((leg.variable, 1))
        for side, at in enumerate((starts, ends)):
            for place, variable in at.items():
                embedding.programme.row([*rows[side, place], (variable, -1)], 0, 0)
        return legs

    variants = (Variant(problem, service, {}) for service in problem.services)
    formulation = Formulation(problem, room, [v for v in variants if _plausible(v, room)], layer)
    formulation.reward_admission()
    return formulation


def _plausible(variant: Variant, room: Room) -> bool:
    """The paper's checks of cost, latency and bandwidth.

    Its bandwidth check takes a chain's greatest rate. This takes the least, since the others may
    never leave a site.
    """
    budget = variant.service.subscriber.budget
    cheapest = sum(
        min((offer.cost for offer in offers.values()), default=0.0)
        for offers in variant.offers.values()
    )
    if budget is not None and not within(cheapest, budget):
        return False
    for chain in variant.service.chains:
        if chain.path[0] in variant.pinned and chain.path[-1] in variant.pinned:
            ends = variant.pinned[chain.path[0]], variant.pinned[chain.path[-1]]
            rate = min((variant.mbps[pair] for pair in pairwise(chain.path)), default=0.0)
            path = shortest(room.leaving, ends, partial(_latency_if_wide, room, rate))
            limit = inf if chain.max_latency_ms is None else chain.max_latency_ms
            if path is None or not within(sum(map(latency, path)), limit):
                return False
    return True


def _latency_if_wide(room: Room, mbps: float, arc: Arc) -> float | None:
    return latency(arc) if within(mbps, room.pools[arc.pool]) else None
