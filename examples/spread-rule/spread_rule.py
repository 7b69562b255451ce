"""The rule: the targets run at `min_sites` or more different sites."""

from nfv_placer.engine.constraints import Cardinality

SCHEMA = {
    "type": "object",
    "properties": {"min_sites": {"type": "integer", "minimum": 1}},
    "required": ["min_sites"],
}


def constraints(demand, policy):
    vnfs = demand.numbered(policy.targets)
    by_site = demand.site_groups(lambda site: site.name)
    yield Cardinality(vnfs, by_site, min_groups=policy.properties["min_sites"])
