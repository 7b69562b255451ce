"""Why a VNF is not at a site: the rule that excludes it, or what putting it there would cost."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, Unpack

from nfv_placer.engine import solve
from nfv_placer.engine.explain.obstacles import first_variant, obstacles
from nfv_placer.engine.explain.refusals import diagnose
from nfv_placer.engine.problem import Problem
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.model.variants import leaves_of, narrowed_to
from nfv_placer.planner.job import PlanningJob, Settings, with_prior_objectives

Verdict = Literal["chosen", "excluded", "possible", "displaces", "unknown"]


@dataclass(frozen=True, slots=True)
class Why:
    """The answer of `why`.

    Attributes:
        service: The service's name.
        vnf: The VNF's name.
        site: The site that was asked about.
        verdict: `chosen`: the best plan has the VNF there. `excluded`: a rule or capacity forbids
            it. `possible`: it could go there. `displaces`: less weight would be admitted.
            `unknown`: the time ran out.
        text: The same for people, with the rule or the figures.
        difference: How much worse the objective would be, if the verdict is `possible`.
    """

    service: str
    vnf: str
    site: str
    verdict: Verdict
    text: str
    difference: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The attributes as JSON values."""
        return asdict(self)


def why(
    services: Iterable[Service],
    infrastructure: Infrastructure,
    vnf: str,
    site: str,
    **settings: Unpack[Settings],
) -> Why:
    """Explain why a VNF is not at a site: the rule that excludes it, or what it would cost.

    Args:
        services: One batch.
        infrastructure: Where to place it.
        vnf: Its name, or SERVICE/VNF where several services have a VNF of that name.
        site: The site's name.
        **settings: See `Settings`.

    Returns:
        The verdict and its explanation.

    Raises:
        InputError: As for `place`; or there is no such VNF or site.
    """
    settings["explain"] = False
    job = PlanningJob(services, infrastructure, **settings)
    service, vnf = _find(job.problem.services, vnf)
    if site not in infrastructure.sites:
        raise InputError(f"no site is called '{site}'{did_you_mean(site, infrastructure.sites)}")
    with job.interruptible():
        answer = _answer(job, with_prior_objectives(job, settings), service, vnf, site)
    return Why(service.name, vnf, site, *answer)


def _find(services: Sequence[Service], name: str) -> tuple[Service, str]:
    known = {f"{each.name}/{vnf}": (each, vnf) for each in services for vnf in each.vnfs}
    matches = [name] if name in known else [key for key in known if known[key][1] == name]
    if len(matches) > 1:
        raise InputError(
            f"several services have a VNF '{name}'; say {format_list(matches, joint='or')}"
        )
    if not matches:
        names = [*known, *(vnf for _, vnf in known.values())]
        raise InputError(f"no VNF is called '{name}'{did_you_mean(name, names)}")
    return known[matches[0]]


def _answer(
    job: PlanningJob, problem: Problem, service: Service, vnf: str, site: str
) -> tuple[Verdict, str, float | None]:
    narrowed = narrowed_to(service, vnf)
    if vnf not in service.decompositions:
        request = first_variant(problem.alone(narrowed))
        found = obstacles(request, request.node[vnf], request.network.index[site])
        # A VNF's size can depend on options that are chosen elsewhere.
        if found and (
            not narrowed.decompositions or _is_infeasible_at(problem, narrowed, vnf, site)
        ):
            return "excluded", "\n".join(found), None

    best = job.solve(replace(problem, clock=problem.clock.share(0.4)))
    if (placement := best.admitted.get(service.name)) is not None:
        parts = leaves_of(service, vnf) & placement.vnfs.keys()
        if {placement.vnfs[part].site for part in parts} == {site}:
            return "chosen", f"{vnf} is at {site} in the best plan", 0.0
    pinned = _pinned(narrowed, vnf, site)
    if _is_infeasible_at(problem, narrowed, vnf, site):
        return "excluded", diagnose(solve, problem.alone(pinned)).reason, None
    batch = tuple(pinned if each is service else each for each in problem.services)
    return _compare(best, job.solve(replace(problem, services=batch)), service, f"{vnf} at {site}")


def _pinned(service: Service, vnf: str, site: str) -> Service:
    pin = Location(f"{vnf} at {site}", (vnf,), sites=(site,))
    return replace(service, locations=(pin, *service.locations))


def _is_infeasible_at(problem: Problem, service: Service, vnf: str, site: str) -> bool:
    alone = problem.alone(_pinned(service, vnf, site))
    return solve(replace(alone, explain=False, clock=alone.clock.share(0.3))).status == "infeasible"


def _compare(
    best: Plan, plan: Plan, service: Service, pin: str
) -> tuple[Verdict, str, float | None]:
    proved = "best plan" if plan.status == "optimal" else "best plan found"
    lost = [name for name in best.admitted if name not in plan.admitted]
    if service.name not in plan.admitted:
        if plan.status == "unknown":
            return "unknown", f"no plan with {pin} was found in time", None
        return "displaces", f"with {pin}, {service.name} loses to the other services", None
    if plan.admitted_weight.value < best.admitted_weight.value:
        return "displaces", f"the {proved} with {pin} has no capacity for {format_list(lost)}", None
    name, value, before = plan.goal.objective, plan.objective.value, best.objective.value
    worse = round(before - value if plan.goal.maximises else value - before, 9)
    if not worse:
        return (
            "possible",
            f"the {proved} with {pin} is just as good: {name} {format_number(value)}",
            0.0,
        )
    share = f" ({abs(worse / before):.1%})" if before else ""
    change = f"{format_number(abs(worse))}{share} {'more' if value > before else 'less'}"
    change += f" than {format_number(before)}"
    text = f"the {proved} with {pin} has a {name} of {format_number(value)}, {change}"
    return "possible", text, worse
