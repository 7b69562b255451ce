"""Gives each refused service of a plan its code, reason, conflict and suggestions."""

from dataclasses import replace
from functools import cache

from nfv_placer.engine.explain import conflicts
from nfv_placer.engine.explain.conflicts import Solver, attempt
from nfv_placer.engine.explain.obstacles import unplaceable_vnf, unreachable
from nfv_placer.engine.problem import Problem, Progress
from nfv_placer.engine.rules import requirements_of
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan import Placement, Plan, Refusal
from nfv_placer.model.usage import UsageCounter

OUT_OF_TIME = "the time limit ended the search before a placement was found"
NOT_PLACED = "it would fit beside the admitted services, but the search ended before it was placed"


def explain_refusals(problem: Problem, plan: Plan, solve: Solver) -> Plan:
    """The plan with its refusals explained, as far as the time limit allows."""
    problem.clock.expect_a_wait()
    services, admitted = dict(plan.services), len(plan.admitted)
    refused = [service for service in problem.services if service.name in plan.refused]
    competitors = cache(lambda: Competitors(problem, plan))
    for number, service in enumerate(refused):
        problem.report(Progress("explaining refusals", admitted))
        refusal = services[service.name]
        assert isinstance(refusal, Refusal)
        # Each may take three times an even share of the time, since most need far less.
        clock = problem.clock.share(min(1.0, 3 / (len(refused) - number)))
        alone = replace(problem.alone(service), clock=clock)
        infeasible = refusal.code == "cannot_fit" or plan.status == "infeasible"
        standalone = attempt(solve, alone) if admitted and not infeasible else None
        if infeasible or (standalone is not None and standalone.status == "infeasible"):
            refusal = diagnose(solve, alone)
        elif standalone is not None and standalone.admitted:
            if lost_to := competitors().of(solve, alone, standalone):
                refusal = _outranked(solve, replace(alone, usage=competitors().usage), lost_to)
            else:
                refusal = Refusal(OUT_OF_TIME if clock.expired else NOT_PLACED)
        elif clock.expired:
            refusal = Refusal(OUT_OF_TIME)
        else:
            guess = diagnose(solve, alone)
            reason = f"{refusal.reason}. As far as the search could tell: {guess.reason}"
            refusal = replace(guess, reason=reason, code="not_found")
        services[service.name] = refusal
    return replace(plan, services=services)


def diagnose(solve: Solver, problem: Problem) -> Refusal:
    """The refusal for a problem whose one service is infeasible."""
    requirements = requirements_of(problem)
    conflict = conflicts.minimal_conflict(solve, problem, requirements)
    if conflict is None:
        reason = "no placement keeps all of its rules, and no time was left to find out which"
        return Refusal(unplaceable_vnf(problem) or reason, "cannot_fit")
    if not conflict:
        return Refusal(unreachable(problem), "cannot_fit")
    suggestions = conflicts.limit_suggestions(solve, problem, conflict)
    suggestions = suggestions or conflicts.capacity_suggestions(solve, problem, conflict)
    texts = tuple(requirement.text for requirement in conflict)
    sentences = [". Or ".join(each.text for each in suggestions)]
    if len(texts) > 1:
        sentences.append(f"These cannot all hold: {'; '.join(texts)}")
    elif not suggestions:
        sentences.append(f"No placement meets this: {texts[0]}")
    if not suggestions:
        detail = conflicts.joint_shortage(solve, problem, requirements) or unplaceable_vnf(problem)
        starts_with_word = detail.startswith(("no ", "its"))
        sentences.append(detail[0].upper() + detail[1:] if starts_with_word else detail)
    return Refusal(". ".join(filter(None, sentences)), "cannot_fit", texts, tuple(suggestions))


def _outranked(solve: Solver, loaded: Problem, lost_to: list[str]) -> Refusal:
    reason = f"it fits alone, but lost to {format_list(lost_to)}"
    beside = None if loaded.clock.expired else diagnose(solve, loaded)
    if beside is None or not beside.conflict:
        return Refusal(reason, "outranked", lost_to=tuple(lost_to))
    reason = f"{reason}. Beside the admitted services: {beside.reason}"
    return replace(beside, reason=reason, code="outranked", lost_to=tuple(lost_to))


class Competitors:
    """Finds the admitted services that a refused one lost to. One object serves a whole plan."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._admitted, self._instances = plan.admitted, plan.instances
        self._infrastructure = problem.infrastructure
        self.usage = problem.usage.plus(plan, problem.infrastructure)
        self._used = {name: _resources_used(each, plan) for name, each in plan.admitted.items()}

    def of(self, solve: Solver, alone: Problem, standalone: Plan) -> list[str]:
        """A set of admitted services without which the refused one would fit.

        `standalone` is its plan when it is placed alone. The set is minimal unless time runs out.
        """
        [placement] = standalone.admitted.values()
        wanted = _resources_used(placement, standalone)
        competitors = [name for name, used in self._used.items() if used & wanted]
        if alone.clock.expired:
            return competitors
        counter = UsageCounter(self.usage)
        self._book(counter, competitors, -1)
        needed, pending = [], [competitors] if competitors else []
        while pending:
            group = pending.pop()
            self._book(counter, group, 1)
            late = alone.clock.expired
            if late or not attempt(solve, replace(alone, usage=counter.usage)).admitted:
                self._book(counter, group, -1)
                if late or len(group) == 1:
                    needed += group
                else:
                    pending += [group[len(group) // 2 :], group[: len(group) // 2]]
        return needed

    def _book(self, counter: UsageCounter, names: list[str], sign: int) -> None:
        for name in names:
            counter.book(self._admitted[name], self._instances, self._infrastructure, sign)


def _resources_used(placement: Placement, plan: Plan) -> set[tuple[str, str]]:
    """The sites, physical links and functions that a placement uses."""
    vnfs = placement.vnfs.values()
    return {
        *(("site", vnf.site) for vnf in vnfs),
        *(("link", name) for link in placement.links for name in link.via),
        *(("function", plan.instances[vnf.instance].function) for vnf in vnfs if vnf.instance),
    }
