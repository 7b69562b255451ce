"""Reads what OpenStack regions offer, and merges it into an infrastructure file's site entries.

An admin gets each host's capacity, and every user gets the project's quota. Both include what
nfv-place's own servers use, because the ledger subtracts that. What the user wrote is kept.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import floor, inf, isfinite
from typing import Any, NamedTuple

from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import MIB_PER_GIB, Site
from nfv_placer.model.resources import NOTHING, Resources, combine
from nfv_placer.vim.driver import VimError
from nfv_placer.vim.openstack.catalogue import RegionCatalogue, is_special, size_of
from nfv_placer.vim.openstack.cloud import RegionClient, regions_of
from nfv_placer.vim.openstack.resources import LABEL, TAG

Entry = dict[str, Any]
_DISCOVERED_KEYS = ("cpu", "memory", "storage")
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
        flavours: The SDK's object for each flavour.
        images: The names of the active images.
    """

    hosts: Mapping[str, DiscoveredHost] | None
    zones: list[str]
    quota: Resources
    flavours: list[Any]
    images: list[str]


class DiscoveredSite(NamedTuple):
    """A site's complete new entry, the inventory that it comes from, and notes for the user."""

    entry: dict[str, Any]
    inventory: RegionInventory
    notes: list[str]


def discover(
    clouds: Sequence[str],
    sites: Mapping[str, Site],
    entries: Mapping[str, Any],
    labels: Collection[str] | None = None,
) -> dict[str, DiscoveredSite]:
    """Discover a site for each region.

    Args:
        clouds: Each is CLOUD, for all its regions, or CLOUD:REGION.
        sites: The file's current sites.
        entries: The same sites as they are written in the file.
        labels: Servers with these labels count as free capacity, because the ledger has booked
            them. By default, all servers that nfv-place created do.

    Returns:
        The discovered sites by name.

    Raises:
        InputError: A cloud or region is unknown, or a new site's name is taken.
        VimError: A request failed.
    """
    targets: dict[str, dict[str, Any]] = {}
    for cloud, region, default_name in (each for asked in clouds for each in _regions(asked)):
        name = _site_of(cloud, region, default_name, sites, entries)
        vim = dict(sites[name].vim.settings) if name in sites else {}
        targets[name] = vim | {"cloud": cloud} | ({"region": region} if region else {})

    def discovered(name: str) -> DiscoveredSite:
        inventory = _read_inventory(RegionClient(name, targets[name]), labels)
        return _updated_site(entries.get(name) or {}, sites.get(name), targets[name], inventory)

    with ThreadPoolExecutor() as pool:
        return dict(zip(targets, pool.map(discovered, targets), strict=True))


def _regions(asked: str) -> Iterator[tuple[str, str | None, str]]:
    """Each cloud and region, with the default name of its site."""
    cloud, _, only = asked.partition(":")
    regions = regions_of(cloud)
    if only and len(regions) > 1 and only not in regions:
        hint = did_you_mean(only, map(str, regions))
        raise InputError(f"clouds.yaml lists no region '{only}' for {cloud}{hint}")
    for region in [only] if only else regions:
        yield cloud, region, cloud if regions == [region] else f"{cloud}-{region}"


def _site_of(
    cloud: str,
    region: str | None,
    default_name: str,
    sites: Mapping[str, Site],
    entries: Mapping[str, Any],
) -> str:
    """The name of the site that already represents the region, or else the default name."""
    implied = regions_of(cloud) == [region]
    for name, site in sites.items():
        vim = site.vim.settings
        same_region = str(vim["region"]) == region if "region" in vim else implied
        if site.vim.driver == "openstack" and vim.get("cloud", name) == cloud and same_region:
            return name
    if "vim" in (entries.get(default_name) or {}):
        advice = f"rename it, or give a site the vim {{driver: openstack, cloud: {cloud}, ...}}"
        raise InputError(f"site '{default_name}' already has another VIM; {advice}")
    return default_name


def _updated_site(
    written: Entry, site: Site | None, vim: Mapping[str, Any], inventory: RegionInventory
) -> DiscoveredSite:
    """Merge the inventory into a site's entry. `written` and `site` are its current state."""
    notes: list[str] = []
    entry = written | {"vim": {"driver": "openstack", **vim}}
    capacity = _amounts(inventory.quota)
    if inventory.hosts is None:
        stale = "; the file's hosts are left as they are" if site and site.datacentre else ""
        notes.append(
            "hosts are visible only with the admin role, so the capacity is the project's quota, "
            f"and Nova will choose hosts in {format_list(inventory.zones) or 'its zones'}{stale}"
        )
    elif inventory.hosts:
        entry = _with_hosts(entry, inventory.hosts, notes)
    else:
        notes.append("the region has no compute host")
        capacity["cpu"] = 0
    # Nova has no quota for storage or named resources, so those limits are the user's.
    stated = written.get("capacity") or {}
    capacity |= {key: stated[key] for key in ("storage", "resources") if key in stated}
    flavours = _flavours(inventory, {each.name for each in site.flavours} if site else set(), notes)
    if not flavours:
        notes.append("no flavour is usable, so nothing can run here")
        capacity["cpu"] = 0
    entry |= {"capacity": capacity, "flavours": flavours, "images": inventory.images}
    entry.setdefault("runtimes", ["vm"])
    return DiscoveredSite(
        {key: value for key, value in entry.items() if value != {}}, inventory, notes
    )


def _with_hosts(entry: Entry, hosts: Mapping[str, DiscoveredHost], notes: list[str]) -> Entry:
    """Update the hosts. OpenStack has no racks, so a new host's rack is named after its zone."""
    if "fat_tree" in entry:
        notes.append("the cloud's hosts replace its fat_tree and any resources in it")
        entry = {key: value for key, value in entry.items() if key != "fat_tree"}
    flat = "hosts" in entry
    before = {"": {"hosts": entry["hosts"]}} if flat else entry.get("racks", {})
    racks: dict[str, Entry] = {}
    gone = []
    for rack_name, rack in before.items():
        racks[rack_name] = rack | {"hosts": {}}
        for name, own in _expanded(rack["hosts"]).items():
            if name not in hosts:
                gone.append(name)
            # A removed host stays, with no capacity, if a cable of the fabric may name it.
            if name in hosts or "fabric" in entry:
                absent = DiscoveredHost(next(iter(hosts.values())).zone, NOTHING, NOTHING, False)
                racks[rack_name]["hosts"][name] = _host(own, hosts.get(name, absent))
    placed = {name for rack in racks.values() for name in rack["hosts"]}
    new = [name for name in hosts if name not in placed]
    if "fabric" in entry and new:
        notes.append(f"left out until you add them to a rack of the fabric: {format_list(new)}")
        new = []
    for name in new:
        rack = racks.setdefault("" if flat else hosts[name].zone, {"hosts": {}})
        rack["hosts"][name] = _host({}, hosts[name])
    if gone:
        notes.append(f"no longer in the cloud: {format_list(gone)}")
    if unusable := [name for name, host in hosts.items() if not host.usable]:
        notes.append(f"disabled or down, so without free capacity: {format_list(unusable)}")
    if flat:
        return entry | {"hosts": racks[""]["hosts"]}
    return entry | {"racks": {name: rack for name, rack in racks.items() if rack["hosts"]}}


def _expanded(hosts: Mapping[str, Any]) -> dict[str, Entry]:
    """Expand each entry with a `count` into one entry per host."""
    expanded: dict[str, Entry] = {}
    for name, written in hosts.items():
        own = dict(written or {})
        count = own.pop("count", None)
        names = [name] if count is None else [f"{name}-{n + 1}" for n in range(int(float(count)))]
        expanded |= dict.fromkeys(names, own)
    return expanded


def _host(written: Entry, host: DiscoveredHost) -> Entry:
    own = {key: value for key, value in written.items() if key not in _DISCOVERED_KEYS}
    return _amounts(host.available) | own | {"zone": host.zone}


def _flavours(inventory: RegionInventory, listed: set[str], notes: list[str]) -> Entry:
    """The usable flavours. A special flavour is kept only if the user has already listed it."""
    special = [f.name for f in inventory.flavours if is_special(f) and f.name not in listed]
    flavours = {f.name: size_of(f) for f in inventory.flavours if f.name not in special}
    if special:
        notes.append(
            f"flavours that need special hosts are left out unless listed: {format_list(special)}"
        )
    limits = [host.largest for host in (inventory.hosts or {}).values() if host.usable]
    fits = {name: [size.fits_in(each) for each in limits] for name, size in flavours.items()}
    too_large = [name for name in flavours if limits and not any(fits[name])]
    if too_large:
        notes.append(
            f"flavours that are too large for every host are left out: {format_list(too_large)}"
        )
    if partly := [name for name in flavours if any(fits[name]) and not all(fits[name])]:
        notes.append(
            f"flavours too large for some hosts, which `deploy` will avoid: {format_list(partly)}"
        )
    return {name: _amounts(size) for name, size in flavours.items() if name not in too_large}


def _amounts(size: Resources) -> Entry:
    """A size as the file writes it. Unlimited amounts are left out."""
    amounts = ((key, n) for key, n in zip(_DISCOVERED_KEYS, size, strict=True) if isfinite(n))
    return {key: int(amount) if key == "cpu" else _with_unit(amount) for key, amount in amounts}


def _with_unit(mib: float) -> str:
    gib, rest = divmod(int(mib), MIB_PER_GIB)
    return f"{int(mib)} MiB" if rest else f"{gib} GiB"


def _read_inventory(cloud: RegionClient, labels: Collection[str] | None) -> RegionInventory:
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
        catalogue.flavours,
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
        other_usage = sum(used.values()) - our_usage
        capacity = maximum = inf
        if inventory := inventories.get(name):
            total = (inventory["total"] - inventory["reserved"]) * inventory["allocation_ratio"]
            capacity = floor(total) * unit
            maximum = min(capacity, inventory["max_unit"] * unit)
        available.append(max(our_usage, capacity - other_usage) if usable else our_usage)
        largest.append(maximum)
    return Resources(*available), Resources(*largest)
