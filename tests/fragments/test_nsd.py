import itertools
from dataclasses import replace

import pytest
import yaml
from toscaparser.common.exception import ValidationError

from nfv_placer.fragments import write_plan
from nfv_placer.fragments.writers import nsd
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.model.service import Link, Service, Vnf
from tests.fragments.handmade import (
    APART,
    BRANCH,
    CORE,
    INFRASTRUCTURE,
    PLAN,
    SPLIT,
    fragments_of,
    placed,
    plan_of,
    sharing,
)
from tests.fragments.stock_parser import parse

# YAML's other types, TOSCA's keywords, and names that the writer uses for its own nodes.
ODD_NAMES = (
    "NO",
    "007",
    "1e3",
    "null",
    "SELF",
    "service",
    "a_to_b",
    "a",
    "b",
    "Büro: #1",
    "防火墙",
)


def topology(fragment):
    return yaml.safe_load(nsd.render(fragment))["topology_template"]


def policies(fragment):
    return {name: each[name] for each in topology(fragment)["policies"] for name in each}


def alone(service, sites):
    return plan_of({service.name: placed(service, sites)}), [service]


def odd():
    links = tuple(Link(a, b, bandwidth_mbps=1) for a, b in itertools.pairwise(ODD_NAMES))
    service = Service("odd", {name: Vnf.sized(name, 1e-5) for name in ODD_NAMES}, links=links)
    return alone(service, dict.fromkeys(ODD_NAMES, "hamburg"))


def ruled():
    pair = (Target("firewall"), Target("ids"))
    scopes = ("provider", "site", "zone", "rack", "host")
    rules = tuple(Affinity(scope, pair, scope, apart=scope == "host") for scope in scopes)
    return alone(replace(BRANCH, affinities=rules), SPLIT)


@pytest.mark.parametrize(
    ("plan", "services"),
    [ruled(), alone(CORE, APART), sharing("gold", "silver"), odd()],
    ids=["chain", "vendor", "shared", "odd names"],
)
def test_stock_tosca_parser_accepts_it_and_finds_the_vnfs_by_name(plan, services, tmp_path):
    _, *paths = write_plan(plan, services, INFRASTRUCTURE, tmp_path)
    for path in paths:
        found = {
            node.name
            for node in parse(path).nodetemplates
            if "descriptor_version" in node.get_properties()
        }
        vnfs = plan.admitted[path.stem].vnfs
        wanted = {name for name, vnf in vnfs.items() if vnf.site == path.parent.name}
        assert found - set(plan.instances) == wanted


def test_the_parser_does_refuse_a_broken_fragment(tmp_path):
    path = write_plan(PLAN, [BRANCH], INFRASTRUCTURE, tmp_path)[1]
    path.write_text(path.read_text().replace("layer_protocols", "layers"))
    with pytest.raises(ValidationError, match="layer_protocols"):
        parse(path)


def test_it_states_booked_size_host_bitrate_and_gateways():
    nodes = topology(fragments_of(BRANCH, SPLIT)["frankfurt"])["node_templates"]
    vnf = nodes["optimiser"]["properties"]
    assert (vnf["cpu"], vnf["memory_mib"], vnf["host"]) == (4, 8192, "h1")
    assert vnf["servers"][0]["demand"]["cpu"] == 2
    profile = nodes["optimiser_to_cloud"]["properties"]["vl_profile"]
    assert profile["min_bitrate_requirements"] == {"root": 252_000_000}
    saps = {name for name, node in nodes.items() if node["type"] == "tosca.nodes.nfv.Sap"}
    assert saps == {"firewall_optimiser_in", "optimiser_cloud_out"}


def test_the_forwarding_path_leads_through_the_vnfs_in_order():
    sites = dict.fromkeys(BRANCH.vnfs, "frankfurt")
    nodes = topology(fragments_of(BRANCH, sites)["frankfurt"])["node_templates"]

    def needs(name):
        return [target for each in nodes[name].get("requirements", ()) for target in each.values()]

    def owner(position):
        [element] = needs(position)
        [name] = [name for name in nodes if name != element and needs(element)[0] in needs(name)]
        return name

    order = ["office_firewall_in", "firewall", "optimiser", "optimiser_cloud_out"]
    assert list(map(owner, needs("uplink"))) == order


@pytest.mark.parametrize(
    ("scope", "written"),
    [("host", "nfvi_node"), ("zone", "zone"), ("site", "nfvi_pop"), ("rack", "rack")],
)
def test_an_affinity_rule_keeps_its_scope(scope, written):
    rule = Affinity("near", (Target("firewall"), Target("ids")), scope)
    fragment = fragments_of(replace(BRANCH, affinities=(rule,)), SPLIT)["hamburg"]
    assert policies(fragment)["near"]["properties"]["scope"] == written


def test_what_the_vendor_wrote_survives():
    db = topology(fragments_of(CORE, APART)["hamburg"])["node_templates"]["db"]
    assert db["requirements"] == [{"service": "data"}, {"oam": "mgmt"}]
    assert db["properties"]["provider"] == "Acme"
    assert [server["image"] for server in db["properties"]["servers"]] == ["db-7", "db-7", "lb"]
    written = CORE.vnfs["db"].vendor
    for key in ("scripts", "configuration", "vdus"):
        assert db["properties"]["vendor"][key] == written[key]


def test_a_dependency_and_an_address_range_survive_the_cut():
    fragment = fragments_of(CORE, APART)["frankfurt"]
    needs = policies(fragment)["web_needs_db"]
    assert needs["properties"] == {"source": "db", "parameters": ["hostname"]}
    assert topology(fragment)["node_templates"]["data"]["metadata"] == {"cidr": "10.128.0.0/23"}


def test_services_with_one_descriptor_id_get_different_ones():
    def identifier(name):
        service = replace(CORE, name=name, vendor={"descriptor_id": "the-same"})
        nodes = topology(fragments_of(service, APART)["hamburg"])["node_templates"]
        return nodes["service"]["properties"]["descriptor_id"]

    assert identifier("for-alice") != identifier("for-bob")
