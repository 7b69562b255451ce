"""Puts each refusal into words."""

from dataclasses import replace
from functools import cache

from nfv_placer.engine.explain.conflicts import minimal_conflict
from nfv_placer.engine.explain.obstacles import homeless, unreachable
from nfv_placer.engine.explain.remedies import joint_shortage, missing_capacity, own_limits
from nfv_placer.engine.explain.rivals import Rivals
from nfv_placer.engine.explain.trials import Solver, attempt
from nfv_placer.engine.problem import Problem, Progress
from nfv_placer.engine.rules import requirements_of
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan import Plan, Refusal

OUT_OF_TIME = "the time limit ended the search before a placement was found"
OVERLOOKED = "it would fit beside the admitted services, but the search ended before it was placed"


def explain_refusals(problem: Problem, plan: Plan, solve: Solver) -> Plan:
    problem.clock.expect_a_wait()
    services, admitted = dict(plan.services), len(plan.admitted)
    refused = [service for service in problem.services if service.name in plan.refused]
    rivals = cache(lambda: Rivals(problem, plan))
    for number, service in enumerate(refused):
        problem.report(Progress("explaining refusals", admitted))
        refusal = services[service.name]
        assert isinstance(refusal, Refusal)
        # Early ones may take more than an even share, since most finish long before it is up.
        clock = problem.clock.share(min(1.0, 3 / (len(refused) - number)))
        alone = replace(problem.alone(service), clock=clock)
        hopeless = refusal.code == "cannot_fit" or plan.status == "infeasible"
        wish = attempt(solve, alone) if admitted and not hopeless else None
        if hopeless or (wish is not None and wish.status == "infeasible"):
            refusal = diagnose(solve, alone)
        elif wish is not None and wish.admitted:
            if lost_to := rivals().of(solve, alone, wish):
                refusal = _outranked(solve, replace(alone, usage=rivals().usage), lost_to)
            else:
                refusal = Refusal(OUT_OF_TIME if clock.expired else OVERLOOKED)
        elif clock.expired:
            refusal = Refusal(OUT_OF_TIME)
        else:
            guess = diagnose(solve, alone)
            reason = f"{refusal.reason}. As far as the search could tell: {guess.reason}"
            refusal = replace(guess, reason=reason, code="not_found")
        services[service.name] = refusal
    return replace(plan, services=services)


def diagnose(solve: Solver, problem: Problem) -> Refusal:
    """Of a problem whose one service cannot be admitted."""
    requirements = requirements_of(problem)
    conflict = minimal_conflict(solve, problem, requirements)
    if conflict is None:
        reason = "no placement keeps all of its rules, and no time was left to find out which"
        return Refusal(homeless(problem) or reason, "cannot_fit")
    if not conflict:
        return Refusal(unreachable(problem), "cannot_fit")
    suggestions = own_limits(solve, problem, conflict) or missing_capacity(solve, problem, conflict)
    texts = tuple(requirement.text for requirement in conflict)
    sentences = [". Or ".join(each.text for each in suggestions)]
    if len(texts) > 1:
        sentences.append(f"These cannot all hold: {'; '.join(texts)}")
    elif not suggestions:
        sentences.append(f"No placement meets this: {texts[0]}")
    if not suggestions:
        detail = joint_shortage(solve, problem, requirements) or homeless(problem)
        sentences.append(
            detail[:1].upper() + detail[1:] if detail[:3] in ("no ", "its") else detail
        )
    return Refusal(". ".join(filter(None, sentences)), "cannot_fit", texts, tuple(suggestions))


def _outranked(solve: Solver, crowded: Problem, lost_to: list[str]) -> Refusal:
    reason = f"it fits alone, but lost to {format_list(lost_to)}"
    beside = None if crowded.clock.expired else diagnose(solve, crowded)
    if beside is None or not beside.conflict:
        return Refusal(reason, "outranked", lost_to=tuple(lost_to))
    reason = f"{reason}. Beside the admitted services: {beside.reason}"
    return replace(beside, reason=reason, code="outranked", lost_to=tuple(lost_to))
