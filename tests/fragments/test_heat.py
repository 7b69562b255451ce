"""The content of Heat templates. tests/openstack_lab loads such templates into a real Heat."""

from dataclasses import replace

import pytest

from nfv_placer.fragments import cut
from nfv_placer.fragments.writers import heat
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.service import Service, Vnf
from tests.fragments.handmade import (
    APART,
    BRANCH,
    CORE,
    INFRASTRUCTURE,
    SPLIT,
    TOGETHER,
    fragments_of,
    managed_by,
    sharing,
)

NAMED = heat.HeatOptions(transit_network="wan", image="base")
FRANKFURT = dict.fromkeys(BRANCH.vnfs, "frankfurt")


def built(service, sites, site, **options):
    return heat.build_template(fragments_of(service, sites)[site], NAMED._replace(**options))


def of_kind(stack, kind):
    resources = stack.document["resources"].items()
    return {name: each["properties"] for name, each in resources if each["type"].endswith(kind)}


def behind(stack, reference):
    return stack.document["resources"][reference["get_resource"]]["properties"]


def networks_of(stack, server):
    ports = [behind(stack, each["port"]) for each in of_kind(stack, "Server")[server]["networks"]]
    return [
        port["network"]
        if isinstance(port["network"], str)
        else behind(stack, port["network"])["name"]
        for port in ports
    ]


def references(value):
    if isinstance(value, dict) and "get_resource" in value:
        return [value["get_resource"]]
    inside = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [name for each in inside for name in references(each)]


def grouped(stack):
    """The servers of each group, with its policy."""
    members = {}
    for name, server in of_kind(stack, "Server").items():
        if hints := server.get("scheduler_hints"):
            group = behind(stack, hints["group"])
            members.setdefault((group["name"], *group["policies"]), set()).add(name)
    return members


def test_a_server_is_pinned_and_has_its_flavour_and_image():
    [server] = of_kind(built(BRANCH, SPLIT, "frankfurt"), "Server").values()
    assert server["availability_zone"] == "az1:h1"
    assert (server["flavor"], server["image"]) == ("medium", "wanopt-3")


def test_only_links_that_leave_the_site_are_on_the_transit_network():
    stack = built(BRANCH, SPLIT, "hamburg")
    assert networks_of(stack, "firewall") == [
        "branch-office_to_firewall",
        "wan",
        "branch-firewall_to_ids",
    ]
    assert networks_of(stack, "ids") == ["branch-firewall_to_ids"]
    [port] = stack.document["outputs"]["firewall_optimiser_out"]["value"]
    assert behind(stack, port)["network"] == "wan"
    assert len({subnet["cidr"] for subnet in of_kind(stack, "Subnet").values()}) == 2
    assert not stack.missing
    assert "parameters" not in stack.document


def test_missing_names_are_reported_and_become_parameters():
    stack = heat.build_template(fragments_of(BRANCH, SPLIT)["hamburg"])
    assert set(stack.document["parameters"]) == {"transit_network", "firewall_image", "ids_image"}
    network, image = stack.missing
    assert "frankfurt; set vim.transit_network at hamburg" in network
    assert "firewall and ids" in image


def test_the_sites_settings_are_the_default_options():
    infrastructure = managed_by("openstack", transit_network=7, pin_hosts="no")
    stack = heat.build_template(fragments_of(BRANCH, SPLIT, infrastructure)["frankfurt"])
    assert networks_of(stack, "optimiser") == ["7", "7"]
    assert of_kind(stack, "Server")["optimiser"]["availability_zone"] == "az1"


@pytest.mark.parametrize(
    "setting", [{"port_chains": "maybe"}, {"transit_network": ["a"]}, {"networks": "mgmt"}]
)
def test_a_setting_of_the_wrong_kind_is_refused(setting):
    with pytest.raises(InputError, match=f"site hamburg: vim.{next(iter(setting))} must be"):
        heat.HeatOptions.of(managed_by("openstack", **setting).sites["hamburg"])


def test_a_site_with_no_flavours_gets_them_made_in_whole_units():
    stack = built(BRANCH, SPLIT, "hamburg", flavours={("firewall", "firewall"): "chosen"})
    servers = of_kind(stack, "Server")
    assert servers["firewall"]["flavor"] == "chosen"
    made = behind(stack, servers["ids"]["flavor"])
    assert (made["vcpus"], made["ram"]) == (1, 512)


def test_the_vendors_ports_keep_their_order_and_cloud_init_survives():
    stack = built(CORE, APART, "hamburg", networks={"mgmt": "provider-oam"})
    assert networks_of(stack, "db_proxy") == ["provider-oam", "wan", "core-db_backplane"]
    assert networks_of(stack, "db_store-1") == ["core-db_backplane"]
    assert of_kind(stack, "Server")["db_store-1"]["user_data"] == "#cloud-config\nhostname: store\n"


def test_the_vendors_address_range_is_kept_and_generated_ranges_avoid_it():
    subnets = of_kind(built(CORE, TOGETHER, "hamburg"), "Subnet")
    assert {name: each["cidr"] for name, each in subnets.items()} == {
        "data_subnet": "10.128.0.0/23",
        "db_backplane_subnet": "fd00::/64",
        "mgmt_subnet": "10.128.2.0/24",
    }


def test_a_port_on_no_network_can_be_given_one():
    vendor = {"vdus": {"a": {"ports": [{"name": "CP1"}, {"name": "CP2"}]}}}
    service = Service("lone", {"a": Vnf.sized("a", 1, 512, vendor=vendor)})
    stack = built(service, {"a": "hamburg"}, "hamburg", networks={"CP2": "public"})
    assert networks_of(stack, "a") == ["lone-unconnected", "public"]


def test_a_floating_ip_needs_an_external_network_and_gets_a_router():
    assert any("no floating IP" in each for each in built(CORE, TOGETHER, "hamburg").caveats)
    stack = built(CORE, TOGETHER, "hamburg", external_network="public")
    [address] = of_kind(stack, "FloatingIP").values()
    [interface] = of_kind(stack, "RouterInterface").values()
    assert behind(stack, address["port_id"])["fixed_ips"] == [{"subnet": interface["subnet"]}]
    assert "gateway_ip" not in behind(stack, interface["subnet"])


def test_a_server_with_no_links_asks_for_no_network():
    stack = built(Service("idle", {"a/b": Vnf.sized("a/b", 1, 512)}), {"a/b": "hamburg"}, "hamburg")
    assert of_kind(stack, "Server")["a_b"]["networks"] == [{"allocate_network": "none"}]


def test_a_server_group_enforces_a_rule_if_hosts_are_not_pinned():
    spread = {("core-spread", "anti-affinity"): {"db_store-0", "db_store-1"}}
    sites = dict.fromkeys(CORE.vnfs, "frankfurt")
    assert grouped(built(CORE, TOGETHER, "hamburg")) == spread
    assert grouped(built(CORE, sites, "frankfurt", pin_hosts=False)) == spread
    assert grouped(built(CORE, sites, "frankfurt")) == {}


def test_overlapping_rules_share_a_group_or_are_reported():
    def ruled(second_apart):
        first = Affinity("one", (Target("firewall"), Target("ids")), "host", apart=True)
        second = Affinity("two", (Target("ids"), Target("optimiser")), "host", second_apart)
        service = replace(BRANCH, affinities=(first, second))
        return built(service, FRANKFURT, "frankfurt", pin_hosts=False)

    assert grouped(ruled(True)) == {("branch-one", "anti-affinity"): set(BRANCH.vnfs)}
    assert grouped(ruled(False)) == {("branch-one", "anti-affinity"): {"firewall", "ids"}}
    assert any(each.startswith("two is not enforced") for each in ruled(False).caveats)


def test_a_scope_that_nova_lacks_is_reported():
    rule = Affinity("zoned", (Target("firewall"), Target("ids")), "zone", apart=True)
    stack = built(replace(BRANCH, affinities=(rule,)), SPLIT, "hamburg")
    assert any("zoned only keeps its servers on different hosts" in each for each in stack.caveats)


def hops(stack, chain):
    groups = [behind(stack, group) for group in chain["port_pair_groups"]]
    pairs = [behind(stack, pair) for group in groups for pair in group["port_pairs"]]
    return [
        tuple(behind(stack, pair[side])["name"] for side in ("ingress", "egress")) for pair in pairs
    ]


def test_a_port_chain_follows_the_chain_and_is_made_only_when_asked():
    assert not of_kind(built(BRANCH, FRANKFURT, "frankfurt"), "PortChain")
    stack = built(BRANCH, FRANKFURT, "frankfurt", port_chains=True)
    [chain] = of_kind(stack, "PortChain").values()
    assert hops(stack, chain) == [
        ("branch-firewall-office_to_firewall", "branch-firewall-firewall_to_optimiser"),
        ("branch-optimiser-firewall_to_optimiser", "branch-optimiser-optimiser_to_cloud"),
    ]
    assert stack.document["resources"]["firewall_pair"]["depends_on"] == ["firewall"]


def test_chains_share_port_pairs_and_equal_chains_share_a_port_chain():
    [uplink] = BRANCH.chains
    chains = (uplink, replace(uplink, name="twin"), Chain("tail", uplink.path[1:]))
    stack = built(replace(BRANCH, chains=chains), FRANKFURT, "frankfurt", port_chains=True)
    whole, tail = of_kind(stack, "PortChain").values()
    assert len(of_kind(stack, "PortPair")) == 2
    assert len(whole["flow_classifiers"]) == 2
    assert tail["port_pair_groups"] == whole["port_pair_groups"][1:]


def test_a_shared_vnfs_ports_are_on_its_instance_or_listed_as_attachments():
    gold, _, silver, _ = cut(*sharing("gold", "silver"), INFRASTRUCTURE)
    holder, other = (
        heat.build_template(each, NAMED._replace(port_chains=True)) for each in (gold, silver)
    )
    assert set(of_kind(holder, "Server")) == {"ids", "firewall-1"}
    assert len(networks_of(holder, "firewall-1")) == 3
    assert (holder.attachments, len(of_kind(holder, "PortChain"))) == ({}, 1)
    assert set(of_kind(other, "Server")) == {"ids"}
    assert list(other.attachments.values()) == ["firewall-1"] * 3
    assert any("uplink gets no port chain" in each for each in other.caveats)


@pytest.mark.parametrize(("service", "sites"), [(BRANCH, SPLIT), (CORE, TOGETHER)])
def test_each_resource_comes_after_those_that_it_needs(service, sites):
    stack = built(service, sites, "hamburg", port_chains=True, external_network="public")
    made = set()
    for name, resource in stack.document["resources"].items():
        assert made.issuperset([*references(resource), *resource.get("depends_on", ())]), name
        made.add(name)
