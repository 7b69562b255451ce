"""Tracks the running services and the capacity that they use, in a form that JSON can store."""

import json
from collections.abc import Mapping
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Cost, Flow, Instance, PlacedVnf, Placement, RoutedLink
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.usage import IDLE, RunningInstance, Usage, UsageCounter


class BookedService(NamedTuple):
    """A service that may have to be released.

    Attributes:
        until: When it departs.
        number: The number of its request.
        packed: What it uses, as JSON. 100,000 whole placements would take gigabytes.
    """

    until: float
    number: int
    packed: str

    def runs_at(self, site: str) -> bool:
        """Whether it has a VNF at the site."""
        # The text search is a quick filter that saves parsing most services.
        return json.dumps(site) in self.packed and any(
            vnf[0] == site for vnf in json.loads(self.packed)[0]
        )


class RunningServices:
    """The services of one run, and their total `usage`. `state` is the result of `to_dict`."""

    def __init__(self, infrastructure: Infrastructure, state: Mapping[str, Any]) -> None:
        self._infrastructure = infrastructure
        self._counter = UsageCounter(_unpack_usage(state) if state else IDLE)
        self._heap = [BookedService(*each) for each in state.get("leases", ())]
        self.usage = self._counter.usage

    def book(self, placement: Placement, instances: Mapping[str, Instance]) -> None:
        """Add a service to the usage."""
        self._counter.book(placement, instances, self._infrastructure)

    def schedule_release(self, number: int, placement: Placement, until: float) -> None:
        """Remember a booked service, so that `expire` and `evict` can release it."""
        heappush(self._heap, BookedService(until, number, _pack_placement(placement)))

    def expire(self, now: float) -> None:
        """Release the services whose lifetime has ended."""
        while self._heap and self._heap[0].until <= now:
            self._release(heappop(self._heap))

    def evict(self, site: str) -> list[BookedService]:
        """Release the services that have a VNF at the site, and return them, oldest first."""
        evicted = {each.number: each for each in self._heap if each.runs_at(site)}
        self._heap = [each for each in self._heap if each.number not in evicted]
        heapify(self._heap)
        ordered = [evicted[number] for number in sorted(evicted)]
        for service in ordered:
            self._release(service)
        return ordered

    def _release(self, service: BookedService) -> None:
        placement = _unpack_placement(service.packed)
        used = {vnf.instance for vnf in placement.vnfs.values() if vnf.instance is not None}
        instances = {name: self.usage.instances[name].instance for name in used}
        self._counter.book(placement, instances, self._infrastructure, -1)

    def to_dict(self) -> dict[str, Any]:
        """The state, in the checkpoint's format."""
        usage = self.usage
        return {
            "sites": _pack_sizes(usage.sites),
            "links": list(usage.links.items()),
            "hosts": {site: _pack_sizes(hosts) for site, hosts in usage.hosts.items()},
            "cables": {site: list(cables.items()) for site, cables in usage.cables.items()},
            "instances": {
                name: (instance._replace(size=_pack_size(instance.size)), *rest)
                for name, (instance, *rest) in usage.instances.items()
            },
            "leases": self._heap,
        }


def _pack_size(size: Resources) -> Any:
    """The three standard amounts, followed by a mapping if there are named resources."""
    return (*size, size.named) if size.named else size


def _pack_sizes(sizes: Mapping[str, Resources]) -> dict[str, Any]:
    return {name: _pack_size(size) for name, size in sizes.items()}


def _unpack_size(values: Any) -> Resources:
    return Resources(*values[:3], named=dict(*values[3:]))


def _unpack_usage(state: Mapping[str, Any]) -> Usage:
    def sizes(table: Mapping[str, Any]) -> dict[str, Resources]:
        return {name: _unpack_size(size) for name, size in table.items()}

    def rates(pairs: list[Any]) -> dict[tuple[str, str], float]:
        return {(one, other): mbps for (one, other), mbps in pairs}

    def running(fields: list[Any], *rest: Any) -> RunningInstance:
        instance = Instance(*fields)
        return RunningInstance(instance._replace(size=_unpack_size(instance.size)), *rest)

    return Usage(
        sizes(state["sites"]),
        rates(state["links"]),
        {site: sizes(hosts) for site, hosts in state["hosts"].items()},
        {site: rates(cables) for site, cables in state["cables"].items()},
        {name: running(*each) for name, each in state["instances"].items()},
    )


def _pack_placement(placement: Placement) -> str:
    """Keep what a release needs: server totals by host, shared VNFs, and links between hosts."""
    hosts: dict[tuple[str, str | None], Resources] = {}
    shared = []
    for vnf in placement.vnfs.values():
        if vnf.instance is not None:
            shared.append((vnf.site, _pack_size(vnf.size), None, vnf.instance))
            continue
        loads = [(each.host, each.host_size) for each in vnf.servers] or [(vnf.host, vnf.size)]
        if volumes := sum([each.volume_mib for each in vnf.servers]):
            loads.append((None, Resources(storage_mib=volumes)))
        for host, size in loads:
            hosts[vnf.site, host] = hosts.get((vnf.site, host), NOTHING).plus(size)
    servers = [(site, _pack_size(size), host, None) for (site, host), size in hosts.items()]
    links = [(e.mbps, e.route, e.via, e.flows) for e in placement.links if e.via or e.flows]
    return json.dumps([servers + shared, links], separators=(",", ":"))


def _unpack_placement(packed: str) -> Placement:
    vnfs, links = json.loads(packed)
    return Placement(
        {
            str(number): PlacedVnf(site, _unpack_size(size), (), host, instance)
            for number, (site, size, host, instance) in enumerate(vnfs)
        },
        tuple(
            RoutedLink("", "", mbps, route, via, flows=tuple(Flow(*each) for each in flows))
            for mbps, route, via, flows in links
        ),
        (),
        Cost(),
    )
