"""The ILP of Luizelli et al. (section III-C), adapted so that one instance serves each VNF whole.

The paper pools a site's instances. Here each possible instance has its own row, and counts its
tenants of each size, which is exact and spares the solver a binary for each tenant and instance.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

from nfv_placer.baselines.scaffold.formulation import Formulation
from nfv_placer.baselines.scaffold.objective import instance_worth
from nfv_placer.baselines.scaffold.programme import Solution
from nfv_placer.baselines.scaffold.room import Room
from nfv_placer.baselines.scaffold.scope import (
    refuse_decompositions,
    refuse_tenants_apart_in_a_site,
)
from nfv_placer.baselines.scaffold.variant import Variant
from nfv_placer.engine import finish
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.problem import NewInstance, Outcome, Problem
from nfv_placer.model.demands import Server
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import Resources
from nfv_placer.model.sizing import book_server


class Slot(NamedTuple):
    """An instance that runs, by name, or one that could be started."""

    function: str
    site: str
    running: str | None
    # The variable that starts it at each of the function's sizes.
    starts: dict[Resources, int]
    # The variable that counts its tenants of each CPU demand.
    tenants: dict[float, int]


class SharingFormulation(Formulation):
    def __init__(self, problem: Problem) -> None:
        refuse_decompositions(problem)
        refuse_tenants_apart_in_a_site(problem)
        self.slots: list[Slot] = []
        variants = [Variant(problem, service, {}) for service in problem.services]
        super().__init__(problem, Room(problem), variants)

    def add_bookings(self) -> Iterable[tuple[str, int, Sequence[float]]]:
        yield from super().add_bookings()
        wanted: dict[tuple[str, str], dict[float, list[int]]] = defaultdict(dict)
        for embedding in self.embeddings:
            for name, vnf in embedding.variant.service.vnfs.items():
                cpu = embedding.variant.demands[name].cpu
                for site, variable in embedding.at[name].items() if vnf.shared else ():
                    wanted[vnf.function or "", site].setdefault(cpu, []).append(variable)
        for (function, site), tenants in wanted.items():
            booked = self._booked_sizes(function, site)
            slots = self._add_slots(function, site, tenants, booked)
            self.slots += slots
            for slot in slots:
                yield from (
                    (site, variable, booked[size]) for size, variable in slot.starts.items()
                )
        running = Counter(each.instance.function for each in self.problem.usage.instances.values())
        for function, _, licences, _ in self.problem.infrastructure.functions.values():
            if licences is not None:
                self.programme.row(self.starts(function), most=max(0, licences - running[function]))

    def starts(self, function: str | None = None) -> list[tuple[int, float]]:
        """The terms that count new instances: all, or one function's."""
        slots = (slot for slot in self.slots if function in (None, slot.function))
        return [(variable, 1) for slot in slots for variable in slot.starts.values()]

    def _booked_sizes(self, function: str, site: str) -> dict[Resources, Resources]:
        infrastructure = self.problem.infrastructure
        return {
            size: server.size
            for size in infrastructure.functions[function].sizes
            if (server := book_server(Server(function, function, size), infrastructure.sites[site]))
            and server.size.fits_in(self.room.sites[site])
        }

    def _add_slots(
        self,
        function: str,
        site: str,
        tenants: dict[float, list[int]],
        booked: dict[Resources, Resources],
    ) -> list[Slot]:
        programme, slots = self.programme, []

        def add(running: str | None, starts: dict[Resources, int], spare: float) -> None:
            counts = {cpu: programme.variable(most=len(each)) for cpu, each in tenants.items()}
            offered = [(variable, -size.cpu) for size, variable in starts.items()]
            programme.row([*((n, cpu) for cpu, n in counts.items()), *offered], most=spare)
            if starts:
                programme.row(((variable, 1) for variable in starts.values()), most=1)
            if starts and 0 in counts:
                started = ((variable, -len(tenants[0])) for variable in starts.values())
                programme.row([(counts[0], 1), *started], most=0)
            slots.append(Slot(function, site, running, starts, counts))

        for name, (instance, load, _) in self.problem.usage.instances.items():
            if (instance.function, instance.site) == (function, site):
                add(name, {}, max(0.0, instance.tenant_cpu - load))
        already_running = bool(slots)
        costs = {
            size: instance_worth(self.problem, function, site, booked[size]) for size in booked
        }
        for _ in range(self._most_new(function, site, sum(map(len, tenants.values())), booked)):
            add(None, {size: programme.variable(cost) for size, cost in costs.items()}, 0.0)
        new = [[*slot.starts.values()] for slot in slots if slot.starts]
        for earlier, later in pairwise(new):
            programme.row([*((y, 1) for y in later), *((y, -1) for y in earlier)], most=0)
        for cpu, variables in tenants.items():
            served = ((slot.tenants[cpu], -1) for slot in slots)
            programme.row([*((x, 1) for x in variables), *served], 0, 0)
            # The paper's constraint (4), which tightens the relaxation.
            for variable in variables if new and not already_running else ():
                programme.row([(variable, 1), *((y, -1) for y in new[0])], most=0)
        return slots

    def _most_new(
        self, function: str, site: str, tenants: int, booked: dict[Resources, Resources]
    ) -> int:
        if not booked:
            return 0
        limits = [tenants, self.problem.infrastructure.functions[function].licences]
        if (least := min(size.cpu for size in booked.values())) > 0:
            limits.append(int(min(tenants, self.room.sites[site].cpu / least + 1e-6)))
        return min(limit for limit in limits if limit is not None)

    def outcome(self, solution: Solution) -> Outcome:
        outcome, values = super().outcome(solution), solution.values
        if values is None:
            return outcome
        seats: dict[tuple[str, str, float], list[str]] = defaultdict(list)
        started: dict[str, NewInstance] = {}
        for slot in self.slots:
            held = Counter({cpu: round(values[n]) for cpu, n in slot.tenants.items()})
            if not held.total():
                continue
            if (name := slot.running) is None:
                names = (f"{slot.function}-{number}" for number in count(1))
                running = self.problem.usage.instances
                name = next(each for each in names if each not in started and each not in running)
                size = next(size for size, y in slot.starts.items() if values[y] > 0.5)
                started[name] = NewInstance(slot.function, slot.site, size)
            for cpu in held.elements():
                seats[slot.function, slot.site, cpu].append(name)
        decisions = {}
        for embedding in self.admitted(values):
            service, demands = embedding.variant.service, embedding.variant.demands
            decision = outcome.decisions[service.name]
            instances = {
                name: seats[vnf.function or "", decision.sites[name], demands[name].cpu].pop()
                for name, vnf in service.vnfs.items()
                if vnf.shared
            }
            decisions[service.name] = decision._replace(instances=instances)
        return replace(outcome, decisions=decisions, instances=started)


def solve(problem: Problem) -> Plan:
    """The paper admits everything. Only where that is impossible are services turned down."""
    formulation = SharingFormulation(problem)
    formulation.admit_all()
    solution = formulation.programme.solve(problem.clock)
    if solution.values is None and solution.proved:
        formulation.admit_all(False)
        formulation.reward_admission()
        solution = formulation.programme.solve(problem.clock)
    return finish(problem, formulation.outcome(solution), choose_hosts)
