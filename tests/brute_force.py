"""The true optimum of a tiny problem, by trying everything. It shares no code with the engine.

Compare a strategy with it on any range of seeds:

    python -m tests.brute_force FIRST LAST [--strategy NAME] [--only FEATURE...] [--show]
"""

import argparse
import sys
import traceback
from math import inf, isclose
from pprint import pprint
from typing import NamedTuple

from tests import sample_rule
from tests.exhaustive.embeddings import DISKS, TOLERANCE, embeddings, fits, vector
from tests.exhaustive.within_sites import completions
from tests.random_problems import ALL_FEATURES, random_problem


class Optimum(NamedTuple):
    weight: float
    value: float


def optimum(services, infrastructure, goal, usage):
    """The greatest tier weight that can be admitted, and the best objective at that weight."""
    free = _free_capacity(infrastructure, usage)
    alternatives = [embeddings(service, infrastructure, goal, usage, free) for service in services]
    tiers = {"premium": goal.premium_weight, "best_effort": goal.best_effort_weight}
    weights = [tiers[service.subscriber.tier] for service in services]
    best = (0.0, 0.0)

    def search(pending, chosen, free, weight, value):
        """Scores are (-weight, value), so that the least is the best."""
        nonlocal best
        added = min(completions(chosen, infrastructure, goal, usage, free), default=inf)
        if added == inf:
            return
        best = min(best, (-weight, value + added))
        for position, number in enumerate(pending):
            later = pending[position + 1 :]
            most = weight + weights[number] + sum(weights[each] for each in later)
            least = value + added + sum(alternatives[each][0].value for each in later)
            for alternative in alternatives[number]:
                if (-most, least + alternative.value + TOLERANCE) >= best:
                    break
                if fits(alternative.loads, free):
                    left = {
                        key: amount - alternative.loads.get(key, 0.0)
                        for key, amount in free.items()
                    }
                    search(
                        later,
                        [*chosen, alternative],
                        left,
                        weight + weights[number],
                        value + alternative.value,
                    )

    search([number for number, found in enumerate(alternatives) if found], [], free, 0.0, 0.0)
    return Optimum(abs(best[0]), abs(best[1]))


def _free_capacity(infrastructure, usage):
    free = {
        (name, index): amount * site.max_utilisation - vector(usage.sites.get(name))[index]
        for name, site in infrastructure.sites.items()
        for index, amount in enumerate(vector(site.capacity))
    }
    for name, site in infrastructure.sites.items():
        free[name, DISKS] = free[name, 2]
        free[name, 2] += site.volume_only_mib * site.max_utilisation
    for name, link in infrastructure.links.items():
        for end in (link.a, link.b):
            free[name, end] = link.capacity_mbps - usage.links.get((name, end), 0.0)
    return free


def plan_for(problem, strategy="exact"):
    from nfv_placer import place

    sample_rule.install()
    services, infrastructure, goal, usage = problem
    return place(
        services,
        infrastructure,
        objective=goal.objective,
        strategy=strategy,
        usage=usage,
        premium_weight=goal.premium_weight,
        best_effort_weight=goal.best_effort_weight,
        preference_scale=goal.preference_scale,
    )


def disagreement(plan, problem, *, exact=True):
    """How the plan contradicts the optimum, or None. Unless `exact`, it may fall short of it."""
    truth = optimum(*problem)
    sign = -1 if problem.goal.objective == "preference" else 1

    def below(first, second):
        return first < second and not isclose(first, second, rel_tol=1e-5, abs_tol=1e-5)

    weight, value = plan.admitted_weight, plan.objective
    as_heavy = not below(weight.value, truth.weight)
    as_good = as_heavy and not below(sign * truth.value, sign * value.value)
    proved = plan.status == ("optimal" if truth.weight else "infeasible")
    faults = {
        "it beats the optimum": below(truth.weight, weight.value)
        or (as_heavy and below(sign * value.value, sign * truth.value)),
        "a bound cuts off the optimum": below(weight.bound, truth.weight)
        or (truth.weight and below(sign * truth.value, sign * value.bound)),
        "it claims a false proof": plan.status in ("optimal", "infeasible") and not as_good,
        "it misses the optimum": exact and not as_good,
        "it proves nothing": exact and not proved,
    }
    fault = next((text for text, found in faults.items() if found), None)
    stated = f"{plan.status}, weight {tuple(weight)}, {problem.goal.objective} {tuple(value)}"
    return fault and f"{fault}: {stated}, against {truth}"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.brute_force")
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int, nargs="?")
    parser.add_argument("--strategy", default="exact")
    parser.add_argument(
        "--only", nargs="*", choices=ALL_FEATURES, default=ALL_FEATURES, metavar="FEATURE"
    )
    parser.add_argument("--show", action="store_true", help="print problems, plans and tracebacks")
    arguments = parser.parse_args()
    seeds = range(arguments.first, (arguments.last or arguments.first) + 1)
    faults = 0
    for seed in seeds:
        problem = random_problem(seed, arguments.only)
        if arguments.show:
            pprint(problem._asdict(), width=140)
        try:
            plan = plan_for(problem, arguments.strategy)
            fault = disagreement(plan, problem, exact=arguments.strategy == "exact")
        except Exception as error:
            plan, fault = traceback.format_exc(), repr(error)
        if arguments.show:
            print(plan)
        if fault:
            faults += 1
            print(f"seed {seed}: {fault}", flush=True)
    print(f"{faults} of {len(seeds)} seeds disagree")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
