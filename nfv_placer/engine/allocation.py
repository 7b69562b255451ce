"""A plan in the making: the services placed so far, and the room that they leave."""

from collections.abc import Iterable
from copy import copy
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import Limit, exceeds, gap_closed
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.sharing import InstanceSizes, SharedInstance, SharedVnf
from nfv_placer.model.variants import Choices


class Cut(NamedTuple):
    """Learnt from the hosts: the factors of the VNFs that are at this site add up to `most`.

    With `seats`, that holds only while those tenants are seated in such instances.
    """

    site: int
    factors: dict[Request, dict[int, int]]
    most: int
    seats: tuple[SharedInstance, ...] = ()


class Allocation:
    """Copies share their requests and offers, and nothing that a booking changes."""

    def __init__(self, data: ProblemData) -> None:
        self.data = data
        self.free_sites = data.free_sites.copy()
        self.free_pools = data.free_pools.copy()
        self.placed: dict[int, Embedding] = {}
        self.cuts: tuple[Cut, ...] = ()
        self._slots: dict[str, list[SharedInstance]] = {}
        self._requests: dict[tuple[int, frozenset[tuple[str, str]]], Request] = {}
        self._offers: dict[str, InstanceSizes] = {}

    def copy(self) -> "Allocation":
        twin = copy(self)
        twin.free_sites, twin.free_pools = self.free_sites.copy(), self.free_pools.copy()
        twin.placed = dict(self.placed)
        twin._slots = {function: list(slots) for function, slots in self._slots.items()}
        return twin

    def request(self, index: int, choices: Choices) -> Request:
        key = index, frozenset(choices.items())
        if key not in self._requests:
            self._requests[key] = Request.variant(self.data, index, choices)
        return self._requests[key]

    def offers(self, function: str) -> InstanceSizes:
        if function not in self._offers:
            functions = self.data.problem.infrastructure.functions
            self._offers[function] = InstanceSizes(self.data, functions[function])
        return self._offers[function]

    def slots(self, function: str) -> list[SharedInstance]:
        if function not in self._slots:
            self._slots[function] = list(self.offers(function).running)
        return self._slots[function]

    def occupied(self) -> list[SharedInstance]:
        return [slot for slots in self._slots.values() for slot in slots if slot.tenants]

    def licences_left(self, function: str) -> float:
        opened = sum([slot.size is not None for slot in self.slots(function)])
        return self.offers(function).licences - opened

    @property
    def weight(self) -> float:
        return sum([each.request.weight for each in self.placed.values()])

    @property
    def value(self) -> float:
        own = sum([each.value for each in self.placed.values()])
        return own + self._of_instances(self.data.problem.goal.objective)

    def total(self, objective: str) -> float:
        """What it reaches on one of the problem's capped objectives."""
        own = sum([each.total(each.request.capped[objective]) for each in self.placed.values()])
        return own + self._of_instances(objective)

    def _of_instances(self, objective: str) -> float:
        return sum(
            self.offers(slot.function).parts[objective].item(slot.size, slot.site)
            for slot in self.occupied()
            if slot.size is not None
        )

    def beats(self, other: "Allocation") -> bool:
        weight, others = self.weight, other.weight
        if abs(weight - others) > 1e-9 * max(weight, others):
            return weight > others
        return not gap_closed(self.value, other.value)

    def limits_from_cuts(self, request: Request) -> list[Limit]:
        limits = []
        for cut in self.cuts:
            if not cut.seats and (factors := cut.factors.get(request)):
                sites = np.zeros(request.allowed.shape)
                sites[list(factors), cut.site] = list(factors.values())
                limits.append(Limit(LinearExpression(sites), self.allowance(cut, request.index)))
        return limits

    def allowance(self, cut: Cut, index: int) -> int:
        """What the other services leave of a cut for this one."""
        return cut.most - sum(
            factor
            for request, factors in cut.factors.items()
            if request.index != index
            and (there := self.placed.get(request.index)) is not None
            and there.request is request
            for vnf, factor in factors.items()
            if there.sites[vnf] == cut.site
        )

    @property
    def repeats_a_misfit(self) -> bool:
        """Whether it breaks a cut with seats, which no search for one service sees."""
        return any(
            self.allowance(cut, -1) < 0
            and len({self._like(seat) for seat in cut.seats} - {None}) == len(cut.seats)
            for cut in self.cuts
            if cut.seats
        )

    def _like(self, seat: SharedInstance) -> SharedInstance | None:
        slots = self.slots(seat.function)
        alike = (slot for slot in slots if (slot.size, slot.name) == (seat.size, seat.name))
        return next((slot for slot in alike if set(seat.tenants) <= set(slot.tenants)), None)

    def has_room(self, embedding: Embedding) -> bool:
        """For its own servers and traffic; `add` also finds instances for its tenants."""
        request = embedding.request
        for site, load in embedding.site_loads.items():
            if any(map(exceeds, load, self.free_sites[site].tolist())):
                return False
        for pool, mbps in embedding.pool_loads.items():
            if exceeds(mbps, self.free_pools.item(pool)):
                return False
        return not self.cuts or all(
            sum(factor for vnf, factor in factors.items() if embedding.sites[vnf] == cut.site)
            <= self.allowance(cut, request.index)
            for cut in self.cuts
            if not cut.seats and (factors := cut.factors.get(request))
        )

    def add(self, embedding: Embedding) -> bool:
        """Book a service if it fits, and say whether it did."""
        request, caps = embedding.request, self.data.problem.caps
        if not self.has_room(embedding) or (
            request.custom_constraints and embedding.broken_custom_rule
        ):
            return False
        self.book(embedding)
        seated = all(self.seat(SharedVnf(request, n), embedding.sites[n]) for n in request.tenants)
        capped = any(exceeds(self.total(name), most) for name, most in caps.items())
        if seated and not capped and not self.repeats_a_misfit:
            return True
        self.remove(request.index)
        return False

    def book(self, embedding: Embedding) -> None:
        """Book a service without a check, and without instances."""
        self.placed[embedding.request.index] = embedding
        self._take(embedding, 1.0)

    def remove(self, index: int) -> None:
        embedding = self.placed.pop(index)
        self._take(embedding, -1.0)
        request = embedding.request
        for function in dict.fromkeys(SharedVnf(request, vnf).function for vnf in request.tenants):
            for slot in list(self.slots(function)):
                staying = tuple(each for each in slot.tenants if each.request is not request)
                if len(staying) < len(slot.tenants):
                    self.refit(slot, staying)

    def without(self, indexes: Iterable[int]) -> "Allocation":
        rest = self.copy()
        for index in indexes:
            if index in rest.placed:
                rest.remove(index)
        return rest

    def _take(self, embedding: Embedding, sign: float) -> None:
        for site, load in embedding.site_loads.items():
            self.free_sites[site] -= [sign * amount for amount in load]
        for pool, mbps in embedding.pool_loads.items():
            self.free_pools[pool] -= sign * mbps

    def replace(self, old: SharedInstance | None, new: SharedInstance) -> None:
        """Open an instance or change one. A new one without tenants is closed."""
        slots, booked = self.slots(new.function), self.offers(new.function).booked
        at = len(slots) if old is None else slots.index(old)
        kept = [new] if new.tenants or new.size is None else []
        slots[at : at + 1] = kept
        if old is not None and old.size is not None:
            self.free_sites[old.site] += booked[old.size, old.site]
        if kept and new.size is not None:
            self.free_sites[new.site] -= booked[new.size, new.site]

    def refit(self, slot: SharedInstance, tenants: tuple[SharedVnf, ...]) -> None:
        """Leave an instance with some or all of its tenants, at the best size for them."""
        self.replace(slot, self._fitted(slot, tenants) or slot._replace(tenants=tenants))

    def _fitted(
        self, slot: SharedInstance, tenants: tuple[SharedVnf, ...]
    ) -> SharedInstance | None:
        """The slot with these tenants, at the best size for them; None if there is none."""
        changed = slot._replace(tenants=tenants)
        if slot.name is not None:
            return None if exceeds(changed.load, slot.room) else changed
        offers, free = self.offers(slot.function), self.free_sites[slot.site]
        if slot.size is not None:
            free = free + offers.booked[slot.size, slot.site]
        size = offers.best_size(changed.load, slot.site, free)
        return None if size is None else changed._replace(size=size, room=offers.cpu[size])

    def _joined(
        self, slot: SharedInstance, tenant: SharedVnf
    ) -> tuple[float, SharedInstance] | None:
        """What it adds to seat a tenant there, and the slot that results."""
        if tenant.request.service.affinities and any(map(tenant.shuns, slot.tenants)):
            return None
        joined = self._fitted(slot, (*slot.tenants, tenant))
        if joined is None or joined.size is None:
            return joined and (0.0, joined)
        guide = self.offers(slot.function).guide
        before = 0.0 if slot.size is None else guide.item(slot.size, slot.site)
        return guide.item(joined.size, slot.site) - before, joined

    def seat(self, tenant: SharedVnf, site: int) -> bool:
        function = tenant.function
        slots = [slot for slot in self.slots(function) if slot.site == site]
        if self.licences_left(function) >= 1:
            slots.append(SharedInstance(function, site, 0.0))
        ways = [(way, slot) for slot in slots if (way := self._joined(slot, tenant))]
        if not ways:
            return False
        (_, joined), slot = min(ways, key=lambda each: (each[0][0], -each[0][1].load))
        self.replace(slot if slot.name or slot.tenants else None, joined)
        return True

    def seat_prices(self, tenant: SharedVnf) -> Array:
        """By site, what seating a tenant would add right now."""
        offers = self.offers(tenant.function)
        prices: Array = offers.openable(tenant.cpu, self.free_sites).min(axis=0, initial=inf)
        if self.licences_left(tenant.function) < 1:
            prices[:] = inf
        most = max(offers.cpu, default=0.0)
        for slot in self.slots(tenant.function):
            if (slot.name or not exceeds(slot.load + tenant.cpu, most)) and (
                way := self._joined(slot, tenant)
            ):
                prices[slot.site] = min(prices[slot.site], way[0])
        return prices

    def least_seat_prices(self, tenant: SharedVnf, all_tenants_cpu: float) -> Array:
        """By site, the tenant's least share of an instance, however the others are seated."""
        offers = self.offers(tenant.function)
        filled = np.minimum(offers.cpu, all_tenants_cpu).reshape(-1, 1)
        share = np.divide(tenant.cpu, filled, out=np.zeros_like(filled), where=filled > 0)
        guide = offers.openable(tenant.cpu, self.free_sites)
        shared = np.multiply(guide, share, out=np.full_like(guide, inf), where=guide < inf)
        prices: Array = shared.min(axis=0, initial=inf)
        if self.licences_left(tenant.function) < 1:
            prices[:] = inf
        for slot in self.slots(tenant.function):
            if slot.name is None or not exceeds(slot.load + tenant.cpu, slot.room):
                prices[slot.site] = 0.0
        return prices
