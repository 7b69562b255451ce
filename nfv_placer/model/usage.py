"""What is already booked on an infrastructure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from nfv_placer.compatibility import renamed_in
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Instance, Placement, Plan
from nfv_placer.model.resources import NOTHING, Resources

Key = TypeVar("Key")

# An amount below this, after a booking is released, is rounding error.
ROUNDING_ERROR = 1e-7


class RunningInstance(NamedTuple):
    """A shared instance that is booked.

    Attributes:
        instance: Its function, place and size.
        load: The vCPUs that its shared VNFs use.
        tenants: The number of shared VNFs that it serves.
    """

    instance: Instance
    load: float = 0.0
    tenants: int = 1


@dataclass(frozen=True, slots=True)
class Usage:
    """What is booked. Planning subtracts it from the capacity.

    Attributes:
        sites: By site, including the shared instances and the volumes.
        links: Mbps by `PhysicalLink.pool`.
        hosts: By site, then by host. Volumes are on no host.
        cables: Mbps by site, then by a cable's ends in the direction of the traffic.
        instances: The shared instances, by name.
    """

    sites: Mapping[str, Resources] = field(default_factory=dict)
    links: Mapping[tuple[str, str], float] = field(default_factory=dict)
    hosts: Mapping[str, Mapping[str, Resources]] = field(default_factory=dict)
    cables: Mapping[str, Mapping[tuple[str, str], float]] = field(default_factory=dict)
    instances: Mapping[str, RunningInstance] = field(default_factory=dict)

    def plus(self, plan: Plan, infrastructure: Infrastructure) -> "Usage":
        """This usage with a plan booked.

        Args:
            plan: Every service that it admits is added.
            infrastructure: What the plan was made for.

        Returns:
            A new usage. This one does not change.
        """
        counter = UsageCounter(self)
        for placement in plan.admitted.values():
            counter.book(placement, plan.instances, infrastructure)
        return counter.usage


IDLE = Usage()


class UsageCounter:
    """A usage that is updated in place. `usage` is a live view of it."""

    def __init__(self, start: Usage = IDLE) -> None:
        self._sites = dict(start.sites)
        self._links = dict(start.links)
        self._hosts = {site: dict(hosts) for site, hosts in start.hosts.items()}
        self._cables = {site: dict(cables) for site, cables in start.cables.items()}
        self._instances = dict(start.instances)
        self.usage = Usage(self._sites, self._links, self._hosts, self._cables, self._instances)

    def book(
        self,
        placement: Placement,
        instances: Mapping[str, Instance],
        infrastructure: Infrastructure,
        sign: int = 1,
    ) -> None:
        """Book a service or, with a sign of -1, release it.

        A shared instance is booked with the first VNF that it serves, and released with the last.
        """
        for vnf in placement.vnfs.values():
            if vnf.instance is not None:
                self._book_shared(vnf.instance, instances[vnf.instance], vnf.size.cpu, sign)
            elif not vnf.servers:
                self._book_server(vnf.site, vnf.host, vnf.size, sign)
            for server in vnf.servers:
                self._book_server(vnf.site, server.host, server.size, sign, server.volume_mib)
        for link in placement.links:
            for leaving, name in zip(link.route, link.via, strict=False):
                physical = infrastructure.links.get(name)
                pool = physical.pool(leaving) if physical else (name, leaving)
                _add_mbps(self._links, pool, sign * link.mbps)
            for site, source, target, mbps in link.flows:
                _add_mbps(self._cables.setdefault(site, {}), (source, target), sign * mbps)

    def _book_shared(self, name: str, instance: Instance, cpu: float, sign: int) -> None:
        running = self._instances.get(name) or RunningInstance(instance, 0.0, 0)
        served = running.tenants + sign
        if instance.runtime and not running.instance.runtime:
            running = running._replace(instance=running.instance._replace(runtime=instance.runtime))
        if not running.tenants or not served:
            self._book_server(instance.site, instance.host, instance.size, sign)
        self._instances[name] = RunningInstance(running.instance, running.load + sign * cpu, served)
        if not served:
            del self._instances[name]

    def _book_server(
        self, site: str, host: str | None, size: Resources, sign: int, volume_mib: float = 0.0
    ) -> None:
        _add_size(self._sites, site, size, sign)
        if host is not None:
            _add_size(
                self._hosts.setdefault(site, {}), host, size.without_storage(volume_mib), sign
            )


def _add_size(totals: dict[str, Resources], key: str, size: Resources, sign: int) -> None:
    totals[key] = totals.get(key, NOTHING).plus(size, sign)
    if sign < 0 and max(totals[key].amounts.values()) < ROUNDING_ERROR:
        del totals[key]


def _add_mbps(totals: dict[Key, float], key: Key, mbps: float) -> None:
    totals[key] = totals.get(key, 0.0) + mbps
    if totals[key] < ROUNDING_ERROR:
        del totals[key]


globals().update(__getattr__=renamed_in(__name__))
