"""Each heuristic makes the choice that its paper prescribes, even where a better one exists."""

from itertools import pairwise
from math import inf

import pytest

from nfv_placer import place
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Function, Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Affinity, Subscriber, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Decomposition, Option, Service, Vnf
from nfv_placer.simulation.generators import chain_service


def line(*prices, cpu=2):
    """Sites a, b, c... in a row, 1 ms apart."""
    names = "abcde"[: len(prices)]
    return Infrastructure(
        {
            name: Site(name, capacity=Resources(cpu, inf, inf), price=Prices(cpu=price))
            for name, price in zip(names, prices, strict=True)
        },
        links={a + b: PhysicalLink(a + b, a, b, latency_ms=1) for a, b in pairwise(names)},
        functions={"nat": Function("nat", (Resources(2),))},
    )


def chain(name, cpus, ends="aa", **more):
    vnfs = [Vnf.sized(f"v{number}", cpu) for number, cpu in enumerate(cpus)]
    return chain_service(name, vnfs, ends, 10, **more)


def sites(plan, name):
    return "".join(vnf.site for _, vnf in sorted(plan.services[name].vnfs.items()))


def decomposed(name="s"):
    """One VNF of 2 vCPUs, or two of half a vCPU."""
    vnfs = [Vnf("f"), Vnf.sized("whole", 2), Vnf.sized("x", 0.5), Vnf.sized("y", 0.5)]
    options = {"one": Option.chain("one", ("whole",)), "two": Option.chain("two", ("x", "y"))}
    rule = Decomposition("ways", "f", options)
    return Service(name, {vnf.name: vnf for vnf in vnfs}, decompositions={"f": rule})


def test_nestors_greedy_fills_the_sites_nearest_to_each_end_whatever_they_cost():
    plan = place([chain("s", [2, 2, 2, 2], "ae")], line(9, 9, 1, 9, 9), strategy="nestor-greedy")
    assert sites(plan, "s") == "abed"


def test_the_admission_greedy_serves_premium_first_from_the_cheapest_site():
    gold = chain("gold", [2, 1], subscriber=Subscriber(tier="premium"))
    plan = place([chain("plain", [2]), gold], line(2, 1), strategy="admission-greedy")
    assert sites(plan, "gold") == "ba"
    assert list(plan.refused) == ["plain"]


def test_dsbm_prefers_fewer_parts_where_the_ilp_finds_the_cheaper_option():
    chosen = {
        strategy: place([decomposed()], line(1, 1), strategy=strategy).services["s"].options["f"]
        for strategy in ("dsbm", "decomposition-ilp")
    }
    assert chosen == {"dsbm": "one", "decomposition-ilp": "two"}


def test_a_greedy_keeps_an_affinity_whose_middle_vnf_is_placed_last():
    rule = Affinity("together", tuple(map(Target, ("v0", "v3", "v2"))), "site", apart=False)
    service = chain("s", [1, 1, 1, 1], "ab", affinities=(rule,))
    assert sites(place([service], line(1, 1, cpu=9), strategy="nestor-greedy"), "s") == "aaaa"


def test_dsbm_backtracks():
    # The two 3s first share a site, and then the four 2s no longer fit.
    infrastructure = line(1, 1, cpu=7)
    plan = place([chain("s", [3, 3, 2, 2, 2, 2])], infrastructure, strategy="dsbm")
    assert sorted(sites(plan, "s")[:2]) == ["a", "b"]


def test_random_selection_uses_every_option_and_is_repeatable():
    services = [decomposed(f"s{number}") for number in range(12)]
    plan = place(services, line(1, 1, cpu=100), strategy="random")
    assert {each.options["f"] for each in plan.admitted.values()} == {"one", "two"}
    assert plan == place(services, line(1, 1, cpu=100), strategy="random")


@pytest.mark.parametrize(
    ("strategy", "service", "cause"),
    [
        ("nestor-ilp", decomposed(), "cannot enforce the Decomposition ways"),
        ("sharing-search", chain("s", [1]), "--objective instances"),
    ],
)
def test_a_method_refuses_what_its_paper_does_not_model(strategy, service, cause):
    with pytest.raises(InputError, match=cause):
        place([service], line(1, 1), strategy=strategy)
