"""Every command that reads descriptors says what it ignores, or refuses with --fail-on-ignored."""

import json
from pathlib import Path

import pytest

from tests.descriptors.dialects import samples
from tests.support import run_cli

UNKNOWN = {"type": "acme.policies.Quiet", "targets": ["vm"]}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NFV_PLACE_STATE", "state.db")
    monkeypatch.setenv("NFV_PLACE_INFRA", "sites.yaml")
    contents = {
        "a.yaml": samples.vnfd("a", policies={"quiet": UNKNOWN}),
        "b.yaml": samples.vnfd("b", policies={"silent": UNKNOWN}),
        "sites.yaml": {"sites": {"one": {}}},
    }
    samples.save(tmp_path, contents)


def ignored_in(plan):
    return [[entry["file"] for entry in each["ignored"]] for each in plan["services"].values()]


@pytest.mark.parametrize(
    "command",
    [
        "a.yaml b.yaml",
        "inspect a.yaml",
        "deploy a.yaml b.yaml",
        "replan a.yaml b.yaml",
        "osm a.yaml",
        "broker place a.yaml --providers providers.yaml",
        "broker relay a.yaml --providers providers.yaml --first nord",
    ],
)
def test_the_flag_lists_every_entry_and_writes_nothing(command):
    before = set(Path().iterdir())
    result = run_cli(*command.split(), "--fail-on-ignored")
    assert (result.exit_code, result.stdout) == (2, "") and set(Path().iterdir()) == before
    assert "a.yaml:" in result.stderr and ("silent" in result.stderr) == ("b.yaml" in command)


def test_entries_are_printed_with_their_line_and_stay_with_a_deployed_service():
    line = Path("a.yaml").read_text().splitlines().index("      type: acme.policies.Quiet") + 1
    for command in "inspect a.yaml", "a.yaml", "verify placement/plan.json a.yaml":
        assert f"a.yaml:{line}: ignored: " in run_cli(*command.split()).stderr
    assert run_cli("verify", "placement/plan.json", "a.yaml", "--fail-on-ignored").exit_code == 2
    run_cli("deploy", "a.yaml")
    both = json.loads(run_cli("deploy", "a.yaml", "b.yaml", "--json").stdout)
    assert sorted(ignored_in(both)) == [["a.yaml"], ["b.yaml"]]
    stored = run_cli("replan", "--json")
    assert f"a.yaml:{line}: ignored: " in stored.stderr
    plans = [each["plan"] for each in json.loads(stored.stdout)["services"].values()]
    assert [*map(ignored_in, plans)] == [[["a.yaml"]], [["b.yaml"]]]
    assert run_cli("replan", "--fail-on-ignored").exit_code == 2
