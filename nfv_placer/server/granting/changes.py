"""Which servers a request removes, replaces and adds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from math import ceil

from nfv_placer.model.plan import PlacedServer
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vdu, Vnf
from nfv_placer.server.granting.instances import Unit
from nfv_placer.server.granting.request import Definition, GrantRequest, servers

_TO_A_LEVEL = ("INSTANTIATE", "SCALE_TO_LEVEL", "CHANGE_FLAVOUR")


@dataclass
class Change:
    """The units that there are afterwards, by name. The `new` ones are still to be placed."""

    units: dict[str, Unit]
    new: list[str] = field(default_factory=list)
    # For each resource of the request, the units that it may be. Most often there is one.
    meant: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, vdu: str, definition: str | None = None) -> None:
        name = next(f"{vdu}-{n}" for n in count() if f"{vdu}-{n}" not in self.units)
        self.units[name] = Unit(name, vdu, definition)
        self.new.append(name)
        if definition:
            self.meant[definition] = [name]

    def of(self, vdu: str) -> list[Unit]:
        return [unit for unit in self.units.values() if unit.vdu == vdu]

    def stand_on(self, planned: Sequence[PlacedServer], vnfd: Vnf) -> None:
        """New units take the servers that the plan has to spare.

        That is one of their VDU or, where the plan has other names, any that is large enough.
        """
        vdus = {vdu.name: vdu for vdu in vnfd.vdus}

        def suits(server: PlacedServer, vdu: Vdu) -> bool:
            if server.vdu in vdus or vdu.cpu is None or vdu.memory_mib is None:
                return server.vdu == vdu.name
            # A VNFD that we write rounds vCPUs and memory up to whole numbers.
            room = Resources(*map(ceil, server.size))
            return Resources(vdu.cpu, vdu.memory_mib, vdu.storage_mib).fits_in(room)

        taken = {unit.planned for unit in self.units.values()}
        spare = [server for server in planned if server.name not in taken]
        for name in self.new:
            unit = self.units[name]
            if server := next((each for each in spare if suits(each, vdus[unit.vdu])), None):
                spare.remove(server)
                self.units[name] = unit.at(server)._replace(planned=server.name)


def grows(request: GrantRequest) -> bool:
    """Whether it may need more room than the instance has."""
    added, removed = (
        Counter(each.vdu for each in servers(listed))
        for listed in (request.add_resources, request.remove_resources)
    )
    return bool(added - removed) or request.operation in (*_TO_A_LEVEL, "CHANGE_VNFPKG")


def change_of(request: GrantRequest, units: Sequence[Unit], same_sizes: bool) -> Change:
    """With `same_sizes`, a server that is removed and added again keeps its place, as in a heal."""
    change = Change({unit.name: unit for unit in units})
    going = _identified(servers(request.remove_resources), change)
    replaced, added = [], []
    for definition in servers(request.add_resources):
        old = next((name for name in going if change.units[name].vdu == definition.vdu), None)
        if old is not None and same_sizes:
            change.meant[definition.id] = going.pop(old)
            replaced.append(change.units[old]._replace(definition=definition.id))
        else:
            added.append(definition)
    change.units |= {unit.name: unit for unit in replaced}
    for name in going:
        del change.units[name]
    for definition in added:
        change.add(definition.vdu, definition.id)
    for definition in servers(request.update_resources):
        alike = change.of(definition.vdu)
        known = [unit for unit in alike if unit.definition == definition.id]
        change.meant[definition.id] = [unit.name for unit in known or alike]
    return change


def _identified(removed: Sequence[Definition], change: Change) -> dict[str, list[str]]:
    """The units that go, each with the units that the request might really have meant.

    No grant tells which id the VIM gave a server. Tacker scales in by removing the newest.
    """
    by_definition = {unit.definition: name for name, unit in change.units.items()}
    going = {
        by_definition[each.id]: [by_definition[each.id]]
        for each in removed
        if each.id in by_definition
    }
    for vdu, number in Counter(
        each.vdu for each in removed if each.id not in by_definition
    ).items():
        rest = [unit.name for unit in reversed(change.of(vdu)) if unit.name not in going]
        going |= {name: [name] if number >= len(rest) else rest for name in rest[:number]}
    return going


def complete(change: Change, request: GrantRequest, vnfd: Vnf, same_sizes: bool) -> None:
    """Count from the VNFD's level what the request does not list."""
    added, counts = servers(request.add_resources), {vdu.name: vdu.count for vdu in vnfd.vdus}
    if request.operation in _TO_A_LEVEL and not (added or servers(request.remove_resources)):
        _reach(change, counts, same_sizes)
    # Tacker's v2, which sends no vduId, leaves out a VDU that has no level policy, and starts it.
    elif request.operation == "INSTANTIATE" and not any(each.vdu_id for each in added):
        for vdu, number in counts.items():
            if number and not change.of(vdu):
                change.notes.append(f"the request lacks {vdu}, which is booked as the VNFD has it")
                for _ in range(number):
                    change.add(vdu)


def _reach(change: Change, counts: Mapping[str, int], same_sizes: bool) -> None:
    for vdu in {unit.vdu for unit in change.units.values()}:
        for unit in change.of(vdu)[counts.get(vdu, 0) * same_sizes :]:
            del change.units[unit.name]
    for vdu, number in counts.items():
        for _ in range(number - len(change.of(vdu))):
            change.add(vdu)
