"""The room that a region has left for us: by host for an admin, and by quota for everyone."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from math import floor, inf
from typing import Any, NamedTuple

from nfv_placer.model.infrastructure import MIB_PER_GIB
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.vim.driver import VimError
from nfv_placer.vim.openstack.catalogue import Catalogue, is_special, size_of
from nfv_placer.vim.openstack.cloud import Cloud
from nfv_placer.vim.openstack.parts import LABEL, TAG

# Placement's classes in the order of `Resources`, each with its unit in ours.
_CLASSES = {"VCPU": 1, "MEMORY_MB": 1, "DISK_GB": MIB_PER_GIB}
_HOSTS_AT_ONCE = 8


class FoundHost(NamedTuple):
    zone: str
    # What others leave of it. Of a host that is disabled or down, only what we hold already.
    room: Resources
    # The most that one server can have.
    largest: Resources
    usable: bool


class Findings(NamedTuple):
    # None when the user's role hides them.
    hosts: Mapping[str, FoundHost] | None
    zones: list[str]
    # What others leave of the project's quota.
    quota: Resources
    flavours: Mapping[str, Resources]
    # Those that ask for devices, pinned cores or traits, which a plan does not count.
    special_flavours: Collection[str]
    images: list[str]


def explore(cloud: Cloud, labels: Collection[str] | None) -> Findings:
    cloud.log_in()
    catalogue = Catalogue(cloud)
    with cloud.calling("list servers"):
        ours = [
            server
            for server in cloud.api.compute.servers(tags=TAG)
            if LABEL in server.metadata and (labels is None or server.metadata[LABEL] in labels)
        ]
    return Findings(
        _hosts(cloud, {server.id for server in ours}),
        catalogue.zones,
        _quota(cloud, ours),
        {flavour.name: size_of(flavour) for flavour in catalogue.flavours},
        {flavour.name for flavour in catalogue.flavours if is_special(flavour)},
        sorted({image.name for image in catalogue.images if image.name}),
    )


def _quota(cloud: Cloud, ours: list[Any]) -> Resources:
    with cloud.calling("read the quota"):
        limits = cloud.api.compute.get_limits().absolute

    def left(limit: int, used: int, held: int) -> float:
        return inf if limit < 0 else min(limit, max(0, limit - used + held))

    return Resources(
        left(limits.total_cores, limits.total_cores_used, sum(each.flavor.vcpus for each in ours)),
        left(limits.total_ram, limits.total_ram_used, sum(each.flavor.ram for each in ours)),
        inf,
    )


def _hosts(cloud: Cloud, ours: Collection[str]) -> dict[str, FoundHost] | None:
    try:
        with cloud.calling("list hosts"):
            services = {
                each.host: each for each in cloud.api.compute.services(binary="nova-compute")
            }
            hypervisors = list(cloud.api.compute.hypervisors(details=True))
            providers = {each.id for each in cloud.api.placement.resource_providers()}
    except VimError as error:
        if error.cause == "denied" and not cloud.is_admin:
            return None
        raise

    def measured(hypervisor: Any) -> FoundHost | None:
        service = services[hypervisor.service_details["host"]]
        # A hypervisor and its resource provider have one id.
        url = f"/resource_providers/{hypervisor.id}"
        with cloud.calling(f"read the capacity of {hypervisor.name}"):
            inventories, allocations = (
                cloud.api.placement.get(f"{url}/{what}", raise_exc=True).json()[what]
                for what in ("inventories", "allocations")
            )
        if "VCPU" not in inventories:
            return None
        usable = service.status == "enabled" and service.state == "up"
        room, largest = measure(inventories, allocations, ours, usable)
        return FoundHost(service.availability_zone, room, largest, usable)

    known = [e for e in hypervisors if e.id in providers and e.service_details["host"] in services]
    with ThreadPoolExecutor(_HOSTS_AT_ONCE) as pool:
        found = zip(known, pool.map(measured, known), strict=True)
    hosts: dict[str, FoundHost] = {}
    for hypervisor, host in found:
        name = hypervisor.service_details["host"]
        if host is not None and name in hosts:
            # One service with several nodes. A pin names the service, and Nova picks the node.
            other = hosts[name]
            largest = Resources(*map(max, host.largest, other.largest))
            hosts[name] = host._replace(room=host.room.plus(other.room), largest=largest)
        elif host is not None:
            hosts[name] = host
    return dict(sorted(hosts.items()))


def measure(
    inventories: Mapping[str, Any],
    allocations: Mapping[str, Any],
    ours: Collection[str],
    usable: bool,
) -> tuple[Resources, Resources]:
    """A host's room and largest server. A class that it lacks, such as disk, is unlimited."""
    held = {True: NOTHING, False: NOTHING}
    for consumer, allocation in allocations.items():
        amounts = (allocation["resources"].get(name, 0) * unit for name, unit in _CLASSES.items())
        held[consumer in ours] = held[consumer in ours].plus(Resources(*amounts))
    room, largest = [], []
    for (name, unit), mine, theirs in zip(_CLASSES.items(), held[True], held[False], strict=True):
        capacity = most = inf
        if inventory := inventories.get(name):
            whole = (inventory["total"] - inventory["reserved"]) * inventory["allocation_ratio"]
            capacity = floor(whole) * unit
            most = min(capacity, inventory["max_unit"] * unit)
        room.append(max(mine, capacity - theirs) if usable else mine)
        largest.append(most)
    return Resources(*room), Resources(*largest)
