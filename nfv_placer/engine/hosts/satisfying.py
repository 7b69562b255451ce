"""The last resort: whether any hosts take a segment, by CP-SAT, which is slow to import."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf

from ortools.sat.python import cp_model

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.floor import members_of
from nfv_placer.engine.hosts.vacancy import FROM_GATEWAY, SENT, TO_GATEWAY, Vacancy
from nfv_placer.engine.hosts.workload import Workload

# Amounts are rounded down to whole parts of a limit, so that a refusal is still a proof.
PARTS = 2**32
MAX_VARIABLES = 15_000

# By unit, and then by host, rack, zone or bay: whether the unit is there.
Whereabouts = list[dict[int, cp_model.IntVar]]


def any_hosts(
    work: Workload, vacancy: Vacancy, bounds: Bounds, clock: Clock, effort: float
) -> list[int] | bool:
    """A host for each unit. Without one, whether it is proved that there is none.

    The effort is in CP-SAT's deterministic seconds. Of a fabric, this sees only the cables at each
    host and around each bay.
    """
    if sum(homes.bit_count() for homes in bounds.homes) > MAX_VARIABLES:
        return False
    model, floor = cp_model.CpModel(), vacancy.floor
    on = [{host: model.new_bool_var("") for host in members_of(homes)} for homes in bounds.homes]
    for choices in on:
        model.add_exactly_one(choices.values())
    for host, room in enumerate(vacancy.room.tolist()):
        here = [(need, at[host]) for need, at in zip(work.need, on, strict=True) if host in at]
        for column in bounds.columns:
            _limit(model, [(need[column], chosen) for need, chosen in here], room[column])
    _limit_traffic(model, work, on, vacancy.room[:, SENT:].tolist())
    if vacancy.uplinks.min() < work.travelling:
        _limit_traffic(model, work, _gather(model, on, floor.bay), vacancy.uplinks.tolist())
    for scope in sorted({tie.scope for ties in work.ties for tie in ties}):
        _keep_ties(model, work, scope, _gather(model, on, floor.place[scope]))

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


def _limit(
    model: cp_model.CpModel, terms: Iterable[tuple[float, cp_model.IntVar]], room: float
) -> None:
    terms = list(terms)
    if sum(amount for amount, _ in terms) > room:
        parts = [
            int(amount / room * PARTS) if amount <= room > 0 else PARTS + 1 for amount, _ in terms
        ]
        model.add(
            sum(n * x for n, (amount, x) in zip(parts, terms, strict=True) if amount) <= PARTS
        )


def _gather(model: cp_model.CpModel, on: Whereabouts, place_of: list[int]) -> Whereabouts:
    gathered: Whereabouts = []
    for choices in on:
        members = defaultdict(list)
        for host, chosen in choices.items():
            members[place_of[host]].append(chosen)
        gathered.append({place: model.new_bool_var("") for place in members})
        for place, chosen in gathered[-1].items():
            model.add(sum(members[place]) == chosen)
    return gathered


def _limit_traffic(
    model: cp_model.CpModel, work: Workload, at: Whereabouts, rooms: list[list[float]]
) -> None:
    """What leaves and enters each host or bay keeps to its room."""
    for place, both_ways in enumerate(rooms):
        here = [unit for unit in range(work.count) if place in at[unit]]
        for room, column in zip(both_ways, (TO_GATEWAY, FROM_GATEWAY), strict=True):
            if room >= work.travelling:
                continue
            terms = [(work.need[unit][column], at[unit][place]) for unit in here]
            for unit in here:
                for other, sent in work.sends[unit].items():
                    if mbps := sent if column == TO_GATEWAY else work.sends[other][unit]:
                        crosses = model.new_bool_var("")
                        model.add(crosses >= at[unit][place] - at[other].get(place, 0))
                        terms.append((mbps, crosses))
            _limit(model, terms, room)


def _keep_ties(model: cp_model.CpModel, work: Workload, scope: str, at: Whereabouts) -> None:
    for unit, ties in enumerate(work.ties):
        for other, apart in [(tie.other, tie.apart) for tie in ties if tie.scope == scope]:
            for place, chosen in at[unit].items():
                theirs = at[other].get(place, 0)
                model.add(chosen + theirs <= 1 if apart else chosen <= theirs)
