"""An independent check of a plan against its services and infrastructure.

The checker shares the model's data classes with the engine, and none of its calculations. It
derives traffic, sizes, prices and variants by itself, so an error in the engine fails the check.
"""

from collections.abc import Sequence

from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.matching import match_names
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import IDLE, Usage
from nfv_placer.verify.capacity import check_capacity, check_hosts
from nfv_placer.verify.first_release import as_first_read
from nfv_placer.verify.instances import check_instance_loads, check_instances
from nfv_placer.verify.objectives import check_scores
from nfv_placer.verify.policies import require_checks
from nfv_placer.verify.services import check_service
from nfv_placer.verify.state import CheckState

__all__ = ["find_violations", "require_checks"]


def find_violations(
    plan: Plan, services: Sequence[Service], infrastructure: Infrastructure, usage: Usage = IDLE
) -> list[str]:
    """Check a plan, and recompute every figure that it states.

    Bounds and refusals are checked only for consistency. Proving them would mean solving the
    problem again.

    Args:
        plan: The plan, from any program.
        services: All the services that it was made for, admitted or not.
        infrastructure: What it was made for.
        usage: What was booked before the plan.

    Returns:
        One sentence for each violation. The list is empty for a valid plan.

    Raises:
        UnsupportedRuleError: A service, even a refused one, has a rule with no installed check.
        InputError: A custom rule's check raised an error, or a service is itself invalid.
    """
    require_checks(services)
    if plan.first_release:
        services = [as_first_read(service) for service in services]
    services = [match_names(service, infrastructure) for service in services]
    state = CheckState(plan, infrastructure, usage)
    check_instances(state)
    by_name = {service.name: service for service in services}
    for name in plan.services:
        if name not in by_name:
            state.report(name, f"no descriptor has this service{did_you_mean(name, by_name)}")
            state.complete = False
    for name, service in by_name.items():
        decision = plan.services.get(name)
        if decision is None:
            state.report(name, "the plan neither admits nor refuses this service")
        elif isinstance(decision, Placement):
            check_service(state, service, decision)
    check_instance_loads(state)
    check_capacity(state)
    check_hosts(state)
    check_scores(state)
    return state.violations
