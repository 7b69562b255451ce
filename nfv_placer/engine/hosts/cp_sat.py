"""Decides with CP-SAT whether a segment has any host assignment.

It is tried last, because OR-Tools is slow to import. The model has a Boolean for each item and
possible host, and no objective. Output: a host for each item, or a proof that none exists.
"""

from collections import defaultdict
from math import inf

from ortools.sat.python import cp_model

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.bounds import FootprintBounds
from nfv_placer.engine.hosts.fabric import FROM_GATEWAY, SENT, TO_GATEWAY, members_of
from nfv_placer.engine.hosts.problem import PackingProblem

# Amounts are scaled to integers and rounded down, so that infeasibility is still a proof.
SCALE = 2**32
MAX_VARIABLES = 15_000

# By item, and then by host, rack, zone or block: whether the item is there.
Indicators = list[dict[int, cp_model.IntVar]]


def find_feasible_hosts(bounds: FootprintBounds, clock: Clock, effort: float) -> list[int] | bool:
    """A host for each item. If none is found, whether it is proved that none exists.

    The effort is in CP-SAT's deterministic seconds. Of a fabric's cables, the model has only those
    at each host and at the edge of each block.
    """
    if sum(domain.bit_count() for domain in bounds.domains) > MAX_VARIABLES:
        return False
    model, problem = cp_model.CpModel(), bounds.problem
    capacity, fabric = problem.capacity, problem.fabric
    on = [{host: model.new_bool_var("") for host in members_of(each)} for each in bounds.domains]
    for choices in on:
        model.add_exactly_one(choices.values())
    for host, free in enumerate(capacity.free.tolist()):
        here = [(need, at[host]) for need, at in zip(problem.need, on, strict=True) if host in at]
        for column in bounds.columns:
            _add_limit(model, [(need[column], chosen) for need, chosen in here], free[column])
    _add_traffic_limits(model, problem, on, capacity.free[:, SENT:].tolist())
    if capacity.uplinks.min() < problem.max_cable_load:
        in_block = _by_place(model, on, fabric.block)
        _add_traffic_limits(model, problem, in_block, capacity.uplinks.tolist())
    for scope in sorted({rule.scope for affinities in problem.affinities for rule in affinities}):
        _add_affinities(model, problem, scope, _by_place(model, on, fabric.place[scope]))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = effort
    solver.parameters.catch_sigint_signal = False
    if clock.remaining < inf:
        solver.parameters.max_time_in_seconds = clock.remaining
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return bool(status == cp_model.INFEASIBLE)
    return [next(host for host in at if solver.boolean_value(at[host])) for at in on]


def _add_limit(
    model: cp_model.CpModel, terms: list[tuple[float, cp_model.IntVar]], free: float
) -> None:
    if sum(amount for amount, _ in terms) > free:
        scaled = [(int(n / free * SCALE) if n <= free else SCALE + 1) * x for n, x in terms if n]
        model.add(sum(scaled) <= SCALE)


def _by_place(model: cp_model.CpModel, on: Indicators, place_of: list[int]) -> Indicators:
    """Indicators by rack, zone or block, from those by host."""
    indicators: Indicators = []
    for choices in on:
        members = defaultdict(list)
        for host, chosen in choices.items():
            members[place_of[host]].append(chosen)
        indicators.append({place: model.new_bool_var("") for place in members})
        for place, chosen in indicators[-1].items():
            model.add(sum(members[place]) == chosen)
    return indicators


def _add_traffic_limits(
    model: cp_model.CpModel, problem: PackingProblem, at: Indicators, capacities: list[list[float]]
) -> None:
    """Limit the traffic that leaves and enters each host or block to its free capacity."""
    for place, limits in enumerate(capacities):
        here = [item for item in range(problem.count) if place in at[item]]
        for free, column in zip(limits, (TO_GATEWAY, FROM_GATEWAY), strict=True):
            if free >= problem.max_cable_load:
                continue
            terms = [(problem.need[item][column], at[item][place]) for item in here]
            for item in here:
                for other, sent in problem.sends[item].items():
                    if mbps := sent if column == TO_GATEWAY else problem.sends[other][item]:
                        crosses = model.new_bool_var("")
                        model.add(crosses >= at[item][place] - at[other].get(place, 0))
                        terms.append((mbps, crosses))
            _add_limit(model, terms, free)


def _add_affinities(
    model: cp_model.CpModel, problem: PackingProblem, scope: str, at: Indicators
) -> None:
    for item, rules in enumerate(problem.affinities):
        for other, _, apart in [rule for rule in rules if rule.scope == scope]:
            for place, chosen in at[item].items():
                theirs = at[other].get(place, 0)
                model.add(chosen + theirs <= 1 if apart else chosen <= theirs)
