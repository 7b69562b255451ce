"""Checks a plan against the model. It shares no code with the engine, so that it can catch it."""

from collections.abc import Sequence

from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import IDLE, Usage
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.capacity import check_capacity
from nfv_placer.verify.claims import check_claims
from nfv_placer.verify.custom_rules import require_checks
from nfv_placer.verify.hosts import check_hosts
from nfv_placer.verify.instances import check_instances, check_tenancy
from nfv_placer.verify.services import check_service

__all__ = ["find_violations", "require_checks"]


def find_violations(
    plan: Plan, services: Sequence[Service], infrastructure: Infrastructure, usage: Usage = IDLE
) -> list[str]:
    """Everything that is wrong with the plan, a sentence each. A sound plan gives none.

    Every figure is worked out afresh. Bounds and refusals can only be checked for consistency:
    to prove them would be to solve the problem again.
    """
    require_checks(services)
    audit = Audit(plan, infrastructure, usage)
    check_instances(audit)
    ordered = {service.name: service for service in services}
    for name in plan.services:
        if name not in ordered:
            audit.report(name, f"no descriptor has this service{did_you_mean(name, ordered)}")
            audit.complete = False
    for name, service in ordered.items():
        decision = plan.services.get(name)
        if decision is None:
            audit.report(name, "the plan neither admits nor refuses this service")
        elif isinstance(decision, Placement):
            check_service(audit, service, decision)
    check_tenancy(audit)
    check_capacity(audit)
    check_hosts(audit)
    check_claims(audit)
    return audit.violations
