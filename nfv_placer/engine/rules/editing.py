"""Small changes to a problem of one service, for asking what would happen without a rule."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from nfv_placer.engine.data.network import Mask, Network
from nfv_placer.engine.problem import Problem
from nfv_placer.model.infrastructure import Site


def with_service(problem: Problem, **changes: Any) -> Problem:
    return replace(problem, services=(replace(problem.services[0], **changes),))


def with_subscriber(problem: Problem, **changes: Any) -> Problem:
    return with_service(problem, subscriber=replace(problem.services[0].subscriber, **changes))


def with_policy(problem: Problem, kind: str, number: int, **changes: Any) -> Problem:
    """Change one of the service's chains, links, locations or affinities."""
    policies = list(getattr(problem.services[0], kind))
    policies[number] = replace(policies[number], **changes)
    return with_service(problem, **{kind: tuple(policies)})


def with_vnf(problem: Problem, name: str, **changes: Any) -> Problem:
    vnfs = problem.services[0].vnfs
    return with_service(problem, vnfs={**vnfs, name: replace(vnfs[name], **changes)})


def with_infrastructure(problem: Problem, **changes: Any) -> Problem:
    return replace(problem, infrastructure=replace(problem.infrastructure, **changes))


def with_sites(problem: Problem, change: Callable[[Site], Site]) -> Problem:
    sites = problem.infrastructure.sites
    return with_infrastructure(problem, sites={name: change(site) for name, site in sites.items()})


def sites_where(network: Network, key: object, test: Callable[[Site], bool]) -> Mask:
    """The sites that pass a test, which `key` identifies."""
    return network.remember(key, lambda: np.fromiter(map(test, network.sites), bool))
