"""The infrastructure's own limits. The search books against them, and this explains them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from nfv_placer.engine.constraints import AdjustableLimit, Exclusion, Requirement, exceeds
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_infrastructure, with_sites
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import TOLERANCE, Resources

# For each resource: its key in a file, its name in a sentence, and its unit.
RESOURCES = (("cpu", "CPU", "vCPUs"), ("memory", "memory", "MiB"), ("storage", "storage", "MiB"))


def constraints(demand: Demand) -> Iterator[Exclusion]:
    """A server that is larger than every host of a site need not be tried there."""
    network = demand.network
    if not network.has_hosts or not demand.vnfs:
        return
    smallest = network.remember("smallest", lambda: Resources(*network.roomiest.min(axis=0)))
    for number, servers in enumerate(demand.servers):
        if number in demand.tenants or demand.needs[number].fits_in(smallest):
            continue
        # A named flavour may be smaller at the site than the size that stands in for it.
        if sizes := [server.size for server in servers if not server.flavour]:
            largest = np.max(sizes, axis=0) * (1 - TOLERANCE)
            reason = partial(_no_host, demand.vnfs[number].name)
            yield Exclusion([number], (largest <= network.roomiest).all(axis=1), reason)


def _no_host(vnf: str, site: Site) -> str:
    return f"no host of {site.name} is large enough for {vnf}"


def requirements(problem: Problem) -> Iterator[Requirement]:
    infrastructure = problem.infrastructure
    sites, links = infrastructure.sites.values(), infrastructure.links.values()
    if infrastructure.routing == "direct":
        yield Requirement("routing: direct", partial(with_infrastructure, routing="any"))
    shared = {vnf.function for vnf in problem.services[0].vnfs.values() if vnf.shared}
    for name, function in infrastructure.functions.items():
        if name in shared:
            yield Requirement(f"the sizes of {name}'s instances", partial(_with_any_size, name))
        if name in shared and function.licences is not None:
            turned = partial(_with_licences, name)
            dial = AdjustableLimit(
                name, "licences", function.licences, "", turned, partial(_licences, name)
            )
            yield Requirement(
                f"{name}: {function.licences} licences",
                partial(turned, count=None),
                shortages=partial(_only, dial._replace(objective="instances")),
            )
    for kind, (_, name, _) in enumerate(RESOURCES):
        if any(site.capacity[kind] < inf for site in sites):
            yield Requirement(
                f"the free {name} of the sites",
                partial(with_sites, change=partial(_resized, kind, inf)),
                shortages=partial(_site_shortages, kind),
            )
    if any(link.capacity_mbps < inf for link in links):
        waived = partial(_with_bandwidth, None, mbps=inf)
        yield Requirement("the free bandwidth of the links", waived, shortages=_link_shortages)
    if any(site.datacentre for site in sites):
        waived = partial(with_sites, change=lambda site: replace(site, datacentre=None))
        yield Requirement("the room on single hosts and the cables between them", waived)


def _only(dial: AdjustableLimit, problem: Problem, plan: Plan) -> list[AdjustableLimit]:
    return [dial]


def _with_function(name: str, problem: Problem, **changes: object) -> Problem:
    functions = problem.infrastructure.functions
    changed = functions[name]._replace(**changes)  # type: ignore[arg-type]
    return with_infrastructure(problem, functions={**functions, name: changed})


def _with_licences(name: str, problem: Problem, count: float | None) -> Problem:
    return _with_function(name, problem, licences=None if count is None else int(count))


def _with_any_size(name: str, problem: Problem) -> Problem:
    sizes = problem.infrastructure.functions[name].sizes
    ladder = (Resources(2.0**power) for power in range(-2, 17))
    return _with_function(name, problem, sizes=(*sizes, *ladder))


def _licences(name: str, problem: Problem, plan: Plan) -> float:
    instances = problem.usage.plus(plan, problem.infrastructure).instances.values()
    return sum(each.instance.function == name for each in instances)


def _resized(kind: int, amount: float, site: Site) -> Site:
    """The site with that much of a resource. Hosts, which cap it, grow by the same amount."""
    field = Resources._fields[kind]
    datacentre, more = site.datacentre, amount - site.capacity[kind]
    if datacentre is not None and more > 0:
        hosts = {
            name: host._replace(
                capacity=host.capacity._replace(**{field: host.capacity[kind] + more})
            )
            for name, host in datacentre.hosts.items()
        }
        datacentre = replace(datacentre, hosts=hosts)
    return replace(site, capacity=site.capacity._replace(**{field: amount}), datacentre=datacentre)


def _site_shortages(kind: int, problem: Problem, plan: Plan) -> list[AdjustableLimit]:
    def needed(name: str, problem: Problem, plan: Plan) -> float:
        used = problem.usage.plus(plan, problem.infrastructure).sites.get(name, Resources())
        share = problem.infrastructure.sites[name].max_utilisation
        return used[kind] / share if share else inf

    def turned(name: str, problem: Problem, amount: float) -> Problem:
        sites = problem.infrastructure.sites
        resized = _resized(kind, amount, sites[name])
        return with_infrastructure(problem, sites={**sites, name: resized})

    setting, _, unit = RESOURCES[kind]
    sites = problem.infrastructure.sites
    used = dict.fromkeys(vnf.site for each in plan.admitted.values() for vnf in each.vnfs.values())
    return [
        AdjustableLimit(name, setting, has, unit, partial(turned, name), partial(needed, name))
        for name in used
        if exceeds(needed(name, problem, plan), has := sites[name].capacity[kind])
    ]


def _with_bandwidth(only: str | None, problem: Problem, mbps: float) -> Problem:
    links = {
        name: link._replace(capacity_mbps=mbps) if only in (None, name) else link
        for name, link in problem.infrastructure.links.items()
    }
    return with_infrastructure(problem, links=links)


def _link_shortages(problem: Problem, plan: Plan) -> list[AdjustableLimit]:
    def needed(name: str, problem: Problem, plan: Plan) -> float:
        loads = problem.usage.plus(plan, problem.infrastructure).links
        link = problem.infrastructure.links[name]
        return max(loads.get(link.pool(end), 0.0) for end in (link.a, link.b))

    links = problem.infrastructure.links
    routes = (routed.via for each in plan.admitted.values() for routed in each.links)
    return [
        AdjustableLimit(
            name, "capacity", has, "Mbps", partial(_with_bandwidth, name), partial(needed, name)
        )
        for name in dict.fromkeys(name for via in routes for name in via)
        if exceeds(needed(name, problem, plan), has := links[name].capacity_mbps)
    ]
