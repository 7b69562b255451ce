"""The shared instances of one function at one site, in the programme.

At first only their number is chosen, as if they pooled their vCPUs. Where the tenants then do
not pack, each instance gets variables of its own.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import exceeds
from nfv_placer.engine.mip.model import MipModel, Sum
from nfv_placer.engine.sharing import SharedInstance, SharedVnf
from nfv_placer.model.resources import TOLERANCE

MAX_PACKING_STEPS, MAX_SIZES = 5_000, 8


class Seating:
    """`tenants` are those that could come here, each with the variable that says it does."""

    def __init__(
        self, room: Allocation, function: str, site: int, tenants: list[tuple[SharedVnf, int]]
    ) -> None:
        self.function, self.site, self.tenants = function, site, tenants
        self.offers = offers = room.offers(function)
        self._present = [slot for slot in room.slots(function) if slot.site == site]
        smallest = min(tenant.cpu for tenant, _ in tenants)
        openable = offers.openable(smallest, room.free_sites)[:, site]
        self._sizes = [size for size, guide in enumerate(openable.tolist()) if guide < inf]
        self._most = int(max(0, min(len(tenants), room.licences_left(function))))
        # Variables that count new instances, each with the number of their size.
        self.opened: list[tuple[int, int]] = []
        # Where each instance has its own variables: its sizes', and its tenants'.
        self._seats: list[tuple[dict[int, int], dict[SharedVnf, int]]] = []

    def pool(self, programme: MipModel) -> None:
        cpu = self.offers.cpu
        self.opened = [(programme.variable(self._most), size) for size in self._sizes]
        spare = [slot.room - slot.load for slot in self._present]
        load: Sum = [(variable, tenant.cpu) for tenant, variable in self.tenants]
        programme.row(load + [(each, -cpu[size]) for each, size in self.opened], most=sum(spare))
        # No instance holds more tenants of some size than go into it whole.
        for least in sorted({tenant.cpu for tenant, _ in self.tenants} - {0})[-MAX_SIZES:]:
            large = [(variable, 1.0) for tenant, variable in self.tenants if tenant.cpu >= least]
            large += [(each, -_times(least, cpu[size])) for each, size in self.opened]
            programme.row(large, most=sum(_times(least, room) for room in spare))
        for tenant, variable in self.tenants:
            if all(exceeds(tenant.cpu, room) for room in spare):
                large = [(n, -1.0) for n, size in self.opened if not exceeds(tenant.cpu, cpu[size])]
                programme.row([(variable, 1.0), *large], most=0.0)

    def spell_out(self, programme: MipModel) -> None:
        tenants, cpu = [tenant for tenant, _ in self.tenants], self.offers.cpu
        for slot in self._present:
            seats = {tenant: programme.variable() for tenant in tenants}
            programme.row([(v, each.cpu) for each, v in seats.items()], most=slot.room - slot.load)
            self._seats.append(({}, seats))
        for number in range(self._most):
            sizes = {size: programme.variable() for size in self._sizes}
            # New instances go in the order of their first tenants.
            seats = {tenant: programme.variable() for tenant in tenants[number:]}
            programme.row([(variable, 1.0) for variable in sizes.values()], most=1.0)
            load: Sum = [(variable, tenant.cpu) for tenant, variable in seats.items()]
            programme.row(load + [(v, -cpu[size]) for size, v in sizes.items()], most=0.0)
            for variable in seats.values():
                programme.row([(variable, 1.0), *((v, -1.0) for v in sizes.values())], most=0.0)
            self.opened += [(variable, size) for size, variable in sizes.items()]
            self._seats.append((sizes, seats))
        for tenant, variable in self.tenants:
            taken = [(seats[tenant], 1.0) for _, seats in self._seats if tenant in seats]
            programme.row([(variable, -1.0), *taken], 0, 0)
        for pair in combinations(tenants, 2):
            for _, seats in self._seats if pair[0].shuns(pair[1]) else ():
                programme.row([(seats[each], 1.0) for each in pair if each in seats], most=1.0)

    def repeats(self, programme: MipModel, slots: Sequence[SharedInstance]) -> Iterator[int]:
        """For each of this function's slots, a variable that is 1 if such an instance serves its
        tenants, and not those of another.
        """
        ours = [slot for slot in slots if slot.function == self.function]
        for slot in ours:
            yield (repeated := programme.variable())
            others = [other.tenants[0] for other in ours if other is not slot]
            for number, (sizes, seats) in enumerate(self._seats):
                needed = [seats.get(tenant) for tenant in slot.tenants]
                if slot.size is not None:
                    needed.append(sizes.get(slot.size))
                elif [each.name for each in self._present[number : number + 1]] != [slot.name]:
                    continue
                terms = [(each, 1.0) for each in needed if each is not None]
                terms += [(seats[tenant], -1.0) for tenant in others if tenant in seats]
                programme.row([*terms, (repeated, -1.0)], most=len(needed) - 1)

    def hint(self, allocation: Allocation) -> dict[int, float]:
        here = [slot for slot in allocation.slots(self.function) if slot.site == self.site]
        counts = Counter(slot.size for slot in here)
        counts.subtract(slot.size for slot in self._present)
        return {variable: max(0, counts[size]) for variable, size in self.opened}

    def coming(self, values: Sequence[float]) -> list[SharedVnf]:
        """The largest first."""
        tenants = [tenant for tenant, variable in self.tenants if values[variable] > 0.5]
        return sorted(tenants, key=lambda tenant: -tenant.cpu)

    def seat(self, values: Sequence[float], allocation: Allocation) -> bool:
        """Start the chosen instances and seat the tenants, if they pack."""
        slots = self._spelt_out(values) if self._seats else self._packed(values)
        if slots is None:
            return False
        for number, slot in enumerate(slots):
            before = self._present[number] if number < len(self._present) else None
            if slot.tenants and slot != before:
                allocation.replace(before, slot)
        return True

    def _new(self, size: int) -> SharedInstance:
        return SharedInstance(self.function, self.site, self.offers.cpu[size], size)

    def _spelt_out(self, values: Sequence[float]) -> list[SharedInstance]:
        slots = []
        for number, (sizes, seats) in enumerate(self._seats):
            chosen = [self._new(size) for size, each in sizes.items() if values[each] > 0.5]
            for slot in self._present[number : number + 1] or chosen:
                coming = [tenant for tenant, each in seats.items() if values[each] > 0.5]
                slots.append(slot._replace(tenants=(*slot.tenants, *coming)))
        return slots

    def _packed(self, values: Sequence[float]) -> list[SharedInstance] | None:
        coming = self.coming(values)
        new = [self._new(size) for each, size in self.opened for _ in range(round(values[each]))]
        stack = [(0, [*self._present, *sorted(new, key=lambda slot: -slot.room)])]
        for _ in range(MAX_PACKING_STEPS):
            if not stack:
                break
            seated, slots = stack.pop()
            if seated == len(coming):
                return slots
            tenant = coming[seated]
            # Instances with equal room are alike, so only the first of them is tried.
            ways = {
                slot.room - slot.load: at
                for at, slot in reversed(list(enumerate(slots)))
                if not exceeds(slot.load + tenant.cpu, slot.room)
                and not any(map(tenant.shuns, slot.tenants))
            }
            for at in sorted(ways.values(), reverse=True):
                fuller = slots[at]._replace(tenants=(*slots[at].tenants, tenant))
                stack.append((seated + 1, [*slots[:at], fuller, *slots[at + 1 :]]))
        return None


def _times(cpu: float, room: float) -> float:
    return (room + TOLERANCE * max(1.0, room)) // cpu
