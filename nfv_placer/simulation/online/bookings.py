"""The services that are running, and what they take. All of it can be saved as JSON."""

import json
from collections.abc import Mapping
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Cost, Flow, Instance, PlacedVnf, Placement, RoutedLink
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.usage import RunningInstance, Usage, UsageCounter


class Lease(NamedTuple):
    until: float
    number: int
    # What it takes, as text: a hundred thousand whole placements would fill gigabytes.
    takes: str

    @property
    def sites(self) -> set[str]:
        return {site for site, *_ in json.loads(self.takes)[0]}


class Bookings:
    def __init__(self, infrastructure: Infrastructure, saved: Mapping[str, Any] | None) -> None:
        self._infrastructure = infrastructure
        self._tally = UsageCounter(_usage(saved)) if saved else UsageCounter()
        # A heap.
        self._leases = [Lease(*each) for each in saved["leases"]] if saved else []
        self.usage = self._tally.usage

    def book(self, placement: Placement, instances: Mapping[str, Instance]) -> None:
        self._tally.book(placement, instances, self._infrastructure)

    def lease(self, number: int, placement: Placement, until: float) -> None:
        """Remember a booked service, so that it can be taken back."""
        heappush(self._leases, Lease(until, number, _condensed(placement)))

    def expire(self, now: float) -> None:
        while self._leases and self._leases[0].until <= now:
            self._release(heappop(self._leases))

    def evict(self, site: str) -> list[Lease]:
        """Take back each service that has a VNF there. The oldest comes first."""
        quoted = json.dumps(site)
        hit = [lease for lease in self._leases if quoted in lease.takes and site in lease.sites]
        hit.sort(key=lambda lease: lease.number)
        gone = {lease.number for lease in hit}
        self._leases = [lease for lease in self._leases if lease.number not in gone]
        heapify(self._leases)
        for lease in hit:
            self._release(lease)
        return hit

    def _release(self, lease: Lease) -> None:
        placement = _expanded(lease.takes)
        used = {vnf.instance for vnf in placement.vnfs.values() if vnf.instance is not None}
        instances = {name: self.usage.instances[name].instance for name in used}
        self._tally.book(placement, instances, self._infrastructure, -1)

    def saved(self) -> dict[str, Any]:
        usage = self.usage
        return {
            "sites": usage.sites,
            "links": list(usage.links.items()),
            "hosts": usage.hosts,
            "cables": {site: list(cables.items()) for site, cables in usage.cables.items()},
            "instances": usage.instances,
            "leases": self._leases,
        }


def _usage(saved: Mapping[str, Any]) -> Usage:
    def sizes(table: Mapping[str, Any]) -> dict[str, Resources]:
        return {name: Resources(*size) for name, size in table.items()}

    def rates(pairs: list[Any]) -> dict[tuple[str, str], float]:
        return {(one, other): mbps for (one, other), mbps in pairs}

    def running(fields: list[Any], load: float, tenants: int) -> RunningInstance:
        instance = Instance(*fields)
        return RunningInstance(instance._replace(size=Resources(*instance.size)), load, tenants)

    return Usage(
        sizes(saved["sites"]),
        rates(saved["links"]),
        {site: sizes(hosts) for site, hosts in saved["hosts"].items()},
        {site: rates(cables) for site, cables in saved["cables"].items()},
        {name: running(*each) for name, each in saved["instances"].items()},
    )


def _condensed(placement: Placement) -> str:
    """The servers summed by host, the tenants, and the links that leave a host."""
    hosts: dict[tuple[str, str | None], Resources] = {}
    tenants = []
    for vnf in placement.vnfs.values():
        if vnf.instance is not None:
            tenants.append((vnf.site, vnf.size, None, vnf.instance))
            continue
        for host, size in [(s.host, s.size) for s in vnf.servers] or [(vnf.host, vnf.size)]:
            hosts[vnf.site, host] = hosts.get((vnf.site, host), NOTHING).plus(size)
    servers = [(site, size, host, None) for (site, host), size in hosts.items()]
    links = [(e.mbps, e.route, e.via, e.flows) for e in placement.links if e.via or e.flows]
    return json.dumps([servers + tenants, links], separators=(",", ":"))


def _expanded(takes: str) -> Placement:
    vnfs, links = json.loads(takes)
    return Placement(
        {
            str(number): PlacedVnf(site, Resources(*size), (), host, instance)
            for number, (site, size, host, instance) in enumerate(vnfs)
        },
        tuple(
            RoutedLink("", "", mbps, route, via, flows=tuple(Flow(*each) for each in flows))
            for mbps, route, via, flows in links
        ),
        (),
        Cost(),
    )
