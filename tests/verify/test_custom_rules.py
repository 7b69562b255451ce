"""Custom rules are checked by their installed checks, and refused without them."""

import sys
from dataclasses import replace

import pytest

from nfv_placer.model import rules
from nfv_placer.model.errors import InputError, UnsupportedRuleError
from nfv_placer.model.policies import CustomPolicy
from nfv_placer.verify import require_checks
from tests.support import install, install_rule
from tests.verify.worked import SHOP, violations

CHECKS = """
def echo(policy, service, placement, infrastructure):
    yield " ".join(policy.targets)
    yield f"{len(service.vnfs)} VNFs, {len(placement.vnfs)} placed"
    yield " ".join(infrastructure.sites)

def sentence(*_):
    return "one sentence"

def crash(policy, *_):
    yield policy.properties["absent"]
"""


@pytest.fixture
def checks(monkeypatch, tmp_path):
    (tmp_path / "test_checks.py").write_text(CHECKS)
    targets = {name: f"test_checks:{name}" for name in ("echo", "sentence", "crash", "absent")}
    install(monkeypatch, tmp_path, {"nfv_placer.checks": targets})
    yield
    sys.modules.pop("test_checks", None)


def policy(rule, *targets, **properties):
    return (CustomPolicy("mine", rule, targets, properties),)


def test_the_example_rule_is_checked(monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path)
    assert violations({"shop.custom_policies": policy("Spread", min_sites=2)}) == []
    [fault] = violations({"shop.custom_policies": policy("Spread", "cache", "nat", min_sites=2)})
    assert fault.startswith("shop: mine: needs 2 sites")


@pytest.mark.parametrize(
    ("targets", "placed"), [((), "a b"), (("box",), "a b"), (("big", "b"), "b")]
)
def test_a_check_gets_the_vnfs_that_are_placed(checks, targets, placed):
    assert violations({"lab.custom_policies": policy("echo", *targets)}) == [
        f"lab: mine: {placed}",
        "lab: mine: 2 VNFs, 2 placed",
        "lab: mine: west east mesh",
    ]


def test_a_policy_with_no_placed_target_does_not_apply(checks):
    assert violations({"lab.custom_policies": policy("echo", "big")}) == []


def test_a_check_may_return_one_sentence(checks):
    assert violations({"shop.custom_policies": policy("sentence")}) == ["shop: mine: one sentence"]


def test_a_check_that_raises_is_named(checks):
    with pytest.raises(InputError, match=r"rule mine \(nfv_placer.rules.crash\) failed: KeyError"):
        violations({"shop.custom_policies": policy("crash")})


def test_a_check_that_cannot_be_imported_is_refused_in_advance(checks):
    with pytest.raises(InputError, match=r"the check 'absent' .* cannot be imported"):
        require_checks([replace(SHOP, custom_policies=policy("absent"))])


@pytest.mark.parametrize("service", ["shop", "video"], ids=["admitted", "refused"])
def test_a_rule_with_no_check_is_refused(monkeypatch, tmp_path, service):
    install_rule(monkeypatch, tmp_path, check=False)
    with pytest.raises(
        UnsupportedRuleError, match=rf"{service}: .* mine \(nfv_placer.rules.Spread"
    ):
        violations({f"{service}.custom_policies": policy("Spread", min_sites=1)})


def test_an_unknown_kind_of_rule_is_refused(monkeypatch):
    unknown = rules.StatedRule("protection", "the Protection rule safe", None)
    monkeypatch.setattr(rules, "stated_rules", lambda service: [unknown])
    with pytest.raises(UnsupportedRuleError, match="cannot enforce the Protection rule safe"):
        require_checks([SHOP])


def test_entry_points_are_not_scanned_without_custom_policies(monkeypatch):
    monkeypatch.setattr("nfv_placer.extensions._entry_points", None)
    assert violations({}) == []
