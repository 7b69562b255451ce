"""The whole MIP: one block for each request, and the constraints that couple the blocks.

The input is the requests' reduced domains and the free capacity. The coupling constraints are the
site and link capacities, shared instances, licences, cuts from the host stage and caps on other
objectives. A solution is read back as an allocation.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.mip.blocks import DetailLevel, RequestBlock
from nfv_placer.engine.mip.domains import ReducedDomain
from nfv_placer.engine.mip.instances import InstanceBlock
from nfv_placer.engine.mip.model import LinearTerms, MipModel
from nfv_placer.engine.mip.placement import SiteLoad, add_link_capacities, add_site_capacities
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.sharing import SharedVnf
from nfv_placer.engine.single import Subproblem
from nfv_placer.engine.single.subproblem import reroute


@dataclass
class Refinements:
    """The parts that are modelled in detail. The rest stays relaxed until a solution breaks it.

    Attributes:
        levels: Each request's level of detail, where it is above the coarsest.
        functions: The functions whose instances use the assignment model.
    """

    levels: dict[Request, DetailLevel] = field(default_factory=dict)
    functions: set[str] = field(default_factory=set)

    @property
    def count(self) -> int:
        """A number that grows with every refinement."""
        return sum(self.levels.values()) + len(self.functions)


class BatchMip:
    """The constraints for placing requests on top of the `base` allocation, with no objective."""

    def __init__(
        self, base: Allocation, domains: Sequence[ReducedDomain], refinements: Refinements
    ) -> None:
        self.base, self.refinements = base, refinements
        refinements.functions |= {each.function for cut in base.cuts for each in cut.instances}
        self.model = model = MipModel()
        self.blocks = [
            RequestBlock(model, domain, refinements.levels.get(domain.request, DetailLevel.COUNTS))
            for domain in domains
        ]
        self.instance_blocks = self._add_instances()
        variants: dict[int, LinearTerms] = defaultdict(list)
        for block in self.blocks:
            variants[block.request.index].append((block.admitted, 1.0))
        for terms in variants.values():
            model.add_constraint(terms, upper=1.0)
        add_site_capacities(model, base, self._site_loads())
        add_link_capacities(model, base, self.blocks)
        self._add_host_cuts()
        for name, cap in base.data.problem.caps.items():
            terms = [t for block in self.blocks for t in block.terms_of(block.request.capped[name])]
            model.add_constraint(terms + self._instance_terms(name), upper=cap - base.total(name))

    @property
    def weight(self) -> LinearTerms:
        """The total tier weight that is admitted."""
        return [(block.admitted, block.request.weight) for block in self.blocks]

    @property
    def objective(self) -> LinearTerms:
        """The problem's objective."""
        terms = [term for block in self.blocks for term in block.terms_of(block.request.objective)]
        return terms + self._instance_terms(self.base.data.problem.goal.objective)

    def _instance_terms(self, objective: str) -> LinearTerms:
        return [
            (variable, block.sizes.by_objective[objective].item(size, block.site))
            for block in self.instance_blocks
            for variable, size in block.new_instances
        ]

    def _add_instances(self) -> list[InstanceBlock]:
        candidates: dict[tuple[str, int], dict[SharedVnf, int]] = defaultdict(dict)
        for block in self.blocks:
            for number in block.request.shared_vnfs:
                vnf = SharedVnf(block.request, number)
                for site, variable in block.at[number].items():
                    candidates[vnf.function, site][vnf] = variable
        blocks = []
        started: dict[str, LinearTerms] = defaultdict(list)
        for (function, site), vnfs in candidates.items():
            blocks.append(each := InstanceBlock(self.model, self.base, function, site, vnfs))
            if function in self.refinements.functions:
                each.add_assignment_model()
            else:
                each.add_aggregated_model()
            started[function] += [(variable, 1.0) for variable, _ in each.new_instances]
        for function, terms in started.items():
            if (licences := self.base.licences_left(function)) < inf:
                self.model.add_constraint(terms, upper=max(licences, 0))
        return blocks

    def _site_loads(self) -> Iterator[SiteLoad]:
        for block in self.blocks:
            yield from block.site_loads()
        for each in self.instance_blocks:
            booked = each.sizes.booked[:, each.site].tolist()
            for variable, size in each.new_instances:
                yield each.site, variable, booked[size]

    def _add_host_cuts(self) -> None:
        for cut in self.base.cuts:
            terms = [
                (block.at[vnf][cut.site], float(factor))
                for block in self.blocks
                for vnf, factor in cut.factors.get(block.request, {}).items()
                if cut.site in block.at[vnf]
            ]
            for each in self.instance_blocks:
                if each.site == cut.site:
                    terms += [(indicator, 1.0) for indicator in each.add_indicators(cut.instances)]
            slack = self.base.cut_slack(cut, -1)
            self.model.add_constraint(terms, upper=slack + len(cut.instances))

    def hint(self, allocation: Allocation) -> dict[int, float]:
        """The allocation as values of the variables, for a warm start."""
        hint: dict[int, float] = {}
        for block in self.blocks:
            placed = allocation.placed.get(block.request.index)
            if placed is not None and placed.request is block.request:
                hint |= block.hint(placed)
        for each in self.instance_blocks:
            hint |= each.hint(allocation)
        return hint

    def read_solution(self, values: Sequence[float]) -> tuple[Allocation, list[int]]:
        """Book a solution, and record a refinement for each relaxed part that proves infeasible.

        Returns:
            A feasible allocation, and the services of the solution that it had to leave out.
        """
        allocation, dropped = self.base.copy(), []
        admitted = [block for block in self.blocks if values[block.admitted] > 0.5]
        for block in sorted(admitted, key=lambda block: -block.level):
            request = block.request
            subproblem = Subproblem(request, request.search_objective, allocation)
            subproblem.coupled = False
            if block.level is DetailLevel.ROUTES:
                subproblem.offer(block.embedding(values))
            else:
                reroute(subproblem, block.sites(values))
            if (embedding := subproblem.best) is None:
                level = min(block.level + 1, DetailLevel.ROUTES)
                self.refinements.levels[request] = DetailLevel(level)
                # Book it without routes until its shared VNFs are assigned, and remove it below.
                embedding = Embedding(request, block.sites(values), [()] * len(request.links))
                dropped.append(request.index)
            allocation.book(embedding)
        for each in [each for each in self.instance_blocks if not each.book(values, allocation)]:
            self.refinements.functions.add(each.function)
            # Other instance sizes may reach the same value, which saves another solve.
            for vnf in each.placed_vnfs(values):
                if not allocation.assign(vnf, each.site):
                    dropped.append(vnf.request.index)
        dropped = list(dict.fromkeys(dropped))
        for index in dropped:
            allocation.remove(index)
        return allocation, dropped
