"""Runs the rules that other packages install, and validates the constraints that they return.

The search relies on well-formed constraints: a malformed one could give a wrong plan or a wrong
proof without any error. So each one is checked and put into a normal form first.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import ceil, floor, inf
from operator import index
from typing import Any, Protocol

import numpy as np

from nfv_placer.engine.constraints import (
    Cardinality,
    Constraint,
    Exclusion,
    Limit,
    PairConstraint,
    Requirement,
)
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.network import Numbers
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_service
from nfv_placer.extensions import Registry, describe_failure
from nfv_placer.model.errors import InputError, Origin, UnsupportedRuleError
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.policies import CustomPolicy
from nfv_placer.model.service import Service


class CustomRule(Protocol):
    """A module or object that is registered in the entry-point group `nfv_placer.rules`.

    Attributes:
        SCHEMA: The JSON Schema of the policy's properties.
    """

    SCHEMA: Mapping[str, Any]

    def constraints(self, demand: Demand, policy: CustomPolicy) -> Iterable[Constraint]:
        """State the rule. This is called for each variant of the service that is searched.

        Args:
            demand: The service, with its options chosen, and the sites.
            policy: The descriptor's policy. Its targets are VNFs of `demand`.

        Returns:
            The constraints that a placement must satisfy.
        """


CUSTOM_RULES: Registry[CustomRule] = Registry("nfv_placer.rules", "rule")


def installed_rule(service: Service, policy: CustomPolicy) -> CustomRule:
    """The rule that enforces a policy. Raises `UnsupportedRuleError` if it is not installed."""
    if policy.rule not in CUSTOM_RULES.names():
        label = f"{policy.label}, which is not installed"
        raise UnsupportedRuleError(service.name, "the engine", label, policy.origin)
    return CUSTOM_RULES.load(policy.rule)


def constraints(demand: Demand) -> Iterator[tuple[str, Constraint]]:
    """The constraints of the service's custom policies, each with the label of its rule."""
    # A relaxed demand holds the VNFs of all variants, so a rule would count the wrong ones.
    for policy in () if demand.relaxed else demand.service.custom_policies:
        rule = installed_rule(demand.service, policy)
        targeted = replace(policy, targets=policy.targets or tuple(demand.service.vnfs))
        state = partial(_stated, rule, demand, targeted)
        yield from validated(demand, state, policy.label, policy.origin)


def _stated(rule: CustomRule, demand: Demand, policy: CustomPolicy) -> Iterator[Constraint]:
    def reason(exclusion: Exclusion, site: Site) -> str:
        text = exclusion.reason(site)
        return f"{policy.name}: {text}" if text else str(policy)

    for each in rule.constraints(demand, policy):
        yield each._replace(reason=partial(reason, each)) if isinstance(each, Exclusion) else each


def requirements(problem: Problem) -> Iterator[Requirement]:
    """One for each custom policy, which is waived by removing the policy."""
    for policy in problem.services[0].custom_policies:
        yield Requirement(str(policy), partial(_without, policy))


def _without(policy: CustomPolicy, problem: Problem) -> Problem:
    kept = tuple(each for each in problem.services[0].custom_policies if each != policy)
    return with_service(problem, custom_policies=kept)


def validated(
    demand: Demand, state: Callable[[], Iterable[object]], label: str, origin: Origin | None = None
) -> Iterator[tuple[str, Constraint]]:
    """Call a rule, and yield its constraints in normal form, each with the label.

    Raises:
        InputError: The rule raised an exception.
        UnsupportedRuleError: It returned something that the engine cannot enforce.
    """

    def call(function: Callable[..., Any], *arguments: object) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            cause = f"{demand.service.name}: {label} failed with {describe_failure(error)}"
            raise InputError(cause, origin) from error

    for stated in call(lambda: list(state())):
        try:
            constraint = _normalised(demand, stated, label)
        except (AttributeError, TypeError, ValueError, OverflowError) as error:
            rule = f"{label}: its {type(stated).__name__} is invalid: {error}"
            raise UnsupportedRuleError(demand.service.name, "the engine", rule, origin) from error
        if isinstance(constraint, Exclusion):
            constraint = constraint._replace(reason=partial(call, constraint.reason))
        if constraint is not None:
            yield label, constraint


def _normalised(demand: Demand, constraint: object, label: str) -> Constraint | None:
    """An equivalent constraint that the search can rely on; None if it always holds."""
    nowhere = np.zeros(len(demand.network.sites), bool)
    match constraint:
        case Exclusion(vnfs, allowed, reason):
            allowed = _array(allowed, nowhere.shape, "allowed").astype(bool)
            return Exclusion(_vnfs(demand, vnfs), allowed, lambda site: reason(site) or label)
        case Limit():
            return None if constraint.most == inf else _limit(demand, constraint)
        case PairConstraint(first, second, group, apart):
            vnfs, group = _vnfs(demand, (first, second)), _groups(demand, group)
            if len(vnfs) == 2:
                return PairConstraint(vnfs[0], vnfs[1], group, bool(apart))
            text = f"{label} keeps a VNF apart from itself"
            return Exclusion(vnfs, nowhere, lambda site: text) if apart else None
        case Cardinality(vnfs, group, fewest, most, per_group):
            vnfs = _vnfs(demand, vnfs)
            most, per_group = (None if n is None else _count(n) for n in (most, per_group))
            if per_group == 0 and vnfs:
                return Exclusion(vnfs, nowhere, lambda site: f"{label} allows no VNF in any group")
            # A limit per group implies a number of groups, which gives the search a better bound.
            fewest = max(ceil(fewest), ceil(len(vnfs) / (per_group or len(vnfs) or 1)))
            return Cardinality(vnfs, _groups(demand, group), fewest, most, per_group)
    raise TypeError("a rule must yield Exclusion, Limit, PairConstraint or Cardinality")


def _count(limit: float) -> int:
    if limit < 0:
        raise ValueError(f"the maximum {limit} is negative")
    return floor(limit)


def _vnfs(demand: Demand, numbers: Iterable[int]) -> tuple[int, ...]:
    numbers = tuple(dict.fromkeys(numbers))
    for number in numbers:
        if number not in range(len(demand.vnfs)):
            raise ValueError(f"{number!r} is not the number of a VNF; use demand.numbered")
    return tuple(map(index, numbers))


def _array(values: Any, shape: tuple[int, ...], name: str) -> Any:
    array = np.array(values)
    if array.shape != shape:
        raise ValueError(f"`{name}` has the shape {array.shape}, and needs {shape}")
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise ValueError(f"`{name}` must hold finite numbers or booleans")
    return array


def _groups(demand: Demand, group: Any) -> Numbers:
    """The same groups, numbered from 0 without gaps."""
    return np.unique(_array(group, (len(demand.network.sites),), "group"), return_inverse=True)[1]


def _limit(demand: Demand, limit: Limit) -> Limit:
    (sites, per_mbps, per_link, constant), network = limit.measure, demand.network
    if sites is not None:
        sites = _array(sites, (len(demand.vnfs), len(network.sites)), "sites").astype(float)
    if not per_link.keys() <= set(range(len(demand.links))):
        raise ValueError("a key of `per_link` is not the number of a link")
    for factor, arcs in (term for terms in (per_mbps, *per_link.values()) for term in terms):
        weights = _array(arcs.weights, network.tail.shape, "weights")
        # Shortest paths need weights that are not negative, and free loops.
        if not 0 <= factor < inf or (weights < 0).any() or weights[network.first].any():
            raise ValueError("a term for routes may not be negative, or apply inside a site")
    constant, most = (float(_array(each, (), "most")) for each in (constant, limit.most))
    steps = set(pairwise(limit.path))
    path = tuple(limit.path) if steps and steps <= demand.link_number.keys() else ()
    return Limit(limit.measure._replace(sites=sites, constant=constant), most, path)
