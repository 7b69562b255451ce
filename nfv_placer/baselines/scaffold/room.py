"""The capacity that is left, and the online methods' way through a batch."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from nfv_placer.baselines.scaffold.variant import Variant
from nfv_placer.engine.problem import Decision, Outcome, Problem
from nfv_placer.model.infrastructure import PhysicalLink
from nfv_placer.model.resources import NOTHING
from nfv_placer.model.service import Service


class Arc(NamedTuple):
    """A physical link in one direction."""

    link: PhysicalLink
    tail: str
    head: str

    @property
    def pool(self) -> tuple[str, str]:
        return self.link.pool(self.tail)


class Room:
    def __init__(self, problem: Problem) -> None:
        infrastructure, usage = problem.infrastructure, problem.usage
        self.arcs = [
            Arc(link, *ends)
            for link in infrastructure.links.values()
            for ends in ((link.a, link.b), (link.b, link.a))
        ]
        self.leaving: dict[str, list[Arc]] = {name: [] for name in infrastructure.places}
        for arc in self.arcs:
            self.leaving[arc.tail].append(arc)
        self.sites = {
            name: site.usable.plus(usage.sites.get(name, NOTHING), -1)
            for name, site in infrastructure.sites.items()
        }
        self.pools = {
            arc.pool: arc.link.capacity_mbps - usage.links.get(arc.pool, 0.0) for arc in self.arcs
        }

    def book(self, variant: Variant, decision: Decision) -> None:
        for name, site in decision.sites.items():
            self.sites[site] = self.sites[site].plus(variant.offers[name][site].size, -1)
        places = {**variant.pinned, **decision.sites}
        for pair, route in decision.routes.items():
            for arc in self._along(places[pair[0]], route):
                self.pools[arc.pool] -= variant.mbps[pair]

    def _along(self, place: str, route: Iterable[str]) -> Iterator[Arc]:
        for name in route:
            arc = next(arc for arc in self.leaving[place] if arc.link.name == name)
            place = arc.head
            yield arc


def one_by_one(
    problem: Problem,
    embed: Callable[[Service, Room], Outcome],
    order: Iterable[Service] | None = None,
) -> Outcome:
    """Decide each service in turn, for good. Bounds survive only where there is just one."""
    room, decisions = Room(problem), {}
    for service in problem.services if order is None else order:
        if problem.clock.expired:
            break
        outcome = embed(service, room)
        if len(problem.services) == 1:
            return outcome
        if decision := outcome.decisions.get(service.name):
            room.book(Variant(problem, service, decision.options), decision)
            decisions[service.name] = decision
    return Outcome(decisions)
