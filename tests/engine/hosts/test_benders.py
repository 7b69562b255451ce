"""The host stage inside `place`: rules reach the hosts, and cuts move VNFs to other sites."""

from nfv_placer import place
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Function, Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Link, Service, Vnf
from nfv_placer.model.usage import IDLE
from tests.verify.worked import by_name

CARD = {"card": 1}


def two_sites(*capacities, link_mbps=1000):
    """A cheap site with these hosts, and an expensive one that lists no hosts."""
    hosts = by_name(*(Host(f"h{n}", each, "r", link_mbps) for n, each in enumerate(capacities)))
    return Infrastructure(
        by_name(
            Site("cheap", price=Prices(1), datacentre=Datacentre(hosts, by_name(Rack("r")))),
            Site("costly", capacity=Resources(999, named={"card": 9}), price=Prices(2)),
        ),
        links=by_name(PhysicalLink("wan", "cheap", "costly")),
        functions=by_name(Function("nat", (Resources(2, named=CARD),))),
    )


def locations(plan):
    vnfs = [vnf for placement in plan.admitted.values() for vnf in placement.vnfs.values()]
    return [vnf.host or vnf.site for vnf in vnfs]


def test_a_cut_moves_a_vnf_that_fits_the_site_but_not_its_hosts():
    # The site has two cards and 10 vCPUs, but the host with the cards has only 4 vCPUs.
    infrastructure = two_sites(Resources(6), Resources(4, named={"card": 2}))
    vnfs = by_name(Vnf.sized("a", 3, resources=CARD), Vnf.sized("b", 2, resources=CARD))
    plan = place([Service("s", vnfs)], infrastructure)
    assert (plan.status, locations(plan)) == ("optimal", ["h1", "costly"])


def test_traffic_that_overloads_a_host_link_keeps_vnfs_on_one_host():
    infrastructure = two_sites(Resources(4), Resources(4), link_mbps=10)
    vnfs, link = by_name(Vnf.sized("a", 3), Vnf.sized("b", 3)), Link("a", "b", bandwidth_mbps=20)
    assert locations(place([Service("s", vnfs, links=(link,))], infrastructure)) == ["costly"] * 2


def test_pins_and_anti_affinity_reach_the_hosts():
    service = Service(
        "s",
        by_name(Vnf.sized("a", 1), Vnf.sized("b", 1)),
        locations=(Location("pin", ("a",), hosts=("h1",)),),
        affinities=(Affinity("apart", (Target("a"), Target("b")), "host", True),),
    )
    assert locations(place([service], two_sites(Resources(4), Resources(4)))) == ["h1", "h0"]


def test_a_shared_instance_gets_a_host_with_its_resources_and_stays_there():
    infrastructure = two_sites(Resources(2), Resources(8, named=CARD))
    vnfs = by_name(Vnf.sized("nat", 1, function="nat", shared=True))
    first = place([Service("first", vnfs)], infrastructure)
    usage = IDLE.plus(first, infrastructure)
    second = place([Service("second", vnfs)], infrastructure, usage=usage)
    assert locations(first) == locations(second) == ["h1"]
    assert second.objective.value == 0
    assert second.footprints["cheap"].value == 1


def test_a_service_is_refused_when_no_hosts_fit_and_no_other_site_is_allowed():
    vnfs = by_name(*(Vnf.sized(name, 2) for name in "abc"))
    service = Service("s", vnfs, locations=(Location("here", sites=("cheap",)),))
    plan = place([service], two_sites(Resources(3), Resources(3)))
    assert (plan.status, list(plan.refused)) == ("infeasible", ["s"])


def test_a_service_is_placed_when_the_cuts_would_be_too_many():
    # The site's total holds all twelve VNFs, but only one host is large enough for one. Cuts
    # alone would have to forbid each of the 66 pairs.
    infrastructure = two_sites(Resources(3), *[Resources(2)] * 18)
    service = Service("s", by_name(*(Vnf.sized(f"v{n}", 3) for n in range(12))))
    plan = place([service], infrastructure, strategy="fast")
    assert locations(plan).count("costly") in (11, 12)
