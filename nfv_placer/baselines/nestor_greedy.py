"""Nestor's baseline (Dietrich et al., section VII-B): each VNF as near as can be to an endpoint."""

from math import inf

from nfv_placer.baselines.scaffold.draft import Draft, outcome_of
from nfv_placer.baselines.scaffold.paths import latency, nearest_first
from nfv_placer.baselines.scaffold.room import Room, one_by_one
from nfv_placer.baselines.scaffold.scope import refuse_decompositions, refuse_sharing
from nfv_placer.baselines.scaffold.variant import Variant
from nfv_placer.engine import finish
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.problem import Outcome, Problem
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service


def solve(problem: Problem) -> Plan:
    refuse_decompositions(problem)
    refuse_sharing(problem)

    def embed(service: Service, room: Room) -> Outcome:
        variant = Variant(problem, service, {})
        nearest = {end: _by_distance(problem, room, place) for end, place in variant.pinned.items()}
        draft = Draft.start(variant, room, lambda arc: arc.link.price)
        for name in service.vnfs:
            end = _bound_endpoint(service, name)
            draft = draft and draft.first_fit(name, room.sites if end is None else nearest[end])
        return outcome_of(draft)

    return finish(problem, one_by_one(problem, embed), choose_hosts)


def _bound_endpoint(service: Service, vnf: str) -> str | None:
    """The endpoint that the VNF has to be near, else the fewest steps from it along a chain."""
    for rule in service.locations:
        if rule.near in service.endpoints and vnf in (rule.targets or service.vnfs):
            return rule.near
    steps = [
        (abs(position - chain.path.index(vnf)), position, name)
        for chain in service.chains
        if vnf in chain.path
        for position, name in enumerate(chain.path)
        if name in service.endpoints
    ]
    return min(steps)[2] if steps else next(iter(service.endpoints), None)


def _by_distance(problem: Problem, room: Room, place: str) -> list[str]:
    """The sites that can be reached, by kilometres where those are known and then by latency."""
    places = problem.infrastructure.places
    here = places[place].coordinates

    def km(site: str) -> float:
        there = places[site].coordinates
        return here.km_to(there) if here and there else inf

    reached = nearest_first(room.leaving, place, latency)
    return sorted((name for name, _ in reached if name in room.sites), key=km)
