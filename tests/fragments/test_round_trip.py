"""Reading the fragments back gives the service that was placed, for the whole public corpus."""

import csv
import json
from collections import Counter
from itertools import cycle

import pytest

from nfv_placer.descriptors import load_service, parse_service
from nfv_placer.fragments import cut
from nfv_placer.fragments.writers import find_writer, nsd, openbaton
from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.infrastructure import Infrastructure, Site
from tests.fragments.handmade import BRANCH, CORE, managed_by, placed, plan_of, sharing
from tests.fragments.onboarding import check_onboardable
from tests.fragments.stock_parser import parse
from tests.support import REPOSITORY, SHARED, run_cli, shared

SITES = managed_by("mock", transit_network="wan", image="base")
# Every size fits here: no flavours and no hosts.
PLAIN = Infrastructure({name: Site(name, vim=site.vim) for name, site in SITES.sites.items()})


def corpus():
    for index in sorted(SHARED.glob("corpus/*/INDEX.tsv")):
        with index.open(newline="", encoding="utf-8") as stream:
            for entry, kind, *_ in csv.reader(stream, delimiter="\t"):
                if any(word in kind for word in ("nsd", "vnfd", "vnffgd")):
                    yield f"corpus/{index.parent.name}/{entry}"


def sized(path, folder):
    """The service, with an overlay for the sizes that its files leave out."""
    service = load_service(path)
    unsized = [name for name, vnf in service.vnfs.items() if not vnf.has_size]
    if not unsized:
        return service
    profile = {
        "type": "nfv_placer.policies.Profile",
        "targets": unsized,
        "properties": {"cpu": 6, "memory": "6 GiB"},
    }
    (folder / "sizes.json").write_text(json.dumps({"policies": [{"sizes": profile}]}))
    return load_service(path, overlays=[folder / "sizes.json"])


def spread(service):
    """The service's VNFs alternate between two sites, so that many links cross sites."""
    sites = dict(zip(service.vnfs, cycle(PLAIN.sites)))
    return plan_of({service.name: placed(service, sites, PLAIN)})


def summary(*services):
    """What a round trip must preserve. A link between sites is in both of its fragments."""
    servers, links, written = Counter(), set(), {}
    for service in services:
        traffic = traffic_of(service)
        for name, vnf in service.vnfs.items():
            images = {vdu.name: vdu.image for vdu in vnf.vdus}
            for server in servers_of(vnf, traffic.inbound[name]):
                size = tuple(round(amount, 6) for amount in server.size)
                servers[name, vnf.function, server.vdu, size, images[server.vdu]] += 1
            for key in ("scripts", "configuration", "vdus"):
                written[name, key] = vnf.vendor.get(key) or None
        for link, mbps in zip(service.links, traffic.links, strict=True):
            links.add((link.source, link.target, round(mbps, 6), link.max_latency_ms))
    return servers, links, written


def check_round_trip(service):
    fragments = cut(spread(service), [service], PLAIN)
    read = [parse_service(nsd.render(fragment)) for fragment in fragments]
    assert sorted(name for each in read for name in each.vnfs) == sorted(service.vnfs)
    assert summary(*read) == summary(service)
    return fragments


@pytest.mark.parametrize("service", [BRANCH, CORE], ids=lambda service: service.name)
def test_a_handmade_service(service):
    check_round_trip(service)


def test_shared_vnfs_read_back_as_shared_without_their_instance():
    plan, services = sharing("gold", "silver")
    for service in services:
        fragments = [each for each in cut(plan, services, SITES) if each.service == service.name]
        read = [parse_service(nsd.render(fragment)) for fragment in fragments]
        assert summary(*read) == summary(service)
        assert read[0].vnfs["firewall"].shared


@pytest.mark.parametrize("entry", list(corpus()) or ["corpus"])
def test_a_public_descriptor(entry, tmp_path):
    service = sized(shared(entry), tmp_path)
    for fragment in check_round_trip(service):
        (tmp_path / "nsd.yaml").write_bytes(nsd.render(fragment))
        assert {node.name for node in parse(tmp_path / "nsd.yaml").nodetemplates} > {*fragment.vnfs}
        built = openbaton.OnboardingRequest(fragment)
        check_onboardable(built.nsd)
        counts = {name: len(vnf.servers) for name, vnf in fragment.vnfs.items()}
        for format in ("openbaton", "openbaton-tosca"):
            again = parse_service(find_writer(format).render(fragment, []))
            assert {name: len(servers_of(vnf, 0)) for name, vnf in again.vnfs.items()} == counts
        for format in ("heat", "tacker"):
            assert find_writer(format).render(fragment, [])


@pytest.mark.parametrize(
    "example", sorted((REPOSITORY / "examples").glob("*.yaml")), ids=lambda path: path.stem
)
def test_an_example_as_the_command_places_it(example, tmp_path):
    assert run_cli(example, "--out", tmp_path).exit_code == 0
    [placement] = json.loads((tmp_path / "plan.json").read_bytes())["services"].values()
    read = {path.parent.name: load_service(path) for path in tmp_path.glob("sites/*/*.yaml")}
    for name, vnf in placement["vnfs"].items():
        assert [site for site in read if name in read[site].vnfs] == [vnf["site"]]
    planned = {(link["from"], link["to"]): link["mbps"] for link in placement["links"]}
    _, links, _ = summary(*read.values())
    assert {link[:2]: link[2] for link in links} == pytest.approx(planned)
