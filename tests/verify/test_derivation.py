"""The checker's own traffic, sizes and variants, against figures calculated on paper."""

from dataclasses import replace

import pytest

from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Flavour, Prices, Site
from nfv_placer.model.plan import Cost, Placement
from nfv_placer.model.policies import Affinity, Chain, Location, Target
from nfv_placer.model.resources import Resources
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
from nfv_placer.model.usage import IDLE
from nfv_placer.verify.cables import min_cost_flow
from nfv_placer.verify.demands import booked_servers, derive_traffic, endpoint_place
from nfv_placer.verify.state import MAX_CACHE_ENTRIES, CheckState
from nfv_placer.verify.variants import chosen_variant
from tests.verify.worked import INFRASTRUCTURE, by_name

USER = by_name(Endpoint("user", "west", rate_mbps=100))


def test_traffic_follows_phi_whatever_the_order_of_the_links():
    vnfs = by_name(Vnf("a", phi=0.5), Vnf("b", phi=2), Vnf("c"))
    expected = {
        Link("c", "user"): 72,
        Link("b", "c"): 60,
        Link("a", "b"): 30,
        Link("c", "a", bandwidth_mbps=10): 10,
        Link("a", "c", phi=0.2): 12,
        Link("user", "a", phi=0.5): 50,
    }
    traffic, inbound = derive_traffic(Service("s", vnfs, USER, tuple(expected)))
    assert traffic == {(link.source, link.target): mbps for link, mbps in expected.items()}
    assert [inbound[name] for name in "abc"] == [60, 30, 72]


def test_a_cycle_needs_a_fixed_bandwidth():
    service = Service("s", by_name(Vnf("a"), Vnf("b")), links=(Link("a", "b"), Link("b", "a")))
    with pytest.raises(InputError, match="cycle"):
        derive_traffic(service)


FLAVOURED = Site(
    "site",
    price=Prices(1, 1, resources={"card": 10}),
    flavours=(
        Flavour("accelerated", Resources(2, 1024, named={"card": 1})),
        Flavour("small", Resources(2, 2048)),
        Flavour("large", Resources(4)),
    ),
)


@pytest.mark.parametrize(
    ("vdu", "mbps", "flavour", "size"),
    [
        (Vdu("v", 1, 1024, 5), 0, "small", Resources(2, 2048, 5)),
        (Vdu("v", 1, 1024), 1500, "large", Resources(4, 1024)),
        (Vdu("v", 1, 1024, count=2), 1500, "small", Resources(2, 2048)),
        (Vdu("v", 1, resources={"card": 1}), 0, "accelerated", FLAVOURED.flavours[0].size),
        (Vdu("v", 1, resources={"key": 1}), 0, "small", Resources(2, 2048, named={"key": 1})),
        (Vdu("v", 1, 512, flavour="large"), 0, "large", Resources(4, 512)),
        (Vdu("v", None, None, flavour="small"), 500, "large", Resources(4, 2048)),
        (Vdu("v", 1, flavour="unlisted"), 0, "small", Resources(2, 2048)),
    ],
)
def test_a_server_gets_its_named_flavour_or_the_cheapest_that_fits(vdu, mbps, flavour, size):
    servers = booked_servers(Vnf("v", (vdu,), cpu_per_gbps=1), mbps, FLAVOURED)
    assert [(each.flavour, each.size) for each in servers] == [(flavour, size)] * vdu.count


def test_cpu_may_be_given_per_packet():
    # 250,000 packets a second, at 4,000 cycles each, take half of a 2 GHz vCPU.
    vnf = Vnf.sized("v", 1, packets=PacketProfile(4000, 500))
    [server] = booked_servers(vnf, 1000, Site("site"))
    assert server.size == Resources(1.5)


def test_an_endpoint_without_a_location_attaches_to_the_nearest_place():
    near_east = Endpoint("e", coordinates=Coordinates(50, 9))
    assert endpoint_place(INFRASTRUCTURE, near_east) == "east"
    with pytest.raises(InputError, match="e attaches to no site"):
        endpoint_place(INFRASTRUCTURE, Endpoint("e"))


def test_a_variant_replaces_abstract_vnfs_in_links_and_policies():
    inner = (
        Link("a", "inner"),
        Link("inner", "c"),
        Link("a", "c", max_latency_ms=9),
        Link("c", "a"),
    )
    options = by_name(
        Option("fork", ("a", "inner", "c"), inner, "a", "c"), Option.chain("one", ("x",))
    )
    service = Service(
        "s",
        by_name(*map(Vnf, ["box", "a", "inner", "c", "x", "b1", "b2"])),
        USER,
        (Link("user", "box"), Link("user", "a", phi=0.5, max_jitter_ms=2), Link("x", "user")),
        (Chain("main", ("user", "box")), Chain("unused", ("x", "user"))),
        (Location("all"), Location("some", ("inner", "x")), Location("unused", ("x",))),
        (Affinity("apart", (Target("inner"), Target("a", "v"), Target("x")), "host", True),),
        (SharedNetwork("lan", ("box", "x")),),
        {
            "box": Decomposition("outer", "box", options),
            "inner": Decomposition("inner", "inner", by_name(Option.chain("two", ("b1", "b2")))),
        },
    )
    placement = Placement({}, (), (), Cost(), {"box": "fork", "inner": "two"})
    variant, shares = chosen_variant(CheckState(None, INFRASTRUCTURE, IDLE), service, placement)
    assert {name: shares[name] * 6 for name in variant.vnfs} == {"a": 2, "c": 2, "b1": 1, "b2": 1}
    assert {replace(link, name=None) for link in variant.links} == {
        Link("user", "a", phi=0.5, max_jitter_ms=2),
        Link("a", "c", max_latency_ms=9),
        *(Link(*pair.split()) for pair in ("a b1", "b1 b2", "b2 c", "c a")),
    }
    assert {(chain.path, chain.share) for chain in variant.chains} == {
        (("user", "a", "c"), 0.5),
        (("user", "a", "b1", "b2", "c"), 0.5),
    }
    assert variant.locations == (Location("all"), Location("some", ("b1", "b2")))
    parts = Target("b1", None, "inner"), Target("b2", None, "inner")
    assert variant.affinities[0].targets == (*parts, Target("a", "v"))
    assert variant.networks[0].members == ("a", "b1", "b2", "c")


def test_hosts_without_cables_carry_no_traffic():
    assert min_cost_flow({}, [("h1", "h2", 1)], {"h1", "h2"}) is None


def test_the_cache_is_bounded():
    state, calls = CheckState(None, replace(INFRASTRUCTURE), IDLE), []

    def derive(_, key):
        calls.append(key)
        return key

    for key in (0, 0, *range(1, MAX_CACHE_ENTRIES + 1), 0):
        assert state.cached(derive, key) == key
    assert calls.count(0) == 2
