"""The engine's side of the sample rule."""

from itertools import combinations

import numpy as np

from nfv_placer.engine.constraints import Cardinality, Exclusion, Limit, PairConstraint
from nfv_placer.engine.data.linear_expression import LinearExpression
from tests.sample_rule import group_of

SCHEMA = {"type": "object", "additionalProperties": True}


def constraints(demand, policy):
    given, vnfs = policy.properties, demand.numbered(policy.targets)
    groups = demand.site_groups(lambda site: group_of(site, given.get("by", "site")))
    match given["form"]:
        case "cardinality":
            limits = (given[key] for key in ("min_groups", "max_groups", "max_per_group"))
            yield Cardinality(vnfs, groups, *limits)
        case "pair":
            for first, second in combinations(vnfs, 2):
                yield PairConstraint(first, second, groups, given["apart"])
        case "limit":
            carbon = np.zeros((len(demand.vnfs), len(groups)))
            carbon[list(vnfs)] = [site.carbon or 0 for site in demand.network.sites]
            yield Limit(LinearExpression(carbon), given["most"])
        case _:
            in_eu = demand.sites_where(lambda site: "eu" in site.tags)
            yield Exclusion(vnfs, in_eu, lambda site: f"{policy.name}: only in the EU")
