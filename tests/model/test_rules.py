"""A code path that does not list a kind of rule refuses it."""

import dataclasses
import pickle

import pytest

from nfv_placer.model.errors import Origin, UnsupportedRuleError
from nfv_placer.model.policies import Affinity, Chain, CustomPolicy, Location, Subscriber, Target
from nfv_placer.model.rules import refuse_unsupported, stated_rules
from nfv_placer.model.service import Decomposition, Link, Option, Service, Vdu, Vnf
from nfv_placer.model.variants import resolve

PLAIN = Service("s", {name: Vnf.sized(name, 1) for name in "fgh"})
OPTIONS = {"p": Option.chain("p", ("g",)), "q": Option.chain("q", ("h",))}
STATING = {
    "latency": {"chains": (Chain("mine", ("f", "g"), max_latency_ms=0),)},
    "jitter": {"links": (Link("f", "g", max_jitter_ms=1, name="mine"),)},
    "location": {"locations": (Location("mine", exclude=("a",)),)},
    "affinity": {"affinities": (Affinity("mine", (Target("f"), Target("g")), "host"),)},
    "decomposition": {"decompositions": {"f": Decomposition("mine", "f", OPTIONS)}},
    "budget": {"subscriber": Subscriber("mine", budget=0)},
    "ban": {"subscriber": Subscriber("mine", ban=("a",))},
    "fast_setup": {"subscriber": Subscriber("mine", fast_setup=True)},
    "sharing": {"vnfs": {"mine": Vnf.sized("mine", 1, shared=True)}},
    "runtime": {"vnfs": {"mine": Vnf.sized("mine", 1, runtime="vm")}},
    "vim_drivers": {"vnfs": {"mine": Vnf.sized("mine", 1, vim_drivers=frozenset())}},
    "image": {"vnfs": {"mine": Vnf("mine", (Vdu("v", 1, image="i"),))}},
    "resources": {"vnfs": {"mine": Vnf.sized("mine", 1, resources={"widget": 1})}},
    "nfv_placer.rules.Any": {"custom_policies": (CustomPolicy("mine", "Any"),)},
}


@pytest.mark.parametrize("kind", STATING)
def test_each_kind_is_refused_by_name_unless_it_is_listed(kind):
    service = dataclasses.replace(PLAIN, **STATING[kind])
    assert [rule.kind for rule in stated_rules(service)] == [kind]
    refuse_unsupported(service, "the tool", {kind})
    with pytest.raises(UnsupportedRuleError, match=r"s: the tool cannot enforce .*mine"):
        refuse_unsupported(service, "the tool", STATING.keys() - {kind})


def test_a_new_field_of_the_model_must_be_classified():
    """If this fails, make the new field a kind in `stated_rules` unless it states no rule."""
    counts = {kind: len(dataclasses.fields(kind)) for kind in (Service, Vnf, Vdu, Subscriber)}
    assert counts == {Service: 16, Vnf: 13, Vdu: 13, Subscriber: 7}


def test_a_refusal_survives_the_way_from_a_worker_process():
    error = pickle.loads(pickle.dumps(UnsupportedRuleError("s", "it", "r", Origin("f", 3))))
    assert (str(error), error.origin) == ("f:3: s: it cannot enforce r", Origin("f", 3))


def test_a_custom_policy_follows_its_targets_into_the_chosen_option():
    policies = (CustomPolicy("whole", "Any", ("f",)), CustomPolicy("part", "Any", ("h",)))
    service = dataclasses.replace(PLAIN, **STATING["decomposition"], custom_policies=policies)
    resolved = resolve(service, {"f": "p"}).custom_policies
    assert [(each.name, each.targets) for each in resolved] == [("whole", ("g",))]
