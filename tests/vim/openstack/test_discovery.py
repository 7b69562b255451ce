import json
from math import inf

import pytest
import requests

from nfv_placer.inventory import load_infrastructure
from nfv_placer.model.resources import Resources
from tests.support import run_cli
from tests.vim.openstack.region import PASSWORD

# (16 - 1) × 1.5 cores, rounded down as Placement does, and disks on shared storage.
EMPTY_HOST = Resources(22, 32256, inf)
WRITTEN = """\
# Köln is ours until 2030.
sites:
  north:
    price: {cpu: 0.040}   # per hour
    capacity: {storage: 1 TiB}
    vim: {driver: openstack, cloud: hamburg, transit_network: "wan"}
    racks:
      left:
        uplink: 80 Gbps
        hosts:
          h1: {cpu: 1, link: 10 Gbps}  # the old one
          sold: {cpu: 8}
  köln: {capacity: {cpu: 4}}
links:
  - {between: [north, köln], latency: 2 ms}
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "infrastructure.yaml"


def discover(out, *more, cloud="hamburg", exit_code=0):
    result = run_cli("infra", "discover", "--cloud", cloud, "--out", out, *more)
    assert result.exit_code == exit_code, result.output
    assert PASSWORD not in result.output
    return result


def hosts_of(out, site="hamburg"):
    return load_infrastructure(out).sites[site].datacentre.hosts


def test_only_foreign_servers_reduce_the_capacity(region, out, tmp_path):
    region.limits["maxTotalCores"] = 30
    region.add_server("h1", 4)
    region.add_server("h2", 8, label="nfvp-branch-1")
    assert "hamburg: 2 hosts, 2 zones, 1 flavour, 1 image, 26 vCPUs" in discover(out).stdout
    assert [host.capacity for host in hosts_of(out).values()] == [
        EMPTY_HOST._replace(cpu=18),
        EMPTY_HOST,
    ]
    assert load_infrastructure(out).sites["hamburg"].flavours == (("small", (1, 1024, 10240)),)

    discover(out, "--state", tmp_path / "another-ledger.db")
    assert [host.capacity.cpu for host in hosts_of(out).values()] == [18, 14]


def test_a_host_that_is_down_has_capacity_only_for_its_booked_servers(region, out):
    region.add_host("h2", state="down")
    region.add_server("h2", 3, label="nfvp-branch-1")
    assert "without free capacity: h2" in discover(out).stderr
    assert hosts_of(out)["h2"].capacity == Resources(3)


def test_flavours_that_would_fail_are_left_out(region, out):
    region.add_host("h2", cores=8)
    region.add_flavour("twelve", 12)
    region.add_flavour("twenty", 20)
    region.add_flavour("gpu", 2, **{"resources:VGPU": "1"})
    notes = discover(out).stderr
    assert [each.name for each in load_infrastructure(out).sites["hamburg"].flavours] == [
        "small",
        "twelve",
    ]
    assert "every host are left out: twenty" in notes
    assert "will avoid: twelve" in notes

    out.write_text(out.read_text().replace("small:", "gpu:"))
    discover(out)
    assert "gpu" in dict(load_infrastructure(out).sites["hamburg"].flavours)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r\n")]
)
def test_keeps_what_the_user_wrote(region, out, encoding, newline):
    out.write_text(WRITTEN, encoding, newline=newline)
    assert "no longer in the cloud: sold" in discover(out).stderr
    text = out.read_text()
    lines = [" ".join(line.split()) for line in text.splitlines()]
    for line in WRITTEN.splitlines():
        assert " ".join(line.split()) in lines or any(
            s in line for s in ("h1", "sold", "vim", "TiB")
        )
    assert "# the old one" in text
    north = load_infrastructure(out).sites["north"]
    assert north.datacentre.hosts == {
        "h1": ("h1", EMPTY_HOST, "left", 10_000, "az1"),
        "h2": ("h2", EMPTY_HOST, "az2", inf, "az2"),
    }
    assert (north.capacity.storage_mib, north.vim.settings["transit_network"]) == (2**20, "wan")
    discover(out)
    assert out.read_text() == text


@pytest.mark.parametrize("mine", ["*usual", "{<<: *usual, carbon: 1}"])
def test_an_alias_does_not_copy_the_results_to_another_site(region, out, mine):
    out.write_text(f"# Mine.\nsites:\n  lab: &usual {{capacity: {{cpu: 2}}}}\n  hamburg: {mine}\n")
    discover(out)
    sites = load_infrastructure(out).sites
    assert (sites["lab"].capacity.cpu, sites["lab"].vim.driver) == (2, "mock")
    assert sites["hamburg"].capacity.cpu == 44
    assert out.read_text().startswith("# Mine.")


def test_named_resources_stay_as_written_whatever_is_booked(region, out):
    hosts = "{h1: {resources: {fpga: 2}}, h2: {resources: {fpga: 4}}}"
    out.write_text(f"sites:\n  hamburg: {{capacity: {{resources: {{fpga: 5}}}}, hosts: {hosts}}}\n")
    region.add_server("h1", 4, label="nfvp-branch-1")
    for _ in range(2):
        discover(out)
        assert load_infrastructure(out).sites["hamburg"].capacity.named == {"fpga": 5}
        assert hosts_of(out)["h1"].capacity == Resources(*EMPTY_HOST, named={"fpga": 2})


def test_hosts_of_a_fabric_stay_cabled(region, out):
    fabric = "{gateway: gw, cables: [{between: [h1, gw]}, {between: [sold, gw]}]}"
    out.write_text(f"sites:\n  hamburg: {{hosts: {{h1: , sold: }}, fabric: {fabric}}}\n")
    assert "add them to a rack of the fabric: h2" in discover(out).stderr
    assert {name: host.capacity.cpu for name, host in hosts_of(out).items()} == {
        "h1": 22,
        "sold": 0,
    }


def test_names_from_the_cloud_stay_text(region, tmp_path, out):
    names = ["no", "1.10", "007", "a: b # c", "null"]
    for name in names:
        region.add_flavour(name, 2)
    out.write_text("# Mine.\nsites: {other: }\n")
    for file in (out, tmp_path / "new.yaml", tmp_path / "new.json"):
        discover(file)
        assert set(dict(load_infrastructure(file).sites["hamburg"].flavours)) == {"small", *names}
    assert out.read_text().startswith("# Mine.")


def test_a_member_gets_the_quota(region, out):
    region.roles = ["member"]
    region.limits |= {"maxTotalCores": 20, "maxTotalRAMSize": 51200}
    region.add_server("h1", 4)
    summary = json.loads(discover(out, "--json").stdout)["sites"]["hamburg"]
    assert summary["hosts"] is None
    assert "az1 and az2" in summary["notes"][0]
    assert load_infrastructure(out).sites["hamburg"].capacity == (16, 51200, inf)


def test_every_request_has_a_timeout_and_verifies_tls(region, out):
    discover(out)
    sent = [call.request.req_kwargs for call in region.http.calls]
    assert {each["timeout"] for each in sent} == {60}
    assert all(each["verify"] for each in sent)


@pytest.mark.parametrize(
    ("path", "fault", "text"),
    [
        ("identity/v3/auth/tokens", (401, {"error": {"message": "No."}}), "log in failed"),
        ("identity/v3/auth/tokens", requests.ConnectionError("refused"), "log in failed"),
        ("compute/v2.1/limits", requests.ReadTimeout(), "read the quota failed"),
        ("placement/resource_providers/h2/allocations", (500, {}), "capacity of h2.example failed"),
    ],
)
def test_a_failure_leaves_the_file_alone(region, out, path, fault, text):
    out.write_text(WRITTEN)
    region.faults[path] = fault
    error = discover(out, exit_code=3).stderr
    assert error.startswith("error: north: ")
    assert text in error
    assert out.read_text() == WRITTEN


@pytest.mark.parametrize(
    ("cloud", "written", "added", "text"),
    [
        ("hamburq", WRITTEN, "", "did you mean 'hamburg'"),
        ("hamburg", "sites: {a: {pirce: 1}}", "", "infrastructure.yaml:1"),
        ("hamburg", "sites: {hamburg: {vim: mock}}", "", "already has another VIM"),
        ("hamburg", WRITTEN, "    verify: false\n", "turns off TLS verification"),
        ("hamburg", WRITTEN, f"    x: [{PASSWORD}: : ]\n", "clouds.yaml:7: not valid YAML"),
    ],
)
def test_bad_input_is_refused_before_any_call(region, clouds, out, cloud, written, added, text):
    out.write_text(written)
    clouds.write_text(clouds.read_text() + added)
    assert text in discover(out, cloud=cloud, exit_code=2).stderr
    assert (out.read_text(), len(region.http.calls)) == (written, 0)
