"""The placement rules. Each module states its constraints, and how to waive them in a diagnosis.

A built-in rule is a module with the two functions of `Rule`, listed in `RULES`. A rule in another
package is a `custom.CustomRule`.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Protocol

from nfv_placer.engine.constraints import Constraint, Exclusion, Requirement
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules import (
    affinity,
    budget,
    capability,
    capacity,
    custom,
    latency,
    location,
    terms,
)
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.service import Service
from nfv_placer.model.variants import all_choices, resolve


class Rule(Protocol):
    """A module in `RULES`."""

    def constraints(self, demand: Demand) -> Iterator[Constraint]:
        """The constraints on one variant of a service."""

    def requirements(self, problem: Problem) -> Iterator[Requirement]:
        """What a refusal of the problem's one service may name."""


# Where several sets of requirements conflict, a refusal prefers to name the earlier ones.
RULES: tuple[Rule, ...] = (latency, budget, location, affinity, terms, capability, capacity)

# The rules that the checker and the broker also know. Any other member of RULES counts as custom.
_BUILT_IN: tuple[Rule, ...] = latency, budget, location, affinity, terms, capability, capacity
# The kinds of `model.rules.stated_rules` that the engine enforces.
_KINDS = {
    *("latency", "jitter", "budget", "location", "affinity", "ban", "fast_setup"),
    *("runtime", "vim_drivers", "image", "resources", "decomposition", "sharing"),
    *("flavour", "volumes", "soft_affinity"),
}
_MAX_VARIANTS_ASKED = 64


def refuse_unknown_rules(service: Service) -> None:
    """Raise `UnsupportedRuleError` if the service states a rule that the engine does not have."""
    kinds = _KINDS
    for policy in service.custom_policies:
        custom.installed_rule(service, policy)
        kinds = kinds | {policy.type}
    refuse_unsupported(service, "the engine", kinds)


def built_in_constraints(demand: Demand) -> list[Constraint]:
    """The constraints of the built-in rules."""
    return [each for rule in RULES if rule in _BUILT_IN for each in rule.constraints(demand)]


def custom_constraints(demand: Demand) -> list[tuple[str, Constraint]]:
    """The constraints of custom policies and of additions to `RULES`, each with its rule's label.

    Raises:
        InputError: A rule is not installed, raises an exception or returns an invalid constraint.
    """
    found = list(custom.constraints(demand)) if demand.service.custom_policies else []
    for label, rule in _additions():
        found += custom.validated(demand, partial(rule.constraints, demand), label)
    return found


def _additions() -> list[tuple[str, Rule]]:
    return [
        (f"the rule {getattr(rule, '__name__', type(rule).__name__).rpartition('.')[2]}", rule)
        for rule in (() if RULES == _BUILT_IN else RULES)
        if rule not in _BUILT_IN
    ]


def added_rules(problem: Problem, service: Service) -> list[str]:
    """The labels of the additions to `RULES` that apply to the service.

    A descriptor does not state these rules, so whoever forwards it to another engine loses them.
    A service with too many variants to ask about counts as subject to all of them.
    """

    def applies(rule: Rule) -> bool:
        variants = list(islice(all_choices(service), _MAX_VARIANTS_ASKED + 1))
        demands = (Demand(ProblemData(problem), resolve(service, each)) for each in variants)
        return (
            len(variants) > _MAX_VARIANTS_ASKED
            or any(rule.requirements(problem.alone(service)))
            or any(any(rule.constraints(demand)) for demand in demands)
        )

    return [label for label, rule in _additions() if applies(rule)]


def requirements_of(problem: Problem) -> list[Requirement]:
    """Everything that a refusal of the problem's one service may name."""
    own = [requirement for rule in RULES for requirement in rule.requirements(problem)]
    return [*custom.requirements(problem), *own]


def allowed_sites(problem: Problem, service: Service) -> dict[str, list[str]]:
    """The sites that no rule excludes, for each VNF of a service with no open options."""
    demand = Demand(ProblemData(problem), service)
    constraints = built_in_constraints(demand) + [each for _, each in custom_constraints(demand)]
    exclusions = [each for each in constraints if isinstance(each, Exclusion)]
    return {
        vnf.name: [
            site.name
            for place, site in enumerate(demand.network.sites)
            if all(each.allowed[place] for each in exclusions if number in each.vnfs)
        ]
        for number, vnf in enumerate(demand.vnfs)
    }
