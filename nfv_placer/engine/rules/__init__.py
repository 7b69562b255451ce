"""The rules. Each module says what it asks of a placement, and how to waive that when explaining.

A new rule is a module with the two functions of `Rule`, and an entry in `RULES`.
"""

from collections.abc import Iterator
from typing import Protocol

from nfv_placer.engine.constraints import Constraint, Exclusion, Requirement
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules import affinity, budget, capability, capacity, latency, location, terms
from nfv_placer.model.service import Service


class Rule(Protocol):
    def constraints(self, demand: Demand) -> Iterator[Constraint]: ...

    def requirements(self, problem: Problem) -> Iterator[Requirement]:
        """Those of the problem's one service."""


# Where several sets of requirements conflict, a refusal prefers to name the earlier ones.
RULES: tuple[Rule, ...] = (latency, budget, location, affinity, terms, capability, capacity)


def constraints_of(demand: Demand) -> list[Constraint]:
    return [constraint for rule in RULES for constraint in rule.constraints(demand)]


def requirements_of(problem: Problem) -> list[Requirement]:
    return [requirement for rule in RULES for requirement in rule.requirements(problem)]


def allowed_sites(problem: Problem, service: Service) -> dict[str, list[str]]:
    """The sites that no rule excludes, for each VNF of a service with no open options."""
    demand = Demand(ProblemData(problem), service)
    exclusions = [each for each in constraints_of(demand) if isinstance(each, Exclusion)]
    return {
        vnf.name: [
            site.name
            for place, site in enumerate(demand.network.sites)
            if all(each.allowed[place] for each in exclusions if number in each.vnfs)
        ]
        for number, vnf in enumerate(demand.vnfs)
    }
