"""Turns networks and forwarding paths into links and chains, and invents no traffic."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations, groupby, pairwise, product
from math import comb, prod
from typing import NamedTuple

from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.documents.limits import SERVICE_LINKS, require_at_most
from nfv_placer.model.errors import Origin
from nfv_placer.model.formatting import format_number
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link

# Each way through a path's parallel positions is a chain.
MAX_CHAINS_PER_PATH = 1_000

Pair = tuple[str, str]


@dataclass(eq=False)
class VendorNetwork:
    """A virtual link. Its bitrates are minima: `mbps` of the whole, `leaf_mbps` of one member."""

    name: str
    origin: Origin
    mbps: float = 0.0
    leaf_mbps: float = 0.0
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None
    management: bool = False
    members: dict[str, None] = field(default_factory=dict)

    def merge(self, other: "VendorNetwork") -> None:
        """Take on the demands of a network that turns out to be this one."""
        self.mbps = max(self.mbps, other.mbps)
        self.leaf_mbps = max(self.leaf_mbps, other.leaf_mbps)
        self.max_latency_ms = tighter(self.max_latency_ms, other.max_latency_ms)
        self.max_jitter_ms = tighter(self.max_jitter_ms, other.max_jitter_ms)


class PathPosition(NamedTuple):
    """The VNFs at one place on a path. Each gets all of the traffic, unless it is `balanced`."""

    vnfs: tuple[str, ...]
    balanced: bool = False
    # The networks on which the path meets them, where the file says.
    networks: tuple[str, ...] = ()


class ForwardingPath(NamedTuple):
    name: str
    positions: list[PathPosition]
    origin: Origin
    symmetrical: bool = False


class LinkGraph:
    def __init__(self, networks: Iterable[VendorNetwork], paths: Iterable[ForwardingPath]) -> None:
        self.links: dict[Pair, Link] = {}
        self.stated: dict[Pair, StatedTraffic] = {}
        self.chains: list[Chain] = []
        self.warnings: list[str] = []
        self._networks_of: dict[str, list[VendorNetwork]] = {}
        self._on_a_path: set[VendorNetwork] = set()
        networks = list(networks)
        for network in networks:
            for member in network.members:
                self._networks_of.setdefault(member, []).append(network)
        for path in paths:
            self._add_path(path.name, path.positions, path.origin)
            if path.symmetrical and len({each.vnfs for each in path.positions}) > 1:
                self._add_path(f"{path.name}_reverse", path.positions[::-1], path.origin)
        for network in networks:
            self._add_bitrate(network)
            self._add_limits(network)

    def _add_path(self, name: str, positions: list[PathPosition], origin: Origin) -> None:
        count = prod(len(position.vnfs) for position in positions)
        require_at_most(count, MAX_CHAINS_PER_PATH, f"ways through {name}", origin)
        for before, after in pairwise(positions):
            for pair in product(before.vnfs, after.vnfs):
                if pair[0] != pair[1] and pair not in self.links:
                    share = 1 / len(after.vnfs) if after.balanced else 1.0
                    mbps = self._step_mbps(pair, before, after)
                    self._link(pair, origin)
                    self.stated[pair] = StatedTraffic(origin, mbps, share, directed=True)
        for number, route in enumerate(product(*(each.vnfs for each in positions)), 1):
            # A path names a VNF twice running to give its ingress and its egress.
            stops = tuple(vnf for vnf, _ in groupby(route))
            if stops:
                label = name if count == 1 else f"{name}_{number}"
                self.chains.append(Chain(label, stops, share=1 / count, origin=origin))

    def _step_mbps(self, pair: Pair, *ends: PathPosition) -> float:
        """The bitrate of the network that a step most likely takes."""
        common = [each for each in self._networks_of.get(pair[0], ()) if pair[1] in each.members]
        if not common:
            return 0.0
        network = min(
            common,
            key=lambda each: (
                -sum(each.name in end.networks for end in ends),
                each.management,
                len(each.members),
            ),
        )
        self._on_a_path.add(network)
        return (len(network.members) > 2 and network.leaf_mbps) or network.mbps

    def _add_bitrate(self, network: VendorNetwork) -> None:
        if not network.mbps or network in self._on_a_path or len(network.members) < 2:
            return
        if len(network.members) > 2:
            self.warnings.append(
                f"{network.origin}: the {format_number(network.mbps)} Mbps of {network.name} "
                f"are not booked: nothing says which of its {len(network.members)} VNFs "
                "exchange them"
            )
            return
        one, other = network.members
        pair = self._between(one, other, network.origin)[0]
        stated = self.stated[pair]
        self.stated[pair] = stated._replace(min_mbps=stated.min_mbps + network.mbps)

    def _add_limits(self, network: VendorNetwork) -> None:
        if network.max_latency_ms is None and network.max_jitter_ms is None:
            return
        if len(network.members) < 2:
            self.warnings.append(
                f"{network.origin}: the latency and jitter limits of {network.name} are not "
                "applied: it joins no two VNFs"
            )
        require_at_most(comb(len(network.members), 2), SERVICE_LINKS, "links", network.origin)
        for ends in combinations(network.members, 2):
            for pair in self._between(*ends, origin=network.origin):
                link = self.links[pair]
                self.links[pair] = replace(
                    link,
                    max_latency_ms=tighter(link.max_latency_ms, network.max_latency_ms),
                    max_jitter_ms=tighter(link.max_jitter_ms, network.max_jitter_ms),
                    name=link.name or network.name,
                )

    def _between(self, one: str, other: str, origin: Origin) -> list[Pair]:
        """The links between two VNFs, in either direction. One is made if there is none."""
        pairs = [pair for pair in ((one, other), (other, one)) if pair in self.links]
        return pairs or [self._link((one, other), origin)]

    def _link(self, pair: Pair, origin: Origin) -> Pair:
        require_at_most(len(self.links) + 1, SERVICE_LINKS, "links", origin)
        self.links[pair] = Link(*pair, origin=origin)
        self.stated[pair] = StatedTraffic(origin)
        return pair


def tighter(*limits: float | None) -> float | None:
    return min((limit for limit in limits if limit is not None), default=None)
