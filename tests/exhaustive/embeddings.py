"""Every way to give one service its sites and routes that keeps to the service's own rules."""

from collections import Counter
from functools import cache
from itertools import combinations, pairwise, product
from math import acos, cos, inf, radians, sin
from typing import NamedTuple

from tests.exhaustive.variants import Variant, variants
from tests.random_problems import NAMED_RESOURCES
from tests.sample_rule import satisfied

TOLERANCE = 1e-7
# The resource index of the storage on hosts' disks, which leaves out volumes.
DISKS = "disks"


class Embedding(NamedTuple):
    # Its part of the objective, less new instances. Lower is better, so preference is negated.
    value: float
    # Amounts by (site, resource index) and by (link, end left).
    loads: dict
    service: object
    variant: Variant
    sites: dict
    # The booked sizes of each VNF's servers; a shared VNF's one size is its demand.
    servers: dict
    # (first, second, scope, apart), between (VNF, server index) pairs.
    pairs: list


def holds(amount, limit):
    return limit is None or amount <= limit + TOLERANCE


def vector(size):
    """vCPUs, memory, storage, then each named resource. None is nothing."""
    named = getattr(size, "named", {})
    return (*(size or (0, 0, 0)), *(named.get(name, 0) for name in NAMED_RESOURCES))


def price(site, size):
    rates = [site.price.resources.get(name, 0) for name in NAMED_RESOURCES]
    return (
        size[0] * site.price.cpu
        + sum(count * rate for count, rate in zip(size[3:], rates, strict=True))
        + (size[1] * site.price.memory + size[2] * site.price.storage) / 1024
    )


def rounded(size, site):
    """The size that the site books, or None."""
    if not site.flavours:
        return tuple(size)
    candidates = [
        (cpu, memory, disk or size[2], *size[3:]) for _, (cpu, memory, disk) in site.flavours
    ]
    fitting = [candidate for candidate in candidates if all(map(holds, size, candidate))]
    return min(fitting, key=lambda candidate: (price(site, candidate), candidate), default=None)


def bootable(size, site, image=None):
    """The size with the minimums of the image, or of the site's default one."""
    least = site.image_minimums.get(image or site.vim.settings.get("image"))
    return tuple(map(max, size, vector(least)))


def _booked(vdu, extra_cpu, site):
    """What the site books for one server of a VDU, or None."""
    images = [name for name in (vdu.image, *vdu.other_images) if name]
    usable = [name for name in images if site.images is None or name in site.images]
    if images and not usable:
        return None
    named = [vdu.resources.get(name, 0) for name in NAMED_RESOURCES]
    least = bootable((0, vdu.min_memory_mib, vdu.min_disk_mib, *named), site, *usable[:1])
    stated = (vdu.cpu + extra_cpu, vdu.memory_mib, vdu.storage_mib - vdu.volume_mib, *named)
    size = tuple(map(max, stated, least))
    if flavour := dict(site.flavours).get(vdu.flavour):
        exact = (flavour.cpu, flavour.memory_mib, flavour.storage_mib or size[2], *named)
        enough = all(map(holds, least, exact))
        if vdu.flavour_required:
            size = exact if enough and (not extra_cpu or holds(size[0], exact[0])) else None
        elif enough and not extra_cpu:
            size = exact
        else:
            size = rounded(tuple(map(max, (exact[0] + extra_cpu, *exact[1:]), least)), site)
    else:
        size = None if vdu.flavour_required and site.flavours else rounded(size, site)
    return size and (*size[:2], size[2] + vdu.volume_mib, *size[3:])


def volumes(vnf):
    """The MiB on the volumes of each of its servers."""
    return [vdu.volume_mib for vdu in vnf.vdus for _ in range(vdu.count)]


def carbon_of(site, infrastructure):
    stated = [each.carbon for each in infrastructure.sites.values() if each.carbon is not None]
    return max(stated, default=0.0) if site.carbon is None else site.carbon


def congestion(used, capacity):
    """Of the fullest resource."""
    shares = (amount / limit for amount, limit in zip(used, capacity, strict=True) if limit)
    return 1 / (1 - min(0.99, max(shares, default=0.0)))


def site_congestion(site, usage):
    return congestion(vector(usage.sites.get(site.name)), vector(site.capacity))


def embeddings(service, infrastructure, goal, usage, free):
    """Best first. Each fits in `free` on its own."""
    found = []
    for variant in variants(service):
        pairs = list(_affinity_pairs(service, variant))
        candidates = {
            name: _sizes_by_site(name, service, variant, infrastructure) for name in variant.shares
        }
        for chosen in product(*candidates.values()):
            sites = dict(zip(candidates, chosen, strict=True))
            if all(_pair_can_hold(pair, sites, infrastructure) for pair in pairs) and all(
                _policy_holds(each, variant, sites, infrastructure)
                for each in service.custom_policies
            ):
                servers = {name: candidates[name][site] for name, site in sites.items()}
                unrouted = Embedding(0.0, {}, service, variant, sites, servers, pairs)
                found += _routed(unrouted, infrastructure, goal, usage, free)
    return sorted(found, key=lambda embedding: embedding.value)


def _policy_holds(policy, variant, sites, infrastructure):
    targets = {leaf for name in policy.targets or sites for leaf in variant.leaves.get(name, ())}
    used = [infrastructure.sites[sites[name]] for name in targets]
    return not used or satisfied(policy.properties, used)


def _sizes_by_site(name, service, variant, infrastructure):
    """The VNF's servers at each site that may run it."""
    vnf = service.vnfs[name]
    extra = vnf.cpu_per_gbps * variant.inbound[name] / 1000 / sum(vdu.count for vdu in vnf.vdus)
    asked = [
        (
            vdu.cpu + extra,
            vdu.memory_mib,
            vdu.storage_mib,
            *(vdu.resources.get(name, 0) for name in NAMED_RESOURCES),
        )
        for vdu in vnf.vdus
        for _ in range(vdu.count)
    ]
    rules = rules_for(name, service, variant)
    terms = service.subscriber
    runtimes = {vnf.runtime, "container" if terms.fast_setup else None} - {None}
    candidates = {
        site.name: asked
        if vnf.shared
        else [_booked(vdu, extra, site) for vdu in vnf.vdus for _ in range(vdu.count)]
        for site in infrastructure.sites.values()
        if (site.runtimes is None or runtimes <= site.runtimes)
        and vnf.function not in site.excluded_functions
        and not {site.name, site.provider} & {*terms.ban}
        and all(_permits(rule, site, service, infrastructure) for rule in rules)
    }
    return {site: sizes for site, sizes in candidates.items() if None not in sizes}


def rules_for(name, service, variant):
    return [
        rule
        for rule in service.locations
        if not rule.targets or any(name in variant.leaves.get(each, ()) for each in rule.targets)
    ]


def _permits(rule, site, service, infrastructure):
    if rule.near is not None:
        place = (
            service.endpoints[rule.near].location if rule.near in service.endpoints else rule.near
        )
        centre = infrastructure.places[place].coordinates
        if site.coordinates is None or not holds(_km(centre, site.coordinates), rule.within_km):
            return False
    return (
        (rule.sites is None or site.name in rule.sites)
        and site.name not in rule.exclude
        and (rule.providers is None or site.provider in rule.providers)
        and {*rule.tags} <= site.tags
        and (site.datacentre is not None or (rule.hosts is None and rule.zones is None))
    )


def _km(here, there):
    a, b, east = radians(here[0]), radians(there[0]), radians(here[1] - there[1])
    return 6371 * acos(min(1.0, sin(a) * sin(b) + cos(a) * cos(b) * cos(east)))


def _affinity_pairs(service, variant):
    for rule in (each for each in service.affinities if not each.soft):
        members = [
            (target, (leaf, index))
            for target in rule.targets
            for leaf in variant.leaves.get(target.vnf, ())
            for index, vdu in enumerate(
                vdu.name for vdu in service.vnfs[leaf].vdus for _ in range(vdu.count)
            )
            if target.vdu in (None, vdu)
        ]
        for (target, server), (other_target, other) in combinations(members, 2):
            if not rule.apart or target != other_target or target.vdu is not None:
                yield server, other, rule.scope, rule.apart


def _pair_can_hold(pair, sites, infrastructure):
    """Scopes inside a site are checked later, with the hosts."""
    (first, _), (second, _), scope, apart = pair
    one, other = infrastructure.sites[sites[first]], infrastructure.sites[sites[second]]
    together = one is other
    if scope == "provider":
        together = together or (one.provider is not None and one.provider == other.provider)
    return together != apart if scope in ("provider", "site") else together or apart


class Route(NamedTuple):
    latency: float = 0.0
    jitter: float = 0.0
    price: float = 0.0
    flat_price: float = 0.0
    congestion: float = 0.0
    # Only those of limited capacity.
    pools: frozenset = frozenset()


@cache
def _routes(infrastructure, booked, start, end):
    """The simple paths, less those that another equals or beats in every respect."""

    def walk(at, visited, route):
        if at == end:
            yield route
        elif infrastructure.routing == "any" or at == start:
            for link in infrastructure.links.values():
                onward = {link.a: link.b, link.b: link.a}.get(at)
                if onward is not None and onward not in visited:
                    pool = link.name, link.a if link.half_duplex else at
                    step = link.latency_ms, link.jitter_ms, link.price, link.flat_price
                    step += (congestion([dict(booked).get(pool, 0.0)], [link.capacity_mbps]),)
                    pools = route.pools | {pool} if link.capacity_mbps < inf else route.pools
                    sums = (a + b for a, b in zip(route, step, strict=False))
                    yield from walk(onward, {*visited, onward}, Route(*sums, pools))

    routes = list(dict.fromkeys(walk(start, {start}, Route())))
    return [
        route
        for route in routes
        if not any(
            other != route and all(a <= b for a, b in zip(other, route, strict=True))
            for other in routes
        )
    ]


def _routed(embedding, infrastructure, goal, usage, free):
    _, _, service, variant, sites, servers, _ = embedding
    site_loads, compute, carbon, balance, delay = Counter(), 0.0, 0.0, 0.0, Counter()
    for name, sizes in servers.items():
        vnf, site = service.vnfs[name], infrastructure.sites[sites[name]]
        delay[name] = vnf.delay_ms
        if vnf.shared:
            delay[name] += infrastructure.functions[vnf.function].delay_ms
            continue
        compute += site.price.functions.get(vnf.function, 0.0)
        site_loads[site.name, DISKS] += sum(size[2] for size in sizes) - sum(volumes(vnf))
        for size in sizes:
            compute += price(site, size)
            carbon += size[0] * carbon_of(site, infrastructure)
            balance += size[0] * site_congestion(site, usage)
            site_loads.update({(site.name, index): amount for index, amount in enumerate(size)})
    if not fits(site_loads, free):
        return
    places = sites | {name: endpoint.location for name, endpoint in service.endpoints.items()}
    booked = tuple(usage.links.items())
    choices = [
        [
            route
            for route in _routes(infrastructure, booked, places[source], places[target])
            if holds(route.latency, link.max_latency_ms) and holds(route.jitter, link.max_jitter_ms)
        ]
        for source, target, _, link in variant.links
    ]
    fixed = {"carbon": carbon, "instances": 0.0}
    if goal.objective == "preference":
        fixed["preference"] = -_preference(embedding, infrastructure, goal)
    factor = _clusters(service, variant) if goal.objective == "cluster_cost" else 1
    for routes in product(*choices):
        loads, network, taken = site_loads.copy(), 0.0, {}
        fixed["balance"] = balance
        for (source, target, mbps, _), route in zip(variant.links, routes, strict=True):
            taken[source, target] = route
            network += route.price * mbps + route.flat_price
            fixed["balance"] += route.congestion * mbps / 1000
            loads.update(dict.fromkeys(route.pools, mbps))
        latency = 0.0 if variant.chains else sum(route.latency for route in routes)
        sound = holds(compute + network, service.subscriber.budget) and fits(loads, free)
        for path, share, chain in variant.chains:
            steps = [taken[pair] for pair in pairwise(path)]
            total = sum(step.latency for step in steps) + sum(delay[name] for name in path)
            latency += share * total
            sound &= holds(total, chain.max_latency_ms)
            sound &= holds(sum(step.jitter for step in steps), chain.max_jitter_ms)
        if sound:
            value = latency if goal.objective == "latency" else compute * factor + network
            yield embedding._replace(value=fixed.get(goal.objective, value), loads=loads)


def fits(loads, free):
    return all(holds(amount, free[key]) for key, amount in loads.items())


def _clusters(service, variant):
    runtime = {name: service.vnfs[name].runtime or "vm" for name in variant.shares}
    label = {name: name for name in runtime}
    for a, b, _, _ in variant.links:
        if a in runtime and runtime[a] == runtime.get(b):
            label = {name: label[a] if old == label[b] else old for name, old in label.items()}
    return len({*label.values()})


def _preference(embedding, infrastructure, goal):
    service, sites = embedding.service, infrastructure.sites.values()
    prefer, total = service.subscriber.prefer, 0.0
    for name, share in embedding.variant.shares.items():
        function = service.vnfs[name].function
        figures = {
            "price": {s.name: s.price.cpu + s.price.functions.get(function, 0.0) for s in sites},
            "carbon": {s.name: carbon_of(s, infrastructure) for s in sites},
        }
        votes = Counter()
        for criterion, weight in prefer.items():
            for site, figure in figures[criterion].items():
                merit = min(figures[criterion].values()) / figure if figure else 1.0
                votes[site] += merit * weight / sum(prefer.values())
        vote = votes[embedding.sites[name]]
        better = {round(other, 9) for other in votes.values() if round(other, 9) > round(vote, 9)}
        two_level = {0: 1.0, 1: 0.5}.get(len(better), 0.0)
        total += share * (vote if goal.preference_scale == "graded" else two_level)
    return total
