"""Bookings as allocations: amounts taken from resource pools, as in OpenStack Placement.

Allocations can be added up and compared with capacities without reading any plan.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Instance, Placement
from nfv_placer.model.resources import NOTHING, STANDARD_RESOURCES, Resources
from nfv_placer.model.usage import ROUNDING_ERROR, RunningInstance, Usage, UsageCounter

_POSITION = {resource: index for index, resource in enumerate(STANDARD_RESOURCES)}


class ResourcePool(NamedTuple):
    """Something that can run out. It is also the key of a row in the `totals` table.

    kind      place      item                 detail
    site      the site                        a resource
    host      the site   the host             a resource
    link      the link   the sending end
    cable     the site   the sending end      the receiving end
    instance  its name                        "cpu", or "tenants": the shared VNFs that it serves
    """

    kind: str
    place: str
    item: str = ""
    detail: str = ""

    @property
    def is_named_resource(self) -> bool:
        """Whether it counts a resource other than vCPUs, memory and storage."""
        return self.kind in ("site", "host") and self.detail not in _POSITION

    def __str__(self) -> str:
        kind, place, item, detail = self
        if kind == "link":
            return f"link {place} from {item}"
        if kind == "cable":
            return f"cable {item} -> {detail} of {place}"
        return f"{detail} of host {item} of {place}" if item else f"{detail} of {kind} {place}"


Allocations = Mapping[ResourcePool, float]
# Keyed by a link and its sending end, or by the two ends of a cable.
MbpsByArc = dict[tuple[str, str], float]


def service_allocations(
    placement: Placement, instances: Mapping[str, Instance], infrastructure: Infrastructure
) -> Allocations:
    """What a service takes, without the servers of its shared instances."""
    counter = UsageCounter()
    sizeless = {name: each._replace(size=NOTHING) for name, each in instances.items()}
    counter.book(placement, sizeless, infrastructure)
    usage = counter.usage
    allocations: dict[ResourcePool, float] = {}
    for site, size in usage.sites.items():
        allocations |= _sized("site", site, "", size)
    for site, hosts in usage.hosts.items():
        for host, size in hosts.items():
            allocations |= _sized("host", site, host, size)
    for (link, leaving), mbps in usage.links.items():
        allocations[ResourcePool("link", link, leaving)] = mbps
    for site, cables in usage.cables.items():
        allocations |= {ResourcePool("cable", site, *ends): mbps for ends, mbps in cables.items()}
    for name, running in usage.instances.items():
        allocations[ResourcePool("instance", name, "", "cpu")] = running.load
        allocations[consumer_count_pool(name)] = running.tenants
    return sum_allocations(allocations)


def server_allocations(
    site: str, host: str | None, size: Resources, volume_mib: float = 0.0
) -> Allocations:
    """What one server takes from its site and, except for its volumes, from any host."""
    on_host = _sized("host", site, host, size.without_storage(volume_mib)) if host else {}
    return _sized("site", site, "", size) | on_host


def instance_allocations(instance: Instance) -> Allocations:
    """What the server of a shared instance takes."""
    return server_allocations(instance.site, instance.host, instance.size)


def consumer_count_pool(instance: str) -> ResourcePool:
    """The pool that counts the shared VNFs on an instance."""
    return ResourcePool("instance", instance, "", "tenants")


def _sized(kind: str, site: str, host: str, size: Resources) -> dict[ResourcePool, float]:
    return {ResourcePool(kind, site, host, key): n for key, n in size.amounts.items() if n}


def rounded(amount: float) -> float:
    """The amount, rounded so that floating-point error cannot build up in a running total."""
    return round(float(amount), 9) if abs(amount) >= ROUNDING_ERROR else 0.0


def sum_allocations(*terms: Allocations, less: Iterable[Allocations] = ()) -> Allocations:
    """The sum of `terms`, minus those in `less`. Pools that come to zero are left out."""
    total: dict[ResourcePool, float] = {}
    for sign, group in (1, terms), (-1, less):
        for allocations in group:
            for pool, amount in allocations.items():
                total[pool] = total.get(pool, 0.0) + sign * amount
    return {pool: left for pool, amount in total.items() if (left := rounded(amount))}


def booked_amount(usage: Usage, pool: ResourcePool) -> float:
    """How much of the pool is booked in the usage."""
    kind, place, item, detail = pool
    if kind == "link":
        return usage.links.get((place, item), 0.0)
    if kind == "cable":
        return usage.cables.get(place, {}).get((item, detail), 0.0)
    if kind == "instance":
        running = usage.instances.get(place)
        return 0.0 if running is None else running.load if detail == "cpu" else running.tenants
    size = usage.sites.get(place) if kind == "site" else usage.hosts.get(place, {}).get(item)
    return _amount(size or NOTHING, detail)


def with_totals(
    usage: Usage,
    totals: Iterable[tuple[str, str, str, str, float]],
    instances: Mapping[str, Instance | None],
) -> Usage:
    """A copy of the usage with new totals. Unchanged sites share their tables with the original.

    Args:
        usage: The usage to start from.
        totals: Rows of a pool's four fields and its new amount.
        instances: The shared instances to add or update or, with None, to remove.
    """
    sites, links, running = dict(usage.sites), dict(usage.links), dict(usage.instances)
    hosts: dict[str, dict[str, Resources]] = {}
    cables: dict[str, MbpsByArc] = {}
    for name, instance in instances.items():
        if instance is None:
            running.pop(name, None)
        else:
            before = running.get(name) or RunningInstance(instance, 0.0, 0)
            running[name] = before._replace(instance=instance)
    for kind, place, item, detail, amount in totals:
        if kind == "host":
            if place not in hosts:
                hosts[place] = dict(usage.hosts.get(place, {}))
            _set_size(hosts[place], item, detail, amount)
        elif kind == "cable":
            if place not in cables:
                cables[place] = dict(usage.cables.get(place, {}))
            _set_mbps(cables[place], (item, detail), amount)
        elif kind == "site":
            _set_size(sites, place, detail, amount)
        elif kind == "link":
            _set_mbps(links, (place, item), amount)
        elif place in running:
            instance, load, tenants = running[place]
            load, tenants = (amount, tenants) if detail == "cpu" else (load, round(amount))
            running[place] = RunningInstance(instance, load, tenants)
    return Usage(
        sites,
        links,
        {site: table for site, table in {**usage.hosts, **hosts}.items() if table},
        {site: table for site, table in {**usage.cables, **cables}.items() if table},
        running,
    )


def _amount(size: Resources, resource: str) -> float:
    return size[_POSITION[resource]] if resource in _POSITION else size.named.get(resource, 0.0)


def _set_size(sizes: dict[str, Resources], key: str, resource: str, amount: float) -> None:
    size = sizes.get(key, NOTHING)
    if resource in _POSITION and not size.named:
        # The common case, which runs for every host each time a ledger is read.
        standard = list(size)
        standard[_POSITION[resource]] = amount
        size = Resources._make(standard)
    else:
        amounts = size.amounts | {resource: amount}
        size = Resources.of({name: each for name, each in amounts.items() if each})
    if any(size) or size.named:
        sizes[key] = size
    else:
        sizes.pop(key, None)


def _set_mbps(totals: MbpsByArc, key: tuple[str, str], mbps: float) -> None:
    if mbps:
        totals[key] = mbps
    else:
        totals.pop(key, None)


def with_change(usage: Usage, change: Allocations) -> Usage:
    """The usage plus a change. An instance that loses its last shared VNF stays, empty."""
    totals = [(*p, max(0.0, rounded(booked_amount(usage, p) + by))) for p, by in change.items()]
    return with_totals(usage, totals, {})


def without_allocations(usage: Usage, released: Iterable[Allocations]) -> Usage:
    """The usage without these allocations, and without the instances that are then empty."""
    usage = with_change(usage, sum_allocations(less=released))
    idle = [each.instance for each in usage.instances.values() if not each.tenants]
    needed = {name: each for name, each in usage.instances.items() if each.tenants}
    freed = sum_allocations(less=map(instance_allocations, idle))
    return with_change(replace(usage, instances=needed), freed)


_CABLES: WeakKeyDictionary[Infrastructure, dict[str, MbpsByArc]] = WeakKeyDictionary()


def pool_capacity(pool: ResourcePool, infrastructure: Infrastructure) -> float:
    """The pool's limit. It is infinite for a place that the infrastructure does not describe."""
    kind, place, item, detail = pool
    if kind == "link":
        link = infrastructure.links.get(place)
        return link.capacity_mbps if link else inf
    site = infrastructure.sites.get(place)
    if kind == "instance" or site is None:
        return inf
    if kind == "site":
        return _amount(site.usable_with_volumes, detail)
    if site.datacentre is None:
        return inf
    if kind == "host":
        host = site.datacentre.hosts.get(item)
        return _amount(host.capacity, detail) if host else inf
    known = _CABLES.setdefault(infrastructure, {})
    if place not in known:
        arcs: MbpsByArc = {}
        for a, b, mbps in site.datacentre.network.cables:
            for arc in (a, b), (b, a):
                arcs[arc] = arcs.get(arc, 0.0) + mbps
        known[place] = arcs
    return known[place].get((item, detail), inf)
