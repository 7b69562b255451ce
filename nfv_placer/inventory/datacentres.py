"""Reads a site's hosts and internal network: racks, a fat-tree, or a fabric of cables."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from math import inf

from nfv_placer.documents import Table
from nfv_placer.inventory.spelling import Spellings
from nfv_placer.model.datacentre import GATEWAY, Cable, Datacentre, Fabric, Host, Rack, rack_switch
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.names import spelling, split_list
from nfv_placer.model.resources import Resources

# A host entry's size, link, zone and count, keyed by `id`, since aliases repeat one entry.
HostCache = dict[int, tuple[Resources, float, str | None, int | None]]


def count_hosts(site: Table) -> int:
    """Count a site's hosts without building them, since a few lines can ask for billions."""
    in_tree = site.table("fat_tree").integer("k", 0) ** 3 // 4
    return in_tree + sum(
        host.integer("count") if host and "count" in host else 1
        for _, rack in _racks(site)
        for host in rack.table("hosts").values()
    )


def read_size(table: Table, absent: float = inf, names: Spellings | None = None) -> Resources:
    """Read `cpu`, `memory`, `storage` and `resources`. The first three default to `absent`."""
    if names and "resources" in table:
        for name in (listed := table.table("resources")):
            names.note("resource", name, listed.origin_of(name))
    return Resources(
        table.number("cpu", absent),
        table.mib("memory", absent),
        table.mib("storage", absent),
        named=table.named_resources("resources") if "resources" in table else None,
    )


def read_ends(link: Table, known: Collection[str], noun: str) -> list[str]:
    """The two ends of a link or a cable, in their known spelling."""
    listed = link.sequence("between")
    ends = [spelling(listed.text(index), known) for index in (0, 1)]
    for index, end in enumerate(ends):
        if end not in known:
            cause = f"between: no {noun} is called '{end}'{did_you_mean(end, known)}"
            raise InputError(cause, listed.origin_of(index))
    return ends


def read_datacentre(site: Table, cache: HostCache, names: Spellings) -> Datacentre | None:
    """The site's hosts and their network, or None if it lists no hosts."""
    given = [key for key in ("racks", "hosts", "fat_tree") if key in site]
    if len(given) > 1:
        raise site.error(given[1], f"a site has either {given[0]} or {given[1]}, not both")
    if "fabric" in site and given in ([], ["fat_tree"]):
        raise site.error("fabric", "needs the racks or hosts that it joins")
    if not given:
        return None
    if "fat_tree" in site:
        return _fat_tree(site.table("fat_tree"), names)
    hosts = _hosts(site, cache, names)
    racks = {name: Rack(name, rack.mbps("uplink", inf)) for name, rack in _racks(site)}
    return Datacentre(hosts, racks, _fabric(site, hosts) if "fabric" in site else None)


def _racks(site: Table) -> Iterator[tuple[str, Table]]:
    if "hosts" in site:
        yield "rack", Table({"hosts": site["hosts"]}, site.origin)
    yield from site.table("racks").tables().items()


def _hosts(site: Table, cache: HostCache, names: Spellings) -> dict[str, Host]:
    hosts: dict[str, Host] = {}
    zones: dict[str, str] = {}
    for rack_name, rack in _racks(site):
        listed, rack_zone = rack.table("hosts"), rack.text("zone", None)
        for name, raw in listed.items():
            if (parsed := cache.get(id(raw))) is None:
                entry = listed.table(name)
                parsed = cache[id(raw)] = (
                    read_size(entry, names=names),
                    entry.mbps("link", inf),
                    entry.text("zone", None),
                    entry.integer("count", None),
                )
            size, link, zone, count = parsed
            if (written := zone or rack_zone) and written not in zones:
                origin = (raw if zone else rack).origin_of("zone")
                zones[written] = names.zone(written, zones.values(), origin)
            zone = zones[written] if written else None
            for each in (name,) if count is None else (f"{name}-{n + 1}" for n in range(count)):
                if each in hosts:
                    other = hosts[each].rack
                    raise listed.error(name, f"rack '{other}' already has a host called '{each}'")
                hosts[each] = Host(each, size, rack_name, link, zone)
    if not hosts:
        raise InputError("every count of hosts is 0; give the site a capacity of 0", site.origin)
    zoneless = [host.name for host in hosts.values() if host.zone is None]
    if 0 < len(zoneless) < len(hosts):
        cause = f"host '{zoneless[0]}' has no zone, though others of its site have one"
        raise InputError(cause, site.origin)
    return hosts


def _fat_tree(tree: Table, names: Spellings) -> Datacentre:
    """A k-ary fat-tree: k pods of k/2 racks of k/2 hosts. Every core switch joins the gateway."""
    k = tree.integer("k")
    if k < 2 or k % 2:
        raise tree.error("k", f"a fat-tree's switches need an even number of ports, not {k}")
    size, trunk = read_size(tree.table("host"), names=names), tree.mbps("link", inf)
    link = tree.table("host").mbps("link", trunk)
    half = range(1, k // 2 + 1)
    hosts, racks = {}, {}
    cables = [Cable(f"switch:core{i}-{j}", GATEWAY) for i, j in product(half, half)]
    for pod, i in product(range(1, k + 1), half):
        rack = f"pod{pod}-rack{i}"
        racks[rack] = Rack(rack, trunk * len(half))
        for j in half:
            host = f"{rack}-host{j}"
            hosts[host] = Host(host, size, rack, link)
            cables += [
                Cable(host, rack_switch(rack), link),
                Cable(rack_switch(rack), f"switch:pod{pod}-{j}", trunk),
                Cable(f"switch:pod{pod}-{i}", f"switch:core{i}-{j}", trunk),
            ]
    return Datacentre(hosts, racks, Fabric(GATEWAY, tuple(cables)))


def _fabric(site: Table, hosts: Mapping[str, Host]) -> Fabric:
    """A rack's name means its switch. A host that has no cable is attached to that switch."""
    fabric = site.table("fabric")
    gateway = fabric.text("gateway")
    switches = fabric.texts("switches")
    if isinstance(fabric.get("switches"), str):
        switches += tuple(split_list(fabric.text("switches")))
    gateway = spelling(gateway, switches)
    ends = {name: f"switch:{name}" for name in (*switches, gateway)}
    for name, rack in _racks(site):
        if "uplink" in rack:
            raise rack.error("uplink", "with a fabric, give this capacity on the rack's cables")
        ends[name] = rack_switch(name)
    for name in hosts:
        if ends.setdefault(name, name) != name:
            raise InputError(f"'{name}' names both a host and a rack or switch", fabric.origin)
    capacity: dict[tuple[str, str], float] = {}
    for cable in fabric.sequence("cables").tables():
        names = read_ends(cable, ends, "host, rack or switch")
        if names[0] == names[1]:
            raise cable.error("between", f"'{names[0]}' is cabled to itself")
        a, b = sorted(ends[name] for name in names)
        host_link = min((hosts[name].link_mbps for name in names if name in hosts), default=inf)
        # Flows may split, so parallel cables act as one cable with their total capacity.
        capacity[a, b] = capacity.get((a, b), 0.0) + cable.mbps("capacity", host_link)
    cabled = {end for pair in capacity for end in pair}
    for host in hosts.values():
        if host.name not in cabled:
            capacity[host.name, rack_switch(host.rack)] = host.link_mbps
    found = Fabric(ends[gateway], tuple(Cable(a, b, mbps) for (a, b), mbps in capacity.items()))
    reached = _reachable(found, hosts)
    for name in hosts:
        if name not in reached:
            raise InputError(f"no cables lead from host '{name}' to the gateway", fabric.origin)
    return found


def _reachable(fabric: Fabric, hosts: Mapping[str, Host]) -> set[str]:
    """The hosts and switches that the gateway can reach. Hosts forward no traffic."""
    neighbours: dict[str, list[str]] = {}
    for a, b, _ in fabric.cables:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    reached, pending = {fabric.gateway}, [fabric.gateway]
    while pending:
        fresh = [end for end in neighbours.get(pending.pop(), ()) if end not in reached]
        reached.update(fresh)
        pending += [end for end in fresh if end not in hosts]
    return reached
