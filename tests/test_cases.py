"""Every worked case, through the command line, against its known optimum."""

import json

import pytest

from nfv_placer.model.plan_format import FORMAT
from tests.support import SHARED, run_cli, shared

# Where the folder is absent, one test is left to say so.
CASES = sorted(path.parent.name for path in SHARED.glob("cases/*/expected.json")) or ["any"]


@pytest.mark.parametrize("name", CASES)
def test_a_case_reaches_its_optimum(name, tmp_path):
    case = shared(f"cases/{name}")
    expected = json.loads((case / "expected.json").read_text())
    infrastructure = case / "infrastructure.yaml"
    inputs = [*sorted({*case.glob("*.yaml")} - {infrastructure}), "--infra", infrastructure]
    objective = expected.get("objective", "cost")

    result = run_cli(*inputs, "--objective", objective, "--out", tmp_path, "--json")

    assert result.exit_code in (0, 1), result.stderr
    plan = json.loads(result.stdout)
    assert plan["format"] == FORMAT
    refused = [each for each in plan["services"].values() if not each["admitted"]]
    assert result.exit_code == bool(refused)
    if "footprint" in expected:
        [footprint] = plan["footprints"].values()
        assert footprint["value"] == pytest.approx(expected["footprint"], abs=1e-5)
    else:
        assert plan["admitted_weight"]["value"] == expected["admitted_weight"]
        assert plan["objective"]["value"] == pytest.approx(expected["value"], abs=1e-5)
    assert plan["status"] == ("infeasible" if expected.get("admitted_weight") == 0 else "optimal")
    assert all(each["code"] != "not_found" for each in refused)
    assert run_cli("verify", tmp_path / "plan.json", *inputs).exit_code == 0
