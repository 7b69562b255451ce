"""The limits of the infrastructure itself.

`Allocation` enforces the free capacity. This module excludes sites early, and explains shortages.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from nfv_placer.engine.constraints import AdjustableLimit, Exclusion, Requirement, exceeds, fits
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.network import Network, network_of
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_infrastructure, with_sites
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import NOTHING, STANDARD_RESOURCES, Resources, resource_class


def constraints(demand: Demand) -> Iterator[Exclusion]:
    """Exclude the sites that lack a named resource, or whose hosts are all too small."""
    network = demand.network
    for vnf, need in enumerate(demand.needs):
        # A resource that no site lists has no column, so the search would not see the demand.
        for name in need.named:
            if name not in network.resource_names and exceeds(need.named[name], 0.0):
                text = shortage(demand.vnfs[vnf].name, name, need.named[name])
                yield Exclusion([vnf], np.zeros(len(network.sites), bool), partial(_absent, text))
    if not network.has_hosts or not demand.vnfs:
        return
    smallest = network.cached("smallest", partial(_smallest_host, network))
    for vnf, servers in enumerate(demand.servers):
        if vnf in demand.shared_vnfs or demand.needs[vnf].fits_in(smallest):
            continue
        # A named flavour may be smaller at the site than the size in the descriptor.
        if sizes := [server.host_size for server in servers if not server.flavour]:
            allowed = fits(network.matrix(sizes).max(axis=0), network.roomiest)
            yield Exclusion([vnf], allowed, partial(_no_host, demand.vnfs[vnf].name, sizes))


def _smallest_host(network: Network) -> Resources:
    amounts = network.roomiest.min(axis=0).tolist()
    return Resources.of(dict(zip(network.resource_keys, amounts, strict=True)))


def shortage(vnf: str, key: str, amount: float) -> str:
    """The clause that says how much of a resource a VNF needs."""
    _, label, unit = resource_class(key)
    return f"{vnf} needs {format_number(amount)} {label if unit == label else f'{unit} of {label}'}"


def _absent(need: str, site: Site) -> str:
    return f"{need}, which no site has"


def _no_host(vnf: str, sizes: list[Resources], site: Site) -> str:
    has = site.datacentre.roomiest.named if site.datacentre else {}
    short = {key for size in sizes for key, n in size.named.items() if exceeds(n, has.get(key, 0))}
    lack = f"has enough {format_list(sorted(short))}" if short else "is large enough"
    return f"no host of {site.name} {lack} for {vnf}"


def requirements(problem: Problem) -> Iterator[Requirement]:
    """The routing mode, and each kind of capacity that is finite somewhere."""
    infrastructure = problem.infrastructure
    sites, links = infrastructure.sites.values(), infrastructure.links.values()
    if infrastructure.routing == "direct":
        yield Requirement("routing: direct", partial(with_infrastructure, routing="any"))
    shared = {vnf.function for vnf in problem.services[0].vnfs.values() if vnf.shared}
    for name, function in infrastructure.functions.items():
        if name in shared:
            yield Requirement(f"the sizes of {name}'s instances", partial(_with_any_size, name))
        if name in shared and function.licences is not None:
            adjusted = partial(_with_licences, name)
            limit = AdjustableLimit(
                name, "licences", function.licences, "", adjusted, partial(_licences, name)
            )
            yield Requirement(
                f"{name}: {function.licences} licences",
                partial(adjusted, count=None),
                shortages=partial(_only, limit._replace(objective="instances")),
            )
    vdus = (vdu for vnf in problem.services[0].vnfs.values() for vdu in vnf.vdus)
    named = set(network_of(infrastructure).resource_names).union(*(vdu.resources for vdu in vdus))
    for key in *STANDARD_RESOURCES, *sorted(named):
        if any(_amount(site.capacity, key) < inf for site in sites):
            yield Requirement(
                f"the free {resource_class(key).label} of the sites",
                partial(with_sites, change=partial(_resized, key, inf)),
                shortages=partial(_site_shortages, key),
            )
    if any(link.capacity_mbps < inf for link in links):
        waived = partial(_with_bandwidth, None, mbps=inf)
        yield Requirement("the free bandwidth of the links", waived, shortages=_link_shortages)
    if any(site.datacentre for site in sites):
        waived = partial(with_sites, change=lambda site: replace(site, datacentre=None))
        yield Requirement("the free capacity of single hosts and of their cables", waived)


def _only(limit: AdjustableLimit, problem: Problem, plan: Plan) -> list[AdjustableLimit]:
    return [limit]


def _with_function(name: str, problem: Problem, **changes: object) -> Problem:
    functions = problem.infrastructure.functions
    changed = functions[name]._replace(**changes)  # type: ignore[arg-type]
    return with_infrastructure(problem, functions={**functions, name: changed})


def _with_licences(name: str, problem: Problem, count: float | None) -> Problem:
    return _with_function(name, problem, licences=None if count is None else int(count))


def _with_any_size(name: str, problem: Problem) -> Problem:
    sizes = problem.infrastructure.functions[name].sizes
    powers = (Resources(2.0**power) for power in range(-2, 17))
    return _with_function(name, problem, sizes=(*sizes, *powers))


def _licences(name: str, problem: Problem, plan: Plan) -> float:
    instances = problem.usage.plus(plan, problem.infrastructure).instances.values()
    return sum(each.instance.function == name for each in instances)


def _amount(size: Resources, key: str) -> float:
    return size.amounts.get(key, 0.0)


def _resized(key: str, amount: float, site: Site) -> Site:
    """The site with that much of a resource. Hosts cap it, so each grows by the same amount."""
    datacentre, more = site.datacentre, amount - _amount(site.capacity, key)
    if datacentre is not None and more > 0:
        hosts = {
            name: host._replace(capacity=host.capacity.plus(Resources.of({key: more})))
            for name, host in datacentre.hosts.items()
        }
        datacentre = replace(datacentre, hosts=hosts)
    capacity = Resources.of(site.capacity.amounts | {key: amount})
    return replace(site, capacity=capacity, datacentre=datacentre)


def _site_shortages(key: str, problem: Problem, plan: Plan) -> list[AdjustableLimit]:
    def needed(name: str, problem: Problem, plan: Plan) -> float:
        used = problem.usage.plus(plan, problem.infrastructure).sites.get(name, NOTHING)
        share = problem.infrastructure.sites[name].max_utilisation
        return _amount(used, key) / share if share else inf

    def adjusted(name: str, problem: Problem, amount: float) -> Problem:
        sites = problem.infrastructure.sites
        resized = _resized(key, amount, sites[name])
        return with_infrastructure(problem, sites={**sites, name: resized})

    setting, label, unit = resource_class(key)
    unit, sites = "" if unit == label else unit, problem.infrastructure.sites
    used = dict.fromkeys(vnf.site for each in plan.admitted.values() for vnf in each.vnfs.values())
    with_volumes = key == "storage_mib" and ProblemData(problem).free_disks

    def capacity(site: Site) -> float:
        return _amount(site.capacity, key) + (site.volume_only_mib if with_volumes else 0.0)

    return [
        AdjustableLimit(name, setting, has, unit, partial(adjusted, name), partial(needed, name))
        for name in used
        if exceeds(needed(name, problem, plan), has := capacity(sites[name]))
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
