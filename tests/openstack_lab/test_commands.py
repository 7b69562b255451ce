"""Every test ends with both regions empty, which `nothing_is_left` checks."""

import subprocess
import sys
import time

import pytest

from nfv_placer.inventory import load_infrastructure
from nfv_placer.model.resources import Resources
from tests.openstack_lab.operator_cli import Operator, apart
from tests.support import run_cli

# 16 cores four times over, 512 MiB of memory reserved, and 200 GiB of disk.
EMPTY_HOST = Resources(64, 32768 - 512, 200 * 1024)
SPLIT = {"firewall": "north", "nat": "south"}


@pytest.fixture(scope="module")
def discovered(lab, tmp_path_factory):
    operator = Operator(tmp_path_factory.mktemp("discovered"))
    operator.discover()
    return operator.infra.read_text()


@pytest.fixture
def operator(discovered, tmp_path):
    operator = Operator(tmp_path)
    operator.infra.write_text(discovered)
    yield operator
    # So that one failure does not fail the tests after it.
    run_cli(*operator.arguments("remove", "branch"))


def test_discovery_reads_what_is_free(regions, tmp_path):
    out = tmp_path / "new.yaml"
    with (
        regions["south"].foreign_server("medium", "r2-host1"),
        regions["south"].disabled("r2-host3"),
    ):
        result = run_cli("infra", "discover", "--cloud", "lab-operator", "--out", out)
    assert result.exit_code == 0, result.stderr
    sites = load_infrastructure(out).sites
    assert list(sites) == ["lab-operator-RegionOne", "lab-operator-RegionTwo"]
    north, south = sites.values()
    assert {name: (each.zone, each.capacity) for name, each in south.datacentre.hosts.items()} == {
        "r2-host1": ("az1", EMPTY_HOST.plus(Resources(2, 2048, 10 * 1024), -1)),
        "r2-host2": ("az1", EMPTY_HOST),
        "r2-host3": ("az2", Resources()),
    }
    # Nova's default quota.
    assert (north.capacity[:2], south.capacity[:2]) == ((20, 51200), (18, 51200 - 2048))
    assert [flavour.name for flavour in north.flavours] == ["small", "medium", "large"]
    assert north.images == {"vnf"}
    assert "too large for every host are left out: huge" in result.stderr
    assert "disabled or down, so without free capacity: r2-host3" in result.stderr


def test_a_chain_over_both_regions_from_deployment_to_removal(operator, regions, discovered):
    north, south = regions.values()
    rules = apart("host", "firewall", "ids"), apart("zone", "nat", "cache")
    sites = {"firewall": "north", "ids": "north", "nat": "south", "cache": "south"}
    descriptor = operator.descriptor(sites, *rules)
    assert operator.json("deploy", descriptor)["deployment"] == {"branch": "deployed"}

    for site, region in regions.items():
        assert region.hosts() == operator.planned_hosts(site)
        assert len(set(region.hosts().values())) == 2
        assert region.chains() == [[f"branch-{vnf}" for vnf, at in sites.items() if at == site]]
    (stack,) = north.stacks()
    in_stack = {each.physical_resource_id for each in north.api.orchestration.resources(stack)}
    assert {server.id for server in north.servers().values()} <= in_stack
    # Only the link between the regions has gateway ports, since both endpoints are at a site.
    assert north.on_transit() == ["branch-ids"]
    assert south.on_transit() == ["branch-nat"]
    assert operator.json("status", "--check")["drift"] == []

    before = {**north.ids(), **south.ids()}
    assert operator.json("deploy", descriptor)["deployment"] == {"branch": "unchanged"}
    operator.discover("--state", operator.state)
    assert operator.infra.read_text() == discovered, "our own servers are counted twice"
    assert "# Prices agreed in May." in discovered
    assert "price: {cpu: 0.04}  # per hour" in discovered

    sites["ids"] = "south"
    operator.run("replan", operator.descriptor(sites, *rules))
    after = {**north.ids(), **south.ids()}
    assert [name for name in before if after[name] != before[name]] == ["branch-ids"]
    for site, region in regions.items():
        assert region.hosts() == operator.planned_hosts(site)
        assert region.chains() == [[f"branch-{vnf}" for vnf, at in sites.items() if at == site]]
    assert (north.on_transit(), south.on_transit()) == (["branch-firewall"], ["branch-ids"])
    assert operator.json("status", "--check")["drift"] == []

    operator.run("remove", "branch")
    assert_nothing_is_booked(operator, regions)


def test_no_valid_host_in_one_region_undoes_both(operator, regions):
    with regions["north"].disabled("r1-host1", "r1-host2", "r1-host3"):
        result = operator.run("deploy", operator.descriptor(SPLIT), "--retries", 0, exit_code=3)
    assert "north: create" in result.stderr
    assert "No valid host was found" in result.stderr
    assert_nothing_is_booked(operator, regions)


def test_quota_errors_undo_both_regions(operator, regions):
    with regions["north"].quota(cores=0), regions["south"].quota(cores=0):
        result = operator.run("deploy", operator.descriptor(SPLIT), exit_code=3)
    for site in regions:
        lines = [line for line in result.stderr.splitlines() if f"{site}: create" in line]
        assert "Quota exceeded for cores" in lines[0]
    assert_nothing_is_booked(operator, regions)


def test_failed_hosts_are_avoided_and_drift_is_repaired(operator, regions):
    descriptor = operator.descriptor(SPLIT)
    vnfs = operator.json("deploy", descriptor, "--dry-run")["services"]["branch"]["vnfs"]
    first = [vnfs[name]["host"] for name in SPLIT]
    with regions["north"].disabled(first[0]), regions["south"].disabled(first[1]):
        result = operator.run("deploy", descriptor)
    for host, region in zip(first, regions.values(), strict=True):
        assert f"planning again without host {host}" in result.stderr
        assert host not in region.hosts().values()

    for region in regions.values():
        region.delete(*region.servers().values())
    drift = operator.json("status", "--check", exit_code=1)["drift"]
    assert {(each["site"], each["kind"]) for each in drift} == {
        (site, "missing") for site in regions
    }
    operator.run("replan", "branch", "--repair")
    for site, region in regions.items():
        assert region.hosts() == operator.planned_hosts(site)
        assert region.chains() == [list(region.hosts())]


def test_the_next_command_cleans_up_after_a_kill(operator, regions):
    arguments = operator.arguments("deploy", operator.descriptor(SPLIT))
    with subprocess.Popen([sys.executable, "-m", "nfv_placer", *arguments]) as process:
        while process.poll() is None and not regions["north"].stacks():
            time.sleep(0.3)
        process.kill()
    assert regions["north"].contents()
    assert_nothing_is_booked(operator, regions)


def test_a_member_gets_zones_server_groups_and_quota(regions, tmp_path):
    member, north = Operator(tmp_path, "lab-member"), regions["north"]
    assert "only with the admin role" in member.discover().stderr
    site = load_infrastructure(member.infra).sites["north"]
    assert (site.datacentre, site.capacity.cpu) == (None, 20)

    rules = apart("host", "firewall", "ids"), apart("zone", "ids", "nat")
    sites = dict.fromkeys(["firewall", "ids", "nat"], "north")
    try:
        result = member.run("deploy", member.descriptor(sites, *rules))
        assert "without the admin role at lab-member" in result.stderr
        firewall, ids, nat = (north.servers()[f"branch-{name}"] for name in sites)
        (group,) = north.api.compute.server_groups()
        assert (group.policy, set(group.member_ids)) == ("anti-affinity", {firewall.id, ids.id})
        assert firewall.compute_host != ids.compute_host
        assert ids.availability_zone != nat.availability_zone
    finally:
        member.run("remove", "branch")


def assert_nothing_is_booked(operator, regions):
    status = operator.json("status")
    assert status["services"] == {}
    assert not any(amount for site in status["sites"].values() for amount in site["used"].values())
    assert [region.await_empty() for region in regions.values()] == [{}, {}]
