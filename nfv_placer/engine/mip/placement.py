"""Translates a request's objective, rules and use of capacity into linear terms and constraints.

The engine's MIP and the baselines' ILPs choose their own variables, and share this translation.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from math import inf

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import Cardinality, Limit, PairConstraint
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.mip.model import LinearTerms, MipModel
from nfv_placer.engine.request import Embedding, Request

# A site, a variable, and the amount of each resource that one unit of the variable takes there.
SiteLoad = tuple[int, int, Sequence[float]]


class PlacementVariables:
    """The variables that place one request. A subclass creates them and links them to each other.

    Attributes:
        admitted: The binary that is 1 if the request is admitted.
        at: For each VNF, its variable at each candidate site.
        flows: For each link, pairs of an arc and a variable that routes the link over that arc.
            Empty if routes are not modelled.
    """

    def __init__(self, model: MipModel, request: Request) -> None:
        self.model, self.request = model, request
        self.admitted = model.add_variable()
        self.at: list[dict[int, int]] = [{} for _ in request.vnfs]
        self.flows: list[Collection[tuple[int, int]]] = []
        # Each binary that says a group of sites is used, with the site variables in that group.
        self.group_indicators: dict[int, list[int]] = {}

    def add_vnf(self, vnf: int, sites: Iterable[int], copies: int = 1) -> None:
        """Require that, if the request is admitted, `copies` of the VNF are at these sites."""
        at = self.at[vnf] = {site: self.model.add_variable(upper=copies) for site in sites}
        terms = [(self.admitted, -copies), *((variable, 1.0) for variable in at.values())]
        self.model.add_constraint(terms, 0, 0)

    def places_of(self, node: int) -> dict[int, int]:
        """A node's variable at each place. An endpoint is at its place whenever it is admitted."""
        if node < len(self.at):
            return self.at[node]
        return {self.request.endpoint_places[node - len(self.at)]: self.admitted}

    def terms_of(self, expression: LinearExpression) -> LinearTerms:
        """The expression in these variables. Without `flows`, routes add nothing."""
        terms = [(self.admitted, expression.constant)]
        if expression.sites is not None:
            for row, at in zip(expression.sites.tolist(), self.at, strict=True):
                terms += [(variable, row[site]) for site, variable in at.items()]
        for flow, parts in zip(self.flows, expression.by_link(self.request.traffic), strict=False):
            for factor, arc_weights in parts:
                weights = arc_weights.listed
                terms += [(variable, factor * weights[arc]) for arc, variable in flow]
        return terms

    def site_loads(self) -> Iterator[SiteLoad]:
        """What each site variable takes of its site."""
        for vnf, at in enumerate(self.at):
            for site, variable in at.items():
                yield site, variable, self.request.size_at(vnf, site)

    def embedding(self, values: Sequence[float]) -> Embedding:
        """The sites and routes in a solution that has `flows` and one variable for each VNF."""
        network = self.request.network
        sites = [next(site for site, x in at.items() if values[x] > 0.5) for at in self.at]
        places, routes = [*sites, *self.request.endpoint_places], []
        for (source, target), flow in zip(self.request.links, self.flows, strict=True):
            used = np.zeros(len(network.heads), bool)
            used[[arc for arc, variable in flow if values[variable] > 0.5]] = True
            # A flow may also contain cycles that cost nothing.
            route = network.fewest_hops(places[source], places[target], used)
            assert route is not None
            routes.append(route)
        return Embedding(self.request, sites, routes)

    def add_rules(self, limits: Iterable[Limit]) -> None:
        """Enforce these limits, and the request's pair and cardinality constraints."""
        for expression, upper, _ in limits:
            terms = [*self.terms_of(expression), (self.admitted, -upper)]
            self.model.add_constraint(terms, upper=0.0)
        for pair in self.request.pair_constraints:
            self._add_pair(pair)
        for cardinality in self.request.cardinalities:
            self._add_cardinality(cardinality)

    def _add_pair(self, pair: PairConstraint) -> None:
        groups: dict[int, LinearTerms] = defaultdict(list)
        for vnf, sign in (pair.first, 1.0), (pair.second, 1.0 if pair.apart else -1.0):
            for site, variable in self.at[vnf].items():
                groups[int(pair.group[site])].append((variable, sign))
        for terms in groups.values():
            self.model.add_constraint([*terms, (self.admitted, -float(pair.apart))], upper=0.0)

    def _add_cardinality(self, rule: Cardinality) -> None:
        add = self.model.add_constraint
        # The site variables by group, then by VNF.
        groups: dict[int, dict[int, LinearTerms]] = defaultdict(lambda: defaultdict(list))
        for vnf in rule.vnfs:
            for site, variable in self.at[vnf].items():
                groups[int(rule.group[site])][vnf].append((variable, 1.0))
        used_groups = []
        for by_vnf in groups.values():
            members = [term for terms in by_vnf.values() for term in terms]
            used = self.model.add_variable()
            used_groups.append((used, 1.0))
            self.group_indicators[used] = [variable for variable, _ in members]
            add([*members, (used, -1.0)], lower=0.0)
            for terms in by_vnf.values():
                add([*terms, (used, -1.0)], upper=0.0)
            if rule.max_per_group is not None:
                add([*members, (used, -rule.max_per_group)], upper=0.0)
        add([*used_groups, (self.admitted, -rule.min_groups)], lower=0.0)
        if rule.max_groups is not None:
            add([*used_groups, (self.admitted, -rule.max_groups)], upper=0.0)


def add_site_capacities(
    model: MipModel, allocation: Allocation, loads: Iterable[SiteLoad], *, only_tight: bool = False
) -> None:
    """Keep the loads within the free capacity of each site and resource.

    With `only_tight`, a constraint is left out if it holds even when every variable is 1.
    """
    by_site = defaultdict(list)
    for site, variable, size in loads:
        by_site[site].append((variable, size))
    for site, sizes in by_site.items():
        for resource, free in enumerate(allocation.free_sites[site].tolist()):
            if free < inf:
                terms = [(variable, size[resource]) for variable, size in sizes]
                if not only_tight or sum([amount for _, amount in terms]) > free:
                    model.add_constraint(terms, upper=max(free, 0.0))


def add_link_capacities(
    model: MipModel,
    allocation: Allocation,
    placements: Iterable[PlacementVariables],
    max_load: float = inf,
) -> None:
    """Keep the flows within the free bandwidth of each pool that they could overload.

    `max_load` is a known upper bound on the load of any pool.
    """
    pools = allocation.data.network.pools
    by_pool: dict[int, LinearTerms] = defaultdict(list)
    for placement in placements:
        for flow, mbps in zip(placement.flows, placement.request.traffic, strict=False):
            for arc, variable in flow:
                by_pool[pools[arc]].append((variable, mbps))
    for pool, terms in by_pool.items():
        free = allocation.free_pools.item(pool)
        if max_load > free and sum([mbps for _, mbps in terms]) > free:
            model.add_constraint(terms, upper=max(free, 0.0))
