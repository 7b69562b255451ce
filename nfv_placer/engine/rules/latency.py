"""Limits on the latency and jitter of chains and links."""

from collections.abc import Iterator
from functools import partial

from nfv_placer.engine.constraints import AdjustableLimit, Limit, Requirement
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.objectives import path_sum
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_policy
from nfv_placer.model.formatting import format_number
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link


def constraints(demand: Demand) -> Iterator[Limit]:
    """A limit for each bound. A link's latency is that of its route, without any VNF's delay."""
    latency, jitter = demand.network.latency, demand.network.jitter
    for chain in demand.service.chains:
        for most, arcs in (chain.max_latency_ms, latency), (chain.max_jitter_ms, jitter):
            if most is not None:
                path = demand.numbered(chain.path)
                yield Limit(path_sum(demand, path, arcs), most, path)
    for number, link in enumerate(demand.service.links):
        if link.max_latency_ms is None and link.max_jitter_ms is None:
            continue
        for most, arcs in (link.max_latency_ms, latency), (link.max_jitter_ms, jitter):
            if most is not None:
                measure = LinearExpression(per_link={number: ((1.0, arcs),)})
                yield Limit(measure, most, demand.links[number])


def requirements(problem: Problem) -> Iterator[Requirement]:
    """One for each bound. All can be adjusted."""
    for kind in "chains", "links":
        for number, policy in enumerate(getattr(problem.services[0], kind)):
            for what in "latency", "jitter":
                if (most := getattr(policy, f"max_{what}_ms")) is not None:
                    name, adjusted = policy.label, partial(_with_limit, kind, number, what)
                    needed = partial(_needed, policy, what)
                    yield Requirement(
                        f"{name}: max_{what} {format_number(most)} ms",
                        partial(adjusted, most=None),
                        AdjustableLimit(
                            name, f"max_{what}", most, "ms", adjusted, needed, "latency"
                        ),
                    )


def _with_limit(kind: str, number: int, what: str, problem: Problem, most: float | None) -> Problem:
    return with_policy(problem, kind, number, **{f"max_{what}_ms": most})


def _needed(policy: Chain | Link, what: str, problem: Problem, plan: Plan) -> float:
    (placement,) = plan.admitted.values()
    if isinstance(policy, Chain):
        reports = [chain for chain in placement.chains if chain.name == policy.name]
        return max((getattr(report, f"{what}_ms") for report in reports), default=0.0)
    decompositions, chosen = problem.services[0].decompositions, placement.options
    source, target = policy.source, policy.target
    while source in chosen:
        source = decompositions[source].options[chosen[source]].exit
    while target in chosen:
        target = decompositions[target].options[chosen[target]].entry
    routed = [link for link in placement.links if (link.source, link.target) == (source, target)]
    return max((getattr(link, f"{what}_ms") for link in routed), default=0.0)
