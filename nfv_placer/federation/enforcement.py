"""The kinds of rule that a broker, a provider and relaying each enforce. They refuse all others.

None of them enforces a custom rule. Such a rule may read any fact about a site or a route, but a
broker sees only advertisements, and a provider sees only its own segment.
"""

from dataclasses import replace

from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules import added_rules
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.infrastructure import Function, Infrastructure
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.service import Service

# In relaying, nobody sees the whole service. These kinds hold if each provider enforces them alone.
RELAY_RULES = {
    *("location", "affinity", "soft_affinity", "fast_setup", "runtime", "vim_drivers"),
    *("image", "flavour", "volumes", "resources"),
}
# All that a segment can state.
PROVIDER_RULES = RELAY_RULES | {"latency", "jitter", "sharing"}
BROKER_RULES = PROVIDER_RULES | {"decomposition", "budget", "ban"}


def check_broker_rules(service: Service) -> None:
    """Raise `UnsupportedRuleError` for a rule that a broker cannot enforce."""
    refuse_unsupported(service, "the broker", BROKER_RULES)
    for rule in service.locations:
        if rule.hosts is not None or (rule.zones is not None and (rule.sites or not rule.if_known)):
            label = f"the Location rule {rule.name}: providers do not show hosts or zones"
            raise UnsupportedRuleError(service.name, "the broker", label, rule.origin)


def check_relay_rules(service: Service) -> None:
    """Raise `UnsupportedRuleError` for a rule that relaying cannot enforce."""
    refuse_unsupported(service, "relaying", RELAY_RULES)
    for rule in service.affinities:
        if not rule.soft and (not rule.apart or rule.scope == "provider"):
            label = f"the rule {rule.name}: only anti-affinity inside a provider can be relayed"
            raise UnsupportedRuleError(service.name, "relaying", label, rule.origin)


def check_relayable(service: Service) -> None:
    """Raise `UnsupportedRuleError` for a rule that a relayed request would lose."""
    check_relay_rules(service)
    check_broker_rules(service)
    for rule in service.locations:
        if rule.sites is not None or rule.providers is not None or rule.exclude:
            label = f"the Location rule {rule.name}: it names sites or providers"
            raise UnsupportedRuleError(service.name, "relaying", label, rule.origin)


def check_added_rules(
    service: Service, matched: Service, infrastructure: Infrastructure, enforcer: str
) -> None:
    """Raise `UnsupportedRuleError` if a rule that was added to the engine's `RULES` applies.

    No descriptor or segment states such a rule, so the providers would not know of it. It is asked
    about the `matched` service with the VNFs as ordered, since matching drops `shared` and
    `vim_drivers`.
    """
    if shared := {vnf.function or "" for vnf in service.vnfs.values() if vnf.shared}:
        # The sizes of instances are not disclosed.
        functions = {name: Function(name, ()) for name in shared}
        infrastructure = replace(infrastructure, functions=functions)
    asked = replace(matched, vnfs=service.vnfs)
    for label in added_rules(Problem((asked,), infrastructure), asked):
        raise UnsupportedRuleError(service.name, enforcer, label, service.origin)
