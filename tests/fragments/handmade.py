"""A small plan, written out so that these tests do not depend on what the engine chooses."""

from dataclasses import replace

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Flavour, Infrastructure, Node, Site, Vim
from nfv_placer.model.plan import (
    Cost,
    Gateway,
    PlacedServer,
    PlacedVnf,
    Placement,
    Plan,
    RoutedLink,
    Score,
)
from nfv_placer.model.policies import Chain
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vdu, Vnf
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
        servers = () if instance else tuple(PlacedServer(*server, host) for server in booked)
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
