"""A service with its options chosen, in the figures that every method works from."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, islice, pairwise
from typing import NamedTuple

from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules import allowed_sites
from nfv_placer.model.consistency import attachment
from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import PhysicalLink, Site
from nfv_placer.model.policies import Chain
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.service import Link, Service
from nfv_placer.model.sizing import book_vnf, total_size
from nfv_placer.model.variants import Choices, all_choices, resolve, shares

MAX_VARIANTS = 1024
Pair = tuple[str, str]


class Offer(NamedTuple):
    """What a site books and charges for a VNF: nothing, for a tenant of a shared instance."""

    size: Resources = NOTHING
    cost: float = 0.0


class Tie(NamedTuple):
    """Two VNFs that share a site or a provider or, with `apart`, do not."""

    first: str
    second: str
    by_provider: bool
    apart: bool

    def side(self, site: Site) -> tuple[str, str]:
        if self.by_provider and site.provider is not None:
            return "provider", site.provider
        return "site", site.name


class Limit(NamedTuple):
    """The most that some links' routes may add up to, in one field of their physical links."""

    pairs: tuple[Pair, ...]
    field: str
    most: float


class Variant:
    def __init__(self, problem: Problem, ordered: Service, choices: Choices) -> None:
        infrastructure = problem.infrastructure
        self.problem, self.choices = problem, choices
        self.service = service = resolve(ordered, choices)
        self.shares = shares(ordered, choices)
        traffic = traffic_of(service)
        pairs = [(link.source, link.target) for link in service.links]
        self.mbps = dict(zip(pairs, traffic.links, strict=True))
        self.pinned = {
            name: attachment(endpoint, infrastructure)
            for name, endpoint in service.endpoints.items()
        }
        self.demands = {
            name: total_size(servers_of(vnf, traffic.inbound[name]))
            for name, vnf in service.vnfs.items()
        }
        self.offers = {
            name: {
                site: offer
                for site in sites
                if (offer := self._offer(name, traffic.inbound[name], infrastructure.sites[site]))
            }
            for name, sites in allowed_sites(problem, service).items()
        }
        self.ties = list(self._ties())
        self.limits = list(self._limits())
        self.latency_shares: Counter[Pair] = Counter(() if service.chains else pairs)
        for chain in service.chains:
            self.latency_shares.update(dict.fromkeys(pairwise(chain.path), chain.share))

    def _offer(self, name: str, inbound_mbps: float, site: Site) -> Offer | None:
        vnf = self.service.vnfs[name]
        if vnf.shared:
            return Offer()
        if (servers := book_vnf(vnf, inbound_mbps, site)) is None:
            return None
        size = total_size(servers)
        return Offer(size, site.price.of(size) + site.price.functions.get(vnf.function or "", 0.0))

    def _ties(self) -> Iterator[Tie]:
        """What the affinities ask of sites. The host stage sees to the rest."""
        for rule in self.service.affinities:
            if rule.apart and rule.scope not in ("provider", "site"):
                continue
            terms = rule.scope == "provider", rule.apart
            for one, other in combinations(dict.fromkeys(rule.targets), 2):
                if not (rule.apart and one.stands_for and one.stands_for == other.stands_for):
                    yield Tie(one.vnf, other.vnf, *terms)
            for vnf, vdu, _ in rule.targets:
                if any(each.name == vdu and each.count > 1 for each in self.service.vnfs[vnf].vdus):
                    yield Tie(vnf, vnf, *terms)

    def _limits(self) -> Iterator[Limit]:
        spans = [(link, (link.source, link.target), 0.0) for link in self.service.links]
        chains = [(chain, chain.path, self.delay(chain.path)) for chain in self.service.chains]
        limited: list[tuple[Link | Chain, tuple[str, ...], float]] = [*spans, *chains]
        for rule, path, delay in limited:
            if rule.max_latency_ms is not None:
                yield Limit(tuple(pairwise(path)), "latency_ms", rule.max_latency_ms - delay)
            if rule.max_jitter_ms is not None:
                yield Limit(tuple(pairwise(path)), "jitter_ms", rule.max_jitter_ms)

    def delay(self, path: tuple[str, ...]) -> float:
        functions = self.problem.infrastructure.functions
        return sum(
            vnf.delay_ms + (functions[vnf.function or ""].delay_ms if vnf.shared else 0.0)
            for name in path
            if (vnf := self.service.vnfs.get(name))
        )

    def toll(self, pair: Pair, link: PhysicalLink) -> float:
        """The price of taking one of the service's links over a physical link."""
        return link.price * self.mbps[pair] + link.flat_price


def variants(problem: Problem, service: Service) -> list[Variant]:
    """Every combination of options, which is how the decomposition paper's methods take them."""
    choices = list(islice(all_choices(service), MAX_VARIANTS + 1))
    if len(choices) > MAX_VARIANTS:
        raise InputError(
            f"{service.name}: this strategy lists every combination of options, and there are "
            f"over {MAX_VARIANTS}; the default strategy, exact, has no such limit",
            service.origin,
        )
    return [Variant(problem, service, each) for each in choices]
