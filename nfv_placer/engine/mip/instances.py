"""The shared instances of one function at one site: variable-sized bin packing inside the MIP.

The input is the shared VNFs that may come to the site. The aggregated model, a relaxation, chooses
only the number of instances of each size, as if they pooled their vCPUs. If its solution cannot be
packed, the assignment model gives each instance its own variables. The output is the instances,
each with the VNFs that it serves.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import exceeds
from nfv_placer.engine.mip.model import LinearTerms, MipModel
from nfv_placer.engine.sharing import SharedInstance, SharedVnf
from nfv_placer.model.resources import TOLERANCE, Runtime

MAX_PACKING_STEPS = 5_000
# Cardinality cuts are added for this many of the largest CPU demands.
MAX_CUT_DEMANDS = 8


class InstanceBlock:
    """The variables and constraints for one function at one site.

    Attributes:
        candidates: Each shared VNF that may come here, with the variable that places it here.
        new_instances: Each variable that counts new instances, with the number of their size.
    """

    def __init__(
        self,
        model: MipModel,
        allocation: Allocation,
        function: str,
        site: int,
        candidates: dict[SharedVnf, int],
    ) -> None:
        self.model, self.function, self.site, self.candidates = model, function, site, candidates
        self.sizes = allocation.instance_sizes(function)
        self._existing = [each for each in allocation.instances(function) if each.site == site]
        smallest = min(vnf.cpu for vnf in candidates)
        costs = self.sizes.opening_costs(smallest, allocation.free_sites)[:, site]
        self._usable_sizes = [size for size, cost in enumerate(costs.tolist()) if cost < inf]
        self._max_new = int(max(0, min(len(candidates), allocation.licences_left(function))))
        self.new_instances: list[tuple[int, int]] = []
        # In the assignment model: each instance's variables, by size and by shared VNF.
        self._bins: list[tuple[dict[int, int], dict[SharedVnf, int]]] = []

    def add_aggregated_model(self) -> None:
        """Require enough vCPUs in total, with cuts that packing implies."""
        model, cpu, candidates = self.model, self.sizes.cpu, self.candidates
        new = [(model.add_variable(upper=self._max_new), size) for size in self._usable_sizes]
        self.new_instances = new
        spare = [instance.free_cpu for instance in self._existing]
        load = [(x, vnf.cpu) for vnf, x in candidates.items()]
        model.add_constraint(load + [(n, -cpu[size]) for n, size in new], upper=sum(spare))
        # An instance holds only a whole number of the VNFs that need at least `demand`.
        for demand in sorted({vnf.cpu for vnf in candidates} - {0})[-MAX_CUT_DEMANDS:]:
            terms = [(x, 1.0) for vnf, x in candidates.items() if vnf.cpu >= demand]
            terms += [(n, -_how_many_fit(demand, cpu[size])) for n, size in new]
            model.add_constraint(terms, upper=sum(_how_many_fit(demand, free) for free in spare))
        # A VNF that fits no existing instance needs a new one that is large enough.
        for vnf, x in candidates.items():
            if all(exceeds(vnf.cpu, free) for free in spare):
                terms = [(n, -1.0) for n, size in new if not exceeds(vnf.cpu, cpu[size])]
                model.add_constraint([(x, 1.0), *terms], upper=0.0)

    def add_assignment_model(self) -> None:
        """Assign each VNF to one instance, and give each new instance one size."""
        add_variable, add = self.model.add_variable, self.model.add_constraint
        vnfs, cpu = list(self.candidates), self.sizes.cpu
        for instance in self._existing:
            serves = {vnf: add_variable(upper=int(instance.accepts(vnf))) for vnf in vnfs}
            add([(x, vnf.cpu) for vnf, x in serves.items()], upper=instance.free_cpu)
            self._bins.append(({}, serves))
        for number in range(self._max_new):
            sizes = {size: add_variable() for size in self._usable_sizes}
            # Symmetry breaking: new instances are ordered by the first VNF that they serve.
            serves = {vnf: add_variable() for vnf in vnfs[number:]}
            add([(y, 1.0) for y in sizes.values()], upper=1.0)
            load: LinearTerms = [(x, vnf.cpu) for vnf, x in serves.items()]
            add(load + [(y, -cpu[size]) for size, y in sizes.items()], upper=0.0)
            for x in serves.values():
                add([(x, 1.0), *((y, -1.0) for y in sizes.values())], upper=0.0)
            self.new_instances += [(y, size) for size, y in sizes.items()]
            self._bins.append((sizes, serves))
        for vnf, x in self.candidates.items():
            assigned = [(serves[vnf], 1.0) for _, serves in self._bins if vnf in serves]
            add([(x, -1.0), *assigned], 0, 0)
        for _, serves in self._bins:
            add_one_runtime(self.model, [(x, vnf.runtime, 1) for vnf, x in serves.items()])
        for pair in combinations(vnfs, 2):
            for _, serves in self._bins if pair[0].conflicts_with(pair[1]) else ():
                add([(serves[vnf], 1.0) for vnf in pair if vnf in serves], upper=1.0)

    def add_indicators(self, instances: Sequence[SharedInstance]) -> Iterator[int]:
        """Yield a binary for each of these instances that belongs to this function.

        It is 1 if the solution has an instance of the same size (or the same running instance)
        that serves all of its VNFs, and not the first VNF of another of the `instances`.
        """
        relevant = [instance for instance in instances if instance.function == self.function]
        for instance in relevant:
            yield (indicator := self.model.add_variable())
            others = [other.shared_vnfs[0] for other in relevant if other is not instance]
            for number, (sizes, serves) in enumerate(self._bins):
                required = [serves.get(vnf) for vnf in instance.shared_vnfs]
                if instance.size is not None:
                    required.append(sizes.get(instance.size))
                elif [each.name for each in self._existing[number : number + 1]] != [instance.name]:
                    continue
                terms = [(x, 1.0) for x in required if x is not None]
                terms += [(serves[vnf], -1.0) for vnf in others if vnf in serves]
                self.model.add_constraint([*terms, (indicator, -1.0)], upper=len(required) - 1)

    def hint(self, allocation: Allocation) -> dict[int, float]:
        """The allocation's new instances, as values of the variables."""
        here = [each for each in allocation.instances(self.function) if each.site == self.site]
        counts = Counter(instance.size for instance in here)
        counts.subtract(instance.size for instance in self._existing)
        return {variable: max(0, counts[size]) for variable, size in self.new_instances}

    def placed_vnfs(self, values: Sequence[float]) -> list[SharedVnf]:
        """The shared VNFs that a solution places here, largest first."""
        placed = [vnf for vnf, variable in self.candidates.items() if values[variable] > 0.5]
        return sorted(placed, key=lambda vnf: -vnf.cpu)

    def book(self, values: Sequence[float], allocation: Allocation) -> bool:
        """Book a solution's instances with their VNFs. Return False if no packing was found."""
        instances = self._read_assignment(values) if self._bins else self._pack(values)
        if instances is None:
            return False
        for number, instance in enumerate(instances):
            before = self._existing[number] if number < len(self._existing) else None
            if instance.shared_vnfs and instance != before:
                allocation.replace(before, instance)
        return True

    def _new_instance(self, size: int) -> SharedInstance:
        return SharedInstance(self.function, self.site, self.sizes.cpu[size], size)

    def _read_assignment(self, values: Sequence[float]) -> list[SharedInstance]:
        instances = []
        for number, (sizes, serves) in enumerate(self._bins):
            started = [self._new_instance(size) for size, y in sizes.items() if values[y] > 0.5]
            served = [vnf for vnf, x in serves.items() if values[x] > 0.5]
            for instance in self._existing[number : number + 1] or started:
                instances.append(instance.plus(*served))
        return instances

    def _pack(self, values: Sequence[float]) -> list[SharedInstance] | None:
        """First-fit decreasing with backtracking, into the instances that the solution starts."""
        vnfs = self.placed_vnfs(values)
        sizes = (size for n, size in self.new_instances for _ in range(round(values[n])))
        new = sorted(map(self._new_instance, sizes), key=lambda instance: -instance.free_cpu)
        stack = [(0, [*self._existing, *new])]
        for _ in range(MAX_PACKING_STEPS):
            if not stack:
                break
            packed, instances = stack.pop()
            if packed == len(vnfs):
                return instances
            vnf = vnfs[packed]
            # Of the instances with equal free vCPUs and runtimes, only the first is tried.
            choices = {
                (instance.free_cpu, instance.runtime): number
                for number, instance in reversed(list(enumerate(instances)))
                if not exceeds(instance.load + vnf.cpu, instance.cpu_capacity)
                and instance.accepts(vnf)
            }
            for number in sorted(choices.values(), reverse=True):
                changed = instances.copy()
                changed[number] = instances[number].plus(vnf)
                stack.append((packed + 1, changed))
        return None


def add_one_runtime(model: MipModel, counts: Sequence[tuple[int, Runtime | None, int]]) -> None:
    """Let one instance serve only one runtime.

    Each of `counts` is a variable that counts VNFs on it, their runtime, and its upper bound.
    """
    runtimes = dict.fromkeys(runtime for _, runtime, _ in counts if runtime)
    if len(runtimes) > 1:
        chosen = {runtime: model.add_variable() for runtime in runtimes}
        model.add_constraint([(y, 1.0) for y in chosen.values()], upper=1.0)
        for x, runtime, most in counts:
            if runtime:
                model.add_constraint([(x, 1.0), (chosen[runtime], -most)], upper=0.0)


def _how_many_fit(demand: float, capacity: float) -> float:
    return (capacity + TOLERANCE * max(1.0, capacity)) // demand
