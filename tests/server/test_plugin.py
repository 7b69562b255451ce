import configparser
import json
import runpy
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from nfv_placer import InputError
from nfv_placer.plugin import Placer
from tests.server.harness import wait_until
from tests.server.samples import TWO_SITES, descriptor, document
from tests.support import REPOSITORY, run_cli

EXAMPLE = REPOSITORY / "examples/orchestrator"
BRANCH_OFFICE = REPOSITORY / "examples/descriptor.yaml"


def site_of(plan):
    return [placement.vnfs["vm"].site for placement in plan.admitted.values()]


def test_place_reserve_commit_release(state, tmp_path):
    (tmp_path / "a.yaml").write_bytes(descriptor("a", 6))
    with Placer(TWO_SITES, state) as placer:
        forms = tmp_path / "a.yaml", str(tmp_path / "a.yaml"), descriptor("a", 6), document("a", 6)
        assert [site_of(placer.place(each)) for each in forms] == [["cheap"]] * 4
        assert site_of(placer.reserve(forms[0])) == ["cheap"]
        assert site_of(placer.reserve([document("b", 6)], ttl=0.05)) == ["costly"]
        placer.commit("a")
        wait_until(lambda: site_of(placer.place(document("c", 6))) == ["costly"])
        with pytest.raises(InputError, match="no service called 'b'"):
            placer.commit("b")
        assert placer.status()["services"]["a"]["state"] == "booked"
        assert [placer.release("a"), placer.release("a")] == [True, False]
        assert "a" in placer.reserve(document("a", 9)).refused
        with pytest.raises(InputError, match="ttl"):
            placer.reserve(forms[0], ttl=0)


def test_threads_share_a_placer_without_overbooking(state):
    with Placer(TWO_SITES, state) as placer, ThreadPoolExecutor(8) as threads:
        plans = list(threads.map(lambda n: placer.reserve(document(f"s{n}")), range(12)))
        assert (
            sorted(site for plan in plans for site in site_of(plan))
            == ["cheap"] * 4 + ["costly"] * 4
        )
        assert len(placer.status()["services"]) == 8


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The entry points that our setup.cfg and the example's pyproject.toml declare."""
    ours = configparser.ConfigParser()
    ours.read(REPOSITORY / "setup.cfg")
    project = tomllib.loads((EXAMPLE / "extensions/pyproject.toml").read_text())["project"]
    lines = ["[nfv_placer.plugins]", ours["options.entry_points"]["nfv_placer.plugins"]]
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    metadata = tmp_path / "site/example-1.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Name: example\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(metadata.parent)
    monkeypatch.syspath_prepend(EXAMPLE / "extensions")


def test_the_example_orchestrator_finds_the_plugin(installed, state, capsys):
    runpy.run_path(EXAMPLE / "orchestrator.py")["main"](state, BRANCH_OFFICE)
    assert "branch-office: started firewall at hamburg" in capsys.readouterr().out
    status = json.loads(run_cli("status", "--state", state, "--json").stdout)
    assert status["services"]["branch-office"]["state"] == "booked"


def test_an_installed_strategy_and_driver_are_used(installed, state, ledger, tmp_path):
    sites = tmp_path / "sites.yaml"
    sites.write_text((EXAMPLE / "sites.yaml").read_text().replace("0.06", "0.01"))
    common = "--infra", sites, "--state", state

    def servers_by_site():
        files = ledger.location.workspace.glob("servers/*/*.json")
        return sorted(file.parent.name.removeprefix("site-") for file in files)

    # The firewall must be near Hamburg, and the others are cheaper in Frankfurt.
    assert run_cli("deploy", BRANCH_OFFICE, *common).exit_code == 0
    assert servers_by_site() == ["frankfurt", "frankfurt", "hamburg"]
    assert run_cli("remove", "branch-office", *common).exit_code == 0
    assert run_cli("deploy", BRANCH_OFFICE, *common, "--strategy", "one_site").exit_code == 0
    assert servers_by_site() == ["hamburg"] * 3
    assert run_cli("status", "--check", *common).exit_code == 0
