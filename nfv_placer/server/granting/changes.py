"""Works out which servers (VNFCs) a grant request removes, replaces and adds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from math import ceil

from nfv_placer.model.plan import PlacedServer
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vdu, Vnf
from nfv_placer.server.granting.instances import Vnfc
from nfv_placer.server.granting.request import GrantRequest, ResourceDefinition

# Operations whose result is an instantiation level of the VNFD.
_LEVEL_OPERATIONS = ("INSTANTIATE", "SCALE_TO_LEVEL", "CHANGE_FLAVOUR")


@dataclass
class VnfcChange:
    """An instance's servers after an operation.

    Attributes:
        vnfcs: All of them, by name.
        new: The names of those that the operation adds.
        matches: For each resource definition id, the servers that it may refer to. Usually one.
        notes: What the grant tells its caller.
    """

    vnfcs: dict[str, Vnfc] = field(default_factory=dict)
    new: list[str] = field(default_factory=list)
    matches: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, vdu: str, definition: str | None = None) -> None:
        """Add an unplaced server of the VDU."""
        name = next(f"{vdu}-{n}" for n in count() if f"{vdu}-{n}" not in self.vnfcs)
        self.vnfcs[name] = Vnfc(name, vdu, definition)
        self.new.append(name)
        if definition:
            self.matches[definition] = [name]

    def of(self, *vdus: str) -> tuple[str, ...]:
        """The names of the servers of these VDUs, oldest first."""
        return tuple(name for name, each in self.vnfcs.items() if each.vdu in vdus)

    def use_planned(
        self, planned: Sequence[PlacedServer], vnfd: Vnf, zone_of: Mapping[str | None, str | None]
    ) -> None:
        """Give each new server an unused server of the booked plan, if one matches.

        It must be of the same VDU or, if the plan uses other VDU names, large enough. In both
        cases it must have the named resources and the flavour that the VDU needs. With `zone_of`,
        by host, it must also be in the zone of the VDU's first server.
        """
        vdus = {vdu.name: vdu for vdu in vnfd.vdus}

        def matches(server: PlacedServer, vdu: Vdu) -> bool:
            if vdu.flavour_required and server.flavour not in (None, vdu.flavour):
                return False
            first = self.vnfcs[self.of(vdu.name)[0]]
            if first.size is not None and zone_of.get(first.host) != zone_of.get(server.host):
                return False
            # The VNFDs that nfv-place writes round vCPUs and memory up to whole numbers.
            booked = Resources(*map(ceil, server.size), named=server.size.named)
            if server.vdu in vdus or vdu.cpu is None or vdu.memory_mib is None:
                return server.vdu == vdu.name and Resources(named=vdu.resources).fits_in(booked)
            needed = Resources(vdu.cpu, vdu.memory_mib, vdu.storage_mib, named=vdu.resources)
            return needed.fits_in(booked)

        taken = {each.planned for each in self.vnfcs.values()}
        unused = [server for server in planned if server.name not in taken]
        for name in self.new:
            vnfc = self.vnfcs[name]
            if server := next((each for each in unused if matches(each, vdus[vnfc.vdu])), None):
                unused.remove(server)
                self.vnfcs[name] = vnfc.placed_as(server)._replace(planned=server.name)

    def complete(self, request: GrantRequest, vnfd: Vnf, same_sizes: bool) -> None:
        """Take from the VNFD's instantiation level whatever the request does not list."""
        counts = {vdu.name: vdu.count for vdu in vnfd.vdus}
        if request.operation in _LEVEL_OPERATIONS and not (request.added or request.removed):
            for vdu in {each.vdu for each in self.vnfcs.values()}:
                for name in self.of(vdu)[counts.get(vdu, 0) * same_sizes :]:
                    del self.vnfcs[name]
            self._fill(counts)
        # Tacker v2, which sends no vduId, omits a VDU that has no level policy, yet starts it.
        elif request.operation == "INSTANTIATE" and not any(each.vdu_id for each in request.added):
            omitted = {vdu: number for vdu, number in counts.items() if number and not self.of(vdu)}
            self.notes += [
                f"the request lacks {vdu}; the VNFD's count is booked" for vdu in omitted
            ]
            self._fill(omitted)

    def _fill(self, counts: Mapping[str, int]) -> None:
        for vdu, number in counts.items():
            for _ in range(number - len(self.of(vdu))):
                self.add(vdu)


def may_grow(request: GrantRequest) -> bool:
    """Whether the operation may need more capacity than the instance has."""
    added, removed = (Counter(each.vdu for each in it) for it in (request.added, request.removed))
    return bool(added - removed) or request.operation in (*_LEVEL_OPERATIONS, "CHANGE_VNFPKG")


def apply_request(request: GrantRequest, vnfcs: Sequence[Vnfc], same_sizes: bool) -> VnfcChange:
    """Apply the request's resource lists to an instance's servers.

    With `same_sizes`, a server that is removed and added again, as in a heal, keeps its place.
    """
    change = VnfcChange({each.name: each for each in vnfcs})
    removed, added = _match_removed(request.removed, change), []
    for definition in request.added:
        old = next((name for name in removed if change.vnfcs[name].vdu == definition.vdu), None)
        if old is not None and same_sizes:
            change.matches[definition.id] = removed.pop(old)
            change.vnfcs[old] = change.vnfcs[old]._replace(definition=definition.id)
        else:
            added.append(definition)
    for name in removed:
        del change.vnfcs[name]
    for definition in added:
        change.add(definition.vdu, definition.id)
    for definition in request.updated:
        names = change.of(definition.vdu)
        known = [name for name in names if change.vnfcs[name].definition == definition.id]
        change.matches[definition.id] = known or [*names]
    return change


def _match_removed(
    definitions: Sequence[ResourceDefinition], change: VnfcChange
) -> dict[str, list[str]]:
    """The servers to remove, each with all the servers that the request may have meant.

    A grant never learns the id that the VIM gave a server. Tacker scales in by removing the newest.
    """
    known = {each.definition: name for name, each in change.vnfcs.items()}
    removed = {known[each.id]: [known[each.id]] for each in definitions if each.id in known}
    for vdu, number in Counter(each.vdu for each in definitions if each.id not in known).items():
        rest = [name for name in reversed(change.of(vdu)) if name not in removed]
        removed |= {name: [name] if number >= len(rest) else rest for name in rest[:number]}
    return removed
