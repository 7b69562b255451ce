"""Changed copies of a problem with one service, for waiving or adjusting a rule."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nfv_placer.engine.problem import Problem
from nfv_placer.model.infrastructure import Site


def with_service(problem: Problem, **changes: Any) -> Problem:
    """The problem with these attributes of its service replaced."""
    return replace(problem, services=(replace(problem.services[0], **changes),))


def with_subscriber(problem: Problem, **changes: Any) -> Problem:
    """Change the subscriber's terms.

    Args:
        problem: A problem with one service.
        **changes: New values for attributes of its `Subscriber`.

    Returns:
        A changed copy of the problem.
    """
    return with_service(problem, subscriber=replace(problem.services[0].subscriber, **changes))


def with_policy(problem: Problem, kind: str, number: int, **changes: Any) -> Problem:
    """The problem with one of its service's chains, links, locations or affinities changed."""
    policies = list(getattr(problem.services[0], kind))
    policies[number] = replace(policies[number], **changes)
    return with_service(problem, **{kind: tuple(policies)})


def with_vnf(problem: Problem, name: str, **changes: Any) -> Problem:
    """The problem with these attributes of one VNF replaced."""
    vnfs = problem.services[0].vnfs
    return with_service(problem, vnfs={**vnfs, name: replace(vnfs[name], **changes)})


def with_infrastructure(problem: Problem, **changes: Any) -> Problem:
    """The problem with these attributes of its infrastructure replaced."""
    return replace(problem, infrastructure=replace(problem.infrastructure, **changes))


def with_sites(problem: Problem, change: Callable[[Site], Site]) -> Problem:
    """The problem with a change applied to every site."""
    sites = problem.infrastructure.sites
    return with_infrastructure(problem, sites={name: change(site) for name, site in sites.items()})
