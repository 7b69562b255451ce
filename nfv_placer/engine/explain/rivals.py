"""The admitted services that a refused one lost to."""

from dataclasses import replace

from nfv_placer.engine.explain.trials import Solver, attempt
from nfv_placer.engine.problem import Problem
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.usage import UsageCounter


class Rivals:
    """Made once for a plan, and asked about each of its refusals."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._plan = plan
        self._infrastructure = problem.infrastructure
        self.usage = problem.usage.plus(plan, problem.infrastructure)
        self._claims = {name: _claims(each, plan) for name, each in plan.admitted.items()}

    def of(self, solve: Solver, alone: Problem, wish: Plan) -> list[str]:
        """Without these, it would fit. While time lasts, none of them is named needlessly."""
        wanted = {claim for each in wish.admitted.values() for claim in _claims(each, wish)}
        rivals = [name for name, claims in self._claims.items() if claims & wanted]
        if alone.clock.expired:
            return rivals
        tally = UsageCounter(self.usage)
        self._book(tally, rivals, -1)
        needed, pending = [], [rivals] if rivals else []
        while pending:
            group = pending.pop()
            self._book(tally, group, 1)
            late = alone.clock.expired
            if late or not attempt(solve, replace(alone, usage=tally.usage)).admitted:
                self._book(tally, group, -1)
                if late or len(group) == 1:
                    needed += group
                else:
                    pending += [group[len(group) // 2 :], group[: len(group) // 2]]
        return needed

    def _book(self, tally: UsageCounter, names: list[str], sign: int) -> None:
        for name in names:
            placement = self._plan.services[name]
            assert isinstance(placement, Placement)
            tally.book(placement, self._plan.instances, self._infrastructure, sign)


def _claims(placement: Placement, plan: Plan) -> set[tuple[str, str]]:
    """The sites, physical links and functions that a placement draws on."""
    vnfs = placement.vnfs.values()
    return {
        *(("site", vnf.site) for vnf in vnfs),
        *(("link", name) for link in placement.links for name in link.via),
        *(("function", plan.instances[vnf.instance].function) for vnf in vnfs if vnf.instance),
    }
