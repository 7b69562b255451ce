"""Lays out a service with open options along its longest path, as a directed acyclic graph.

All variants share the steps of this graph, so `option_ranking` can bound them together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.request import Request
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link, Service
from nfv_placer.model.variants import paths_through, top_level

# Costs per Mbps are derived from the costs at no traffic and at this traffic.
REFERENCE_MBPS = 1000.0


@dataclass(eq=False)
class PathStep:
    """A node on the main path.

    Attributes:
        link: The link to the next step.
        after: The next step.
        options: For an abstract VNF, by option: its first step and its parts off the path.
        min_mbps: The least traffic that the path can bring here, over all choices of options.
        max_mbps: The most traffic that it can bring.
    """

    name: str
    link: Link | None
    after: "PathStep | None"
    options: dict[str, tuple["PathStep", list[str]]] = field(default_factory=dict)
    min_mbps: float = inf
    max_mbps: float = 0.0


class MainPath:
    """The main path of one service.

    Attributes:
        steps: In reverse topological order.
        first: The first step; None if the service has no usable path.
        off_path: The top-level VNFs that are not on the path.
        relaxation: A request with the VNFs of all variants, sized for no traffic.
        loaded_relaxation: The same at `REFERENCE_MBPS`; None if no size depends on traffic.
    """

    def __init__(self, allocation: Allocation, index: int) -> None:
        self.allocation = allocation
        self.index = index
        self.service = service = allocation.data.problem.services[index]
        self.steps: list[PathStep] = []
        self._branches = False
        tops = top_level(service)
        self.chain, path = _longest_path(service, {*tops, *service.endpoints})
        self.first = self._add_steps(path, service.links, None, None)
        self.off_path = [name for name in tops if name not in path]
        self._bound_traffic()
        self._leaves = {name: dict(self._leaf_shares(name, 1.0)) for name in tops}
        self.relaxation = self._relaxation(0.0)
        grows = any(vnf.cpu_per_gbps or vnf.packets for vnf in self.relaxation.vnfs)
        self.loaded_relaxation = self._relaxation(REFERENCE_MBPS) if grows else None

    def _add_steps(
        self, path: Sequence[str], links: Sequence[Link], link: Link | None, after: PathStep | None
    ) -> PathStep | None:
        between = {(each.source, each.target): each for each in reversed(links)}
        for at in reversed(range(len(path))):
            step = PathStep(path[at], link, after)
            rule = self.service.decompositions.get(step.name)
            for option in rule.options.values() if rule else ():
                ways = paths_through(option)
                self._branches |= len(ways) > 1
                way = max(ways, key=len)
                first = self._add_steps(way, option.links, link, after)
                assert first is not None
                step.options[option.name] = first, [p for p in option.parts if p not in way]
            self.steps.append(step)
            link, after = between[path[at - 1], path[at]] if at else None, step
        return after

    def onward_mbps(self, step: PathStep, mbps: float) -> float:
        """A lower bound on the traffic of a step's link. Side branches can only add to it."""
        link = step.link
        assert link is not None
        if link.bandwidth_mbps is not None:
            return link.bandwidth_mbps
        if (endpoint := self.service.endpoints.get(step.name)) is not None:
            return endpoint.rate_mbps * (1.0 if link.phi is None else link.phi)
        return mbps * (self.service.vnfs[step.name].phi if link.phi is None else link.phi)

    def _bound_traffic(self) -> None:
        if self.first is not None:
            self.first.min_mbps = 0.0
        for step in reversed(self.steps):
            least, most = step.min_mbps, step.max_mbps
            following = [first for first, _ in step.options.values()]
            if not following and step.after is not None:
                following = [step.after]
                least, most = self.onward_mbps(step, least), self.onward_mbps(step, most)
            for each in following:
                each.min_mbps = min(each.min_mbps, least)
                each.max_mbps = max(each.max_mbps, most)

    def _leaf_shares(self, name: str, share: float) -> list[tuple[str, float]]:
        """The concrete VNFs that this one could become, with the largest shares last."""
        if name not in self.service.decompositions:
            return [(name, share)]
        found = []
        for option in self.service.decompositions[name].options.values():
            for part in option.parts:
                found += self._leaf_shares(part, share / len(option.parts))
        return sorted(found, key=lambda each: each[1])

    def _relaxation(self, mbps: float) -> Request:
        """One request with every VNF that could be placed.

        It has an artificial chain through the VNFs of the main path. That shows what the objective
        and the limits charge for each step and link.
        """
        service = self.service
        shares = {leaf: share for each in self._leaves.values() for leaf, share in each.items()}
        path = tuple(dict.fromkeys(step.name for step in self.steps if not step.options))
        chains: tuple[Chain, ...] = ()
        if self.chain is not None:
            # If an option branches, the objective also counts paths other than the main one.
            share = 0.0 if self._branches else self.chain.share
            chains = (replace(self.chain, path=path, share=share),)
        elif service.chains:
            chains = (Chain("", path, share=0.0),)
        relaxation = Service(
            service.name,
            {name: service.vnfs[name] for name in shares},
            service.endpoints,
            tuple(Link(source, target) for source, target in pairwise(path)),
            chains,
            tuple(
                replace(rule, targets=targets)
                for rule in service.locations
                if (targets := self._always_under(rule.targets, shares)) or not rule.targets
            ),
            subscriber=service.subscriber,
        )
        return Request(self.allocation.data, self.index, {}, relaxation, shares, mbps)

    def _always_under(self, names: Sequence[str], leaves: Mapping[str, float]) -> tuple[str, ...]:
        """The concrete VNFs that are only ever placed as one of `names`, or as a part of one."""
        free, pending = set(), list(self._leaves)
        for name in pending:
            if name not in free and name not in names:
                free.add(name)
                if rule := self.service.decompositions.get(name):
                    pending += [part for option in rule.options.values() for part in option.parts]
        return tuple(leaf for leaf in leaves if leaf not in free)


def _longest_path(service: Service, nodes: set[str]) -> tuple[Chain | None, tuple[str, ...]]:
    """The longest chain, or else a walk. Empty if a link names a part of an option."""
    if not all(link.source in nodes and link.target in nodes for link in service.links):
        return None, ()
    simple = [chain for chain in service.chains if len(set(chain.path)) == len(chain.path)]
    if simple:
        chain = max(simple, key=lambda chain: (len(chain.path), chain.max_latency_ms is not None))
        return chain, chain.path
    onward = {link.source: link.target for link in reversed(service.links)}
    entered = {link.target for link in service.links}
    path = [min(onward or service.decompositions.keys() & nodes, key=lambda n: (n in entered, n))]
    while path[-1] in onward and onward[path[-1]] not in path:
        path.append(onward[path[-1]])
    return None, tuple(path)
