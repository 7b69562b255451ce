"""A custom rule that can take each form of constraint, with its check. `form` selects one."""

import sys
from collections import Counter
from pathlib import Path


def install():
    if (folder := str(Path(__file__).parent)) not in sys.path:
        sys.path.append(folder)


def group_of(site, by):
    return {"site": site.name, "provider": site.provider, "edge": "edge" in site.tags}[by]


def satisfied(properties, sites):
    """Whether the rule holds when its targets are at these sites."""
    counts = Counter(group_of(site, properties.get("by", "site")) for site in sites)
    match properties["form"]:
        case "cardinality":
            within = properties["min_groups"] <= len(counts) <= (properties["max_groups"] or 99)
            return within and max(counts.values()) <= (properties["max_per_group"] or 99)
        case "pair":
            return len(counts) == (len(sites) if properties["apart"] else 1)
        case "limit":
            return sum(site.carbon or 0 for site in sites) <= properties["most"]
    return all("eu" in site.tags for site in sites)


def check(policy, service, placement, infrastructure):
    sites = [infrastructure.sites[placement.vnfs[name].site] for name in policy.targets]
    if not satisfied(policy.properties, sites):
        yield f"does not hold at {[site.name for site in sites]}"
