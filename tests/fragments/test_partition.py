from dataclasses import replace

from nfv_placer.fragments import cut
from nfv_placer.fragments.fragment import GatewayPeer, InstanceRef
from nfv_placer.model.plan import Refusal
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.model.service import Decomposition, Link, Option, Vnf
from tests.fragments.handmade import (
    APART,
    BRANCH,
    CORE,
    INFRASTRUCTURE,
    PLAN,
    SPLIT,
    TOGETHER,
    fragments_of,
    placed,
    plan_of,
    sharing,
)


def test_gateways_name_each_other_and_a_local_endpoint_has_none():
    hamburg, frankfurt = cut(PLAN, [BRANCH], INFRASTRUCTURE)
    assert hamburg.endpoints == ("office",)
    assert {each.name: each.peers for each in hamburg.gateways} == {
        "firewall_optimiser_out": (GatewayPeer("frankfurt", "firewall_optimiser_in"),)
    }
    assert {each.name: each.peers for each in frankfurt.gateways} == {
        "firewall_optimiser_in": (GatewayPeer("hamburg", "firewall_optimiser_out"),),
        "optimiser_cloud_out": (GatewayPeer("exchange"),),
    }


def test_a_chain_that_returns_to_a_site_has_two_segments_there():
    path = ("office", "firewall", "optimiser", "ids", "cloud")
    service = replace(
        BRANCH,
        links=tuple(map(Link, path, path[1:])),
        chains=(replace(BRANCH.chains[0], path=path),),
    )
    segments = fragments_of(service, SPLIT)["hamburg"].chains
    assert [each.path for each in segments] == [path[:3], path[2:]]


def test_a_refused_service_has_no_fragment():
    assert cut(plan_of({"branch": Refusal("too large")}), [BRANCH], INFRASTRUCTURE) == []


def test_only_the_chosen_option_is_in_a_fragment():
    parts = {name: Vnf.sized(name, 1) for name in ("box", "filter", "nat")}
    options = {"one": Option.chain("one", ("box",)), "two": Option.chain("two", ("filter", "nat"))}
    service = replace(
        BRANCH,
        vnfs={**BRANCH.vnfs, **parts},
        decompositions={"firewall": Decomposition("ways", "firewall", options)},
    )
    sites = SPLIT | dict.fromkeys(parts, "hamburg")
    plan = plan_of({"branch": placed(service, sites, options={"firewall": "two"})})
    hamburg = cut(plan, [service], INFRASTRUCTURE)[0]
    assert set(hamburg.vnfs) == {"filter", "nat", "ids"}
    assert hamburg.chains[0].path == ("office", "filter", "nat", "optimiser")


def test_a_shared_instance_is_in_one_fragment_and_the_others_refer_to_it():
    fragments = cut(*sharing("gold", "silver"), INFRASTRUCTURE)
    assert [(each.name, *each.instances) for each in fragments if each.instances] == [
        ("gold@hamburg", "firewall-1")
    ]
    shared = [each.vnfs["firewall"] for each in fragments if "firewall" in each.vnfs]
    assert [(each.uses, each.servers) for each in shared] == [
        (InstanceRef("firewall-1", "gold"), ())
    ] * 2


def test_an_instance_that_already_runs_is_in_no_fragment():
    fragments = cut(*sharing("gold", running=True), INFRASTRUCTURE)
    assert not any(each.instances for each in fragments)
    assert fragments[0].vnfs["firewall"].uses == InstanceRef("firewall-1", None)


def test_a_vnf_may_have_the_name_of_an_instance():
    plan, [service] = sharing("gold")
    service = replace(service, vnfs={**service.vnfs, "firewall-1": Vnf.sized("firewall-1", 1)})
    sites = SPLIT | {"firewall-1": "hamburg"}
    placement = placed(service, sites, instances={"firewall": "firewall-1"})
    hamburg = cut(replace(plan, services={"gold": placement}), [service], INFRASTRUCTURE)[0]
    assert len(hamburg.members) == 4
    assert hamburg.tenants_of(hamburg.instances["firewall-1"]) == [hamburg.vnfs["firewall"]]
    assert hamburg.tenants_of(hamburg.vnfs["firewall-1"]) == []


def test_a_network_with_members_at_two_sites_gets_a_gateway_at_each():
    assert fragments_of(CORE, TOGETHER)["hamburg"].gateways == ()
    [here], [there] = (each.gateways for each in fragments_of(CORE, APART).values())
    assert (here.network, here.peers) == ("data", (GatewayPeer("frankfurt", there.name),))
    assert (there.network, there.peers) == ("data", (GatewayPeer("hamburg", here.name),))


def test_a_link_uses_the_network_that_the_vendor_gave_both_ends():
    service = replace(CORE, links=(Link("web", "db", bandwidth_mbps=50),))
    fragment = fragments_of(service, TOGETHER)["hamburg"]
    [link] = fragment.links
    assert (link.network, link.source.port, link.target.port) == ("data", "eth0", "front")
    assert fragment.networks["data"].mbps == 50


def test_the_vendors_flavour_is_kept_unless_traffic_adds_cpu():
    def flavour(cpu_per_gbps):
        web = replace(CORE.vnfs["web"], cpu_per_gbps=cpu_per_gbps)
        links = (Link("db", "web", bandwidth_mbps=1000),)
        service = replace(CORE, vnfs={**CORE.vnfs, "web": web}, links=links)
        return fragments_of(service, TOGETHER)["hamburg"].vnfs["web"].servers[0].flavour

    assert (flavour(0), flavour(3)) == ("m1.small", None)


def test_a_rule_is_only_in_fragments_with_two_of_its_servers():
    rule = Affinity("apart", tuple(map(Target, BRANCH.vnfs)), "zone", apart=True)
    hamburg, frankfurt = fragments_of(replace(BRANCH, affinities=(rule,)), SPLIT).values()
    [kept] = hamburg.rules
    assert kept.affinity.targets == (Target("firewall"), Target("ids"))
    assert kept.left_to_vim
    assert frankfurt.rules == ()
