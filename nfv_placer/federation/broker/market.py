"""The providers' advertisements, stitched at their peering points into one infrastructure."""

from collections.abc import Iterable
from typing import NamedTuple

from nfv_placer.federation.messages import Advertisement, Offer, Point
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import (
    Flavour,
    Infrastructure,
    Node,
    PhysicalLink,
    Prices,
    Site,
)
from nfv_placer.model.resources import Resources

# Every provider's weights are scaled to this, which is what `strain` gives from idle to 90%.
LIGHTEST, HEAVIEST = 1.0, 10.0


class Market(NamedTuple):
    """In `view` a site is PROVIDER/SITE, a link PROVIDER/NUMBER, and nothing has a capacity."""

    view: Infrastructure
    advertisements: dict[str, Advertisement]

    def is_stand_in(self, place: str) -> bool:
        """Whether this is an offer at a peering point, behind which the real sites are hidden."""
        return place in self.view.sites and self.advertisements[owner(place)].chooses_sites


def owner(name: str) -> str:
    return name.partition("/")[0]


def own_name(place: str) -> str:
    """What its provider calls it."""
    return place.partition("/")[2] or place


def stitch(advertisements: Iterable[Advertisement]) -> Market:
    by_provider = {each.provider: each for each in advertisements}
    sites: dict[str, Site] = {}
    nodes: dict[str, Node] = {}
    links: list[PhysicalLink] = []
    for provider, shown in sorted(by_provider.items()):
        for name, point in shown.peering_points.items():
            if name not in nodes or nodes[name].coordinates is None:
                nodes[name] = Node(name, _coordinates(point))
        for name, point in shown.withdrawn.items():
            nodes[f"{provider}/{name}"] = Node(f"{provider}/{name}", _coordinates(point), provider)
        for name, offer in shown.sites.items():
            sites[f"{provider}/{name}"] = _site(f"{provider}/{name}", offer, shown)
        links += _links(shown)
    return Market(Infrastructure(sites, nodes, {link.name: link for link in links}), by_provider)


def _normalised(weight: float, shown: Advertisement) -> float:
    """Min-max over the range of the curve, so that a provider that is busy everywhere looks it."""
    least, most = shown.weight_range
    share = (weight - least) / (most - least) if most > least else 0.0
    return LIGHTEST + (HEAVIEST - LIGHTEST) * share


def _coordinates(point: Point | None) -> Coordinates | None:
    return None if point is None else Coordinates(*point)


def _site(name: str, offer: Offer, shown: Advertisement) -> Site:
    return Site(
        name,
        shown.provider,
        _coordinates(offer.coordinates),
        price=Prices(*offer.prices, offer.function_prices),
        carbon=offer.carbon,
        runtimes=None if offer.runtimes is None else frozenset(offer.runtimes),
        images=None if offer.images is None else frozenset(offer.images),
        excluded_functions=frozenset(offer.excluded_functions),
        tags=frozenset(offer.tags),
        flavours=tuple(Flavour(name, Resources(*size)) for name, size in offer.flavours.items()),
        weight=_normalised(offer.weight, shown),
    )


def _links(shown: Advertisement) -> list[PhysicalLink]:
    provider, points = shown.provider, shown.peering_points
    links: list[PhysicalLink] = []
    for link in shown.mesh:
        a, b = (end if end in points else f"{provider}/{end}" for end in link.between)
        links.append(
            PhysicalLink(
                f"{provider}/{len(links)}",
                a,
                b,
                latency_ms=link.latency_ms,
                jitter_ms=link.jitter_ms,
                price=link.price,
                flat_price=link.flat_price,
                weight=_normalised(link.weight, shown),
            )
        )
    for name in (*shown.sites, *shown.withdrawn):
        if name in points:
            own = f"{provider}/{name}"
            links.append(PhysicalLink(f"{provider}/{len(links)}", own, name, weight=0.0))
    return links
