"""Several requests in one programme, with the capacity and the instances that they share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.mip.blocks import Block, Grain
from nfv_placer.engine.mip.domains import Domain
from nfv_placer.engine.mip.model import MipModel, Sum
from nfv_placer.engine.mip.seating import Seating
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.sharing import SharedVnf
from nfv_placer.engine.single import Subproblem
from nfv_placer.engine.single.routing import reroute


@dataclass
class Detail:
    """What the programme spells out. The rest is left out until a solution trips over it."""

    grains: dict[Request, Grain] = field(default_factory=dict)
    # The functions whose instances each have variables of their own.
    functions: set[str] = field(default_factory=set)

    @property
    def amount(self) -> int:
        return sum(self.grains.values()) + len(self.functions)


class Formulation:
    def __init__(self, room: Allocation, domains: Sequence[Domain], detail: Detail) -> None:
        self.room, self.detail = room, detail
        detail.functions |= {seat.function for cut in room.cuts for seat in cut.seats}
        self.programme = programme = MipModel()
        self.blocks = [
            Block(programme, each, detail.grains.get(each.request, Grain.COUNTS))
            for each in domains
        ]
        self.seatings = self._seatings()
        self.variants: dict[int, Sum] = defaultdict(list)
        for block in self.blocks:
            self.variants[block.request.index].append((block.admitted, 1.0))
        for terms in self.variants.values():
            programme.row(terms, most=1.0)
        self._limit_capacity()
        self._keep_cuts()
        for name, most in room.data.problem.caps.items():
            own = [term for each in self.blocks for term in each.sum_of(each.request.capped[name])]
            programme.row(own + self._of_instances(name), most=most - room.total(name))

    @property
    def weight(self) -> Sum:
        return [(block.admitted, block.request.weight) for block in self.blocks]

    @property
    def value(self) -> Sum:
        own = [term for block in self.blocks for term in block.sum_of(block.request.objective)]
        return own + self._of_instances(self.room.data.problem.goal.objective)

    def _of_instances(self, objective: str) -> Sum:
        return [
            (variable, seating.offers.parts[objective].item(size, seating.site))
            for seating in self.seatings
            for variable, size in seating.opened
        ]

    def _seatings(self) -> list[Seating]:
        tenants: dict[tuple[str, int], list[tuple[SharedVnf, int]]] = defaultdict(list)
        for block in self.blocks:
            for vnf in block.request.tenants:
                tenant = SharedVnf(block.request, vnf)
                for site, variable in block.at[vnf].items():
                    tenants[tenant.function, site].append((tenant, variable))
        seatings = [Seating(self.room, *key, coming) for key, coming in tenants.items()]
        opened: dict[str, Sum] = defaultdict(list)
        for each in seatings:
            (each.spell_out if each.function in self.detail.functions else each.pool)(
                self.programme
            )
            opened[each.function] += [(variable, 1.0) for variable, _ in each.opened]
        for function, terms in opened.items():
            if (left := self.room.licences_left(function)) < inf:
                self.programme.row(terms, most=max(left, 0))
        return seatings

    def _limit_capacity(self) -> None:
        room = self.room
        at_sites: dict[int, list[tuple[int, list[float]]]] = defaultdict(list)
        in_pools: dict[int, Sum] = defaultdict(list)
        for block in self.blocks:
            request = block.request
            for vnf, at in enumerate(block.at):
                for site, variable in at.items():
                    at_sites[site].append((variable, request.size_at(vnf, site)))
            for over, mbps in zip(block.over, request.traffic, strict=False):
                for arc, variable in over.items():
                    in_pools[request.network.pools[arc]].append((variable, mbps))
        for each in self.seatings:
            booked = each.offers.booked[:, each.site].tolist()
            at_sites[each.site] += [(variable, booked[size]) for variable, size in each.opened]
        for site, sizes in at_sites.items():
            for kind, free in enumerate(room.free_sites[site].tolist()):
                if free < inf:
                    terms = [(variable, size[kind]) for variable, size in sizes]
                    self.programme.row(terms, most=max(free, 0.0))
        for pool, terms in in_pools.items():
            if sum([mbps for _, mbps in terms]) > (free := room.free_pools.item(pool)):
                self.programme.row(terms, most=max(free, 0.0))

    def _keep_cuts(self) -> None:
        for cut in self.room.cuts:
            terms = [
                (block.at[vnf][cut.site], float(factor))
                for block in self.blocks
                for vnf, factor in cut.factors.get(block.request, {}).items()
                if cut.site in block.at[vnf]
            ]
            for seating in self.seatings:
                if seating.site == cut.site:
                    terms += [(each, 1.0) for each in seating.repeats(self.programme, cut.seats)]
            self.programme.row(terms, most=self.room.allowance(cut, -1) + len(cut.seats))

    def hint(self, allocation: Allocation) -> dict[int, float]:
        hint: dict[int, float] = {}
        for block in self.blocks:
            placed = allocation.placed.get(block.request.index)
            if placed is not None and placed.request is block.request:
                hint |= block.hint(placed)
        for seating in self.seatings:
            hint |= seating.hint(allocation)
        return hint

    def allocation(self, values: Sequence[float]) -> tuple[Allocation, list[int]]:
        """The solution, booked; and the services left out for want of detail, now asked for."""
        allocation, left_out = self.room.copy(), []
        admitted = [block for block in self.blocks if values[block.admitted] > 0.5]
        for block in sorted(admitted, key=lambda block: -block.grain):
            subproblem = Subproblem(block.request, block.request.guide, allocation)
            subproblem.coupled = False
            if block.grain is Grain.ROUTES:
                subproblem.offer(block.embedding(values))
            else:
                reroute(subproblem, block.sites(values))
            if subproblem.best is None:
                self.detail.grains[block.request] = Grain(min(block.grain + 1, Grain.ROUTES))
                # It has no routes, but its tenants are seated and then taken out with it.
                allocation.book(
                    Embedding(
                        subproblem.request, block.sites(values), [()] * len(subproblem.metrics)
                    )
                )
                left_out.append(block.request.index)
            else:
                allocation.book(subproblem.best)
        unpacked = [each for each in self.seatings if not each.seat(values, allocation)]
        for seating in unpacked:
            self.detail.functions.add(seating.function)
            # Other sizes may do as well, and save solving again.
            for tenant in seating.coming(values):
                if not allocation.seat(tenant, seating.site):
                    left_out.append(tenant.request.index)
        left_out = list(dict.fromkeys(left_out))
        for index in left_out:
            allocation.remove(index)
        return allocation, left_out
