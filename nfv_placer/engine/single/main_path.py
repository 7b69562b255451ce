"""A service with open options, laid out along its longest path so that all variants share work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.request import Request
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link, Service
from nfv_placer.model.variants import paths_through, top_level

# The traffic of the second sketch, from which costs per Mbps follow.
SKETCHED_MBPS = 1000.0


@dataclass(eq=False)
class Step:
    """A node on the spine, with the link to the step after it."""

    name: str
    link: Link | None
    after: "Step | None"
    # For an abstract VNF, by option: its first step, and its parts that lie off the spine.
    options: dict[str, tuple["Step", list[str]]] = field(default_factory=dict)
    # The least and most traffic that the spine can bring here.
    least_mbps: float = inf
    most_mbps: float = 0.0


class MainPath:
    def __init__(self, room: Allocation, index: int) -> None:
        self.room = room
        self.index = index
        self.service = service = room.data.problem.services[index]
        # Each step comes after all that can follow it.
        self.steps: list[Step] = []
        self._branches = False
        tops = top_level(service)
        self.chain, path = _longest_path(service, {*tops, *service.endpoints})
        self.first = self._lay(path, service.links, None, None)
        self.aside = [name for name in tops if name not in path]
        self._push_traffic()
        self._leaves = {name: dict(self._leaf_shares(name, 1.0)) for name in tops}
        self.sketch = self._sketch(0.0)
        grows = any(vnf.cpu_per_gbps or vnf.packets for vnf in self.sketch.vnfs)
        self.loaded_sketch = self._sketch(SKETCHED_MBPS) if grows else None

    @property
    def has_limits(self) -> bool:
        return bool(self.sketch.limits)

    def _lay(
        self, path: Sequence[str], links: Sequence[Link], link: Link | None, after: Step | None
    ) -> Step | None:
        between = {(each.source, each.target): each for each in reversed(links)}
        for at in reversed(range(len(path))):
            step = Step(path[at], link, after)
            rule = self.service.decompositions.get(step.name)
            for option in rule.options.values() if rule else ():
                ways = paths_through(option)
                self._branches |= len(ways) > 1
                way = max(ways, key=len)
                first = self._lay(way, option.links, link, after)
                assert first is not None
                step.options[option.name] = (
                    first,
                    [each for each in option.parts if each not in way],
                )
            self.steps.append(step)
            link, after = between[path[at - 1], path[at]] if at else None, step
        return after

    def onward_mbps(self, step: Step, mbps: float) -> float:
        """The traffic on a placed step's link. Whatever joins from the side only adds to it."""
        link = step.link
        assert link is not None
        if link.bandwidth_mbps is not None:
            return link.bandwidth_mbps
        if (endpoint := self.service.endpoints.get(step.name)) is not None:
            return endpoint.rate_mbps * (1.0 if link.phi is None else link.phi)
        return mbps * (self.service.vnfs[step.name].phi if link.phi is None else link.phi)

    def _push_traffic(self) -> None:
        if self.first is not None:
            self.first.least_mbps = 0.0
        for step in reversed(self.steps):
            least, most = step.least_mbps, step.most_mbps
            following = [first for first, _ in step.options.values()]
            if not following and step.after is not None:
                following = [step.after]
                least, most = self.onward_mbps(step, least), self.onward_mbps(step, most)
            for each in following:
                each.least_mbps = min(each.least_mbps, least)
                each.most_mbps = max(each.most_mbps, most)

    def _leaf_shares(self, name: str, share: float) -> list[tuple[str, float]]:
        """The VNFs that this one could come down to, the greatest shares last."""
        if name not in self.service.decompositions:
            return [(name, share)]
        options = self.service.decompositions[name].options.values()
        found = (
            each
            for option in options
            for part in option.parts
            for each in self._leaf_shares(part, share / len(option.parts))
        )
        return sorted(found, key=lambda each: each[1])

    def _sketch(self, mbps: float) -> Request:
        """Every VNF that could be placed, as one request. A made-up chain through those on the
        spine shows what the objective and the limits charge for a step and for a link.
        """
        service = self.service
        shares = {leaf: share for each in self._leaves.values() for leaf, share in each.items()}
        path = tuple(dict.fromkeys(step.name for step in self.steps if not step.options))
        chains: tuple[Chain, ...] = ()
        if self.chain is not None:
            # Through an option that branches, the objective weighs other paths than the spine.
            chains = (
                replace(self.chain, path=path, share=self.chain.share * (not self._branches)),
            )
        elif service.chains:
            chains = (Chain("", path, share=0.0),)
        sketch = Service(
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
        return Request(self.room.data, self.index, {}, sketch, shares, mbps)

    def _always_under(self, names: Sequence[str], leaves: Mapping[str, float]) -> tuple[str, ...]:
        """The leaves that no choice of options reaches except through these VNFs."""
        free, pending = set(), list(self._leaves)
        for name in pending:
            if name not in free and name not in names:
                free.add(name)
                if rule := self.service.decompositions.get(name):
                    pending += [part for option in rule.options.values() for part in option.parts]
        return tuple(leaf for leaf in leaves if leaf not in free)


def _longest_path(service: Service, nodes: set[str]) -> tuple[Chain | None, tuple[str, ...]]:
    """A chain if there is one. None if a link names a part, as it may change an option's."""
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
