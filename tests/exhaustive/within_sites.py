"""What happens inside the sites: every way to share instances, and every way to choose hosts."""

from collections import Counter
from itertools import pairwise, product
from typing import NamedTuple

from tests.exhaustive.embeddings import (
    DISKS,
    bootable,
    carbon_of,
    fits,
    holds,
    price,
    rounded,
    rules_for,
    site_congestion,
    vector,
    volumes,
)


class Shared(NamedTuple):
    function: str
    site: str
    spare_cpu: float
    # None for one that already runs, on `host`.
    size: tuple | None = None
    host: str | None = None
    runtime: str | None = None


def completions(chosen, infrastructure, goal, usage, free):
    """What new instances add to the objective, in each way that the embeddings can really run."""
    shared_vnfs = [
        (number, name)
        for number, embedding in enumerate(chosen)
        for name in embedding.sites
        if embedding.service.vnfs[name].shared
    ]
    running = [
        Shared(
            each.function, each.site, each.tenant_cpu - load, host=each.host, runtime=each.runtime
        )
        for each, load, _ in usage.instances.values()
    ]
    for instances, numbers in _instance_assignments(shared_vnfs, running, chosen, infrastructure):
        loads, value = Counter(), 0.0
        for function, name, _, size, *_ in instances[len(running) :]:
            site = infrastructure.sites[name]
            loads.update({(name, index): amount for index, amount in enumerate(size)})
            loads[name, DISKS] += size[2]
            cost = price(site, size) + site.price.functions.get(function, 0.0)
            carbon = size[0] * carbon_of(site, infrastructure)
            worth = {"cost": cost, "cluster_cost": cost, "carbon": carbon, "instances": 1}
            worth["balance"] = size[0] * site_congestion(site, usage)
            value += worth.get(goal.objective, 0.0)
        served_by = dict(zip(shared_vnfs, numbers, strict=True))
        if fits(loads, free) and all(
            _hosts_exist(site, chosen, instances, served_by, usage)
            for site in infrastructure.sites.values()
        ):
            yield value


def _instance_assignments(shared_vnfs, instances, chosen, infrastructure):
    """The instances, and the index of each shared VNF's."""
    if not shared_vnfs:
        yield instances, ()
        return
    (number, name), *rest = shared_vnfs
    embedding = chosen[number]
    function = infrastructure.functions[embedding.service.vnfs[name].function]
    site, cpu = embedding.sites[name], sum(size[0] for size in embedding.servers[name])
    described, runtime = infrastructure.sites[site], embedding.service.vnfs[name].runtime
    options = list(enumerate(instances))
    if holds(1 + sum(each.function == function.name for each in instances), function.licences):
        options += [
            (len(instances), Shared(function.name, site, size.cpu, booked))
            for size in function.sizes
            if (booked := rounded(bootable(vector(size), described), described))
        ]
    for index, instance in options:
        agrees = None in (runtime, instance.runtime) or runtime == instance.runtime
        if agrees and instance[:2] == (function.name, site) and holds(cpu, instance.spare_cpu):
            fuller = instance._replace(
                spare_cpu=instance.spare_cpu - cpu, runtime=instance.runtime or runtime
            )
            after = [*instances[:index], fuller, *instances[index + 1 :]]
            for final, others in _instance_assignments(rest, after, chosen, infrastructure):
                yield final, (index, *others)


def _hosts_exist(site, chosen, instances, served_by, usage):
    """Whether the site's servers fit its two-level tree. Other affinity is left to the VIM."""

    def server_key(number, name, index=0):
        if chosen[number].sites.get(name) != site.name:
            return None
        return served_by.get((number, name), (number, name, index))

    pairs = [
        (server_key(number, *first), server_key(number, *second), scope, apart)
        for number, embedding in enumerate(chosen)
        for first, second, scope, apart in embedding.pairs
        if scope in ("zone", "rack", "host")
    ]
    pairs = [pair for pair in pairs if None not in pair]
    if any(apart and first == second for first, second, _, apart in pairs):
        return False
    if site.datacentre is None:
        return True
    hosts = site.datacentre.hosts
    sizes, allowed, flows = {}, {}, []
    for number, embedding in enumerate(chosen):
        flows += [
            (server_key(number, a), server_key(number, b), mbps)
            for a, b, mbps, _ in embedding.variant.links
        ]
        for name, servers in embedding.servers.items():
            for index, size in enumerate(servers):
                if (key := server_key(number, name, index)) is None:
                    continue
                size = (
                    *size[:2],
                    size[2] - volumes(embedding.service.vnfs[name])[index],
                    *size[3:],
                )
                pinned = instances[key].host if isinstance(key, int) else None
                sizes[key] = (instances[key].size or vector(None)) if isinstance(key, int) else size
                rules = rules_for(name, embedding.service, embedding.variant)
                allowed[key] = [
                    host
                    for host in allowed.get(key, hosts.values())
                    if pinned in (None, host.name)
                    and all(rule.hosts is None or host.name in rule.hosts for rule in rules)
                    and all(rule.zones is None or host.zone in rule.zones for rule in rules)
                ]
    return any(
        _layout_holds(dict(zip(allowed, layout, strict=True)), sizes, pairs, flows, site, usage)
        for layout in product(*allowed.values())
    )


def _layout_holds(host_of, sizes, pairs, flows, site, usage):
    for first, second, scope, apart in pairs:
        field = "name" if scope == "host" else scope
        one, other = getattr(host_of[first], field), getattr(host_of[second], field)
        if one is not None and (one == other) == apart:
            return False
    for host in {*host_of.values()}:
        held = [sizes[key] for key in host_of if host_of[key] == host]
        held.append(vector(usage.hosts.get(site.name, {}).get(host.name)))
        if not all(map(holds, map(sum, zip(*held, strict=True)), vector(host.capacity))):
            return False

    def climb(key):
        if key is None:
            return ["switch:gateway", "switch:core"]
        return [host_of[key].name, f"rack:{host_of[key].rack}", "switch:core"]

    limits = {host.name: host.link_mbps for host in site.datacentre.hosts.values()}
    limits |= {f"rack:{rack.name}": rack.uplink_mbps for rack in site.datacentre.racks.values()}
    carried = Counter(usage.cables.get(site.name, {}))
    for source, target, mbps in flows:
        up, down = set(pairwise(climb(source))), set(pairwise(climb(target)))
        cables = [(low, (low, high)) for low, high in up - down]
        cables += [(low, (high, low)) for low, high in down - up]
        for low, cable in cables:
            carried[cable] += mbps
            if not holds(carried[cable], limits.get(low)):
                return False
    return True
