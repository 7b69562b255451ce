"""Branch and bound on SCIP, with lazy refinement of a relaxed model.

The input is an incumbent with an open gap. The objective is lexicographic: first the greatest
admitted tier weight, then the best value at that weight. Routes and the packing of shared instances
start relaxed, and are modelled exactly only where a solution turns out to be infeasible. The output
is a better incumbent and a tighter bound.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.mip.blocks import DetailLevel
from nfv_placer.engine.mip.domains import ReducedDomain
from nfv_placer.engine.mip.formulation import BatchMip, Refinements
from nfv_placer.engine.mip.model import SCIP
from nfv_placer.engine.request import Request
from nfv_placer.engine.search_state import LagrangianBound, SearchState
from nfv_placer.engine.single import Subproblem, admit
from nfv_placer.engine.single.subproblem import reroute

# After this many rounds of refinement, the routes of all requests are modelled.
MAX_LAZY_ROUNDS = 6
# A larger model would take gigabytes of memory, and would not be solved in time.
MAX_VARIABLES = 200_000

_PARAMETERS = (
    SCIP.parameters,
    # Stricter than the tolerance of `verify`.
    "numerics/feastol = 1e-7",
    "limits/absgap = 1e-8",
    # On these models, cuts, restarts and strong branching cost more time than they save.
    "separating/maxroundsroot = 5",
    "separating/maxrounds = 0",
    "presolving/maxrestarts = 0",
    "branching/relpscost/maxreliable = 1",
)
TUNED_SCIP = SCIP._replace(parameters="\n".join(_PARAMETERS), relative_gap=1e-8)


def solve_subproblem(subproblem: Subproblem) -> None:
    """Improve the incumbent and the bound for one request that has no shared VNFs."""
    request, base = subproblem.request, subproblem.allocation
    clock = base.data.problem.clock
    if clock.expired:
        return
    domain = ReducedDomain(subproblem)
    if domain.empty:
        subproblem.bound = max(subproblem.bound, subproblem.target)
        return
    incumbent = base.copy()
    if subproblem.best is not None:
        incumbent.book(subproblem.best)
    refinements = Refinements({request: DetailLevel.ROUTES})
    rounds = _solve_lazily(base, [domain], refinements, incumbent, request.weight, clock)
    for found, bound in rounds:
        subproblem.bound = max(subproblem.bound, min(bound, subproblem.target))
        if (embedding := found.placed.get(request.index)) is not None:
            subproblem.offer(embedding)
            reroute(subproblem, embedding.sites)


def solve_batch(
    base: Allocation,
    requests: Sequence[Request],
    state: SearchState,
    dual: LagrangianBound,
    clock: Clock,
    complete: bool,
) -> None:
    """Improve the incumbent and the bounds in `state`.

    Args:
        base: The allocation that the batch is added to.
        requests: The variants of the services to choose from.
        state: The search so far.
        dual: The best Lagrangian bound, for reduced-cost fixing.
        clock: When to stop.
        complete: Whether `requests` has every variant. If not, the MIP's bounds are not used.
    """
    capped = [r for r in requests if not all(each.ignores_routes for each in r.capped.values())]
    refinements = Refinements(dict.fromkeys(capped, DetailLevel.ROUTES))

    def reduce_domains(gap: float) -> list[ReducedDomain]:
        return [
            ReducedDomain(Subproblem(each, dual.pricing(each), base, dual.least[each.index] + gap))
            for each in requests
        ]

    domains = None
    if not state.weight_proved:
        state.report("maximising admission")
        domains, share = reduce_domains(inf), clock.share(0.7)
        for found, bound in _solve_lazily(base, domains, refinements, state.best, None, share):
            state.offer(found)
            state.add_weight_bound(-bound if complete else inf)
            if state.weight_proved:
                break
    if state.proved or not state.best.placed or clock.expired:
        return
    state.report("closing the gap")
    weight, value = state.best.weight, state.best.value
    if routed := [each for each in requests if not each.objective.ignores_routes]:
        refinements.levels |= dict.fromkeys(routed, DetailLevel.ROUTES)
        # Reduced-cost fixing: in a better plan, no service exceeds its minimum priced cost by more
        # than the whole gap.
        domains = reduce_domains(max(0.0, value - dual.bound(weight)) + 1e-6 * max(1.0, abs(value)))
    domains = domains or reduce_domains(inf)
    for found, bound in _solve_lazily(base, domains, refinements, state.best, weight, clock):
        state.offer(found)
        state.add_value_bound(weight, min(bound, state.best.value) if complete else -inf)
        if gap_closed(state.value_bound, state.best.value):
            break
        state.report("closing the gap")


def _solve_lazily(
    base: Allocation,
    domains: Sequence[ReducedDomain],
    refinements: Refinements,
    incumbent: Allocation,
    weight: float | None,
    clock: Clock,
) -> Iterator[tuple[Allocation, float]]:
    """Solve and refine until a solution needs no refinement.

    This minimises the objective at the given `weight` or, if that is None, the negated weight.
    Each round yields a feasible allocation and a lower bound.
    """
    domains = [domain for domain in domains if not domain.empty]
    for round_number in count(1):
        levels = refinements.levels
        size = sum(each.size(levels.get(each.request) is DetailLevel.ROUTES) for each in domains)
        if clock.expired or size > MAX_VARIABLES:
            return
        mip = BatchMip(base, domains, refinements)
        if weight is None:
            mip.model.add_costs((variable, -each) for variable, each in mip.weight)
        else:
            mip.model.add_costs(mip.objective)
            mip.model.add_constraint(mip.weight, lower=weight * (1 - 1e-9))
        if incumbent.placed:
            mip.model.set_hint(mip.hint(incumbent))
        values, _, bound, *_ = mip.model.solve(clock, TUNED_SCIP)
        if values is None or (weight is None and gap_closed(bound, -incumbent.weight)):
            yield base, bound
            return
        refined_before = refinements.count
        found, dropped = mip.read_solution(values)
        for index in dropped:
            admit(found, index)
        yield found, bound
        if refinements.count == refined_before:
            return
        incumbent = found if found.is_better_than(incumbent) else incumbent
        if round_number == MAX_LAZY_ROUNDS:
            levels |= {domain.request: DetailLevel.ROUTES for domain in domains}
