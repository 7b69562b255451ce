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
)
from nfv_placer.model.plan import Instance
from nfv_placer.model.policies import Affinity, Chain, Location, Subscriber, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Decomposition, Endpoint, Link, Option, Service, Vdu, Vnf
from nfv_placer.model.usage import RunningInstance, Usage

FEATURES = (
    *("branches", "site_capacity", "link_capacity", "latency", "jitter", "location", "affinity"),
    *("runtime", "budget", "flavours", "direct", "hosts", "batch", "decomposition", "sharing"),
    *("usage", "replicas", "flat_price"),
)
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
    dice = Dice(seed)
    density = dice.choice((0.25, 0.5, 0.85))
    dice.features = {feature for feature in features if dice.random() < density}
    infrastructure = _infrastructure(dice)
    number = dice.randint(2, 3) if dice.uses("batch") else 1
    services = [_service(dice, f"s{n}", infrastructure, 5 - number) for n in range(number)]
    scale = dice.choice(("two_level", "graded"))
    goal = Goal(dice.choice(objectives), dice.choice((3, 3, 2, 1.5)), 1, scale)
    return Case(services, infrastructure, goal, _usage(dice, infrastructure))


class Dice(Random):
    features = frozenset()

    def uses(self, feature, chance=1.0):
        return feature in self.features and self.random() < chance

    def maybe(self, feature, chance, values, otherwise=None):
        return self.choice(values) if self.uses(feature, chance) else otherwise

    def point(self):
        return Coordinates(self.uniform(48, 53), self.uniform(5, 13))


def _infrastructure(dice):
    sites = {name: _site(dice, name) for name in "abcd"[: dice.choice((2, 3, 3, 3, 4))]}
    nodes = {"x": Node("x", dice.point())} if dice.random() < 0.3 else {}
    places = dice.sample([*sites, *nodes], len(sites) + len(nodes))
    pairs = [(dice.choice(places[:n]), places[n]) for n in range(1, len(places))]
    if dice.random() < 0.05:
        pairs.pop()
    direct = dice.uses("direct", 0.5)
    spare = list(combinations(places, 2))
    pairs += dice.sample(spare, min(len(spare), dice.randint(0, 2) + 3 * direct))
    links = [
        PhysicalLink(
            f"l{number}",
            a,
            b,
            dice.maybe("link_capacity", 0.7, (100, 150, 200, 300, 500), inf),
            dice.choice((0, 1, 2, 3, 5, 8)),
            dice.maybe("jitter", 0.7, (0.5, 1, 2), 0.0),
            dice.choice((0, 0.001, 0.004, 0.01, 0.02)),
            dice.maybe("flat_price", 0.5, (0.5, 2), 0.0),
            dice.uses("link_capacity", 0.15),
        )
        for number, (a, b) in enumerate(pairs)
    ]
    menus = (
        [Resources(4)],
        [Resources(2, GIB), Resources(6, 2 * GIB)],
        [Resources(3), Resources(4)],
    )
    functions = {
        name: Function(
            name, tuple(dice.choice(menus)), dice.choice((None, 1, 2, 3)), dice.choice((0, 1))
        )
        for name in FUNCTIONS
        if dice.uses("sharing")
    }
    named = {link.name: link for link in links}
    return Infrastructure(sites, nodes, named, functions, "direct" if direct else "any")


def _site(dice, name):
    flavours = (
        Flavour("small", Resources(2, 2 * GIB)),
        Flavour("wide", Resources(3, 8 * GIB, 20 * GIB)),
        Flavour("large", Resources(6, 4 * GIB)),
    )
    runtimes = ({"vm"}, {"vm", "container"}, {"container", "dpdk"}, {"vm", "container", "dpdk"})
    return Site(
        name,
        dice.choice(("north", "north", "south", None)),
        dice.point(),
        Resources(
            dice.maybe("site_capacity", 0.85, (2, 3, 4, 6, 8, 12), inf),
            dice.maybe("site_capacity", 0.3, (4 * GIB, 8 * GIB), inf),
            dice.maybe("site_capacity", 0.2, (10 * GIB, 30 * GIB), inf),
        ),
        dice.maybe("site_capacity", 0.15, (0.5, 0.75), 1.0),
        Prices(
            dice.choice((0, 0.25, 0.5, 0.5, 1, 1, 1.5, 2)),
            dice.choice((0, 0, 0.125)),
            dice.choice((0, 0, 0.01)),
            dice.choice(({}, {}, {"firewall": 1}, {"nat": 0.5})),
        ),
        dice.choice((None, 0, 1, 2, 2.5, 4, 7)),
        dice.maybe("runtime", 0.7, [frozenset(each) for each in runtimes]),
        excluded_functions=frozenset(dice.maybe("runtime", 0.1, (["nat"],), ())),
        tags=frozenset(tag for tag in ("eu", "edge") if dice.random() < 0.7),
        flavours=dice.maybe("flavours", 0.6, (flavours, flavours[:2], flavours[::2]), ()),
        datacentre=_datacentre(dice) if dice.uses("hosts", 0.6) else None,
    )


def _datacentre(dice):
    zoned, hosts = dice.random() < 0.5, {}
    for number in range(dice.randint(2, 3)):
        rack = dice.choice("12")
        size = Resources(dice.choice((2, 3, 4, 6)), dice.choice((4 * GIB, inf, inf)), inf)
        cable = dice.choice((150, 300, inf, inf))
        hosts[f"h{number}"] = Host(
            f"h{number}", size, f"r{rack}", cable, f"z{rack}" if zoned else None
        )
    racks = sorted({host.rack for host in hosts.values()})
    return Datacentre(hosts, {name: Rack(name, dice.choice((200, inf, inf))) for name in racks})


def _vnf(dice, name):
    shared = dice.uses("sharing", 0.45)
    vdus = [Vdu(name, dice.choice((0.5, 1, 1, 2, 3)), dice.choice((0, GIB, 3 * GIB)))]
    if dice.random() < 0.2:
        vdus = [replace(vdus[0], storage_mib=10 * GIB)]
    if not shared and dice.uses("replicas", 0.25):
        vdus = dice.choice(([replace(vdus[0], cpu=1, count=2)], [*vdus, Vdu("helper", 1)]))
    return Vnf(
        name,
        tuple(vdus),
        dice.choice(FUNCTIONS if shared else (*FUNCTIONS, None)),
        dice.choice((0, 0, 5, 10)),
        phi=dice.choice((1, 1, 0.5, 0.75, 1.5)),
        delay_ms=dice.choice((0, 0, 1, 2)),
        runtime=dice.maybe("runtime", 0.5, ("vm", "vm", "container", "dpdk")),
        shared=shared,
    )


def _service(dice, name, infrastructure, most):
    top = [f"f{n}" for n in range(dice.randint(1, most - dice.uses("decomposition")))]
    vnfs, decompositions = {each: _vnf(dice, each) for each in top}, {}
    if dice.uses("decomposition", 0.8):
        for target in dice.sample(top, min(len(top), dice.choice((1, 1, 2)))):
            _decompose(dice, target, vnfs, decompositions, widest=2 + (len(top) < most - 1))
    places = list(infrastructure.places)
    ends = dice.choice((("in", "out"),) * 6 + (("in",), ()))
    endpoints = {
        end: Endpoint(end, dice.choice(places), rate_mbps=dice.choice((50, 100, 200)))
        for end in ends
    }
    paths, links = _graph(dice, top, ends)
    chains = tuple(
        Chain(
            f"chain{number}",
            path,
            dice.maybe("latency", 0.7, (4, 6, 8, 10, 14)),
            dice.maybe("jitter", 0.6, (1, 2, 3)),
        )
        for number, path in enumerate(paths)
        if len(path) > 1 and dice.random() < 0.85
    )
    providers = sorted({site.provider for site in infrastructure.sites.values()} - {None})
    subscriber = Subscriber(
        tier=dice.choice(("premium", "best_effort", "best_effort")),
        budget=dice.maybe("budget", 0.7, (2, 4, 6, 9, 12)),
        fast_setup=dice.uses("runtime", 0.15),
        prefer=dice.choice(({"price": 1.0}, {"carbon": 1.0}, {"price": 0.7, "carbon": 0.3})),
        ban=dice.maybe(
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
            _location(dice, f"where{number}", vnfs, endpoints, infrastructure, providers)
            for number in range(2)
            if dice.uses("location", 0.4)
        ),
        tuple(
            rule
            for number in range(2)
            if dice.uses("affinity", 0.5) and (rule := _affinity(dice, f"bond{number}", top, vnfs))
        ),
        decompositions=decompositions,
        subscriber=subscriber,
    )


def _decompose(dice, target, vnfs, decompositions, widest):
    options = {}
    for label in "pq":
        parts = tuple(f"{target}{label}{n}" for n in range(dice.randint(1, widest)))
        vnfs |= {part: _vnf(dice, part) for part in parts}
        options[label] = option = Option.chain(label, parts)
        if len(parts) == 3 and dice.random() < 0.7:
            bypass = Link(parts[0], parts[2], phi=0.5)
            options[label] = replace(option, links=(*option.links, bypass))
        if len(parts) == 1 and len(target) == 2 and dice.random() < 0.4:
            _decompose(dice, parts[0], vnfs, decompositions, 2)
    vnfs[target] = Vnf(target)
    decompositions[target] = Decomposition(f"{target}_options", target, options)


def _graph(dice, top, ends):
    """A chain, perhaps with a branch that merges again, ends blind or flows back."""
    trunk = [*ends[:1], *top, *ends[1:]]
    paths, extra = [tuple(trunk)], []
    if len(top) > 1 and dice.uses("branches", 0.8):
        shape = dice.choice(("merge", "merge", "blind", "back"))
        if shape == "back":
            extra = [Link(top[-1], top[0], bandwidth_mbps=50)]
        elif shape == "blind":
            paths = [tuple(name for name in trunk if name != top[-1])]
            extra = [Link(top[0], top[-1], phi=0.25)]
        else:
            paths += [tuple(name for name in trunk if name != skip) for skip in dice.sample(top, 1)]
    pairs = dict.fromkeys(pair for path in paths for pair in pairwise(path))
    links = [
        Link(
            a,
            b,
            phi=dice.maybe("branches", 0.3, (0.25, 0.5)),
            bandwidth_mbps=100 if dice.random() < (0.1 if ends else 0.7) else None,
            max_latency_ms=dice.maybe("latency", 0.15, (0, 2, 5)),
            max_jitter_ms=dice.maybe("jitter", 0.1, (0.5, 2)),
        )
        for a, b in pairs
    ]
    return paths, (*links, *extra)


def _location(dice, name, vnfs, endpoints, infrastructure, providers):
    sites = list(infrastructure.sites)
    targets = () if dice.random() < 0.2 else (dice.choice(list(vnfs)),)
    conditions = [
        {"sites": tuple(dice.sample(sites, dice.randint(1, 2)))},
        {"exclude": (dice.choice(sites),)},
        {"tags": (dice.choice(("eu", "edge")),)},
        {"near": dice.choice([*endpoints, *sites]), "within_km": dice.choice((150, 350))},
        *({"providers": (provider,)} for provider in providers[:1]),
    ]
    if dice.uses("hosts", 0.5):
        conditions += [{"hosts": ("h0",)}, {"zones": ("z1",)}]
    return Location(name, targets, **dice.choice(conditions))


def _affinity(dice, name, top, vnfs):
    replicated = [each for each in top if any(vdu.count > 1 for vdu in vnfs[each].vdus)]
    if replicated and dice.random() < 0.5:
        return Affinity(name, (Target(replicated[0], replicated[0]),), "host", apart=True)
    if len(top) < 2:
        return None
    targets = tuple(map(Target, dice.sample(top, dice.choice((2, 2, len(top))))))
    scope = dice.choice(("provider", "site", "site", "zone", "rack", "host", "host"))
    return Affinity(name, targets, scope, apart=dice.random() < 0.6)


def _usage(dice, infrastructure):
    sites, hosts, instances = {}, {}, {}
    for name, site in infrastructure.sites.items():
        host = next(iter(site.datacentre.hosts.values())) if site.datacentre else None
        size = Resources(dice.choice((1, 2)))
        if not dice.uses("usage", 0.6) or size.cpu > site.usable.cpu:
            continue
        sites[name] = size
        if host:
            hosts[name] = {host.name: size}
        function = dice.choice(FUNCTIONS)
        if dice.uses("sharing", 0.7) and f"{function}-1" not in instances:
            running = Instance(
                function, name, size.cpu, size, host=host and host.name, running=True
            )
            instances[f"{function}-1"] = RunningInstance(running, dice.choice((0.5, 1)))
    links = {
        link.pool(dice.choice((link.a, link.b))): dice.choice((50, 100))
        for link in infrastructure.links.values()
        if dice.uses("usage", 0.4)
    }
    return Usage(sites, links, hosts, instances=instances)
