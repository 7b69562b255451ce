"""A batch that uses every feature, and a valid plan for it that no solver made."""

from dataclasses import replace
from itertools import pairwise

from nfv_placer.model.datacentre import Cable, Datacentre, Fabric, Host, Rack
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import (
    Flavour,
    Function,
    Infrastructure,
    Node,
    PhysicalLink,
    Prices,
    Site,
)
from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.policies import Chain, Subscriber
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Decomposition, Endpoint, Link, Option, Service, Vdu, Vnf
from nfv_placer.model.usage import IDLE
from nfv_placer.verify import find_violations

ABSENT = object()


def by_name(*things):
    return {thing.name: thing for thing in things}


def _hosts(**racks):
    capacity = Resources(8, 16384, 102400)
    return by_name(*(Host(name, capacity, rack, 1000, "z1") for name, rack in racks.items()))


TREE = Datacentre(_hosts(h1="r1", h2="r1", h3="r2"), by_name(Rack("r1", 1000), Rack("r2", 1000)))
# Each host reaches both spines, and neither spine alone carries 100 Mbps.
SPINES = Fabric("gw", tuple(Cable(a, b, 60) for a in ("m1", "m2", "gw") for b in ("s1", "s2")))
INFRASTRUCTURE = Infrastructure(
    by_name(
        Site(
            "west",
            "nord",
            Coordinates(53.55, 9.99),
            Resources(16, 32768, 102400),
            price=Prices(1, 0.5, 0.1, {"firewall": 2}),
            carbon=4,
        ),
        Site("east", "sud", Coordinates(50.11, 8.68), price=Prices(2), carbon=1, datacentre=TREE),
        Site(
            "mesh",
            "sud",
            price=Prices(4),
            carbon=2,
            flavours=(Flavour("small", Resources(2, 2048)), Flavour("large", Resources(8, 8192))),
            datacentre=Datacentre(_hosts(m1="r", m2="r"), by_name(Rack("r")), SPINES),
        ),
    ),
    by_name(Node("hub")),
    by_name(
        PhysicalLink("spare", "west", "hub", latency_ms=9),
        PhysicalLink("access", "west", "hub", 1000, latency_ms=2, price=0.01),
        PhysicalLink("core", "hub", "east", 1000, latency_ms=3, jitter_ms=1, flat_price=5),
    ),
    by_name(Function("nat", (Resources(2), Resources(4)), licences=1, delay_ms=0.5)),
)

_PATH = ("office", "fw", "cache", "nat", "cloud")
SHOP = Service(
    "shop",
    by_name(
        Vnf.sized("fw", 1, 4096, 10240, function="firewall", cpu_per_gbps=5, phi=0.5, delay_ms=1),
        Vnf("cache", (Vdu("web", 2, 1024, count=2, image="squid"),), runtime="container"),
        Vnf.sized("nat", 1.5, function="nat", shared=True),
    ),
    by_name(Endpoint("office", "west", rate_mbps=400), Endpoint("cloud", "east")),
    tuple(Link(*ends) for ends in pairwise(_PATH)),
    (Chain("uplink", _PATH, 10, 2),),
    subscriber=Subscriber(tier="premium", budget=30),
)
_OPTIONS = by_name(Option.chain("whole", ("big",)), Option.chain("split", ("a", "b")))
LAB = Service(
    "lab",
    by_name(Vnf("box"), Vnf.sized("big", 8), Vnf.sized("a", 1), Vnf.sized("b", 1.5)),
    by_name(Endpoint("probe", "mesh", rate_mbps=100)),
    (Link("probe", "box"),),
    decompositions={"box": Decomposition("ways", "box", _OPTIONS)},
)
VIDEO = Service("video", by_name(Vnf.sized("huge", 500)))


def _vnf(site, host, cpu, memory=0, storage=0, servers=(), instance=None):
    size = {"cpu": cpu, "memory_mib": memory, "storage_mib": storage}
    return {"site": site, "host": host, **size, "instance": instance, "servers": list(servers)}


def _server(name, vdu, host, cpu, memory, storage=0, flavour=None):
    size = {"cpu": cpu, "memory_mib": memory, "storage_mib": storage}
    return {"name": name, "vdu": vdu, "host": host, "flavour": flavour, **size}


def _link(source, target, mbps, route, **more):
    usual = {"via": [], "latency_ms": 0, "jitter_ms": 0, "gateways": [], "flows": []}
    return {"from": source, "to": target, "mbps": mbps, "route": route, **usual, **more}


def flows(site, mbps, *paths):
    steps = (step for path in paths for step in pairwise(path.split()))
    return [{"site": site, "from": a, "to": b, "mbps": mbps} for a, b in steps]


def _cost(**items):
    breakdown = dict.fromkeys(("cpu", "memory", "storage", "functions", "network"), 0) | items
    return {"admitted": True, "cost": sum(items.values()), "cost_breakdown": breakdown}


def sound_plan():
    """The content of a plan.json, with every field that the format has."""
    web = [_server("web-0", "web", "h1", 2, 1024), _server("web-1", "web", "h2", 2, 1024)]
    wide = {
        "via": ["access", "core"],
        "latency_ms": 5,
        "jitter_ms": 1,
        "gateways": [{"site": "west", "name": "out"}, {"site": "east", "name": "in"}],
        "flows": flows("east", 200, "switch:gateway switch:core rack:r1 h1"),
    }
    times = {"latency_ms": 6.5, "max_latency_ms": 10, "jitter_ms": 1, "max_jitter_ms": 2}
    shop = {
        # 3 vCPUs at 1 and 4 at 2; 4 GiB at 0.5; 10 GiB at 0.1; 200 Mbps at 0.01 and a flat 5.
        **_cost(cpu=11, memory=2, storage=1, functions=2, network=7),
        "options": {},
        "vnfs": {
            "fw": _vnf("west", None, 3, 4096, 10240, [_server("fw", "fw", None, 3, 4096, 10240)]),
            "cache": _vnf("east", "h1", 4, 2048, servers=web),
            "nat": _vnf("east", "h3", 1.5, instance="nat-1"),
        },
        "links": [
            _link("office", "fw", 400, ["west"]),
            _link("fw", "cache", 200, ["west", "hub", "east"], **wide),
            _link("cache", "nat", 200, ["east"]),
            _link("nat", "cloud", 200, ["east"]),
        ],
        "chains": [{"name": "uplink", "path": list(_PATH), **times}],
    }
    lab = {
        **_cost(cpu=16),
        "options": {"box": "split"},
        "vnfs": {
            name: _vnf("mesh", host, 2, 2048, 0, [_server(name, name, host, 2, 2048, 0, "small")])
            for name, host in (("a", "m1"), ("b", "m2"))
        },
        "links": [
            _link("probe", "a", 100, ["mesh"], flows=flows("mesh", 50, "gw s1 m1", "gw s2 m1")),
            _link("a", "b", 100, ["mesh"], flows=flows("mesh", 50, "m1 s1 m2", "m1 s2 m2")),
        ],
        "chains": [],
    }
    suggestion = {"subject": "west", "setting": "cpu", "current": 16, "needed": 500}
    video = {
        "admitted": False,
        "reason": "no site has 500 vCPUs",
        "code": "cannot_fit",
        "conflict": ["huge"],
        "suggestions": [{**suggestion, "text": "west needs 484 more vCPUs"}],
        "lost_to": [],
    }
    nat = {"function": "nat", "site": "east", "host": "h3", "flavour": None}
    nat |= {"cpu": 2, "memory_mib": 0, "storage_mib": 0, "tenant_cpu": 2, "cost": 4}
    weights = {"premium_weight": 3, "best_effort_weight": 1}
    return {
        "format": "nfv-place/plan/1",
        "status": "feasible",
        "objective": {"name": "cost", "value": 43, "bound": 20},
        "admitted_weight": {"value": 4, "bound": 4},
        "settings": {"strategy": "exact", **weights, "preference_scale": "two_level"},
        "services": {"shop": shop, "lab": lab, "video": video},
        "instances": {"nat-1": {**nat, "running": False}},
        # Three hosts and links of 3, 4 and 3 hops; two hosts and links of 2 hops.
        "footprints": {
            "east": {"value": 6.333333333, "bound": 1},
            "mesh": {"value": 4, "bound": 1},
        },
        "satisfaction": {"vnfs": 5, "first_choice": 0, "second_choice": 3},
        "notes": [],
    }


def minimal_plan():
    """The same plan with only the fields that another program has to write."""

    def only(content, *keys):
        return {key: content[key] for key in keys if key in content}

    plan = only(sound_plan(), "format", "status", "objective", "services", "instances")
    plan["instances"]["nat-1"] = only(plan["instances"]["nat-1"], "function", "site", "cpu")
    for name, full in plan["services"].items():
        service = plan["services"][name] = only(full, "admitted", "cost", "reason")
        if full["admitted"]:
            service["vnfs"] = {
                vnf: only(each, "site", "host", "cpu", "memory_mib", "instance")
                for vnf, each in full["vnfs"].items()
            }
            keys = "from", "to", "mbps", "route", "latency_ms"
            service["links"] = [only(link, *keys) for link in full["links"]]
    return plan


def changed(value, path, new):
    """A copy of nested values, with the value at a dotted path replaced or, if ABSENT, removed."""
    if not path:
        return new
    key, _, rest = path.partition(".")
    if isinstance(value, dict):
        entries = {**value, key: changed(value.get(key), rest, new)}
        return {name: entry for name, entry in entries.items() if entry is not ABSENT}
    if key.isdigit():
        at = int(key)
        entries = [*value[:at], changed(value[at] if rest else None, rest, new), *value[at + 1 :]]
        return type(value)(entry for entry in entries if entry is not ABSENT)
    field = {key: changed(getattr(value, key), rest, new)}
    return value._replace(**field) if isinstance(value, tuple) else replace(value, **field)


def violations(changes, plan=None):
    """The violations after changes, by dotted path, to `plan`, `infra`, `usage` or a service."""
    inputs = {"plan": plan or sound_plan(), "infra": INFRASTRUCTURE, "usage": IDLE}
    inputs |= by_name(SHOP, LAB, VIDEO)
    for path, new in changes.items():
        inputs = changed(inputs, path, new)
    plan, infrastructure, usage, *services = inputs.values()
    return find_violations(plan_from_dict(plan), services, infrastructure, usage)
