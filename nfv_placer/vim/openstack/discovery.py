"""Merges what OpenStack regions offer into an infrastructure file's site entries.

An admin gets each host's capacity, and every user gets the project's quota. Both include what
nfv-place's own servers use, because the ledger subtracts that. What the user wrote is kept.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import isfinite
from typing import Any, NamedTuple

from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import MIB_PER_GIB, Site
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.vim.openstack.catalogue import is_special, size_of
from nfv_placer.vim.openstack.cloud import RegionClient, regions_of
from nfv_placer.vim.openstack.inventory import DiscoveredHost, RegionInventory, read_inventory

Entry = dict[str, Any]
_DISCOVERED_KEYS = ("cpu", "memory", "storage")
_HOST_NOTES: dict[str, Callable[[DiscoveredHost], bool]] = {
    "disabled or down, so without free capacity": lambda host: not (host.usable or host.reserved),
    "reserved for other projects, so without free capacity": lambda host: host.reserved,
    "in aggregates that may be meant for certain flavours or images; a pin through Heat skips "
    "Nova's filters, so check that you may use": lambda host: host.usable and host.restricted,
}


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
        inventory = read_inventory(RegionClient(name, targets[name]), labels)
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
    entry |= {"capacity": capacity, "flavours": flavours, "images": _images(inventory.images)}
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
    for state, applies in _HOST_NOTES.items():
        if names := [name for name, host in hosts.items() if applies(host)]:
            notes.append(f"{state}: {format_list(names)}")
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
    """The usable flavours. A special or diskless one is kept only if the file already lists it."""
    flavours = {each.name: size_of(each) for each in inventory.flavours}
    for trait, has_it in (
        ("need special hosts", is_special),
        ("have no root disk", lambda f: not f.disk),
    ):
        names = [each.name for each in inventory.flavours if has_it(each)]
        if left_out := [name for name in names if name not in listed]:
            notes.append(
                f"flavours that {trait} are left out unless listed: {format_list(left_out)}"
            )
            flavours = {name: size for name, size in flavours.items() if name not in left_out}
        if kept := [name for name in names if name in listed]:
            notes.append(f"listed, so any VNF may get them, but they {trait}: {format_list(kept)}")
    if more := [
        f.name for f in inventory.flavours if f.name in flavours and (f.ephemeral or f.swap)
    ]:
        notes.append(
            f"only the root disk is booked, not swap or ephemeral disks: {format_list(more)}"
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


def _images(minimums: Mapping[str, Resources]) -> Entry | list[str]:
    """The images with their needs, or only their names if none has any."""
    entries = {
        name: {
            key: _with_unit(mib)
            for key, mib in (("min_disk", size.storage_mib), ("min_memory", size.memory_mib))
            if mib
        }
        for name, size in minimums.items()
    }
    return entries if any(entries.values()) else list(entries)


def _amounts(size: Resources) -> Entry:
    """A size as the file writes it. Unlimited amounts are left out."""
    amounts = ((key, n) for key, n in zip(_DISCOVERED_KEYS, size, strict=True) if isfinite(n))
    return {key: int(amount) if key == "cpu" else _with_unit(amount) for key, amount in amounts}


def _with_unit(mib: float) -> str:
    gib, rest = divmod(int(mib), MIB_PER_GIB)
    return f"{int(mib)} MiB" if rest else f"{gib} GiB"
