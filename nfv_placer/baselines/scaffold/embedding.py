"""One variant's variables and rows: where its VNFs go, and how its links are carried."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from nfv_placer.baselines.scaffold.objective import Worth
from nfv_placer.baselines.scaffold.paths import Path, shortest
from nfv_placer.baselines.scaffold.programme import Programme
from nfv_placer.baselines.scaffold.room import Arc, Room
from nfv_placer.baselines.scaffold.variant import Pair, Variant
from nfv_placer.engine.problem import Decision


class Leg(NamedTuple):
    """The variable that sends a link along these arcs."""

    variable: int
    path: Path


# Adds the variables and rows that carry one link from its source's place to its target's.
Routing = Callable[["Embedding", Pair], list[Leg]]


class Embedding:
    def __init__(self, programme: Programme, variant: Variant, room: Room, route: Routing) -> None:
        self.programme, self.variant, self.room = programme, variant, room
        self.worth = Worth(variant)
        self.chosen = programme.variable(self.worth.fixed)
        # By VNF or endpoint, then by place. An endpoint is where it is whenever it is chosen.
        self.at = {name: {place: self.chosen} for name, place in variant.pinned.items()}
        for name, offers in variant.offers.items():
            self.at[name] = {
                site: programme.variable(self.worth.of_vnf(name, site))
                for site, offer in offers.items()
                if not any(offer.size) or offer.size.fits_in(room.sites[site])
            }
            programme.row([*((x, 1) for x in self.at[name].values()), (self.chosen, -1)], 0, 0)
        self.legs = {pair: route(self, pair) for pair in variant.mbps}
        self._add_ties()
        self._add_limits()

    def leg(self, pair: Pair, path: Path) -> Leg:
        cost = sum(self.worth.of_arc(pair, arc) for arc in path)
        return Leg(self.programme.variable(cost), path)

    def _add_ties(self) -> None:
        sites = self.variant.problem.infrastructure.sites
        for tie in self.variant.ties:
            sides = defaultdict(list)
            for name, sign in ((tie.first, 1), (tie.second, 1 if tie.apart else -1)):
                for site, variable in self.at[name].items():
                    sides[tie.side(sites[site])].append((variable, sign))
            for terms in sides.values():
                self.programme.row(terms, 0, 1 if tie.apart else 0)

    def _add_limits(self) -> None:
        variant = self.variant
        for pairs, field, most in variant.limits:
            terms = [(y, getattr(arc.link, field)) for p in pairs for y, arc in self.crossings(p)]
            self.programme.row([*terms, (self.chosen, -most)], most=0)
        if (budget := variant.service.subscriber.budget) is not None:
            terms = [
                (variable, offers[site].cost)
                for name, offers in variant.offers.items()
                for site, variable in self.at[name].items()
            ]
            for pair in self.legs:
                terms += [(y, variant.toll(pair, arc.link)) for y, arc in self.crossings(pair)]
            self.programme.row([*terms, (self.chosen, -budget)], most=0)

    def crossings(self, pair: Pair) -> Iterator[tuple[int, Arc]]:
        return ((variable, arc) for variable, path in self.legs[pair] for arc in path)

    def decision(self, values: Sequence[float]) -> Decision:
        places = {name: max(at, key=lambda site: values[at[site]]) for name, at in self.at.items()}
        routes = {}
        for pair in self.legs:
            leaving = defaultdict(list)
            for variable, arc in self.crossings(pair):
                if values[variable] > 0.5:
                    leaving[arc.tail].append(arc)
            # Where arcs cost nothing, a flow may hold loops as well as its path.
            path = shortest(leaving, [places[end] for end in pair], lambda _: 1.0)
            assert path is not None, "flow is conserved"
            routes[pair] = tuple(arc.link.name for arc in path)
        sites = {name: places[name] for name in self.variant.offers}
        return Decision(sites, routes, self.variant.choices)


def arc_flow(embedding: Embedding, pair: Pair) -> list[Leg]:
    """A binary for each arc, and conservation of flow at each place."""
    legs = [embedding.leg(pair, (arc,)) for arc in embedding.room.arcs]
    net_outflow = defaultdict(list)
    for variable, (arc,) in legs:
        net_outflow[arc.tail].append((variable, 1))
        net_outflow[arc.head].append((variable, -1))
    for end, sign in zip(pair, (-1, 1), strict=True):
        for place, variable in embedding.at[end].items():
            net_outflow[place].append((variable, sign))
    for terms in net_outflow.values():
        embedding.programme.row(terms, 0, 0)
    if embedding.variant.problem.infrastructure.routing == "direct":
        embedding.programme.row(((leg.variable, 1) for leg in legs), most=1)
    return legs
