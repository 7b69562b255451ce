"""The kinds of rule that a service states, so that no code path can ignore one.

A strategy, broker, grant or checker lists the kinds that it enforces, and `refuse_unsupported`
refuses every other kind. A kind that is added here is therefore refused until it is supported.
"""

from collections.abc import Container, Iterator
from typing import NamedTuple

from nfv_placer.model.errors import Origin, UnsupportedRuleError
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link, Service


class StatedRule(NamedTuple):
    """One demand or rule of a service.

    Attributes:
        kind: A built-in kind, such as `latency`, or the type of a custom policy.
        label: The rule in the user's names, for a message.
        origin: Where it was written.
    """

    kind: str
    label: str
    origin: Origin | None


def stated_rules(service: Service) -> Iterator[StatedRule]:
    """Every rule of the service, and every demand beyond vCPUs, memory, storage and traffic."""
    spans: tuple[Chain | Link, ...] = (*service.chains, *service.links)
    for span in spans:
        if span.max_latency_ms is not None:
            yield StatedRule("latency", f"the max_latency of {span.label}", span.origin)
        if span.max_jitter_ms is not None:
            yield StatedRule("jitter", f"the max_jitter of {span.label}", span.origin)
    for location in service.locations:
        yield StatedRule("location", f"the Location rule {location.name}", location.origin)
    for rule in service.affinities:
        kind = "AntiAffinity" if rule.apart else "Affinity"
        if rule.soft:
            yield StatedRule("soft_affinity", f"the soft {kind} rule {rule.name}", rule.origin)
        else:
            yield StatedRule("affinity", f"the {kind} rule {rule.name}", rule.origin)
    for options in service.decompositions.values():
        yield StatedRule("decomposition", f"the Decomposition {options.name}", options.origin)
    for policy in service.custom_policies:
        yield StatedRule(policy.type, policy.label, policy.origin)
    subscriber = service.subscriber
    for kind, stated in (
        ("budget", subscriber.budget is not None),
        ("ban", bool(subscriber.ban)),
        ("fast_setup", subscriber.fast_setup),
    ):
        if stated:
            yield StatedRule(kind, f"the {kind} of {subscriber.name}", subscriber.origin)
    for name, vnf in service.vnfs.items():
        if vnf.shared:
            yield StatedRule("sharing", f"the shared VNF {name}", vnf.origin)
        if vnf.runtime:
            yield StatedRule("runtime", f"the runtime of {name}", vnf.origin)
        if vnf.vim_drivers is not None:
            yield StatedRule("vim_drivers", f"the VIM types that {name} needs", vnf.origin)
        for vdu in vnf.vdus:
            if vdu.image or vdu.other_images:
                yield StatedRule("image", f"the image of {name}", vnf.origin)
            if vdu.flavour_required:
                yield StatedRule("flavour", f"the flavour {vdu.flavour} of {name}", vnf.origin)
            if vdu.volume_mib:
                yield StatedRule("volumes", f"the volumes of {name}", vnf.origin)
            for resource in vdu.resources:
                yield StatedRule("resources", f"the resource {resource} of {name}", vnf.origin)


def refuse_unsupported(service: Service, enforcer: str, supported: Container[str]) -> None:
    """Refuse a service that states a kind of rule that is not `supported`.

    Args:
        service: The service to be placed or checked.
        enforcer: Who would have to enforce its rules, such as "the broker".
        supported: The kinds that it does enforce.

    Raises:
        UnsupportedRuleError: Naming the first such rule.
    """
    for rule in stated_rules(service):
        if rule.kind not in supported:
            raise UnsupportedRuleError(service.name, enforcer, rule.label, rule.origin)
