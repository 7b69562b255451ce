"""What a broker concludes from an objection. These are guesses: it is told no capacity."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from math import inf

from nfv_placer.federation.broker.cutting import Leg, Partition
from nfv_placer.federation.broker.market import Market, owner
from nfv_placer.federation.messages import Objection
from nfv_placer.model.resources import NOTHING, Resources

# What a site or link is trusted with, as a share of what it has just refused.
RETREAT = 2 / 3


class Lessons:
    def __init__(self) -> None:
        # Sites by VNF.
        self.barred: dict[str, set[str]] = defaultdict(set)
        self._sites: dict[str, Resources] = {}
        self._links: dict[str, float] = {}

    def applied_to(self, market: Market) -> Market:
        if not (self._sites or self._links):
            return market
        view = market.view
        sites = {
            name: replace(site, capacity=self._sites.get(name, site.capacity))
            for name, site in view.sites.items()
        }
        links = {
            name: link._replace(capacity_mbps=self._links.get(name, inf))
            for name, link in view.links.items()
        }
        return market._replace(view=replace(view, sites=sites, links=links))

    def learn(self, provider: str, objection: Objection, tried: Partition, market: Market) -> bool:
        """Whether the objection names anything of the segment, so that the next try will differ."""
        segment, placed = tried.segments[provider], tried.placement.vnfs
        unfit = segment.vnfs.keys() & objection.vnfs
        crowds = defaultdict(list)
        for name in segment.vnfs.keys() & objection.crowded:
            crowds[placed[name].site].append(name)
        for site, names in crowds.items():
            if market.is_stand_in(site):
                # Else the surplus would only move to the same provider's next offer.
                self._sites |= {s: NOTHING for s in _same_ground(site, market) if s not in crowds}
            if not self._thin_out(site, [placed[name].size for name in names]):
                unfit.add(max(names))
        mbps = {(link.source, link.target): link.mbps for link in segment.links}
        legs = {
            leg
            for stretches in tried.legs.values()
            for leg in stretches
            if leg.provider == provider and leg.ends in objection.links
        }
        for leg in legs:
            if not self._narrow(leg, mbps[leg.ends], tried, market):
                unfit.update(sorted(segment.vnfs.keys() & leg.ends)[:1])
        for name in unfit:
            self.barred[name].update(_same_ground(placed[name].site, market))
        return bool(unfit or crowds or legs)

    def _thin_out(self, site: str, sizes: list[Resources]) -> bool:
        """Each VNF fits alone, so the largest still does."""
        amounts = list(zip(*sizes, strict=True))
        self._sites[site] = Resources(*(max(*each, RETREAT * sum(each)) or inf for each in amounts))
        return not Resources(*map(sum, amounts)).fits_in(self._sites[site])

    def _narrow(self, leg: Leg, mbps: float, tried: Partition, market: Market) -> bool:
        """The provider has tried every way between the leg's ends, so one end has to change.

        A VNF's site is given up first, then a peering point, and an endpoint's place last.
        """
        if not leg.via or not mbps:
            return False
        vnfs = tried.placement.vnfs
        fixed = {
            place
            for link in tried.placement.links
            for end, place in ((link.source, link.route[0]), (link.target, link.route[-1]))
            if end not in vnfs
        }
        ranks = zip(leg.ends, leg.places, strict=True)
        _, _, end = min((place in fixed, name not in vnfs, place) for name, place in ranks)
        for name, link in market.view.links.items():
            if owner(name) == leg.provider and end in (link.a, link.b):
                self._links[name] = min(
                    link.capacity_mbps, self._links.get(name, inf), RETREAT * mbps
                )
        return True


def _same_ground(site: str, market: Market) -> Iterable[str]:
    if not market.is_stand_in(site):
        return (site,)
    return [name for name in market.view.sites if owner(name) == owner(site)]
