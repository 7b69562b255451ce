from dataclasses import replace

import yaml

from nfv_placer.descriptors import parse_service
from nfv_placer.fragments import cut
from nfv_placer.fragments.carried import not_carried
from nfv_placer.fragments.writers import openbaton, openbaton_tosca
from nfv_placer.model.service import Service, Vdu, Vnf
from tests.fragments.handmade import (
    APART,
    BRANCH,
    CORE,
    SPLIT,
    TOGETHER,
    fragments_of,
    managed_by,
    sharing,
)
from tests.fragments.onboarding import check_onboardable

SITES = managed_by("openbaton", pop="pop-1", transit_network="wan", image="base")


def onboarding(service, sites, site="hamburg"):
    built = openbaton.OnboardingRequest(fragments_of(service, sites, SITES)[site])
    check_onboardable(built.nsd)
    return built


def vnfd(built, name):
    return next(each for each in built.nsd["vnfd"] if each["name"] == name)


def test_every_vdu_has_its_own_name_and_one_pop():
    built = onboarding(CORE, TOGETHER)
    vdus = [vdu for each in built.nsd["vnfd"] for vdu in each["vdu"]]
    assert built.pops == {vdu["name"]: ["pop-1"] for vdu in vdus}
    assert len(built.pops) == 3


def test_a_zone_goes_in_the_launch_and_the_files_and_a_host_is_reported():
    built = onboarding(BRANCH, SPLIT, "frankfurt")
    assert built.pops == {"optimiser": ["pop-1:az1"]}
    for writer in openbaton.WRITER, openbaton_tosca.WRITER:
        assert b"pop-1:az1" in writer.render(built.fragment, ())
    assert vnfd(built, "optimiser")["deployment_flavour"] == [{"flavour_key": "medium"}]
    assert built.caveats == ["Open Baton takes no hosts, so the VIM chooses them"]


def test_replicas_are_components_and_each_vdu_has_the_smallest_flavour_that_fits():
    store, proxy = vnfd(onboarding(CORE, TOGETHER), "db")["vdu"]
    assert (len(store["vnfc"]), store["scale_in_out"]) == (2, 5)
    assert (store["computation_requirement"], store["vm_image"]) == ("m1.medium", ["db-7"])
    assert proxy["computation_requirement"] == "m1.tiny"


def test_generated_network_names_differ_between_services():
    def networks(name):
        return {each["name"] for each in onboarding(replace(BRANCH, name=name), SPLIT).nsd["vld"]}

    assert networks("alice") & networks("bob") == {"wan"}


def test_scripts_and_configuration_of_another_dialect_survive_or_are_reported():
    built = onboarding(CORE, TOGETHER)
    db = vnfd(built, "db")
    assert db["lifecycle_event"] == [{"event": "INSTANTIATE", "lifecycle_events": ["seed.sh"]}]
    assert db["configurations"]["configurationParameters"] == [{"confKey": "port", "value": "5432"}]
    assert any("modify_information" in each for each in built.caveats)
    lost = not_carried(built.fragment, openbaton.WRITER.carries, "it")
    assert any("cannot carry the user_data of db" in each for each in lost)
    assert any("db runs seed.sh" in each for each in built.as_file()[1])


def test_a_dependency_across_sites_is_dropped_with_a_warning():
    assert onboarding(CORE, TOGETHER).nsd["vnf_dependency"] == CORE.vendor["dependencies"]
    built = onboarding(CORE, APART, "frankfurt")
    assert built.nsd["vnf_dependency"] == []
    assert any(each.startswith("web is configured from db") for each in built.caveats)


def test_an_exported_vnfd_keeps_all_but_its_database_ids():
    written = {
        "id": "7f1c",
        "type": "server",
        "endpoint": "docker",
        "auto_scale_policy": [{"id": "91aa", "name": "grow"}],
        "vdu": [{"id": "03be", "monitoring_parameter": ["load"]}],
    }
    vendor = {"dialect": "openbaton-json", "vnfd": written, "vdus": {"app-1": {}}}
    service = Service("s", {"app": Vnf("app", (Vdu("app-1", 1, 512),), vendor=vendor)})
    app = vnfd(onboarding(service, {"app": "hamburg"}), "app")
    assert (app["type"], app["endpoint"]) == ("server", "docker")
    assert app["auto_scale_policy"] == [{"name": "grow"}]
    assert app["vdu"][0]["monitoring_parameter"] == ["load"]
    assert "id" not in {*app, *app["vdu"][0]}


def test_each_component_keeps_its_own_addresses_and_ports():
    components = [
        {"connection_point": [{"virtual_link_reference": "lan", "fixedIp": "10.0.0.5"}]},
        {
            "connection_point": [
                {"virtual_link_reference": "lan", "floatingIp": "192.0.2.7"},
                {"virtual_link_reference": "oam", "interfaceId": 3},
            ]
        },
    ]
    links = [{"name": "lan", "cidr": "10.0.0.0/24"}, {"name": "oam"}]
    vdu = {"vm_image": ["new", "old"], "vnfc": components}
    written = {"name": "app", "endpoint": "generic", "virtual_link": links, "vdu": [vdu]}
    written["deployment_flavour"] = [{"flavour_key": "m1.small"}]
    service = parse_service({"name": "s", "vld": links, "vnfd": [written]})
    built = onboarding(service, {"app": "hamburg"})
    [kept] = vnfd(built, "app")["vdu"]
    assert (kept["vnfc"], kept["vm_image"], built.nsd["vld"]) == (
        components,
        vdu["vm_image"],
        links,
    )


def test_a_shared_instance_is_onboarded_once():
    fragments = cut(*sharing("gold", "silver"), SITES)
    names = [
        each["name"] for one in fragments for each in openbaton.OnboardingRequest(one).nsd["vnfd"]
    ]
    assert sorted(names) == ["firewall-1", "ids", "ids", "optimiser", "optimiser"]


def test_tosca_has_only_what_open_batons_parser_binds(caplog):
    fragment = fragments_of(CORE, TOGETHER, SITES)["hamburg"]
    document = yaml.safe_load(openbaton_tosca.WRITER.render(fragment, []))
    assert set(document["metadata"]) == {"ID", "vendor", "version"}
    assert "imports" not in document
    assert list(document["topology_template"]) == ["node_templates"]
    nodes = document["topology_template"]["node_templates"]
    vdus = [nodes[each["vdu"]] for each in nodes["db"]["requirements"] if "vdu" in each]
    assert [each["file"] for vdu in vdus for each in vdu["artifacts"].values()] == [
        "db-7",
        "db-7",
        "lb",
    ]
    assert [vdu["properties"]["scale_in_out"] for vdu in vdus] == [4, 1, 1]
    assert all(vdu["properties"]["vim_instance_name"] == ["pop-1"] for vdu in vdus)
    assert nodes["db"]["interfaces"] == {"lifecycle": {"instantiate": ["seed.sh"]}}
    assert nodes["db"]["properties"]["deploymentFlavour"] == [{"flavour_key": "m1.medium"}]
    assert "all VDUs of db get m1.medium" in caplog.text
    [dependency] = document["relationships_template"].values()
    assert (dependency["source"], dependency["parameters"]) == ("db", ["hostname"])
