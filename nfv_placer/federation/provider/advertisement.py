"""Builds a provider's advertisement from its private infrastructure and bookings.

Method: full-mesh topology aggregation. Each pair of disclosed places gets one link for its cheapest
route and one for its quickest, both found with Dijkstra's algorithm.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from operator import attrgetter
from statistics import fmean

from networkx import Graph, empty_graph, single_source_dijkstra_path

from nfv_placer.federation.messages import Advertisement, MeshLink, Point, SiteOffer
from nfv_placer.federation.provider.policy import ProviderPolicy
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Site
from nfv_placer.model.resources import NOTHING, resource_names
from nfv_placer.model.usage import Usage

LIFETIME_SECONDS = 300
# To rank routes, a link's flat price is added to its price for this much traffic.
REFERENCE_MBPS = 100
Length = Callable[[PhysicalLink], float]


def advertise(
    policy: ProviderPolicy, infrastructure: Infrastructure, usage: Usage
) -> Advertisement:
    """The advertisement. All is sorted by name, so that it does not reveal the file's order."""
    sites, places, now = infrastructure.sites, infrastructure.places, int(time.time())
    withdrawn = withdrawn_sites(policy, infrastructure, usage)
    offered = [sites[name] for name in sorted(sites) if name not in withdrawn]
    points, hidden = sorted(policy.peering_points), policy.disclose == "peering_points"
    if hidden:
        # A node of another provider is the far end of a peering link.
        own = [name for name in points if places[name].provider in (None, policy.provider)]
        offers = {n: _offer(policy, offered, usage, places[n].coordinates) for n in own if offered}
    else:
        offers = {site.name: _offer(policy, [site], usage, site.coordinates) for site in offered}
    return Advertisement(
        format="nfv-place/advertisement/1",
        provider=policy.provider,
        issued_at=now,
        expires_at=now + LIFETIME_SECONDS,
        weight_range=(policy.weight(0), policy.weight(1)),
        peering_points={name: places[name].coordinates for name in points},
        sites=offers,
        mesh=tuple(_mesh(policy, infrastructure, usage)),
        withdrawn={} if hidden else {name: sites[name].coordinates for name in withdrawn},
        chooses_sites=hidden,
        coverage=_coverage(offered) if hidden else (),
        functions={name: each.delay_ms for name, each in sorted(infrastructure.functions.items())},
    )


def withdrawn_sites(
    policy: ProviderPolicy, infrastructure: Infrastructure, usage: Usage
) -> list[str]:
    """The sites that are too full to accept VNFs."""
    sites = infrastructure.sites.values()
    return sorted(site.name for site in sites if _utilisation(site, usage) > policy.withdraw_above)


def _coverage(sites: Iterable[Site]) -> tuple[Point, ...]:
    points = filter(None, (site.coordinates for site in sites))
    return tuple(sorted({(round(north), round(east)) for north, east in points}))


def _utilisation(site: Site, usage: Usage) -> float:
    """The highest booked share of its vCPUs, memory and storage.

    Named resources do not count: a site whose accelerators are all booked can still run other VNFs.
    """
    pairs = [*zip(usage.sites.get(site.name, NOTHING), site.usable_with_volumes, strict=True)]
    if site.volume_only_mib:
        on_disks = sum(size.storage_mib for size in usage.hosts.get(site.name, {}).values())
        pairs.append((on_disks, site.usable.storage_mib))
    shares = [used / capacity for used, capacity in pairs if capacity]
    return max(shares) if site.usable.cpu else 1.0


def _offer(
    policy: ProviderPolicy, sites: Sequence[Site], usage: Usage, at: Coordinates | None
) -> SiteOffer:
    """The offer for some sites: their mean prices, and all that any of them can run."""

    def mean(amounts: Iterable[float]) -> float:
        return round(fmean(amounts), 12)

    def any_of(kind: str) -> list[str] | None:
        sets = [getattr(site, kind) for site in sites]
        return None if None in sets else sorted(frozenset().union(*sets))

    prices = [site.price for site in sites]
    priced = sorted({name for price in prices for name in price.functions})
    carbon = [site.carbon for site in sites if site.carbon is not None]
    flavours = sites[0].flavours if len({site.flavours for site in sites}) == 1 else ()
    excluded = frozenset.intersection(*(site.excluded_functions for site in sites))
    fields = {
        "weight": policy.weight(fmean(_utilisation(site, usage) for site in sites)),
        "coordinates": at,
        "prices": [mean(map(attrgetter(kind), prices)) for kind in ("cpu", "memory", "storage")],
        "function_prices": {n: mean(each.functions.get(n, 0.0) for each in prices) for n in priced},
        "carbon": mean(carbon) if len(carbon) == len(sites) else None,
        "excluded_functions": sorted(excluded),
        "flavours": dict(sorted(flavours)),
        "flavour_resources": {name: size.named for name, size in sorted(flavours) if size.named},
        "resources": {
            name: mean(site.price.resources.get(name, 0.0) for site in having)
            for name in resource_names(site.usable for site in sites)
            if (having := [site for site in sites if site.usable.named.get(name)])
        },
        **{kind: any_of(kind) for kind in ("runtimes", "images", "tags")},
    }
    return SiteOffer.model_validate(fields)


def _mesh(
    policy: ProviderPolicy, infrastructure: Infrastructure, usage: Usage
) -> Iterator[MeshLink]:
    """The cheapest route between each two disclosed places, and the quickest if it differs.

    A route has the weight of its busiest link, because a sum would reveal the number of hops.
    """
    loads = {
        link: max(usage.links.get(link.pool(end), 0.0) for end in (link.a, link.b))
        / link.capacity_mbps
        for link in infrastructure.links.values()
        if link.capacity_mbps
    }
    usable = [link for link, load in loads.items() if load <= policy.withdraw_above]
    disclosed, direct = policy.disclosed(infrastructure), infrastructure.routing == "direct"
    cheapest = _routes(usable, disclosed, lambda e: _link_price(e) + 1e-9 * e.latency_ms, direct)
    quickest = _routes(usable, disclosed, lambda e: e.latency_ms + 1e-9 * _link_price(e), direct)
    for pair, route in cheapest.items():
        cheap, quick = (
            MeshLink(
                between=pair,
                weight=policy.weight(max(loads[link] for link in links)),
                **{
                    kind: round(sum(getattr(link, kind) for link in links), 9)
                    for kind in ("price", "flat_price", "latency_ms", "jitter_ms")
                },
            )
            for links in (route, quickest[pair])
        )
        yield from (cheap, quick) if quick.latency_ms < cheap.latency_ms else (cheap,)


def _link_price(link: PhysicalLink) -> float:
    return link.price * REFERENCE_MBPS + link.flat_price


def _routes(
    links: Sequence[PhysicalLink], places: Sequence[str], length: Length, direct: bool
) -> Mapping[tuple[str, str], list[PhysicalLink]]:
    graph: Graph[str] = empty_graph(places)
    # Of parallel links, the shortest is added last and replaces the others.
    for link in sorted(links, key=length, reverse=True):
        graph.add_edge(link.a, link.b, weight=length(link) + 1e-12, link=link)
    routes = {}
    for number, a in enumerate(places[:-1]):
        paths = {b: [a, b] for b in graph[a]} if direct else single_source_dijkstra_path(graph, a)
        for b in places[number + 1 :]:
            if b in paths:
                routes[a, b] = [graph.edges[step]["link"] for step in pairwise(paths[b])]
    return routes
