"""Converts a vendor's networks and forwarding paths to links and chains."""

from collections import defaultdict
from collections.abc import Callable, Collection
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

# Each route through a path's parallel positions becomes a chain.
MAX_CHAINS_PER_PATH = 1_000

Pair = tuple[str, str]


@dataclass(eq=False)
class VendorNetwork:
    """A virtual link. Its bitrates are minimums: `mbps` in total, and `leaf_mbps` per member."""

    name: str
    origin: Origin
    mbps: float = 0.0
    leaf_mbps: float = 0.0
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None
    management: bool = False
    members: dict[str, None] = field(default_factory=dict)

    def merge(self, other: "VendorNetwork") -> None:
        """Add the requirements of another definition of the same network."""
        self.mbps = max(self.mbps, other.mbps)
        self.leaf_mbps = max(self.leaf_mbps, other.leaf_mbps)
        self.max_latency_ms = _tighter(self.max_latency_ms, other.max_latency_ms)
        self.max_jitter_ms = _tighter(self.max_jitter_ms, other.max_jitter_ms)


class PathPosition(NamedTuple):
    """The VNFs at one step of a path. Each gets all the traffic, or a share if `balanced`."""

    vnfs: tuple[str, ...]
    balanced: bool = False
    # The networks by which the path reaches them, if the file says.
    networks: tuple[str, ...] = ()


class ForwardingPath(NamedTuple):
    """A network forwarding path. A symmetrical one also runs in reverse."""

    name: str
    positions: list[PathPosition]
    origin: Origin
    symmetrical: bool = False


class LinkGraph:
    """The links and chains that networks and paths imply, with each link's stated traffic."""

    def __init__(
        self,
        networks: Collection[VendorNetwork],
        paths: list[ForwardingPath],
        ignore: Callable[[Origin, str], None],
    ) -> None:
        self.links: dict[Pair, Link] = {}
        self.stated: dict[Pair, StatedTraffic] = {}
        self.chains: list[Chain] = []
        self._ignore = ignore
        self._networks_of: dict[str, list[VendorNetwork]] = defaultdict(list)
        self._on_a_path: set[VendorNetwork] = set()
        for network in networks:
            for member in network.members:
                self._networks_of[member].append(network)
        for path in paths:
            self._add_path(path.name, path.positions, path.origin)
            if path.symmetrical and len({each.vnfs for each in path.positions}) > 1:
                self._add_path(f"{path.name}_reverse", path.positions[::-1], path.origin)
        for network in networks:
            self._add_bitrate(network)
            self._add_limits(network)

    def _add_path(self, name: str, positions: list[PathPosition], origin: Origin) -> None:
        count = prod(len(position.vnfs) for position in positions)
        require_at_most(count, MAX_CHAINS_PER_PATH, f"routes through {name}", origin)
        for before, after in pairwise(positions):
            for pair in product(before.vnfs, after.vnfs):
                if pair[0] != pair[1] and pair not in self.links:
                    share = 1 / len(after.vnfs) if after.balanced else 1.0
                    mbps = self._step_mbps(pair, before, after)
                    self._link(pair, origin)
                    self.stated[pair] = StatedTraffic(origin, mbps, share, directed=True)
        for number, route in enumerate(product(*(each.vnfs for each in positions)), 1):
            # A path names a VNF twice in a row to give its ingress and its egress.
            if stops := tuple(vnf for vnf, _ in groupby(route)):
                label = name if count == 1 else f"{name}_{number}"
                self.chains.append(Chain(label, stops, share=1 / count, origin=origin))

    def _step_mbps(self, pair: Pair, *ends: PathPosition) -> float:
        """The bitrate of the network that a step most likely uses."""

        def rank(network: VendorNetwork) -> tuple[int, bool, int]:
            mentions = sum(network.name in end.networks for end in ends)
            return -mentions, network.management, len(network.members)

        common = [each for each in self._networks_of[pair[0]] if pair[1] in each.members]
        if not common:
            return 0.0
        network = min(common, key=rank)
        self._on_a_path.add(network)
        return (len(network.members) > 2 and network.leaf_mbps) or network.mbps

    def _add_bitrate(self, network: VendorNetwork) -> None:
        if not network.mbps or network in self._on_a_path:
            return
        if (count := len(network.members)) == 2:
            one, other = network.members
            pair = self._between(one, other, network.origin)[0]
            stated = self.stated[pair]
            self.stated[pair] = stated._replace(min_mbps=stated.min_mbps + network.mbps)
        elif count > 2:
            text = f"the {format_number(network.mbps)} Mbps of {network.name} are not booked"
            self._ignore(
                network.origin, f"{text}: nothing says which of its {count} VNFs exchange them"
            )

    def _add_limits(self, network: VendorNetwork) -> None:
        if network.max_latency_ms is None and network.max_jitter_ms is None:
            return
        if len(network.members) < 2:
            text = f"the latency and jitter limits of {network.name} are not applied"
            self._ignore(network.origin, f"{text}: it joins no two VNFs")
        require_at_most(comb(len(network.members), 2), SERVICE_LINKS, "links", network.origin)
        for ends in combinations(network.members, 2):
            for pair in self._between(*ends, origin=network.origin):
                self.links[pair] = with_limits_of(self.links[pair], network)

    def _between(self, one: str, other: str, origin: Origin) -> list[Pair]:
        """The links between two VNFs, in either direction. Creates one if there is none."""
        pairs = [pair for pair in ((one, other), (other, one)) if pair in self.links]
        return pairs or [self._link((one, other), origin)]

    def _link(self, pair: Pair, origin: Origin) -> Pair:
        require_at_most(len(self.links) + 1, SERVICE_LINKS, "links", origin)
        self.links[pair] = Link(*pair, origin=origin)
        self.stated[pair] = StatedTraffic(origin)
        return pair


def with_limits_of(link: Link, other: Link | VendorNetwork) -> Link:
    """The link, with the tighter of its own latency and jitter limits and the other's."""
    latency = _tighter(link.max_latency_ms, other.max_latency_ms)
    jitter = _tighter(link.max_jitter_ms, other.max_jitter_ms)
    return replace(link, max_latency_ms=latency, max_jitter_ms=jitter, name=link.name or other.name)


def _tighter(*limits: float | None) -> float | None:
    return min((limit for limit in limits if limit is not None), default=None)
