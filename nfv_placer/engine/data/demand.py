"""The demands of one variant of a service, as numbers. Rules state their constraints on it."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property

import numpy as np

from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import Array, Mask, Numbers
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.model.consistency import attachment
from nfv_placer.model.demands import Server, Traffic, servers_of, traffic_of
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.sizing import book_vnf, total_size


class Demand:
    """A service whose options are chosen, on a given infrastructure.

    Nodes are numbered with the VNFs first, then the endpoints. Sites are numbered in the order of
    `network.sites`. A rule must not modify a demand.

    Attributes:
        service: The service. It has no decompositions.
        network: The infrastructure as arrays. `network.sites` lists the `Site` objects.
        vnfs: The VNFs, by number.
        node: The number of each VNF and endpoint, by name.
        links: The source and target node of each link.
        traffic: The Mbps of each link.
        inbound: The Mbps that enter each VNF, by name.
        needs: The total size of each VNF, before it is rounded up to flavours.
        sizes: The booked amounts by VNF, site and resource. Without flavours, the site axis is 1.
        relaxed: Whether it stands for many variants at once. Every VNF then gets `relaxed_mbps` of
            traffic, and no figure may exceed the true one. Custom policies are not applied to it.
    """

    def __init__(
        self,
        data: ProblemData,
        service: Service,
        shares: Mapping[str, float] | None = None,
        relaxed_mbps: float | None = None,
    ) -> None:
        self.data = data
        self.network = network = data.network
        self.service = service
        self.shares = shares or {}
        self.relaxed = relaxed_mbps is not None
        self.vnfs = list(service.vnfs.values())
        self.node = node = {name: n for n, name in enumerate((*service.vnfs, *service.endpoints))}
        infrastructure = data.problem.infrastructure
        # The place where each endpoint attaches.
        self.endpoint_places = [
            network.index[attachment(endpoint, infrastructure)]
            for endpoint in service.endpoints.values()
        ]
        self.links = [(node[link.source], node[link.target]) for link in service.links]
        if relaxed_mbps is None:
            self.traffic, self.inbound = traffic_of(service)
        else:
            inbound = dict.fromkeys(service.vnfs, relaxed_mbps)
            self.traffic, self.inbound = Traffic((0.0,) * len(self.links), inbound)
        self.servers = [servers_of(vnf, self.inbound[vnf.name]) for vnf in self.vnfs]
        self.needs = [each[0].size if len(each) == 1 else total_size(each) for each in self.servers]
        # The vCPUs that each shared VNF uses of its instance.
        self.shared_vnfs = {n: self.needs[n].cpu for n, vnf in enumerate(self.vnfs) if vnf.shared}
        # (VNF, site) pairs where all of the site's flavours are too small.
        self.oversized: list[tuple[int, int]] = []
        self.sizes = self._booked_sizes()

    def _booked_sizes(self) -> Array:
        """Compute `sizes`. A shared VNF books nothing itself."""
        network = self.network
        sizes = network.matrix(self.needs)[:, None]
        if self.shared_vnfs:
            sizes[list(self.shared_vnfs)] = 0.0
        if not network.flavoured:
            return sizes
        sizes = sizes.repeat(len(network.sites), axis=1)
        for number, vnf in enumerate(self.vnfs):
            if vnf.shared:
                continue
            if self.relaxed:
                if any(vdu.flavour for vdu in vnf.vdus):
                    sizes[number, network.flavoured] = 0.0
                continue
            for site in network.flavoured:
                booked = book_vnf(vnf, self.inbound[vnf.name], network.sites[site])
                if booked is None:
                    self.oversized.append((number, site))
                elif booked:
                    sizes[number, site] = total_size(booked).vector(network.resource_names)
        return sizes

    def servers_at(self, vnf: int, site: int) -> list[Server]:
        """A VNF's servers, at the sizes that the site books."""
        servers, described = self.servers[vnf], self.network.sites[site]
        resizes = described.flavours or described.image_minimums
        if not resizes and len(servers) == 1 and not servers[0].flavour:
            return servers
        return book_vnf(self.vnfs[vnf], self.inbound[self.vnfs[vnf].name], described) or []

    def size_at(self, vnf: int, site: int) -> list[float]:
        """The amount of each resource that a VNF books at a site."""
        return self.listed_sizes[vnf][site if self.network.flavoured else 0]

    @cached_property
    def listed_sizes(self) -> list[list[list[float]]]:
        """`sizes` as nested lists, which are faster to index."""
        listed: list[list[list[float]]] = self.sizes.tolist()
        return listed

    @cached_property
    def link_number(self) -> dict[tuple[int, int], int]:
        """The number of each link, by its source and target node."""
        return {ends: number for number, ends in enumerate(self.links)}

    @cached_property
    def delays(self) -> list[float]:
        """The processing delay of each node."""
        functions = self.data.problem.infrastructure.functions
        delays = [vnf.delay_ms for vnf in self.vnfs] + [0.0] * len(self.endpoint_places)
        for shared_vnf in self.shared_vnfs:
            delays[shared_vnf] += functions[self.vnfs[shared_vnf].function or ""].delay_ms
        return delays

    def numbered(self, names: Iterable[str]) -> tuple[int, ...]:
        """The numbers by which constraints refer to VNFs.

        Args:
            names: Names of VNFs or endpoints, such as a policy's targets.

        Returns:
            Their numbers, in the same order.

        Raises:
            KeyError: The service has no VNF or endpoint of that name.
        """
        return tuple([self.node[name] for name in names])

    def sites_where(self, test: Callable[[Site], object]) -> Mask:
        """Select sites, for an `Exclusion`.

        Args:
            test: Whether a site is selected.

        Returns:
            One boolean for each site.
        """
        return np.array([bool(test(site)) for site in self.network.sites], bool)

    def site_groups(self, key: Callable[[Site], Hashable]) -> Numbers:
        """Group the sites, for a `Cardinality` or a `PairConstraint`.

        Args:
            key: Sites with equal keys form a group. None is a key like any other.

        Returns:
            The number of each site's group, counted from 0.
        """
        seen: dict[Hashable, int] = {}
        return np.array([seen.setdefault(key(s), len(seen)) for s in self.network.sites], np.intp)

    def sum_of(self, vnfs: Iterable[int], term: Callable[[Vnf, Site], float]) -> LinearExpression:
        """A sum over VNFs that depends on their sites, for a `Limit`.

        Args:
            vnfs: The VNFs to sum over, from `numbered`.
            term: What a VNF adds if it runs at a site. It must be finite.

        Returns:
            The sum, as in `Limit(demand.sum_of(vnfs, lambda vnf, site: site.price.cpu), 10)`.
        """
        sites = np.zeros((len(self.vnfs), len(self.network.sites)))
        for vnf in vnfs:
            sites[vnf] = [term(self.vnfs[vnf], site) for site in self.network.sites]
        return LinearExpression(sites)

    def at_rates(self, rates: Array) -> Array:
        """By VNF and site, the sum of the booked amounts times the site's rates."""
        total: Array = (
            (self.sizes * rates).sum(axis=2)
            if self.network.flavoured
            else self.sizes[:, 0] @ rates.T
        )
        return total
