"""Partitioning of a traffic matrix: the ILP and the LP rounding of Dietrich's dissertation, 3.5.

Each link takes the cheapest route between its ends. The programme knows of sites' capacities and
of nothing else that couples the choices, so a result that breaks another rule is a refusal.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import permutations

from nfv_placer.baselines.scaffold.draft import Draft, outcome_of
from nfv_placer.baselines.scaffold.objective import Worth
from nfv_placer.baselines.scaffold.paths import Path, nearest_first
from nfv_placer.baselines.scaffold.programme import Programme, Solution, run
from nfv_placer.baselines.scaffold.room import Arc, Room, one_by_one
from nfv_placer.baselines.scaffold.scope import refuse_decompositions, refuse_sharing
from nfv_placer.baselines.scaffold.variant import Pair, Variant
from nfv_placer.engine import finish
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Outcome, Problem
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service

WHOLE = 1e-7


class Partitioning:
    """Equations 6 to 9 and, if `relaxed`, 14. An endpoint is a node with one candidate."""

    def __init__(self, variant: Variant, room: Room, relaxed: bool) -> None:
        self.variant, self.room, self.worth = variant, room, Worth(variant)
        self.programme = programme = Programme()
        ends = {end for pair in variant.mbps for end in pair}
        linked = {name: place for name, place in variant.pinned.items() if name in ends}
        self.at = {
            name: {site: programme.variable(self.worth.of_vnf(name, site)) for site in offers}
            for name, offers in variant.offers.items()
        } | {name: {place: programme.variable()} for name, place in linked.items()}
        self._heaviest = max(variant.mbps, key=variant.mbps.__getitem__, default=None)
        self._routes: dict[str, dict[str, Path]] = {}
        touching = defaultdict(list)
        for pair in permutations(self.at, 2):
            ways = []
            for here in self.at[pair[0]]:
                for there in self.at[pair[1]]:
                    if (cost := self._cost(pair, here, there)) is not None:
                        ways.append(way := (programme.variable(cost), 1.0))
                        touching[pair[0], here].append(way)
                        touching[pair[1], there].append(way)
            if relaxed:
                programme.row(ways, 1, 1)
        for name, places in self.at.items():
            programme.row(((each, 1) for each in places.values()), 1, 1)
            for place, each in places.items():
                programme.row([*touching[name, place], (each, -2 * (len(self.at) - 1))], 0, 0)
        self._add_capacities()

    def _cost(self, pair: Pair, here: str, there: str) -> float | None:
        if pair not in self.variant.mbps:
            return 0.0
        if here not in self._routes:
            direct = self.variant.problem.infrastructure.routing == "direct"
            reached = nearest_first(self.room.leaving, here, self.length, direct=direct)
            self._routes[here] = dict(reached)
        path = self._routes[here].get(there)
        return None if path is None else sum(self.worth.of_arc(pair, arc) for arc in path)

    def length(self, arc: Arc) -> float:
        """As the heaviest link feels it."""
        return self.worth.of_arc(self._heaviest, arc) if self._heaviest else 0.0

    def _add_capacities(self) -> None:
        loads = defaultdict(list)
        for name, offers in self.variant.offers.items():
            for site, offer in offers.items():
                for resource, amount in enumerate(offer.size):
                    loads[site, resource].append((self.at[name][site], amount))
        for (site, resource), terms in loads.items():
            if sum(amount for _, amount in terms) > (free := self.room.sites[site][resource]):
                self.programme.row(terms, most=max(0.0, free))

    def exactly(self, clock: Clock) -> Solution:
        return self.programme.solve(clock)

    def by_rounding(self, clock: Clock) -> Solution:
        """Algorithm 1: fix the node whose likeliest place most outweighs its next, and repeat."""
        relaxed = self.programme.load("GLOP")
        while (values := (solution := run(relaxed, clock)).values) is not None:
            ranked = [sorted((values[v], v) for v in at.values()) for at in self.at.values()]
            if not (split := [each for each in ranked if each[-1][0] < 1 - WHOLE]):
                break
            surest = max(split, key=lambda each: each[-1][0] / max(each[-2][0], WHOLE))
            relaxed.variable(surest[-1][1]).SetBounds(1, 1)
        return solution

    def outcome(self, solution: Solution) -> Outcome:
        if (values := solution.values) is None:
            return Outcome({})
        draft = Draft.start(self.variant, self.room, self.length)
        for name in self.variant.offers:
            site = next(site for site, each in self.at[name].items() if values[each] > 0.5)
            draft = draft and draft.with_vnf(name, site)
        return outcome_of(draft)


def solve(problem: Problem) -> Plan:
    return _partition(problem, Partitioning.exactly)


def solve_by_rounding(problem: Problem) -> Plan:
    return _partition(problem, Partitioning.by_rounding)


def _partition(problem: Problem, method: Callable[[Partitioning, Clock], Solution]) -> Plan:
    refuse_decompositions(problem)
    refuse_sharing(problem)

    def embed(service: Service, room: Room) -> Outcome:
        relaxed = method is Partitioning.by_rounding
        model = Partitioning(Variant(problem, service, {}), room, relaxed)
        return model.outcome(method(model, problem.clock))

    return finish(problem, one_by_one(problem, embed))
