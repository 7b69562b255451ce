"""No command frees, moves or starts what a VNF manager runs."""

from pathlib import Path

import pytest
import yaml

from nfv_placer.deployment import InUseError, deploy
from nfv_placer.ledger.store import Ledger
from nfv_placer.plugin import Placer
from tests.server.granting.manager import nsd, site
from tests.server.granting.nfvo import ALL, Nfvo
from tests.support import run_cli

SITES = {"cheap": site(1, "a", 99), "costly": site(2, "a", 99)}


@pytest.fixture
def nfvo(state, tmp_path, monkeypatch):
    """The instance i1 follows the service `core`, and i2 has a booking of its own."""
    monkeypatch.chdir(tmp_path)
    with Ledger(state) as ledger:
        nfvo = Nfvo(ledger, SITES)
        nfvo.book(nsd("core", "left"))
        for name in "i1", "i2":
            nfvo.request_grant("INSTANTIATE", name, add=ALL)
        Path("sites.yaml").write_text(yaml.safe_dump({"sites": SITES}))
        Path("core.yaml").write_text(yaml.safe_dump(nsd("core", "left")))
        Path("box.zip").write_bytes(nfvo.package)
        yield nfvo


def run(state, command):
    return run_cli(*command.split(), "--state", state, "--infra", "sites.yaml")


def test_commands_refuse_and_name_the_instance(nfvo, state):
    for instance, command in (
        ("i1", "remove core"),
        ("i1", "replan core --drain cheap"),
        ("i1", "replan core.yaml --dry-run"),
        ("i2", "remove vnf-i2"),
        ("i2", "replan vnf-i2"),
    ):
        result = run(state, command)
        assert result.exit_code == 2 and f"(instance {instance})" in result.stderr, command
    assert nfvo.cpu() == {"cheap": 14}
    for name in "core", "vnf-i2":
        assert run(state, f"remove {name} --force").exit_code == 0
    assert nfvo.cpu() == {}


def test_a_followed_service_is_not_deployed_until_its_instances_end(nfvo, state):
    with nfvo.context.ledger.reading() as view:
        service = view.record("", "core").service
    with pytest.raises(InUseError):
        deploy(nfvo.context, [service])
    nfvo.request_grant("TERMINATE", "i1")
    assert deploy(nfvo.context, [service]).plan.admitted


@pytest.mark.parametrize("option", ["--drain", "--lost"])
def test_a_site_with_granted_servers_is_not_reported_as_emptied(nfvo, state, option):
    result = run(state, f"replan {option} cheap")
    assert result.exit_code == 1 and "instance i1" in result.stdout and "i2" in result.stdout
    assert nfvo.cpu() == {"cheap": 14}
    assert run(state, f"replan {option} costly").exit_code == 0


def test_the_plugin_needs_force(nfvo, state):
    with Placer({"sites": SITES}, state) as placer:
        for name in "core", "vnf-i2":
            with pytest.raises(InUseError):
                placer.release(name)
            assert placer.release(name, force=True)
    assert nfvo.cpu() == {}
