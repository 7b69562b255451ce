"""One request in the programme: a variable for each site of a VNF and each arc of a link."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import IntEnum
from itertools import chain, compress, pairwise

from nfv_placer.engine.constraints import PairConstraint, exceeds
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Mask
from nfv_placer.engine.mip.domains import Domain
from nfv_placer.engine.mip.model import MipModel, Sum
from nfv_placer.engine.request import Embedding


class Grain(IntEnum):
    """How much of a request the programme sees. A coarser grain can only loosen it."""

    # Only how many of its interchangeable VNFs each site gets.
    COUNTS = 0
    # Each VNF's site, within reach of its neighbours'.
    SITES = 1
    ROUTES = 2


class Block:
    def __init__(self, programme: MipModel, domain: Domain, grain: Grain) -> None:
        self.programme = programme
        self.subproblem = domain.subproblem
        self.request = request = domain.request
        self.admitted = programme.variable()
        # Each VNF stands for itself and for those like it.
        self.kinds = {vnf: [vnf] for vnf in range(len(request.vnfs))}
        if grain is Grain.COUNTS and len(kinds := _kinds(domain)) < len(self.kinds):
            self.kinds = kinds
        else:
            grain = max(grain, Grain.SITES)
        self.grain = grain
        self.at: list[dict[int, int]] = [{} for _ in request.vnfs]
        for vnf, alike in self.kinds.items():
            at = self.at[vnf] = {site: programme.variable(len(alike)) for site in domain.sites[vnf]}
            programme.row([(self.admitted, -len(alike)), *((v, 1.0) for v in at.values())], 0, 0)
        links = domain.arcs if grain is Grain.ROUTES else []
        self.over = [{arc: programme.variable() for arc in arcs} for arcs in links]
        # An endpoint is at its place whenever the request is admitted.
        self._nodes = [*self.at, *({place: self.admitted} for place in request.anchors)]
        self._leaving = [self._conserve(link) for link in range(len(self.over))]
        for measure, most, _ in request.limits:
            programme.row([*self.sum_of(measure), (self.admitted, -most)], most=0.0)
        for tie in request.ties:
            self._tie(tie)
        if grain is Grain.ROUTES:
            self._force_departures()
        if grain > Grain.COUNTS and request.objective.ignores_routes:
            for link, joined in domain.reach.items():
                self._keep_in_reach(link, joined)

    def sum_of(self, measure: LinearExpression) -> Sum:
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

    def _keep_in_reach(self, link: int, joined: Mask) -> None:
        source, target = (list(self.at[vnf].values()) for vnf in self.request.links[link])
        for here, there, table in (source, target, joined), (target, source, joined.T):
            for variable, row in zip(here, table.tolist(), strict=True):
                if not all(row):
                    near = [(each, 1.0) for each in compress(there, row)]
                    self.programme.row([(variable, -1.0), *near], least=0.0)

    def _tie(self, tie: PairConstraint) -> None:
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
        request, free = self.request, self.subproblem.room.free_sites.tolist()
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
        chosen = [
            self.at[vnf].get(embedding.sites[each])
            for vnf, alike in self.kinds.items()
            for each in alike
        ]
        for over, route in zip(self.over, embedding.routes, strict=False):
            chosen += [over.get(arc) for arc in route]
        return dict(Counter(each for each in (self.admitted, *chosen) if each is not None))

    def sites(self, values: Sequence[float]) -> list[int]:
        """Interchangeable VNFs take their sites along the service, each the nearest one left."""
        request = self.request
        left: dict[int, list[int]] = {}
        for vnf, alike in self.kinds.items():
            sites = [site for site, v in self.at[vnf].items() for _ in range(round(values[v]))]
            left |= dict.fromkeys(alike, sites)
        places = [-1] * len(left) + request.anchors
        latency, last = Metric(request.network, ((1.0, request.network.latency),)), 0
        for node in dict.fromkeys((*chain(*request.paths), *left)):
            if places[node] < 0:
                sites = left[node]
                if len(sites) > 1 and last not in sites:
                    sites.sort(key=latency.line(last, max(sites) + 1, True).item)
                places[node] = sites.pop(sites.index(last) if last in sites else 0)
            last = places[node]
        return places[: len(left)]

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


def _kinds(domain: Domain) -> dict[int, list[int]]:
    """The VNFs that only their links tell apart, under the first of each kind."""
    request = domain.request
    measures = [request.objective, *(limit.measure for limit in domain.subproblem.limits)]
    tables = [
        request.sizes,
        domain.subproblem.open,
        *(m.sites for m in measures if m.sites is not None),
    ]
    unique = {*request.tenants, *(vnf for tie in request.ties for vnf in tie[:2])}
    kinds: dict[object, list[int]] = defaultdict(list)
    for vnf in range(len(request.vnfs)):
        kinds[vnf if vnf in unique else b"".join(each[vnf].tobytes() for each in tables)].append(
            vnf
        )
    return {alike[0]: alike for alike in kinds.values()}
