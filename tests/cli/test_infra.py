"""`nfv-place infra import`."""

import json

import pytest
import yaml

from nfv_placer.inventory import load_infrastructure
from tests.support import REPOSITORY, run_cli

TABLES = sorted((REPOSITORY / "examples" / "import").glob("*.csv"))


@pytest.mark.parametrize("name", ["new/infrastructure.yaml", "infrastructure.json"])
def test_the_example_is_placed_on_the_imported_infrastructure(tmp_path, name):
    result = run_cli("infra", "import", *TABLES, "--out", tmp_path / name)
    assert result.stdout.endswith(": 3 sites, 1 node, 4 links.\n")
    assert "great-circle distance" in result.stderr
    example = REPOSITORY / "examples" / "descriptor.yaml"
    placed = run_cli(example, "--infra", tmp_path / name, "--out", tmp_path / "plan", "--json")
    assert json.loads(placed.stdout)["status"] == "optimal"


def test_defaults_and_json(tmp_path):
    out = tmp_path / "out.yaml"
    flags = ["--cpu", "64", "--memory", "256GiB", "--provider", "NO", "--json"]
    result = json.loads(run_cli("infra", "import", TABLES[0], "--out", out, *flags).stdout)
    assert (result["sites"], result["links"]) == (4, 4)
    assert ["hamburg", "hanover", "frankfurt", "amsterdam"] in [
        each["subjects"] for each in result["assumptions"]
    ]
    site = load_infrastructure(out).sites["hanover"]
    assert (site.capacity[:2], site.provider) == ((64, 256 * 1024), "NO")


def test_names_stay_text_in_the_file_and_its_comments(tmp_path):
    names = ["NO", "007", "null", "<<", "a: {b}", "*x", "../up", "“q”", "東京"]
    rows = "".join(f"{name},1\n" for name in names) + '"x\nrouting: direct",1\n'
    (tmp_path / "in.csv").write_text("name,cpu\n" + rows, "utf-8")
    run_cli("infra", "import", tmp_path / "in.csv", "--out", tmp_path / "out.yaml")
    written = yaml.safe_load((tmp_path / "out.yaml").read_bytes())
    assert list(written) == ["sites"]
    assert list(written["sites"]) == list(load_infrastructure(tmp_path / "out.yaml").sites)
    assert len(written["sites"]) == len(names) + 1


def test_a_failed_import_overwrites_no_file(tmp_path):
    (table := tmp_path / "in.csv").write_text("name,cpu\na,many\n")
    (out := tmp_path / "out.yaml").write_text("mine")
    for target, cause in ((out, "in.csv:2: cpu: 'many'"), (table, "being imported")):
        result = run_cli("infra", "import", table, "--out", target)
        assert result.exit_code == 2
        assert cause in result.stderr
    assert (out.read_text(), len(list(tmp_path.iterdir()))) == ("mine", 2)


def test_a_default_needs_its_unit(tmp_path):
    result = run_cli("infra", "import", *TABLES, "--out", tmp_path / "o", "--link-capacity", "10")
    assert result.exit_code == 2
    assert "has no unit" in result.stderr


def test_an_existing_file_is_replaced_only_with_force(tmp_path):
    (out := tmp_path / "out.yaml").write_text("mine")
    refused = run_cli("infra", "import", *TABLES, "--out", out)
    assert (refused.exit_code, out.read_text()) == (2, "mine")
    assert "pass --force" in refused.stderr
    assert run_cli("infra", "import", *TABLES, "--out", out, "--force").exit_code == 0
    assert len(load_infrastructure(out).sites) == 3
