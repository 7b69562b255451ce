"""Partitions a service, offers the segments, and places around whoever will not take theirs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from nfv_placer.engine.constraints import gap_closed
from nfv_placer.federation.broker.cutting import Partition, cut
from nfv_placer.federation.broker.lessons import Lessons
from nfv_placer.federation.broker.market import stitch
from nfv_placer.federation.broker.matching import UnknownPlaceError, located, matched
from nfv_placer.federation.messages import Advertisement, Objection, Segment
from nfv_placer.federation.solving import strategy_for
from nfv_placer.model.formatting import format_list
from nfv_placer.model.goal import Goal
from nfv_placer.model.plan import Plan, Refusal, Score
from nfv_placer.model.service import Service
from nfv_placer.planner import place

MAX_ROUNDS = 12
# Offers each provider its segment, and returns those that did not take it: none, or nothing stays.
# An objection that names nothing takes the provider out.
Offering = Callable[[Mapping[str, Segment]], Mapping[str, Objection]]


class Agreement(NamedTuple):
    plan: Plan
    partition: Partition | None
    rounds: int


def negotiate(
    service: Service,
    advertisements: Iterable[Advertisement],
    offer: Offering,
    *,
    absent: Iterable[str] = (),
    **planning: Any,
) -> Agreement:
    """`absent` are providers whose advertisement is missing, and `planning` goes to `place`."""
    planning["strategy"] = strategy_for(service, planning.get("strategy", "exact"))
    market, gone, lessons = stitch(advertisements), list(absent), Lessons()
    objectors: dict[str, None] = {}
    first: Plan | None = None
    reason = f"no agreement was reached in {MAX_ROUNDS} rounds"
    for number in range(1, MAX_ROUNDS + 1):
        try:
            here, notes = located(service, market)
        except UnknownPlaceError as error:
            if not gone:
                raise
            reason = error.cause
            break
        if not market.view.sites:
            reason = "no site is on offer"
            break
        # An endpoint must not drift to another place when its provider drops out.
        service = replace(service, endpoints=here.endpoints)
        narrowed = lessons.applied_to(market)
        plan = place([matched(here, narrowed, lessons.barred)], narrowed.view, **planning)
        plan = replace(plan, notes=(*notes, *plan.notes))
        first = first or plan
        if not plan.admitted:
            if not (gone or objectors):
                return Agreement(plan, None, number)
            # Its figures would be the broker's own guesses.
            reason = "nothing else fits" if objectors else plan.refused[service.name].reason
            break
        partition = cut(here, plan.admitted[service.name], narrowed)
        if not (objections := offer(partition.segments)):
            return Agreement(_against(first, plan, planning), partition, number)
        for provider, objection in objections.items():
            if lessons.learn(provider, objection, partition, narrowed):
                objectors[provider] = None
            else:
                gone.append(provider)
        if objections.keys() & gone:
            market = stitch(ad for name, ad in market.advertisements.items() if name not in gone)
    reason += f"; {format_list(objectors)} refused a segment" if objectors else ""
    reason += f"; {format_list(gone)} could not be used" if gone else ""
    goal = first.goal if first else Goal(planning.get("objective", "cost"))
    refused = {service.name: Refusal(reason)}
    plan = Plan("unknown", goal, Score(0, 0), Score(0, goal.weight(service)), refused)
    return Agreement(replace(plan, strategy=planning["strategy"]), None, number)


def _against(first: Plan, plan: Plan, planning: Mapping[str, Any]) -> Plan:
    """Later rounds rest on guesses, so only the first round's bound is a bound."""
    if plan is first:
        return plan
    value, bound = plan.objective.value, first.objective.bound
    if planning.get("within_cost") is not None:
        # The margin now starts from a dearer plan, and lets in more than it first did.
        vnfs = sum(len(each.vnfs) for each in plan.admitted.values())
        bound = vnfs if plan.goal.maximises else 0.0
    proved = gap_closed(value, bound) if plan.goal.maximises else gap_closed(bound, value)
    return replace(
        plan,
        status="optimal" if proved else "feasible",
        objective=Score(value, value if proved else bound),
        notes=tuple(dict.fromkeys((*first.notes, *plan.notes))),
    )
