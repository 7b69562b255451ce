"""What the plan says of itself: its totals, its bounds and its status."""

from math import isnan

from nfv_placer.model.plan import Satisfaction, Score
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.figures import differs, exceeds, shown
from nfv_placer.verify.objectives import OBJECTIVES, choices_met


def check_claims(audit: Audit) -> None:
    plan, goal = audit.plan, audit.plan.goal
    if goal.objective not in OBJECTIVES:
        known = ", ".join(OBJECTIVES)
        audit.report("objective", f"'{goal.objective}' is none of those known: {known}")
    elif audit.complete:
        value = OBJECTIVES[goal.objective](audit)
        audit.compare("objective", f"the value of {goal.objective}", plan.objective.value, value)
    if audit.complete:
        weight = sum([goal.weight(each.service) for each in audit.admitted])
        audit.compare("admitted weight", "the value", plan.admitted_weight.value, weight)
        if plan.satisfaction is not None:
            _check_satisfaction(audit, plan.satisfaction)
    _check_bound(audit, "objective", plan.objective, goal.maximises)
    _check_bound(audit, "admitted weight", plan.admitted_weight, maximises=True)
    if plan.status == "optimal" and any(map(isnan, plan.objective)):
        audit.report("status", "it is optimal, yet the objective lacks its value or its bound")
    if plan.status in ("infeasible", "unknown") and plan.admitted:
        audit.report("status", f"it is {plan.status}, yet the plan admits {len(plan.admitted)}")
    elif plan.status == "infeasible" and exceeds(bound := plan.admitted_weight.bound, 0.0):
        audit.report(
            "status", f"it is infeasible, yet a weight of {shown(bound)} might be admitted"
        )


def _check_bound(audit: Audit, subject: str, score: Score, maximises: bool) -> None:
    value, bound = score
    if not differs(bound, value):
        return
    if (value > bound) == maximises:
        audit.report(subject, f"the value {shown(value)} is beyond its own bound, {shown(bound)}")
    elif audit.plan.status == "optimal":
        gap = f"the {subject} is {shown(value)} and its bound is {shown(bound)}"
        audit.report("status", f"it is optimal, yet {gap}")


def _check_satisfaction(audit: Audit, stated: Satisfaction) -> None:
    ranks = [rank for _, _, rank in choices_met(audit)]
    actual = Satisfaction(len(ranks), ranks.count(1), ranks.count(2))
    for figure, said, found in zip(Satisfaction._fields, stated, actual, strict=True):
        audit.compare("satisfaction", figure, said, found)
