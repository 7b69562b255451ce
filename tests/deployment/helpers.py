"""A small infrastructure, services for it, and assertions that read the mock VIMs' own files."""

import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import replace

import pytest

from nfv_placer.ledger import read_usage
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import (
    Function,
    Infrastructure,
    PhysicalLink,
    Prices,
    Site,
    Vim,
)
from nfv_placer.model.policies import Chain, Location
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vnf
from nfv_placer.model.usage import IDLE

PRICES = {"cheap": 1, "middle": 2, "costly": 3}


def triangle(cpu=8, mbps=1000, licences=None, hosts=0, cards=0, **vims):
    """Three sites, priced as in `PRICES`.

    `cpu` is one number, or one for each site. `cards` is the count of the named resource `card` on
    each host or, with no hosts, at each site. Other keywords give a site's mock VIM its settings.
    """
    sites = {}
    for name, price in PRICES.items():
        capacity = cpu[name] if isinstance(cpu, dict) else cpu
        per_host = Resources(
            capacity / (hosts or 1), 1e6, 1e6, named={"card": cards} if cards else {}
        )
        machines = {f"h{n}": Host(f"h{n}", per_host, "r") for n in range(hosts)}
        sites[name] = Site(
            name,
            capacity=Resources(capacity, 1e6, 1e6, named={} if hosts else per_host.named),
            price=Prices(cpu=price),
            datacentre=Datacentre(machines, {"r": Rack("r")}) if hosts else None,
            vim=Vim("mock", vims.get(name, {})),
        )
    pairs = ("cheap", "middle"), ("middle", "costly"), ("cheap", "costly")
    links = {f"{a}-{b}": PhysicalLink(f"{a}-{b}", a, b, mbps, 1, price=1e-4) for a, b in pairs}
    functions = {"nat": Function("nat", (Resources(4, 1024),), licences)}
    return Infrastructure(sites, links=links, functions=functions)


def chain(name="web", rate=10, pins=None, start="cheap", **cpus):
    """A chain of VNFs with these vCPUs, fed from the site `start`. A VNF called `nat` is shared."""
    vnfs = {
        vnf: Vnf.sized(vnf, cpu, 256, function=vnf, shared=vnf == "nat")
        for vnf, cpu in cpus.items()
    }
    path = ("users", *vnfs)
    return Service(
        name,
        vnfs,
        {"users": Endpoint("users", start, rate_mbps=rate)},
        tuple(map(Link, path, path[1:])),
        (Chain("uplink", path),),
        tuple(Location(f"pin_{vnf}", (vnf,), (site,)) for vnf, site in (pins or {}).items()),
    )


def with_infrastructure(context, infrastructure, **changes):
    return replace(context, infrastructure=infrastructure, **changes)


def record(ledger, name="web", tenant=""):
    with ledger.reading() as view:
        return view.record(tenant, name)


def sites_of(ledger, name="web"):
    return {vnf: placed.site for vnf, placed in record(ledger, name).placement.vnfs.items()}


def query_vim(ledger, site, query, *parameters):
    file = ledger.location.workspace / "mock" / f"{site}.db"
    if not file.exists():
        return []
    with closing(sqlite3.connect(file)) as database, database:
        return database.execute(query, parameters).fetchall()


def servers(ledger):
    """The site, VNF and id of each server at the mock VIMs."""
    query = "SELECT member, id FROM resources WHERE kind = 'server'"
    return sorted((site, *row) for site in PRICES for row in query_vim(ledger, site, query))


def assert_totals_match(ledger, infrastructure):
    """Assert that the running totals, through both readers, equal the sum of the stored plans."""
    with ledger.reading() as view:
        records = view.records()
        assert not view.recount()
    expected = IDLE
    for each in records:
        expected = expected.plus(each.plan, infrastructure)
    location = ledger.location
    for usage in ledger.usage(), read_usage(location.file or location.url):
        assert flat(usage) == pytest.approx(flat(expected))
    for name, used in expected.sites.items():
        site = infrastructure.sites[name]
        assert used.fits_in(site.capacity.plus(Resources(storage_mib=site.volume_only_mib)))


def flat(usage):
    """Every amount of a usage in one mapping, for `pytest.approx`."""
    hosts = {(site, host): n for site, each in usage.hosts.items() for host, n in each.items()}
    sizes = {**usage.sites, **hosts}
    return {
        **{(at, key): n for at, size in sizes.items() for key, n in size.amounts.items()},
        **{(name, "load"): each.load for name, each in usage.instances.items()},
        **{(name, "tenants"): each.tenants for name, each in usage.instances.items()},
        **usage.links,
        **{(site, arc): mbps for site, arcs in usage.cables.items() for arc, mbps in arcs.items()},
    }


def assert_clean(ledger, infrastructure):
    """Assert that no operation is in progress, and the VIMs hold exactly what the plans need."""
    assert_totals_match(ledger, infrastructure)
    with ledger.reading() as view:
        assert not view.in_progress()
        assert not view.leftovers()
        active = [each for each in view.records() if each.state == "active"]
        shared = [each for each in view.shared().values() if each.group]
    groups = [
        *(group for each in active for group in each.groups),
        *(each.group for each in shared),
    ]
    recorded = {
        (group.site, group.label, int(each.id)) for group in groups for each in group.resources
    }
    query = "SELECT label, id FROM resources"
    assert {(site, *row) for site in PRICES for row in query_vim(ledger, site, query)} == recorded
    planned = Counter(
        (vnf.site, name)
        for each in active
        for name, vnf in each.placement.vnfs.items()
        for _ in vnf.servers
    )
    planned.update((each.instance.site, each.name) for each in shared)
    assert Counter(server[:2] for server in servers(ledger)) == planned
    used = {vnf.instance for each in active for vnf in each.placement.vnfs.values()}
    assert used - {None} <= {each.name for each in shared}
