"""The baseline of Cappanera et al. (section 6.8): premium first, each VNF at the cheapest site."""

from nfv_placer.baselines.scaffold.draft import Draft, outcome_of
from nfv_placer.baselines.scaffold.paths import latency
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
        draft = Draft.start(variant, room, latency)
        along_chains = (name for chain in service.chains for name in chain.path)
        for name in dict.fromkeys((*along_chains, *service.vnfs)):
            if draft and name in service.vnfs:
                costs = {site: offer.cost for site, offer in variant.offers[name].items()}
                draft = draft.first_fit(name, sorted(costs, key=costs.__getitem__))
        return outcome_of(draft)

    by_tier = sorted(problem.services, key=problem.goal.weight, reverse=True)
    return finish(problem, one_by_one(problem, embed, by_tier), choose_hosts)
