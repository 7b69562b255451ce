"""A problem's network, with its used and free capacity."""

from functools import cached_property

import numpy as np

from nfv_placer.engine.data.network import ArcWeights, Array, network_of
from nfv_placer.engine.problem import Problem
from nfv_placer.model.goal import congestion_weight

# The column of storage in a size.
_STORAGE = 2


class ProblemData:
    """The arrays of one problem. Those for sites go by site and resource; the others by pool."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.network = network = network_of(problem.infrastructure)
        usage, count = problem.usage, len(network.sites)
        self.used_sites = np.zeros(network.capacity.shape)
        for name, used in usage.sites.items():
            if (site := network.index.get(name, count)) < count:
                self.used_sites[site] = used.vector(network.resource_names)
        self.used_pools = np.zeros(len(network.pool_capacity))
        for key, mbps in usage.links.items():
            if key in network.pool_index:
                self.used_pools[network.pool_index[key]] = mbps
        self.free_sites = np.maximum(network.capacity - self.used_sites, 0.0)
        self.free_pools = np.maximum(network.pool_capacity - self.used_pools, 0.0)
        # By site, the free MiB of the hosts' disks, where `free_sites` does not enforce that.
        self.free_disks: dict[int, float] = {}
        if network.disk_limited:
            self._separate_volumes()

    def _separate_volumes(self) -> None:
        """Volumes count against a site's stated storage, and not against its hosts' disks.

        One column cannot hold both limits. With volumes, the host stage enforces the second.
        """
        usage, vnfs = self.problem.usage, (each.vnfs.values() for each in self.problem.services)
        has_volumes = any(vdu.volume_mib for each in vnfs for vnf in each for vdu in vnf.vdus)
        for number in self.network.disk_limited:
            site = self.network.sites[number]
            if not (has_volumes or site.name in usage.sites):
                continue
            on_disks = sum([size[_STORAGE] for size in usage.hosts.get(site.name, {}).values()])
            free_disks = max(0.0, site.usable.storage_mib - on_disks)
            free = site.usable_with_volumes.storage_mib - self.used_sites.item(number, _STORAGE)
            if has_volumes:
                self.free_disks[number] = free_disks
            self.free_sites[number, _STORAGE] = max(
                0.0, free if has_volumes else min(free, free_disks)
            )
            self.used_sites[number, _STORAGE] = on_disks

    @cached_property
    def site_congestion(self) -> Array:
        """The weight per vCPU of each site, from its most utilised resource."""
        network = self.network
        capacity = network.cached(
            "capacity", lambda: network.matrix([site.capacity for site in network.sites])
        )
        congestion = _congestion(_utilisation(self.used_sites, capacity).max(axis=1))
        return self._advertised_or("sites", congestion)

    @cached_property
    def link_congestion(self) -> ArcWeights:
        """The weight per Mbps of each arc, from its utilisation."""
        network = self.network
        congestion = _congestion(_utilisation(self.used_pools, network.pool_capacity))
        congestion[0] = 0.0
        return ArcWeights(network, self._advertised_or("links", congestion[network.pool]) / 1000)

    def _advertised_or(self, kind: str, congestion: Array) -> Array:
        """An advertised weight replaces the computed one. NumPy reads None as NaN."""
        stated = (each and each.weight for each in getattr(self.network, kind))
        weights = self.network.cached(("weights", kind), lambda: np.array([*stated], float))
        return np.where(np.isnan(weights), congestion, weights)


def _utilisation(used: Array, capacity: Array) -> Array:
    shares: Array = np.divide(used, capacity, out=np.zeros_like(used), where=capacity > 0)
    return shares


def _congestion(utilisation: Array) -> Array:
    return np.fromiter(map(congestion_weight, utilisation.tolist()), float)
