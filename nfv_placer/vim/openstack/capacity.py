"""Reads a region's available capacity: per host for an admin, and the quota for everyone.

"Available" capacity includes what nfv-place's own servers use, because the ledger subtracts that.
"""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from math import floor, inf
from typing import Any, NamedTuple

from nfv_placer.model.infrastructure import MIB_PER_GIB
from nfv_placer.model.resources import NOTHING, Resources, combine
from nfv_placer.vim.driver import VimError
from nfv_placer.vim.openstack.catalogue import RegionCatalogue, is_special, size_of
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import LABEL, TAG

# Placement's resource classes in the order of `Resources`, with the factor to its units.
_CLASSES = {"VCPU": 1, "MEMORY_MB": 1, "DISK_GB": MIB_PER_GIB}
_CONCURRENT_HOSTS = 8


class DiscoveredHost(NamedTuple):
    """A compute host.

    Attributes:
        zone: Its availability zone.
        available: Its capacity less what others use. If it is not usable, only what nfv-place uses.
        largest: The largest server that it can run.
        usable: Whether it is enabled and up.
    """

    zone: str
    available: Resources
    largest: Resources
    usable: bool


class RegionInventory(NamedTuple):
    """What a region offers.

    Attributes:
        hosts: By name; None if the user's role may not list them.
        zones: The available zones.
        quota: The project's quota less what others use.
        flavours: The size of each flavour.
        special_flavours: Those that need devices, pinned cores or traits.
        images: The names of the active images.
    """

    hosts: Mapping[str, DiscoveredHost] | None
    zones: list[str]
    quota: Resources
    flavours: Mapping[str, Resources]
    special_flavours: Collection[str]
    images: list[str]


def read_inventory(cloud: RegionClient, labels: Collection[str] | None) -> RegionInventory:
    """Read a region. Servers with one of the `labels` (None: any label) count as nfv-place's."""
    cloud.log_in()
    catalogue = RegionCatalogue(cloud)
    with cloud.calling("list servers"):
        owned = [
            server
            for server in cloud.api.compute.servers(tags=TAG)
            if LABEL in server.metadata and (labels is None or server.metadata[LABEL] in labels)
        ]
    return RegionInventory(
        _hosts(cloud, {server.id for server in owned}),
        catalogue.zones,
        _quota(cloud, owned),
        {flavour.name: size_of(flavour) for flavour in catalogue.flavours},
        {flavour.name for flavour in catalogue.flavours if is_special(flavour)},
        sorted({image.name for image in catalogue.images if image.name}),
    )


def _quota(cloud: RegionClient, owned: list[Any]) -> Resources:
    with cloud.calling("read the quota"):
        limits = cloud.api.compute.get_limits().absolute

    def left(limit: int, used: int, allocated: int) -> float:
        return inf if limit < 0 else min(limit, max(0, limit - used + allocated))

    return Resources(
        left(limits.total_cores, limits.total_cores_used, sum(each.flavor.vcpus for each in owned)),
        left(limits.total_ram, limits.total_ram_used, sum(each.flavor.ram for each in owned)),
        inf,
    )


def _hosts(cloud: RegionClient, owned: Collection[str]) -> dict[str, DiscoveredHost] | None:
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

    def read_host(hypervisor: Any) -> DiscoveredHost | None:
        service = services[hypervisor.service_details["host"]]
        # A hypervisor and its resource provider have the same id.
        url = f"/resource_providers/{hypervisor.id}"
        with cloud.calling(f"read the capacity of {hypervisor.name}"):
            inventories, allocations = (
                cloud.api.placement.get(f"{url}/{what}", raise_exc=True).json()[what]
                for what in ("inventories", "allocations")
            )
        if "VCPU" not in inventories:
            return None
        usable = service.status == "enabled" and service.state == "up"
        sizes = _sizes(inventories, allocations, owned, usable)
        return DiscoveredHost(service.availability_zone, *sizes, usable)

    known = [e for e in hypervisors if e.id in providers and e.service_details["host"] in services]
    with ThreadPoolExecutor(_CONCURRENT_HOSTS) as pool:
        found = zip(known, pool.map(read_host, known), strict=True)
    hosts: dict[str, DiscoveredHost] = {}
    for hypervisor, host in found:
        name = hypervisor.service_details["host"]
        if host is not None:
            # A service may have several nodes. A pin names the service, and Nova picks the node.
            other = hosts.get(name, DiscoveredHost(host.zone, NOTHING, NOTHING, False))
            available = host.available.plus(other.available)
            largest = combine([host.largest, other.largest], max)
            hosts[name] = host._replace(available=available, largest=largest)
    return dict(sorted(hosts.items()))


def _sizes(
    inventories: Mapping[str, Any],
    allocations: Mapping[str, Any],
    owned: Collection[str],
    usable: bool,
) -> tuple[Resources, Resources]:
    """A host's available capacity and largest server. A class that it lacks is unlimited."""
    available, largest = [], []
    for name, unit in _CLASSES.items():
        used = {key: each["resources"].get(name, 0) * unit for key, each in allocations.items()}
        our_usage = sum(used[key] for key in used if key in owned)
        capacity = maximum = inf
        if inventory := inventories.get(name):
            total = (inventory["total"] - inventory["reserved"]) * inventory["allocation_ratio"]
            capacity = floor(total) * unit
            maximum = min(capacity, inventory["max_unit"] * unit)
        available.append(
            max(our_usage, capacity - sum(used.values()) + our_usage) if usable else our_usage
        )
        largest.append(maximum)
    return Resources(*available), Resources(*largest)
