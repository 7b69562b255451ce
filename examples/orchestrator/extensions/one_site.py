"""A strategy that never splits a service: all its VNFs share a site."""

from dataclasses import replace
from math import nan

from nfv_placer.engine import solve as solve_exactly
from nfv_placer.model.policies import Affinity, Target


def solve(problem):
    plan = solve_exactly(replace(problem, services=tuple(map(_in_one_site, problem.services))))
    # The engine's proofs hold for the narrower problem, not for the one that was asked.
    return replace(
        plan,
        status="feasible" if plan.admitted else "unknown",
        objective=plan.objective._replace(bound=nan),
        admitted_weight=plan.admitted_weight._replace(bound=nan),
        services=plan.admitted
        | {name: replace(each, code="not_found") for name, each in plan.refused.items()},
    )


def _in_one_site(service):
    together = Affinity("one_site", tuple(map(Target, service.vnfs)), "site")
    return replace(service, affinities=(*service.affinities, together))
