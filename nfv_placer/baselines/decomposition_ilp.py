"""The ILP of Sahhaf et al. (section 5): a copy of the embedding for each combination of options."""

from nfv_placer.baselines.scaffold.formulation import Formulation
from nfv_placer.baselines.scaffold.room import Room, one_by_one
from nfv_placer.baselines.scaffold.scope import refuse_sharing
from nfv_placer.baselines.scaffold.variant import variants
from nfv_placer.engine import finish
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.problem import Outcome, Problem
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service


def formulate(problem: Problem, service: Service, room: Room) -> Formulation:
    formulation = Formulation(problem, room, variants(problem, service))
    formulation.admit_all()
    return formulation


def solve(problem: Problem) -> Plan:
    refuse_sharing(problem)

    def embed(service: Service, room: Room) -> Outcome:
        formulation = formulate(problem, service, room)
        return formulation.outcome(formulation.programme.solve(problem.clock, "CBC"))

    return finish(problem, one_by_one(problem, embed), choose_hosts)
