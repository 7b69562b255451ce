import json

import pytest

from tests.descriptors.dialects.samples import save
from tests.support import REPOSITORY, run_cli, shared
from tests.vim.openbaton.nfvo import PASSWORD, URL

INFRASTRUCTURE = f"""
sites:
  hamburg:
    capacity: {{cpu: 8}}
    price: {{cpu: 2}}
    vim: {{driver: openbaton, url: "{URL}", pop: ham, image: vnf, transit_network: wan}}
  frankfurt:
    capacity: {{cpu: 3}}
    price: {{cpu: 1}}
    vim: {{driver: openbaton, url: "{URL}", pop: fra, image: vnf, transit_network: wan}}
  free_but_not_the_nfvos: {{capacity: {{cpu: 0.5}}}}
links:
  - {{between: [hamburg, frankfurt], latency: 5 ms}}
"""


def vnfd(name, flavour, /, **vdu):
    component = {"connection_point": [{"virtual_link_reference": "private"}]}
    return {
        "name": name,
        "type": name,
        "endpoint": "generic",
        "deployment_flavour": [{"flavour_key": flavour}],
        "virtual_link": [{"name": "private"}],
        "vdu": [{"vm_image": ["ubuntu"], "vnfc": [component], **vdu}],
    }


@pytest.fixture
def run(nfvo, tmp_path):
    infra, state = tmp_path / "infra.yaml", tmp_path / "ledger.db"
    infra.write_text(INFRASTRUCTURE)

    def run(*arguments, exit_code=0):
        result = run_cli(*arguments, "--state", state, env={"NFV_PLACE_INFRA": str(infra)})
        assert result.exit_code == exit_code, result.output
        assert PASSWORD not in result.output
        return result

    run.booked = lambda: json.loads(run("status", "--json").stdout)["services"]
    run.infra = infra
    return run


def onboard(nfvo, *vnfds):
    """By default one VNF of 2 vCPUs and one of 4, of which only the first fits in Frankfurt."""
    vnfds = vnfds or (vnfd("client", "m1.medium"), vnfd("server", "m1.large"))
    return nfvo.onboard({"name": "iperf", "vld": [{"name": "private"}], "vnfd": vnfds})[1]["id"]


def test_places_launches_and_terminates_an_onboarded_nsd(nfvo, run):
    nsd = onboard(nfvo)
    assert "dry run" in run("openbaton", "launch", nsd, "--dry-run").stdout
    assert (nfvo.launches, run.booked()) == ([], {})

    answer = json.loads(run("openbaton", "launch", nsd, "--json").stdout)["openbaton"]
    assert answer["vduVimInstances"] == {"client-1": ["fra"], "server-1": ["ham"]}
    assert list(nfvo.store["ns-records"]) == [answer["record"]]
    assert run.booked()["iperf"]["vnfs"]["client"]["site"] == "frankfurt"

    nfvo.store["ns-descriptors"][nsd]["vnfd"].reverse()
    assert f"runs as record {answer['record']}" in run("openbaton", "launch", nsd).stdout
    assert [each["vduVimInstances"] for each in nfvo.launches] == [answer["vduVimInstances"]]

    run("openbaton", "terminate", "iperf")
    assert (nfvo.contents, run.booked()) == ({"ns-descriptors": 1, "vnf-descriptors": 2}, {})
    assert "nothing called 'iperf'" in run("openbaton", "terminate", "iperf", exit_code=2).stderr


def test_a_second_launch_counts_the_first(nfvo, run):
    nsd = onboard(nfvo)
    run("openbaton", "launch", nsd)
    run("openbaton", "launch", nsd, "--name", "second", exit_code=1)
    assert len(nfvo.launches) == 1


def test_vdus_of_one_name_share_a_pop(nfvo, run):
    vnfds = vnfd("client", "m1.medium", name="vdu"), vnfd("server", "m1.large", name="vdu")
    run("openbaton", "launch", onboard(nfvo, *vnfds))
    assert nfvo.launches[0]["vduVimInstances"] == {"vdu": ["ham"]}
    assert {vnf["site"] for vnf in run.booked()["iperf"]["vnfs"].values()} == {"hamburg"}


def test_keeps_the_nsds_own_pops_and_an_overlay(nfvo, run, tmp_path):
    overlay = tmp_path / "overlay.yaml"
    rule = "{type: nfv_placer.policies.Location, targets: [b], properties: {sites: [hamburg]}}"
    overlay.write_text(f"policies:\n  - home: {rule}\n")
    vnfds = (
        vnfd("a", "m1.tiny", vimInstanceName=["ham"]),
        vnfd("b", "m1.tiny"),
        vnfd("c", "m1.tiny"),
    )
    run("openbaton", "launch", onboard(nfvo, *vnfds), "--with", overlay)
    assert nfvo.launches[0]["vduVimInstances"] == {"a-1": ["ham"], "b-1": ["ham"], "c-1": ["fra"]}


@pytest.mark.parametrize(
    ("kind", "properties", "text"),
    [
        ("Profile", "{resources: {fpga: 1}}", "the resource fpga of client"),
        ("AntiAffinity", "{scope: host}", "the AntiAffinity rule extra"),
        ("Location", "{hosts: [h1]}", "the Location rule extra"),
        ("Affinity", "{scope: zone}", "the Affinity rule extra"),
    ],
)
def test_what_a_launch_cannot_express_is_refused(nfvo, run, tmp_path, kind, properties, text):
    overlay = tmp_path / "overlay.yaml"
    policy = f"type: nfv_placer.policies.{kind}, targets: [client, server]"
    overlay.write_text(f"policies:\n  - extra: {{{policy}, properties: {properties}}}\n")
    result = run("openbaton", "launch", onboard(nfvo), "--with", overlay, exit_code=2)
    assert f"openbaton driver at hamburg and frankfurt cannot enforce {text}" in result.stderr
    assert (nfvo.launches, run.booked()) == ([], {})


@pytest.mark.parametrize("state", [{"statuses": ["ERROR"]}, {"forced_pop": "ham"}])
def test_a_failed_launch_leaves_nothing(nfvo, run, state):
    vars(nfvo).update(state)
    result = run("openbaton", "launch", onboard(nfvo), exit_code=3)
    assert "Nothing runs, and nothing is booked" in result.stderr
    assert (nfvo.store["ns-records"], run.booked()) == ({}, {})


def test_an_interrupted_launch_adopts_only_its_own_record(nfvo, run):
    nsd = onboard(nfvo)
    _, theirs = nfvo.launch(nfvo.store["ns-descriptors"][nsd], {"vduVimInstances": {}})

    def interrupt(method, path):
        if method == "POST" and "ns-records" in path:
            raise KeyboardInterrupt

    nfvo.after = interrupt
    run("openbaton", "launch", nsd, exit_code=130)
    run("openbaton", "launch", nsd)
    assert len(nfvo.store["ns-records"]) == 2
    run("openbaton", "terminate", "iperf")
    assert list(nfvo.store["ns-records"]) == [theirs["id"]]


@pytest.mark.parametrize("identity", ["nope", "../projects", ".."])
def test_an_unknown_id_is_bad_input(run, identity):
    assert f"has no NSD {identity}" in run("openbaton", "launch", identity, exit_code=2).stderr


def test_asks_which_of_several_nfvos(nfvo, run):
    run.infra.write_text(INFRASTRUCTURE.replace("pop: fra", "pop: fra, project: other"))
    nsd = onboard(nfvo)
    assert "--site hamburg or frankfurt" in run("openbaton", "launch", nsd, exit_code=2).stderr
    run("openbaton", "launch", nsd, "--site", "hamburg")
    assert nfvo.launches[0]["vduVimInstances"] == {"client-1": ["ham"], "server-1": ["ham"]}


def test_launches_open_batons_own_tutorial(nfvo, run):
    (file,) = shared("corpus/openbaton").rglob("tutorial-dummy-NSR.json")
    _, nsd = nfvo.onboard(json.loads(file.read_text()))
    run("openbaton", "launch", nsd["id"])
    assert len(nfvo.launches[0]["vduVimInstances"]) == len(nsd["vnfd"])


def test_deploys_a_native_descriptor_over_two_pops(nfvo, run):
    located = INFRASTRUCTURE.replace(
        "price: {cpu: 2}", "price: {cpu: 2}\n    coordinates: [53.6, 10]"
    )
    run.infra.write_text(located)
    run("deploy", REPOSITORY / "examples" / "descriptor.yaml")
    assert len(nfvo.store["ns-records"]) == 2
    run("status", "--check")
    run("remove", *run.booked())
    assert nfvo.contents == {}


@pytest.fixture
def package(tmp_path):
    events = [{"event": "INSTANTIATE", "lifecycle_events": ["install.sh"]}]
    described = vnfd("proxy", "m1.small") | {"vendor": "acme", "lifecycle_event": events}
    files = {
        "vnfd.json": json.dumps(described),
        "Metadata.yaml": {"name": "proxy", "vim_types": ["openstack"]},
        "scripts/install.sh": "echo ready",
    }
    return save(tmp_path / "proxy", files).parent


def test_a_packages_scripts_are_uploaded_and_removed_with_the_service(nfvo, run, package):
    run("deploy", package)
    (uploaded,) = nfvo.store["vnf-packages"].values()
    assert uploaded["scripts"] == {"install.sh": "echo ready"}
    (nsd,) = nfvo.store["ns-descriptors"].values()
    assert [each["vnfPackageLocation"] for each in nsd["vnfd"]] == [uploaded["id"]]
    run("remove", "proxy")
    assert nfvo.contents == {}


def test_a_failed_deployment_leaves_no_package(nfvo, run, package):
    refusal = (422, {"message": "no"})
    nfvo.before = lambda *call: refusal if call == ("POST", "/api/v1/ns-descriptors") else None
    run("deploy", package, exit_code=3)
    assert any(call.request.url.endswith("/vnf-packages") for call in nfvo.http.calls)
    assert nfvo.contents == {}


def test_a_vnf_whose_script_is_in_no_package_is_refused(nfvo, run, package):
    (package / "scripts/install.sh").unlink()
    assert "proxy runs install.sh" in run("deploy", package, exit_code=2).stderr
    assert nfvo.contents == {}
