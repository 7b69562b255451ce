"""Custom rules: each is checked by the function that its package installs for it."""

from collections.abc import Callable, Iterable, Iterator

from nfv_placer.extensions import Registry
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement
from nfv_placer.model.policies import CUSTOM_TYPE_PREFIX, CustomPolicy
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.service import Service

RuleCheck = Callable[[CustomPolicy, Service, Placement, Infrastructure], Iterable[str]]

CHECKS = Registry[RuleCheck]("nfv_placer.checks", "check")

# The kinds in `model.rules` that this package checks. Any other kind is refused.
BUILT_IN_KINDS = frozenset(
    {
        "affinity",
        "ban",
        "budget",
        "decomposition",
        "fast_setup",
        "image",
        "jitter",
        "latency",
        "location",
        "resources",
        "runtime",
        "sharing",
        "vim_drivers",
    }
)


def require_checks(services: Iterable[Service]) -> None:
    """Refuse services that state a rule which `find_violations` could not check.

    Args:
        services: The services to be placed.

    Raises:
        UnsupportedRuleError: A rule has no check. The message names the rule.
        InputError: A rule's check is installed, but cannot be loaded.
    """
    for service in services:
        kinds = BUILT_IN_KINDS
        if service.custom_policies:
            kinds |= {CUSTOM_TYPE_PREFIX + name for name in CHECKS.installed()}
        refuse_unsupported(service, "the checker", kinds)
        for policy in service.custom_policies:
            CHECKS.load(policy.rule)


def custom_violations(
    policy: CustomPolicy, service: Service, placement: Placement, infrastructure: Infrastructure
) -> Iterator[str]:
    """The sentences that the policy's installed check yields."""
    check = CHECKS.load(policy.rule)
    subject = f"{service.name}: the check of the rule {policy.name} ({policy.type})"
    try:
        result = check(policy, service, placement, infrastructure)
        sentences = [result] if isinstance(result, str) else list(result)
    except Exception as error:
        raise InputError(f"{subject} failed: {error!r}", policy.origin) from error
    return map(str, sentences)
