"""What a driver from another package is given, depending on what it declares."""

import pytest

from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.infrastructure import Site, Vim
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.vim import Driver, check_enforcement
from tests.vim import contract

SITE = Site("kiel", vim=Vim("acme"))


def check(enforces, **service):
    members = dict.fromkeys(["create", "delete", "inspect"]) | {"enforces": enforces}
    driver = type("AcmeDriver", (Driver,), members)(SITE.name, {}, None)
    fragment = contract.DriverContract().fragments(SITE, a=1, b=1, **service).fragment
    return check_enforcement(driver, fragment)


def apart(scope):
    return (Affinity("spread", (Target("a"), Target("b")), scope, apart=True),)


@pytest.mark.parametrize("enforces", [None, (), ("resources.other",)])
def test_an_undeclared_resource_is_refused(enforces):
    with pytest.raises(UnsupportedRuleError) as raised:
        check(enforces, resources={"fpga": 1})
    expected = "contract: the acme driver at kiel cannot enforce the resource fpga of a"
    assert str(raised.value) == expected


@pytest.mark.parametrize("enforces", [("resources",), ("resources.fpga",)])
def test_a_declared_resource_is_accepted(enforces):
    assert check(enforces, resources={"fpga": 1}) == []


def test_a_rule_gets_a_note_if_the_driver_declares_nothing():
    assert check(None, affinities=apart("host")) == [
        "the AntiAffinity rule spread (scope host) is left to the acme driver at kiel, "
        "and is not known to be enforced"
    ]


@pytest.mark.parametrize("enforces", [(), ("affinity.host", "anti_affinity.zone")])
def test_a_rule_is_refused_if_the_driver_declares_only_others(enforces):
    with pytest.raises(UnsupportedRuleError, match="rule spread"):
        check(enforces, affinities=apart("host"))


@pytest.mark.parametrize("enforces", [None, ()])
def test_a_rule_that_the_plan_satisfies_needs_nothing(enforces):
    together = Affinity("near", (Target("a"), Target("b")), "site")
    assert check(enforces, affinities=(together,)) == []
