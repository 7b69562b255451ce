"""One request in the programme: a variable for each site of a VNF and each arc of a link."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from nfv_placer.engine.constraints import Tie, exceeds
from nfv_placer.engine.exact.domains import Domain
from nfv_placer.engine.exact.programme import Programme, Sum
from nfv_placer.engine.measure import Measure
from nfv_placer.engine.request import Embedding


class Block:
    """Unless `routed`, the links are left out, which can only loosen the programme."""

    def __init__(self, programme: Programme, domain: Domain, routed: bool) -> None:
        self.programme = programme
        self.task = domain.task
        self.request = request = domain.request
        self.routed = routed
        self.admitted = programme.variable()
        self.at = [{site: programme.variable() for site in sites} for sites in domain.sites]
        links = domain.arcs if routed else []
        self.over = [{arc: programme.variable() for arc in arcs} for arcs in links]
        for at in self.at:
            programme.row([(self.admitted, -1.0), *((each, 1.0) for each in at.values())], 0, 0)
        # An endpoint is at its place whenever the request is admitted.
        self._nodes = [*self.at, *({place: self.admitted} for place in request.anchors)]
        self._leaving = [self._conserve(link) for link in range(len(self.over))]
        for measure, most, _ in request.limits:
            programme.row([*self.sum_of(measure), (self.admitted, -most)], most=0.0)
        for tie in request.ties:
            self._tie(tie)
        if routed:
            self._force_departures()

    def sum_of(self, measure: Measure) -> Sum:
        terms = [(self.admitted, measure.constant)]
        if measure.sites is not None:
            for row, at in zip(measure.sites.tolist(), self.at, strict=True):
                terms += [(variable, row[site]) for site, variable in at.items()]
        for over, tolls in zip(self.over, measure.by_link(self.request.traffic), strict=False):
            for factor, toll in tolls:
                amounts = toll.listed
                terms += [(variable, factor * amounts[arc]) for arc, variable in over.items()]
        return terms

    def _conserve(self, link: int) -> dict[int, Sum]:
        """A link's flow leads from its source's place to its target's. Return what leaves each."""
        network = self.request.network
        source, target = (self._nodes[node] for node in self.request.links[link])
        leaving: dict[int, Sum] = defaultdict(list)
        rest: dict[int, Sum] = defaultdict(list)
        for arc, variable in self.over[link].items():
            leaving[network.tails[arc]].append((variable, 1.0))
            rest[network.heads[arc]].append((variable, -1.0))
        for ends, sign in (source, -1.0), (target, 1.0):
            for place, variable in ends.items():
                rest[place].append((variable, sign))
        for place in sorted({*leaving, *rest}):
            self.programme.row(leaving[place] + rest[place], 0, 0)
            if network.direct and leaving[place]:
                start = [(source[place], -1.0)] if place in source else []
                self.programme.row(leaving[place] + start, most=0.0)
        return leaving

    def _tie(self, tie: Tie) -> None:
        groups: dict[int, Sum] = defaultdict(list)
        for vnf, sign in (tie.first, 1.0), (tie.second, 1.0 if tie.apart else -1.0):
            for site, variable in self.at[vnf].items():
                groups[int(tie.group[site])].append((variable, sign))
        for terms in groups.values():
            self.programme.row([*terms, (self.admitted, -float(tie.apart))], most=0.0)

    def _force_departures(self) -> None:
        """Where a run of VNFs cannot share a site, some link of the run leaves it.

        Otherwise the relaxation spreads the whole chain thinly over sites, and routes nothing.
        """
        request, free = self.request, self.task.room.free_sites.tolist()
        apart = {frozenset(tie[:2]) for tie in request.ties if tie.apart}
        runs = {path[start:] for path in request.paths for start in range(len(path) - 1)}
        for run in sorted(runs | set(request.links)):
            for site, variable in self.at[run[0]].items() if run[0] < len(self.at) else ():
                load, terms = request.size_at(run[0], site), [(variable, -1.0)]
                for before, vnf in pairwise(run):
                    if vnf >= len(self.at) or site not in self.at[vnf]:
                        break
                    terms += self._leaving[request.link_number[before, vnf]][site]
                    load = [a + b for a, b in zip(load, request.size_at(vnf, site), strict=True)]
                    if any(map(exceeds, load, free[site])) or frozenset((run[0], vnf)) in apart:
                        self.programme.row(terms, least=0.0)
                        break

    def hint(self, embedding: Embedding) -> dict[int, float]:
        """What falls outside the domain is left out, and the solver then ignores the hint."""
        chosen = [at.get(site) for at, site in zip(self.at, embedding.sites, strict=True)]
        for over, route in zip(self.over, embedding.routes, strict=False):
            chosen += [over.get(arc) for arc in route]
        return {variable: 1.0 for variable in (self.admitted, *chosen) if variable is not None}

    def sites(self, values: Sequence[float]) -> list[int]:
        return [site for at in self.at for site, variable in at.items() if values[variable] > 0.5]

    def embedding(self, values: Sequence[float]) -> Embedding:
        """Of a routed block. Loops that cost nothing are left out of the routes."""
        network, sites = self.request.network, self.sites(values)
        places, routes = [*sites, *self.request.anchors], []
        for (source, target), over in zip(self.request.links, self.over, strict=True):
            used = [arc for arc, variable in over.items() if values[variable] > 0.5]
            reached: dict[int, tuple[int, ...]] = {places[source]: ()}
            frontier = [places[source]]
            for place in frontier:
                for arc in used:
                    if network.tails[arc] == place and network.heads[arc] not in reached:
                        reached[network.heads[arc]] = (*reached[place], arc)
                        frontier.append(network.heads[arc])
            routes.append(reached[places[target]])
        return Embedding(self.request, sites, routes)
