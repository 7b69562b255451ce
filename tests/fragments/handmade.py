"""A small plan, written out so that these tests do not depend on what the engine chooses."""

from dataclasses import replace

from nfv_placer.fragments import cut
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Flavour, Infrastructure, Node, Site, Vim
from nfv_placer.model.plan import (
    Cost,
    Gateway,
    Instance,
    PlacedServer,
    PlacedVnf,
    Placement,
    Plan,
    RoutedLink,
    Score,
)
from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, SharedNetwork, Vdu, Vnf
from nfv_placer.model.sizing import book_vnf, total_size
from nfv_placer.model.variants import resolve

HOST = Host("h1", Resources(64, 262144, 1e6), "r1", zone="az1")
INFRASTRUCTURE = Infrastructure(
    sites={
        "hamburg": Site("hamburg"),
        "frankfurt": Site(
            "frankfurt",
            flavours=(Flavour("medium", Resources(4, 8192)),),
            datacentre=Datacentre({"h1": HOST}, {"r1": Rack("r1")}),
        ),
    },
    nodes={"exchange": Node("exchange")},
)
BRANCH = Service(
    "branch",
    vnfs={
        "firewall": Vnf.sized("firewall", 1, 4096, cpu_per_gbps=5, phi=0.9, function="firewall"),
        "ids": Vnf.sized("ids", 0.5, 512),
        "optimiser": Vnf("optimiser", (Vdu("optimiser", 2, 8192, image="wanopt-3"),), phi=0.7),
    },
    endpoints={
        "office": Endpoint("office", "hamburg", rate_mbps=400),
        "cloud": Endpoint("cloud", "exchange"),
    },
    links=(
        Link("office", "firewall"),
        Link("firewall", "optimiser", max_latency_ms=8),
        Link("optimiser", "cloud"),
        Link("firewall", "ids", phi=0.1),
    ),
    chains=(Chain("uplink", ("office", "firewall", "optimiser", "cloud"), max_latency_ms=20),),
)
SPLIT = {"firewall": "hamburg", "ids": "hamburg", "optimiser": "frankfurt"}


def managed_by(driver, **settings):
    sites = INFRASTRUCTURE.sites
    vim = Vim(driver, settings)
    return replace(INFRASTRUCTURE, sites={name: replace(sites[name], vim=vim) for name in sites})


def placed(service, sites, infrastructure=INFRASTRUCTURE, *, instances=None, options=None):
    """The service with each VNF at the site given, and each link on a direct route."""
    service = resolve(service, options or {})
    traffic = traffic_of(service)
    vnfs = {}
    for name, vnf in service.vnfs.items():
        site = infrastructure.sites[sites[name]]
        host = "h1" if site.datacentre else None
        booked = book_vnf(vnf, traffic.inbound[name], site)
        instance = (instances or {}).get(name)
        servers = (
            ()
            if instance
            else tuple(PlacedServer(*each[:4], host, each.volume_mib) for each in booked)
        )
        vnfs[name] = PlacedVnf(site.name, total_size(booked), servers, host, instance)
    places = {name: endpoint.location for name, endpoint in service.endpoints.items()} | sites
    links = []
    for link, mbps in zip(service.links, traffic.links, strict=True):
        source, target = link.source, link.target
        route = tuple(dict.fromkeys([places[source], places[target]]))
        gateways = tuple(
            Gateway(places[end], f"{source}_{target}_{side}")
            for end, side in ((source, "out"), (target, "in"))
            if end in vnfs and len(route) > 1
        )
        links.append(RoutedLink(source, target, mbps, route, gateways=gateways))
    return Placement(vnfs, tuple(links), (), Cost(), options or {})


def plan_of(placements, instances=None):
    return Plan("feasible", Goal(), Score(0, 0), Score(1, 1), placements, instances or {})


PLAN = plan_of({"branch": placed(BRANCH, SPLIT)})


def fragments_of(service, sites, infrastructure=INFRASTRUCTURE):
    """A service's fragments, by site."""
    plan = plan_of({service.name: placed(service, sites, infrastructure)})
    return {each.site.name: each for each in cut(plan, [service], infrastructure)}


def sharing(*names, running=False):
    """A plan in which one shared instance serves each service's firewall, and the services."""
    services = [replace(BRANCH, name=name) for name in names]
    placements = {
        each.name: placed(each, SPLIT, instances={"firewall": "firewall-1"}) for each in services
    }
    instance = Instance("firewall", "hamburg", 8, Resources(8, 16384), running=running)
    return plan_of(placements, {"firewall-1": instance}), services


# A vendor's service: replicas, a network of the VNF's own, and two that it shares with no traffic.
CORE = Service(
    "core",
    vnfs={
        "db": Vnf(
            "db",
            (Vdu("store", 2, 4096, 10240, count=2, image="db-7"), Vdu("proxy", 1, 512, image="lb")),
            vendor={
                "dialect": "osm-sol006",
                "provider": "Acme",
                "member_index": "1",
                "connections": {"service": "data", "oam": "mgmt"},
                "scripts": {"instantiate_end": ["seed.sh"], "modify_information": ["edit.sh"]},
                "configuration": {"port": 5432},
                "vnfd": {
                    "topology_template": {"node_templates": {"backplane": {"cidr": "fd00::/64"}}}
                },
                "files": {"cloud_init/store.cfg": b"#cloud-config\nhostname: store\n"},
                "vdus": {
                    "store": {
                        "ports": [{"name": "store-eth0", "network": "backplane"}],
                        "user_data_file": "cloud_init/store.cfg",
                        "max_count": 5,
                    },
                    "proxy": {
                        "ports": [
                            {"name": "oam", "network": "mgmt", "floating_ip": "random"},
                            {"name": "front", "network": "data"},
                            {"name": "back", "network": "backplane"},
                        ]
                    },
                },
            },
        ),
        "web": Vnf(
            "web",
            (Vdu("proxy", 1, 2048, image="web-2", flavour="m1.small"),),
            vendor={
                "member_index": "2",
                "connections": {"in": "data"},
                "vdus": {"proxy": {"ports": [{"name": "eth0", "network": "data"}]}},
            },
        ),
    },
    networks=(SharedNetwork("data", ("db", "web")),),
    affinities=(Affinity("spread", (Target("db", "store"),), "host", apart=True),),
    vendor={
        "networks": {"data": {"properties": {"cidr": "10.128.0.1/23"}}, "mgmt": {}},
        "dependencies": [{"source": "db", "target": "web", "parameters": ["hostname"]}],
    },
)
TOGETHER = {"db": "hamburg", "web": "hamburg"}
APART = {"db": "hamburg", "web": "frankfurt"}
