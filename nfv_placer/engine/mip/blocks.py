"""One request's block of the MIP: a node-link multicommodity flow formulation.

The input is a request's reduced domain and a level of detail. The block has a variable for each
candidate site of a VNF and for each candidate arc of a link, and reads a solution back as sites
and routes.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import IntEnum
from itertools import chain, compress, pairwise

from nfv_placer.engine.constraints import exceeds
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Mask
from nfv_placer.engine.mip.domains import ReducedDomain
from nfv_placer.engine.mip.model import LinearTerms, MipModel
from nfv_placer.engine.mip.placement import PlacementVariables
from nfv_placer.engine.request import Embedding


class DetailLevel(IntEnum):
    """How much of a request is modelled. Each level is a relaxation of the next."""

    # Only how many VNFs of each interchangeable class each site gets.
    COUNTS = 0
    # Each VNF's site, which must be within reach of its neighbours' sites.
    SITES = 1
    ROUTES = 2


class RequestBlock(PlacementVariables):
    """A request's variables and constraints, at the given level of detail or a finer one."""

    def __init__(self, model: MipModel, domain: ReducedDomain, level: DetailLevel) -> None:
        super().__init__(model, request := domain.request)
        # The variables of a class's first VNF count all of its members.
        self._classes = {vnf: [vnf] for vnf in range(len(request.vnfs))}
        if level is DetailLevel.COUNTS:
            self._classes = _interchangeable_vnfs(domain)
        if len(self._classes) == len(request.vnfs):
            level = max(level, DetailLevel.SITES)
        self.level = level
        for vnf, members in self._classes.items():
            self.add_vnf(vnf, domain.sites[vnf], len(members))
        links = domain.arcs if level is DetailLevel.ROUTES else []
        self._arc_variables = [{arc: model.add_variable() for arc in arcs} for arcs in links]
        self.flows = [variables.items() for variables in self._arc_variables]
        outflows = [self._add_flow_conservation(link) for link in range(len(links))]
        self.add_rules(request.limits)
        if level is DetailLevel.ROUTES:
            self._add_outflow_cuts(outflows, domain.subproblem.allocation.free_sites.tolist())
        if level > DetailLevel.COUNTS and request.objective.ignores_routes:
            for link, reachable in domain.site_pairs.items():
                self._add_reachability(link, reachable)

    def _add_flow_conservation(self, link: int) -> dict[int, LinearTerms]:
        """Send one unit from the link's source to its target. Return each place's outflow."""
        network = self.request.network
        source, target = map(self.places_of, self.request.links[link])
        outflow: dict[int, LinearTerms] = defaultdict(list)
        others: dict[int, LinearTerms] = defaultdict(list)
        for arc, variable in self.flows[link]:
            outflow[network.tails[arc]].append((variable, 1.0))
            others[network.heads[arc]].append((variable, -1.0))
        for places, sign in (source, -1.0), (target, 1.0):
            for place, variable in places.items():
                others[place].append((variable, sign))
        for place in sorted({*outflow, *others}):
            self.model.add_constraint(outflow[place] + others[place], 0, 0)
            if network.direct and outflow[place]:
                start = [(source[place], -1.0)] if place in source else []
                self.model.add_constraint(outflow[place] + start, upper=0.0)
        return outflow

    def _add_reachability(self, link: int, reachable: Mask) -> None:
        """If one end of the link is at a site, the other is at a site that it can reach."""
        source, target = (list(self.at[vnf].values()) for vnf in self.request.links[link])
        for here, there, table in (source, target, reachable), (target, source, reachable.T):
            for variable, row in zip(here, table.tolist(), strict=True):
                if not all(row):
                    nearby = [(other, 1.0) for other in compress(there, row)]
                    self.model.add_constraint([(variable, -1.0), *nearby], lower=0.0)

    def _add_outflow_cuts(
        self, outflows: list[dict[int, LinearTerms]], free: list[list[float]]
    ) -> None:
        """Valid inequalities: if consecutive VNFs cannot share a site, one of their links leaves.

        Without them, the LP relaxation puts an equal fraction of every VNF at each of several
        sites, and routes no traffic.
        """
        request, vnf_count = self.request, len(self.at)
        apart = {frozenset(pair[:2]) for pair in request.pair_constraints if pair.apart}
        subpaths = {path[start:] for path in request.paths for start in range(len(path) - 1)}
        for path in sorted(subpaths | set(request.links)):
            first = path[0]
            for site, variable in self.at[first].items() if first < vnf_count else ():
                load, terms = request.size_at(first, site), [(variable, -1.0)]
                for previous, vnf in pairwise(path):
                    if vnf >= vnf_count or site not in self.at[vnf]:
                        break
                    terms += outflows[request.link_number[previous, vnf]][site]
                    load = [a + b for a, b in zip(load, request.size_at(vnf, site), strict=True)]
                    if any(map(exceeds, load, free[site])) or frozenset((first, vnf)) in apart:
                        self.model.add_constraint(terms, lower=0.0)
                        break

    def hint(self, embedding: Embedding) -> dict[int, float]:
        """The embedding as values of the variables.

        A site or arc outside the domain is left out, and the solver then ignores the hint.
        """
        chosen = [
            self.at[vnf].get(embedding.sites[member])
            for vnf, members in self._classes.items()
            for member in members
        ]
        for variables, route in zip(self._arc_variables, embedding.routes, strict=False):
            chosen += map(variables.get, route)
        indicators = self.group_indicators.items()
        chosen += [used for used, members in indicators if not set(members).isdisjoint(chosen)]
        return dict(Counter(each for each in (self.admitted, *chosen) if each is not None))

    def sites(self, values: Sequence[float]) -> list[int]:
        """Each VNF's site in a solution.

        Interchangeable VNFs take their class's sites in path order, each the nearest one left.
        """
        request = self.request
        unassigned: dict[int, list[int]] = {}
        for vnf, members in self._classes.items():
            sites = [site for site, x in self.at[vnf].items() for _ in range(round(values[x]))]
            unassigned |= dict.fromkeys(members, sites)
        places = [-1] * len(unassigned) + request.endpoint_places
        latency, previous = Metric(request.network, ((1.0, request.network.latency),)), 0
        for node in dict.fromkeys((*chain(*request.paths), *unassigned)):
            if places[node] < 0:
                sites = unassigned[node]
                if len(sites) > 1 and previous not in sites:
                    sites.sort(key=latency.distances_at(previous, max(sites) + 1, True).item)
                places[node] = sites.pop(sites.index(previous) if previous in sites else 0)
            previous = places[node]
        return places[: len(unassigned)]


def _interchangeable_vnfs(domain: ReducedDomain) -> dict[int, list[int]]:
    """Classes of VNFs that differ only in their links, each keyed by its first member."""
    request, subproblem = domain.request, domain.subproblem
    expressions = [request.objective, *(limit.measure for limit in subproblem.limits)]
    site_terms = (each.sites for each in expressions if each.sites is not None)
    tables = [request.sizes, subproblem.open, *site_terms]
    # These have constraints that name them, so each needs its own variables.
    named = {
        *request.shared_vnfs,
        *(vnf for pair in request.pair_constraints for vnf in pair[:2]),
        *(vnf for rule in request.cardinalities for vnf in rule.vnfs),
    }
    classes: dict[object, list[int]] = defaultdict(list)
    for vnf in range(len(request.vnfs)):
        key = vnf if vnf in named else b"".join(table[vnf].tobytes() for table in tables)
        classes[key].append(vnf)
    return {members[0]: members for members in classes.values()}
