"""Placing a batch whose VNFs share instances (Luizelli et al.).

Two methods: the ILP of section III-C, and the binary search on the number of instances of
Algorithm 1. Each takes a problem and returns a plan.

The paper pools the capacity of a site's instances, whereas here one instance serves a whole VNF.
So each possible instance has its own constraint, and counts the VNFs of each CPU demand that it
serves. That is exact, and needs no binary for each pair of a VNF and an instance.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import count, pairwise
from math import inf
from typing import NamedTuple

from nfv_placer.baselines.common import ENFORCER, require_supported
from nfv_placer.baselines.ilp import PlacementIlp
from nfv_placer.engine import finish
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.mip.instances import add_one_runtime
from nfv_placer.engine.mip.model import SCIP, LinearTerms, MipSolution, SolverSettings
from nfv_placer.engine.mip.placement import SiteLoad
from nfv_placer.engine.problem import NewInstance, Outcome, Problem, Progress
from nfv_placer.engine.sharing import SharedVnf
from nfv_placer.model.errors import InputError, UnsupportedRuleError
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import Runtime

# The VNFs that are alike to an instance: their CPU demand and their runtime.
Kind = tuple[float, Runtime | None]


class InstanceVariables(NamedTuple):
    """The variables of an instance that is running or that may be started.

    Attributes:
        running_name: The name of a running instance. None for a new one.
        starts: For each size, the binary that starts it at that size.
        counts: For each kind of VNF, the number that it serves.
    """

    function: str
    site: int
    running_name: str | None
    starts: dict[int, int]
    counts: dict[Kind, int]


class SharingIlp(PlacementIlp):
    """The placement ILP for a whole batch, with variables for shared instances."""

    def __init__(self, problem: Problem) -> None:
        require_supported(problem, "sharing")
        _refuse_anti_affinity_within_a_site(problem)
        self._instances: list[InstanceVariables] = []
        allocation = Allocation(ProblemData(problem))
        requests = [allocation.request(index, {}) for index in range(len(problem.services))]
        super().__init__(allocation, requests)

    def _site_loads(self) -> list[SiteLoad]:
        """Add the instances here, since they take site capacity too."""
        loads, allocation = super()._site_loads(), self.allocation
        demands: dict[tuple[str, int], dict[Kind, list[int]]] = defaultdict(dict)
        for placement in self.placements:
            for number, cpu in placement.request.shared_vnfs.items():
                vnf = SharedVnf(placement.request, number)
                for site, variable in placement.at[number].items():
                    demands[vnf.function, site].setdefault((cpu, vnf.runtime), []).append(variable)
        for (function, site), by_kind in demands.items():
            self._add_instances(function, site, by_kind)
        for function, site, _, starts, _ in self._instances:
            booked = allocation.instance_sizes(function).booked[:, site].tolist()
            loads += [(site, variable, booked[size]) for size, variable in starts.items()]
        for function in self.problem.infrastructure.functions:
            if (licences := allocation.licences_left(function)) < inf:
                self.model.add_constraint(self.new_instances(function), upper=max(0, licences))
        return loads

    def new_instances(self, function: str | None = None) -> LinearTerms:
        """The number of instances that are started, of one function or of all."""
        instances = (each for each in self._instances if function in (None, each.function))
        return [(variable, 1) for each in instances for variable in each.starts.values()]

    def _add_instances(self, function: str, site: int, by_kind: dict[Kind, list[int]]) -> None:
        """`by_kind` has the variables that place a shared VNF here, by the VNF's kind."""
        model, sizes = self.model, self.allocation.instance_sizes(function)
        add, instances = model.add_constraint, []

        def add_instance(
            name: str | None,
            starts: dict[int, int],
            free_cpu: float,
            runtime: Runtime | None = None,
        ) -> None:
            most = {
                kind: len(each) if not runtime or kind[1] in (None, runtime) else 0
                for kind, each in by_kind.items()
            }
            counts = {kind: model.add_variable(upper=upper) for kind, upper in most.items()}
            add_one_runtime(model, [(n, kind[1], most[kind]) for kind, n in counts.items()])
            supply = [(y, -sizes.cpu[size]) for size, y in starts.items()]
            add([*((n, cpu) for (cpu, _), n in counts.items()), *supply], upper=free_cpu)
            if starts:
                add(((y, 1) for y in starts.values()), upper=1)
            for kind, n in counts.items():
                if starts and not kind[0]:
                    # A VNF that takes no CPU still needs its instance to be started.
                    add([(n, 1), *((y, -most[kind]) for y in starts.values())], upper=0)
            instances.append(InstanceVariables(function, site, name, starts, counts))

        running = [instance for instance in sizes.running if instance.site == site]
        for instance in running:
            add_instance(instance.name, {}, instance.free_cpu, instance.runtime)
        free = self.allocation.free_sites
        usable = (sizes.opening_costs(0.0, free)[:, site] < inf).nonzero()[0].tolist()
        max_new = min(sum(map(len, by_kind.values())), sizes.licences) if usable else 0
        if usable and (smallest := sizes.booked[usable, site, 0].min()) > 0:
            max_new = min(max_new, free[site, 0] / smallest + 1e-6)
        for _ in range(int(max_new)):
            add_instance(
                None, {n: model.add_variable(sizes.value.item(n, site)) for n in usable}, 0
            )
        # Symmetry breaking: new instances are started in order.
        new = [each.starts.values() for each in instances if each.starts]
        for earlier, later in pairwise(new):
            add([*((y, 1) for y in later), *((y, -1) for y in earlier)], upper=0)
        for kind, variables in by_kind.items():
            add(
                [*((x, 1) for x in variables), *((each.counts[kind], -1) for each in instances)],
                0,
                0,
            )
            # The paper's constraint (4), which tightens the relaxation.
            for x in variables if new and not running else ():
                add([(x, 1), *((y, -1) for y in new[0])], upper=0)
        self._instances += instances

    def outcome(self, solution: MipSolution) -> Outcome:
        """The solution's decisions, with the instance that serves each shared VNF."""
        result, values = self.result(solution), solution.values
        outcome, infrastructure = result.to_outcome(), self.problem.infrastructure
        if values is None:
            return outcome
        # Each instance's name, once for each VNF that it serves, by function, site and kind.
        serving: dict[tuple[str, int, Kind], list[str]] = defaultdict(list)
        started: dict[str, NewInstance] = {}
        for function, site, name, starts, counts in self._instances:
            served = Counter({kind: round(values[n]) for kind, n in counts.items()})
            if name is None and served.total():
                taken = {*started, *self.problem.usage.instances}
                name = next(each for n in count(1) if (each := f"{function}-{n}") not in taken)
                size = next(size for size, y in starts.items() if values[y] > 0.5)
                site_name = self.allocation.data.network.names[site]
                sizes = infrastructure.functions[function].sizes
                started[name] = NewInstance(function, site_name, sizes[size])
            for kind in served.elements():
                serving[function, site, kind].append(name or "")
        decisions = dict(outcome.decisions)
        for embedding in result.embeddings:
            request, instances = embedding.request, {}
            for number, cpu in request.shared_vnfs.items():
                vnf = request.vnfs[number]
                instances[vnf.name] = serving[
                    vnf.function or "", embedding.sites[number], (cpu, vnf.runtime)
                ].pop()
            service = request.service.name
            decisions[service] = decisions[service]._replace(instances=instances)
        return replace(outcome, decisions=decisions, instances=started)


def _refuse_anti_affinity_within_a_site(problem: Problem) -> None:
    """The ILP only counts an instance's VNFs, so it cannot put two on different instances."""
    for service in problem.services:
        for rule in service.affinities:
            shared = [target for target in rule.targets if service.vnfs[target.vnf].shared]
            is_inside = rule.scope not in ("provider", "site")
            if rule.apart and not rule.soft and is_inside and len(shared) > 1:
                label = f"the AntiAffinity rule {rule.name} between shared VNFs, by {rule.scope}"
                raise UnsupportedRuleError(service.name, ENFORCER, label, rule.origin)


def solve_ilp(problem: Problem) -> Plan:
    """Solve the ILP on SCIP. As in the paper it admits every service, unless that is infeasible."""
    ilp = SharingIlp(problem)
    ilp.require_admission()
    solution = ilp.model.solve(problem.clock)
    if solution.values is None and solution.proved:
        ilp.require_admission(False)
        ilp.reward_admission()
        solution = ilp.model.solve(problem.clock)
    return finish(problem, ilp.outcome(solution))


class BinarySearchResult(NamedTuple):
    """The best solution of the binary search, and what it took.

    Attributes:
        solver_seconds: The total time inside the solver.
        cut_short: Whether a step reached its time limit, and so counted as infeasible unproved.
    """

    outcome: Outcome
    solver_seconds: float
    cut_short: bool


def solve_by_binary_search(problem: Problem) -> Plan:
    """Minimise the number of new instances by Algorithm 1."""
    if problem.goal.objective != "instances":
        raise InputError(
            "this strategy searches on the number of instances: add --objective instances"
        )
    return finish(problem, binary_search(SharingIlp(problem), problem.clock).outcome)


def binary_search(
    ilp: SharingIlp, clock: Clock, solver: SolverSettings = SCIP
) -> BinarySearchResult:
    """Each step asks only whether the ILP is feasible with at most some number of new instances."""
    model = ilp.model
    model.clear_costs()
    ilp.require_admission()
    steps = [model.solve(clock, solver)]
    if steps[0].values is None and steps[0].proved:
        ilp.require_admission(False)
        model.add_costs((variable, -weight) for variable, weight in ilp.weight_terms)
        steps.append(model.solve(clock.share(0.5), solver))
        model.clear_costs()
    first = steps[-1]
    if first.values is None:
        return BinarySearchResult(Outcome({}), sum(step.seconds for step in steps), True)
    weight = ilp.weight(first.values)
    model.add_constraint(ilp.weight_terms, lower=weight - 1e-6)
    instance_limit = model.add_constraint(ilp.new_instances())
    best, low, bound = ilp.outcome(first), 0, 0
    while low < (high := len(best.instances)) and not clock.expired:
        ilp.problem.report(Progress("binary search", len(best.decisions), high, bound))
        model.set_bounds(instance_limit, -inf, middle := (low + high) // 2)
        steps_left = (high - low).bit_length()
        steps.append(step := model.solve(clock.share(min(1.0, 2 / steps_left)), solver))
        if step.values is not None:
            best = ilp.outcome(step)
        else:
            low = middle + 1
            bound = low if step.proved else bound
    best = replace(best, weight_bound=weight if first.proved else None, objective_bound=bound)
    return BinarySearchResult(best, sum(step.seconds for step in steps), bound < high)
