"""Reads what an OpenStack region offers: hosts, quota, flavours and images."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from math import floor, inf
from typing import Any, NamedTuple

from nfv_placer.model.infrastructure import MIB_PER_GIB
from nfv_placer.model.resources import NOTHING, Resources, combine
from nfv_placer.vim.driver import VimError
from nfv_placer.vim.openstack.catalogue import RegionCatalogue, minimum_of
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import LABEL, TAG

# Placement's resource classes in the order of `Resources`, with the factor to its units.
_CLASSES = {"VCPU": 1, "MEMORY_MB": 1, "DISK_GB": MIB_PER_GIB}
_CONCURRENT_HOSTS = 8
# The start of the keys with which an aggregate lists the only projects that may use it.
_PROJECT_KEY = "filter_tenant_id"


class DiscoveredHost(NamedTuple):
    """A compute host.

    Attributes:
        zone: Its availability zone.
        available: Its capacity less what others use. If it is not usable, only what nfv-place uses.
        largest: The largest server that it can run.
        usable: Whether it is enabled and up, and not reserved.
        reserved: Whether an aggregate keeps it for other projects.
        restricted: Whether an aggregate has other metadata, by which Nova's filters may refuse it.
    """

    zone: str
    available: Resources
    largest: Resources
    usable: bool
    reserved: bool = False
    restricted: bool = False


class RegionInventory(NamedTuple):
    """What a region offers.

    Attributes:
        hosts: By name; None if the user's role may not list them.
        zones: The available zones.
        quota: The project's quota less what others use.
        flavours: The SDK's object for each flavour.
        images: The least memory and root disk of each active image, by name.
    """

    hosts: Mapping[str, DiscoveredHost] | None
    zones: list[str]
    quota: Resources
    flavours: list[Any]
    images: dict[str, Resources]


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
    images: dict[str, Resources] = {}
    for image in catalogue.images:
        if image.name:
            images[image.name] = combine([images.get(image.name, NOTHING), minimum_of(image)], max)
    return RegionInventory(
        _hosts(cloud, {server.id for server in owned}),
        catalogue.zones,
        _quota(cloud, owned),
        catalogue.flavours,
        dict(sorted(images.items())),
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
            aggregates = list(cloud.api.compute.aggregates())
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
        metadata = [
            entry
            for each in aggregates
            if service.host in (each.hosts or ())
            for entry in (each.metadata or {}).items()
        ]
        projects = {
            project.strip()
            for key, value in metadata
            if key.startswith(_PROJECT_KEY)
            for project in value.split(",")
        }
        reserved = bool(projects) and cloud.project not in projects
        restricted = any(
            not key.startswith((_PROJECT_KEY, "availability_zone")) for key, _ in metadata
        )
        usable = service.status == "enabled" and service.state == "up" and not reserved
        sizes = _sizes(inventories, allocations, owned, usable)
        return DiscoveredHost(service.availability_zone, *sizes, usable, reserved, restricted)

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
        other_usage = sum(used.values()) - our_usage
        capacity = maximum = inf
        if inventory := inventories.get(name):
            total = (inventory["total"] - inventory["reserved"]) * inventory["allocation_ratio"]
            capacity = floor(total) * unit
            maximum = min(capacity, inventory["max_unit"] * unit)
        available.append(max(our_usage, capacity - other_usage) if usable else our_usage)
        largest.append(maximum)
    return Resources(*available), Resources(*largest)
