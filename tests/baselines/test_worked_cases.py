"""The papers' exact methods on the worked cases of their kind."""

import json

import pytest

import nfv_placer
from tests.support import shared

CASES = {
    "nestor-ilp": [*(f"single-{n}" for n in range(1, 7)), "osm-pla-1", "osm-pla-12"],
    "decomposition-ilp": ["decomposed-2"],
    "sharing-ilp": ["sharing-1", "sharing-2", "batch-1"],
    "sharing-search": ["sharing-1"],
}


@pytest.mark.parametrize(
    ("strategy", "case"), [(strategy, case) for strategy, cases in CASES.items() for case in cases]
)
def test_the_expected_value_is_reached(strategy, case):
    folder = shared(f"cases/{case}")
    expected = json.loads((folder / "expected.json").read_text())
    files = sorted(path for path in folder.glob("*.yaml") if path.stem != "infrastructure")
    plan = nfv_placer.place(
        [nfv_placer.load_service(path) for path in files],
        nfv_placer.load_infrastructure(folder / "infrastructure.yaml"),
        objective=expected["objective"],
        strategy=strategy,
    )
    assert plan.admitted_weight.value == expected["admitted_weight"]
    assert plan.objective.value == pytest.approx(expected.get("value") or 0, rel=1e-5)
