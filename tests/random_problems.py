"""Tiny seeded problems that mix every feature. Figures are round, so limits are met exactly."""

from dataclasses import replace
from itertools import combinations, pairwise
from math import inf
from random import Random
from typing import NamedTuple

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import (
    Flavour,
    Function,
    Infrastructure,
    Node,
    PhysicalLink,
    Prices,
    Site,
    Vim,
)
from nfv_placer.model.plan import Instance
from nfv_placer.model.policies import Affinity, Chain, CustomPolicy, Location, Subscriber, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Decomposition, Endpoint, Link, Option, Service, Vdu, Vnf
from nfv_placer.model.usage import RunningInstance, Usage

FEATURES = (
    *("branches", "site_capacity", "link_capacity", "latency", "jitter", "location", "affinity"),
    *("runtime", "budget", "flavours", "direct", "hosts", "batch", "decomposition", "sharing"),
    *("usage", "replicas", "flat_price"),
)
# These are added to a finished problem, so that a seed gives the same problem without them.
EXTENSIONS = ("named_resources", "custom_rules", "server_demands", "soft_rules")
ALL_FEATURES = (*FEATURES, *EXTENSIONS)
NAMED_RESOURCES = ("alpha", "beta")
OBJECTIVES = ("cost", "cost", "cluster_cost", "latency", "carbon", "preference", "instances")
FUNCTIONS = ("firewall", "nat")
GIB = 1024


class Case(NamedTuple):
    services: list
    infrastructure: Infrastructure
    goal: Goal
    usage: Usage


def random_problem(seed, features=FEATURES, objectives=OBJECTIVES):
    """Some seeds draw few of the features, and others nearly all."""
    rng = Sampler(seed)
    density = rng.choice((0.25, 0.5, 0.85))
    rng.features = {each for each in features if each not in EXTENSIONS and rng.random() < density}
    infrastructure = _infrastructure(rng)
    number = rng.randint(2, 3) if rng.uses("batch") else 1
    services = [_service(rng, f"s{n}", infrastructure, 5 - number) for n in range(number)]
    scale = rng.choice(("two_level", "graded"))
    goal = Goal(rng.choice(objectives), rng.choice((3, 3, 2, 1.5)), 1, scale)
    case = Case(services, infrastructure, goal, _usage(rng, infrastructure))
    if "named_resources" in features and rng.random() < 0.6:
        case = _with_named_resources(rng, case)
    if "custom_rules" in features and rng.random() < 0.6:
        case = case._replace(services=[_with_custom_policies(rng, each) for each in case.services])
    if "server_demands" in features and rng.random() < 0.6:
        case = _with_server_demands(rng, case)
    if "soft_rules" in features and rng.random() < 0.6:
        case = case._replace(services=[_with_soft_rules(rng, each) for each in case.services])
    return case


class Sampler(Random):
    features = frozenset()

    def uses(self, feature, chance=1.0):
        return feature in self.features and self.random() < chance

    def maybe(self, feature, chance, values, otherwise=None):
        return self.choice(values) if self.uses(feature, chance) else otherwise

    def point(self):
        return Coordinates(self.uniform(48, 53), self.uniform(5, 13))


def _infrastructure(rng):
    sites = {name: _site(rng, name) for name in "abcd"[: rng.choice((2, 3, 3, 3, 4))]}
    nodes = {"x": Node("x", rng.point())} if rng.random() < 0.3 else {}
    places = rng.sample([*sites, *nodes], len(sites) + len(nodes))
    pairs = [(rng.choice(places[:n]), places[n]) for n in range(1, len(places))]
    if rng.random() < 0.05:
        pairs.pop()
    direct = rng.uses("direct", 0.5)
    spare = list(combinations(places, 2))
    pairs += rng.sample(spare, min(len(spare), rng.randint(0, 2) + 3 * direct))
    links = [
        PhysicalLink(
            f"l{number}",
            a,
            b,
            rng.maybe("link_capacity", 0.7, (100, 150, 200, 300, 500), inf),
            rng.choice((0, 1, 2, 3, 5, 8)),
            rng.maybe("jitter", 0.7, (0.5, 1, 2), 0.0),
            rng.choice((0, 0.001, 0.004, 0.01, 0.02)),
            rng.maybe("flat_price", 0.5, (0.5, 2), 0.0),
            rng.uses("link_capacity", 0.15),
        )
        for number, (a, b) in enumerate(pairs)
    ]
    size_lists = (
        [Resources(4)],
        [Resources(2, GIB), Resources(6, 2 * GIB)],
        [Resources(3), Resources(4)],
    )
    functions = {
        name: Function(
            name, tuple(rng.choice(size_lists)), rng.choice((None, 1, 2, 3)), rng.choice((0, 1))
        )
        for name in FUNCTIONS
        if rng.uses("sharing")
    }
    named = {link.name: link for link in links}
    return Infrastructure(sites, nodes, named, functions, "direct" if direct else "any")


def _site(rng, name):
    flavours = (
        Flavour("small", Resources(2, 2 * GIB)),
        Flavour("wide", Resources(3, 8 * GIB, 20 * GIB)),
        Flavour("large", Resources(6, 4 * GIB)),
    )
    runtimes = ({"vm"}, {"vm", "container"}, {"container", "dpdk"}, {"vm", "container", "dpdk"})
    return Site(
        name,
        rng.choice(("north", "north", "south", None)),
        rng.point(),
        Resources(
            rng.maybe("site_capacity", 0.85, (2, 3, 4, 6, 8, 12), inf),
            rng.maybe("site_capacity", 0.3, (4 * GIB, 8 * GIB), inf),
            rng.maybe("site_capacity", 0.2, (10 * GIB, 30 * GIB), inf),
        ),
        rng.maybe("site_capacity", 0.15, (0.5, 0.75), 1.0),
        Prices(
            rng.choice((0, 0.25, 0.5, 0.5, 1, 1, 1.5, 2)),
            rng.choice((0, 0, 0.125)),
            rng.choice((0, 0, 0.01)),
            rng.choice(({}, {}, {"firewall": 1}, {"nat": 0.5})),
        ),
        rng.choice((None, 0, 1, 2, 2.5, 4, 7)),
        rng.maybe("runtime", 0.7, [frozenset(each) for each in runtimes]),
        excluded_functions=frozenset(rng.maybe("runtime", 0.1, (["nat"],), ())),
        tags=frozenset(tag for tag in ("eu", "edge") if rng.random() < 0.7),
        flavours=rng.maybe("flavours", 0.6, (flavours, flavours[:2], flavours[::2]), ()),
        datacentre=_datacentre(rng) if rng.uses("hosts", 0.6) else None,
    )


def _datacentre(rng):
    zoned, hosts = rng.random() < 0.5, {}
    for number in range(rng.randint(2, 3)):
        rack = rng.choice("12")
        size = Resources(rng.choice((2, 3, 4, 6)), rng.choice((4 * GIB, inf, inf)), inf)
        cable = rng.choice((150, 300, inf, inf))
        hosts[f"h{number}"] = Host(
            f"h{number}", size, f"r{rack}", cable, f"z{rack}" if zoned else None
        )
    racks = sorted({host.rack for host in hosts.values()})
    return Datacentre(hosts, {name: Rack(name, rng.choice((200, inf, inf))) for name in racks})


def _vnf(rng, name):
    shared = rng.uses("sharing", 0.45)
    vdus = [Vdu(name, rng.choice((0.5, 1, 1, 2, 3)), rng.choice((0, GIB, 3 * GIB)))]
    if rng.random() < 0.2:
        vdus = [replace(vdus[0], storage_mib=10 * GIB)]
    if not shared and rng.uses("replicas", 0.25):
        vdus = rng.choice(([replace(vdus[0], cpu=1, count=2)], [*vdus, Vdu("helper", 1)]))
    return Vnf(
        name,
        tuple(vdus),
        rng.choice(FUNCTIONS if shared else (*FUNCTIONS, None)),
        rng.choice((0, 0, 5, 10)),
        phi=rng.choice((1, 1, 0.5, 0.75, 1.5)),
        delay_ms=rng.choice((0, 0, 1, 2)),
        runtime=rng.maybe("runtime", 0.5, ("vm", "vm", "container", "dpdk")),
        shared=shared,
    )


def _service(rng, name, infrastructure, most):
    top = [f"f{n}" for n in range(rng.randint(1, most - rng.uses("decomposition")))]
    vnfs, decompositions = {each: _vnf(rng, each) for each in top}, {}
    if rng.uses("decomposition", 0.8):
        for target in rng.sample(top, min(len(top), rng.choice((1, 1, 2)))):
            _decompose(rng, target, vnfs, decompositions, widest=2 + (len(top) < most - 1))
    places = list(infrastructure.places)
    ends = rng.choice((("in", "out"),) * 6 + (("in",), ()))
    endpoints = {
        end: Endpoint(end, rng.choice(places), rate_mbps=rng.choice((50, 100, 200))) for end in ends
    }
    paths, links = _graph(rng, top, ends)
    chains = tuple(
        Chain(
            f"chain{number}",
            path,
            rng.maybe("latency", 0.7, (4, 6, 8, 10, 14)),
            rng.maybe("jitter", 0.6, (1, 2, 3)),
        )
        for number, path in enumerate(paths)
        if len(path) > 1 and rng.random() < 0.85
    )
    providers = sorted({site.provider for site in infrastructure.sites.values()} - {None})
    subscriber = Subscriber(
        tier=rng.choice(("premium", "best_effort", "best_effort")),
        budget=rng.maybe("budget", 0.7, (2, 4, 6, 9, 12)),
        fast_setup=rng.uses("runtime", 0.15),
        prefer=rng.choice(({"price": 1.0}, {"carbon": 1.0}, {"price": 0.7, "carbon": 0.3})),
        ban=rng.maybe(
            "location", 0.15, [(each,) for each in (*infrastructure.sites, *providers)], ()
        ),
    )
    return Service(
        name,
        vnfs,
        endpoints,
        links,
        chains,
        tuple(
            _location(rng, f"where{number}", vnfs, endpoints, infrastructure, providers)
            for number in range(2)
            if rng.uses("location", 0.4)
        ),
        tuple(
            rule
            for number in range(2)
            if rng.uses("affinity", 0.5)
            and (rule := _affinity(rng, f"affinity{number}", top, vnfs))
        ),
        decompositions=decompositions,
        subscriber=subscriber,
    )


def _decompose(rng, target, vnfs, decompositions, widest):
    options = {}
    for label in "pq":
        parts = tuple(f"{target}{label}{n}" for n in range(rng.randint(1, widest)))
        vnfs |= {part: _vnf(rng, part) for part in parts}
        options[label] = option = Option.chain(label, parts)
        if len(parts) == 3 and rng.random() < 0.7:
            bypass = Link(parts[0], parts[2], phi=0.5)
            options[label] = replace(option, links=(*option.links, bypass))
        if len(parts) == 1 and len(target) == 2 and rng.random() < 0.4:
            _decompose(rng, parts[0], vnfs, decompositions, 2)
    vnfs[target] = Vnf(target)
    decompositions[target] = Decomposition(f"{target}_options", target, options)


def _graph(rng, top, ends):
    """A chain, perhaps with a branch that merges again, ends blind or flows back."""
    trunk = [*ends[:1], *top, *ends[1:]]
    paths, extra = [tuple(trunk)], []
    if len(top) > 1 and rng.uses("branches", 0.8):
        shape = rng.choice(("merge", "merge", "blind", "back"))
        if shape == "back":
            extra = [Link(top[-1], top[0], bandwidth_mbps=50)]
        elif shape == "blind":
            paths = [tuple(name for name in trunk if name != top[-1])]
            extra = [Link(top[0], top[-1], phi=0.25)]
        else:
            paths += [tuple(name for name in trunk if name != skip) for skip in rng.sample(top, 1)]
    pairs = dict.fromkeys(pair for path in paths for pair in pairwise(path))
    links = [
        Link(
            a,
            b,
            phi=rng.maybe("branches", 0.3, (0.25, 0.5)),
            bandwidth_mbps=100 if rng.random() < (0.1 if ends else 0.7) else None,
            max_latency_ms=rng.maybe("latency", 0.15, (0, 2, 5)),
            max_jitter_ms=rng.maybe("jitter", 0.1, (0.5, 2)),
        )
        for a, b in pairs
    ]
    return paths, (*links, *extra)


def _location(rng, name, vnfs, endpoints, infrastructure, providers):
    sites = list(infrastructure.sites)
    targets = () if rng.random() < 0.2 else (rng.choice(list(vnfs)),)
    conditions = [
        {"sites": tuple(rng.sample(sites, rng.randint(1, 2)))},
        {"exclude": (rng.choice(sites),)},
        {"tags": (rng.choice(("eu", "edge")),)},
        {"near": rng.choice([*endpoints, *sites]), "within_km": rng.choice((150, 350))},
        *({"providers": (provider,)} for provider in providers[:1]),
    ]
    if rng.uses("hosts", 0.5):
        conditions += [{"hosts": ("h0",)}, {"zones": ("z1",)}]
    return Location(name, targets, **rng.choice(conditions))


def _affinity(rng, name, top, vnfs):
    replicated = [each for each in top if any(vdu.count > 1 for vdu in vnfs[each].vdus)]
    if replicated and rng.random() < 0.5:
        return Affinity(name, (Target(replicated[0], replicated[0]),), "host", apart=True)
    if len(top) < 2:
        return None
    targets = tuple(map(Target, rng.sample(top, rng.choice((2, 2, len(top))))))
    scope = rng.choice(("provider", "site", "site", "zone", "rack", "host", "host"))
    return Affinity(name, targets, scope, apart=rng.random() < 0.6)


def _usage(rng, infrastructure):
    sites, hosts, instances = {}, {}, {}
    for name, site in infrastructure.sites.items():
        host = next(iter(site.datacentre.hosts.values())) if site.datacentre else None
        size = Resources(rng.choice((1, 2)))
        if not rng.uses("usage", 0.6) or size.cpu > site.usable.cpu:
            continue
        sites[name] = size
        if host:
            hosts[name] = {host.name: size}
        function = rng.choice(FUNCTIONS)
        if rng.uses("sharing", 0.7) and f"{function}-1" not in instances:
            running = Instance(
                function, name, size.cpu, size, host=host and host.name, running=True
            )
            instances[f"{function}-1"] = RunningInstance(running, rng.choice((0.5, 1)))
    links = {
        link.pool(rng.choice((link.a, link.b))): rng.choice((50, 100))
        for link in infrastructure.links.values()
        if rng.uses("usage", 0.4)
    }
    return Usage(sites, links, hosts, instances=instances)


def _with_named_resources(rng, case):
    def counts(chance, most):
        return {name: rng.randint(1, most) for name in NAMED_RESOURCES if rng.random() < chance}

    def equipped(site):
        datacentre = site.datacentre
        capacity = site.capacity._replace(named={} if datacentre else counts(0.75, 4))
        if datacentre:
            hosts = {
                name: host._replace(capacity=host.capacity._replace(named=counts(0.6, 3)))
                for name, host in datacentre.hosts.items()
            }
            datacentre = replace(datacentre, hosts=hosts)
        price = replace(site.price, resources=counts(0.5, 3))
        return replace(site, capacity=capacity, datacentre=datacentre, price=price)

    def demanding(vnf):
        vdus = tuple(replace(vdu, resources=counts(0.3, 2)) for vdu in vnf.vdus)
        return vnf if vnf.shared else replace(vnf, vdus=vdus)

    services, infrastructure, _, usage = case
    sites = {name: equipped(site) for name, site in infrastructure.sites.items()}
    functions = {
        name: each._replace(sizes=tuple(size._replace(named=counts(0.2, 1)) for size in each.sizes))
        for name, each in infrastructure.functions.items()
    }
    used = dict(usage.sites)
    for name, size in used.items():
        if not sites[name].datacentre and sites[name].usable.named.get("alpha", 0) >= 1:
            used[name] = size._replace(named={"alpha": 1})
    return case._replace(
        services=[
            replace(each, vnfs={name: demanding(vnf) for name, vnf in each.vnfs.items()})
            for each in services
        ],
        infrastructure=replace(infrastructure, sites=sites, functions=functions),
        usage=replace(usage, sites=used),
    )


def _with_server_demands(rng, case):
    """Volumes, images and their minimums, named flavours, and the runtimes of instances."""

    def equipped(site):
        datacentre = site.datacentre
        if datacentre:
            hosts = {
                name: host._replace(capacity=host.capacity._replace(storage_mib=disk * GIB))
                for name, host in datacentre.hosts.items()
                for disk in [rng.choice((10, 20, 30))]
            }
            datacentre = replace(datacentre, hosts=hosts)
        minimums = {"new": Resources(0, 3 * GIB), "old": Resources(0, 0, 10 * GIB)}
        return replace(
            site,
            capacity=site.capacity._replace(storage_mib=rng.choice((40 * GIB, 100 * GIB, inf))),
            datacentre=datacentre,
            images=rng.choice((None, frozenset(["old"]), frozenset(minimums))),
            image_minimums=rng.choice(({}, minimums)),
            vim=Vim(settings=rng.choice(({}, {}, {"image": "old"}))),
        )

    def demanding(vdu):
        volume = rng.choice((0, 0, 20 * GIB, 50 * GIB))
        image, *others = rng.choice(([None], [None], ["new"], ["new", "old"]))
        flavour = rng.choice((None, None, None, "small", "wide"))
        return replace(
            vdu,
            storage_mib=vdu.storage_mib + volume,
            volume_mib=volume,
            image=image,
            other_images=tuple(others),
            flavour=flavour,
            flavour_required=bool(flavour) and rng.random() < 0.6,
            min_memory_mib=rng.choice((0, 0, 0, 2 * GIB)),
        )

    def changed(vnf):
        if vnf.shared:
            return replace(vnf, runtime=rng.choice((None, "vm", "container")))
        return replace(vnf, vdus=tuple(map(demanding, vnf.vdus)))

    services, infrastructure, _, usage = case
    sites = {name: equipped(site) for name, site in infrastructure.sites.items()}
    instances = {
        name: each._replace(instance=each.instance._replace(runtime=rng.choice((None, "vm"))))
        for name, each in usage.instances.items()
    }
    return case._replace(
        services=[
            replace(each, vnfs={name: changed(vnf) for name, vnf in each.vnfs.items()})
            for each in services
        ],
        infrastructure=replace(infrastructure, sites=sites),
        usage=replace(usage, instances=instances),
    )


def _with_soft_rules(rng, service):
    """Rules inside a site become soft. They then change no admission and no objective."""
    rules = (
        replace(rule, soft=rule.scope not in ("provider", "site") and rng.random() < 0.7)
        for rule in service.affinities
    )
    return replace(service, affinities=tuple(rules))


def _with_custom_policies(rng, service):
    """One or two policies of `tests.sample_rule`."""

    def policy(name):
        bounds = {
            "min_groups": rng.choice((0, 2, 2, 3)),
            "max_groups": rng.choice((None, None, None, 1, 2)),
            "max_per_group": rng.choice((None, None, 1, 2)),
        }
        properties = rng.choice(
            (
                *[{"form": "cardinality", **bounds}] * 4,
                {"form": "pair", "apart": rng.random() < 0.6},
                {"form": "limit", "most": rng.choice((2, 4, 7))},
                {"form": "exclusion"},
            )
        )
        by = rng.choice(("site", "site", "provider", "edge"))
        targets = rng.sample(list(service.vnfs), min(len(service.vnfs), rng.choice((0, 0, 2, 3))))
        return CustomPolicy(name, "Sample", tuple(targets), {**properties, "by": by})

    return replace(service, custom_policies=tuple(map(policy, "uv"[: rng.choice((1, 1, 2))])))
