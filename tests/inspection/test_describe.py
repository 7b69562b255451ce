"""The content of `inspect --json`."""

from dataclasses import replace

import pytest

from nfv_placer import load_infrastructure
from nfv_placer.inspection import describe
from nfv_placer.model.policies import Affinity, Location, Subscriber, Target
from nfv_placer.model.service import (
    Decomposition,
    Endpoint,
    Link,
    Option,
    PacketProfile,
    Service,
    SharedNetwork,
    Vdu,
    Vnf,
)
from tests.descriptors.dialects.samples import save
from tests.verify.worked import INFRASTRUCTURE, LAB, SHOP, by_name


def service(*vnfs, links=(), **more):
    source = Endpoint("in", "mesh", rate_mbps=1000)
    return Service("s", by_name(*vnfs), by_name(source), tuple(links), **more)


def derived(entry, figure):
    return entry[figure], entry["derivation"]


def test_traffic_over_a_split_and_a_merge():
    squeeze = Vnf.sized("a", 1, phi=0.7, phi_range=(0.4, 0.7))
    merge = Vnf.sized("c", 1, packets=PacketProfile(4000, 500))
    links = Link("in", "a"), Link("a", "c"), Link("a", "b", 0.1), Link("b", "c", bandwidth_mbps=300)
    found = describe(service(squeeze, Vnf.sized("b", 1), merge, links=links))
    assert [derived(link, "mbps") for link in found["links"]] == [
        (1000, "the rate of in"),
        (700, "ϕ 0.7 (top of 0.4–0.7) × 1000 into a"),
        (100, "the link's ϕ 0.1 × 1000 into a"),
        (300, "its fixed bandwidth"),
    ]
    assert derived(found["vnfs"]["c"], "cpu") == (
        1.5,
        "1 fixed + 0.5 per Gbps (4000 cycles per 500-byte packet at 2 GHz) × 1 Gbps",
    )


def test_vdus_are_summed_over_their_initial_instances():
    vdus = Vdu("web", 2, 1024, count=3), Vdu("db", 4, 512), Vdu("spare", None, None, count=0)
    found = describe(service(Vnf("v", vdus)))["vnfs"]["v"]
    assert (*derived(found, "cpu"), found["memory_mib"]) == (10, "3 × 2 (web) + 4 (db)", 3584)


@pytest.mark.parametrize("vdus", [(), (Vdu("a", 2), Vdu("b", None, None))])
def test_an_unknown_size_is_never_guessed(vdus):
    found = describe(service(Vnf("v", vdus)), INFRASTRUCTURE)
    assert (found["vnfs"]["v"]["cpu"], found["vnfs"]["v"]["memory_mib"]) == (None, None)
    assert found["warnings"] == ["the sites cannot be listed while a size is unknown"]


def test_a_flavour_name_is_a_size_where_a_site_lists_it():
    named = Vnf("v", (Vdu("v", None, None, flavour="small"),))
    found = describe(service(named), INFRASTRUCTURE)["vnfs"]["v"]
    assert found["cpu"] is None
    assert {site: booked["cpu"] for site, booked in found["sites"].items()} == {"mesh": 2}


def test_a_figure_that_depends_on_an_option_is_null_and_lists_its_values():
    parts = Vnf.sized("plain", 1), Vnf.sized("zip", 1, phi=0.5)
    options = by_name(*(Option.chain(part.name, (part.name,)) for part in parts))
    found = describe(
        service(
            Vnf("box"),
            Vnf.sized("last", 0, cpu_per_gbps=2),
            *parts,
            links=(Link("in", "box"), Link("box", "last")),
            decompositions={"box": Decomposition("ways", "box", options)},
        )
    )
    assert [link["mbps"] for link in found["links"]] == [1000, None]
    cpu, derivation = derived(found["vnfs"]["last"], "cpu")
    assert cpu is None and derivation.endswith("= 2; 1 with box as zip")
    assert found["decompositions"]["box"]["zip"] == {"parts": ["zip"], "onward": {"last": 500}}


def test_the_parts_of_every_option_get_their_sites_and_flavours():
    vnfs = describe(LAB, INFRASTRUCTURE)["vnfs"]
    booked = {name: vnfs[name]["sites"]["mesh"]["flavours"] for name in ("big", "a", "b")}
    assert booked == {"big": ["large"], "a": ["small"], "b": ["small"]}


def test_each_rule_is_a_sentence():
    ruled = replace(
        SHOP,
        locations=(
            Location("home", ("fw",), providers=("nord",), tags=("eu", "de")),
            Location("pop", ("fw",), sites=("lab",), if_known=True),
        ),
        affinities=(Affinity("spread", (Target("cache", "web"),), "rack", apart=True),),
    )
    assert {rule["name"]: rule["text"] for rule in describe(ruled)["rules"]} == {
        "uplink": "office → fw → cache → nat → cloud, latency at most 10 ms, jitter at most 2 ms",
        "home": "fw: with nord; at a site tagged eu and de",
        "pop": "fw: at lab; only if the infrastructure has such a site",
        "spread": "cache/web: never the same rack",
        "fw": "1 ms to process",
        "cache": "the container runtime",
        "nat": "a shared instance of nat",
        "subscriber": "the premium tier; a cost of at most 30; prefers price 1",
    }


def test_link_limits_networks_exclusions_and_bans_are_sentences():
    ruled = service(
        Vnf.sized("a", 1, vim_drivers=frozenset({"mock"})),
        links=[Link("in", "a", max_jitter_ms=2)],
        networks=(SharedNetwork("lan", ("a", "b")),),
        locations=(Location("close", exclude=("lab",), near="in", within_km=50),),
        subscriber=Subscriber(fast_setup=True, ban=("nord",)),
    )
    assert [rule["text"] for rule in describe(ruled)["rules"]] == [
        "in → a, jitter at most 2 ms",
        "joins a, b, with no stated traffic",
        "every VNF: not at lab; within 50 km of in",
        "a VIM of type mock",
        "the best_effort tier; fast setup; never nord; prefers price 1",
    ]


def test_only_sites_with_enough_of_a_named_resource_are_listed(tmp_path):
    sites = {f"has{n}": {"capacity": {"resources": {"widget": n}}} for n in (0, 3, 4)}
    infrastructure = load_infrastructure(save(tmp_path, {"sites.yaml": {"sites": sites}}))
    vnfs = Vnf("v", (Vdu("web", 1, count=2, resources={"widget": 2}),)), Vnf.sized("plain", 1)
    found = describe(Service("s", by_name(*vnfs)), infrastructure)["vnfs"]
    assert {site: each["resources"] for site, each in found["v"]["sites"].items()} == {
        "has4": {"widget": 4}
    }
    assert (found["plain"]["resources"], list(found["plain"]["sites"])) == ({}, list(sites))
