"""Describes each rule of a service in one sentence."""

from collections.abc import Iterator

from nfv_placer.model.policies import Affinity, Location, Subscriber
from nfv_placer.model.service import Service, Vnf


def describe_rules(service: Service) -> Iterator[tuple[str, str]]:
    """Each rule's name, and what it requires."""
    for chain in service.chains:
        limits = _limits(chain.max_latency_ms, chain.max_jitter_ms)
        yield chain.name, ", ".join([" → ".join(chain.path), *limits])
    for link in service.links:
        if limits := _limits(link.max_latency_ms, link.max_jitter_ms):
            yield link.label, ", ".join([f"{link.source} → {link.target}", *limits])
    for network in service.networks:
        yield network.name, f"joins {', '.join(network.members)}, with no stated traffic"
    for location in service.locations:
        targets = ", ".join(location.targets) or "every VNF"
        yield location.name, f"{targets}: {'; '.join(_location_conditions(location)) or 'anywhere'}"
    for affinity in service.affinities:
        yield affinity.name, _affinity(affinity)
    for policy in service.custom_policies:
        yield policy.name, str(policy).removeprefix(f"{policy.name}: ")
    for vnf in service.vnfs.values():
        if needs := "; ".join(_vnf_requirements(vnf)):
            yield vnf.name, needs
    if service.subscriber != Subscriber():
        yield service.subscriber.name, "; ".join(_subscriber_terms(service.subscriber))


def _limits(latency: float | None, jitter: float | None) -> list[str]:
    limits = ("latency", latency), ("jitter", jitter)
    return [f"{figure} at most {ms:g} ms" for figure, ms in limits if ms is not None]


def _location_conditions(rule: Location) -> Iterator[str]:
    choices = {"at": rule.sites, "with": rule.providers, "in zone": rule.zones, "on": rule.hosts}
    for preposition, names in choices.items():
        if names is not None:
            yield f"{preposition} {' or '.join(names) or 'none'}"
    if rule.exclude:
        yield f"not at {' or '.join(rule.exclude)}"
    if rule.tags:
        yield f"at a site tagged {' and '.join(rule.tags)}"
    if rule.near is not None and rule.within_km is not None:
        yield f"within {rule.within_km:g} km of {rule.near}"
    if rule.if_known:
        yield f"only if the infrastructure has such a {'zone' if rule.sites is None else 'site'}"
    if rule.vdus:
        yield f"for the servers of {' and '.join(rule.vdus)}"


def _affinity(rule: Affinity) -> str:
    names = (each.vnf if each.vdu is None else f"{each.vnf}/{each.vdu}" for each in rule.targets)
    text = f"{', '.join(names)}: {'never' if rule.apart else 'all in'} the same {rule.scope}"
    return f"{text}, where possible" if rule.soft else text


def _vnf_requirements(vnf: Vnf) -> Iterator[str]:
    if vnf.shared:
        yield f"a shared instance of {vnf.function}"
    if vnf.runtime:
        yield f"the {vnf.runtime} runtime"
    if vnf.vim_drivers is not None:
        yield f"a VIM of type {' or '.join(sorted(vnf.vim_drivers))}"
    for vdu in vnf.vdus:
        if vdu.flavour_required:
            yield f"exactly the flavour {vdu.flavour} for {vdu.name}"
        if vdu.other_images:
            yield f"the image {' or '.join(vdu.images)} for {vdu.name}"
    if vnf.delay_ms:
        yield f"{vnf.delay_ms:g} ms to process"


def _subscriber_terms(subscriber: Subscriber) -> Iterator[str]:
    yield f"the {subscriber.tier} tier"
    if subscriber.budget is not None:
        yield f"a cost of at most {subscriber.budget:g}"
    if subscriber.fast_setup:
        yield "fast setup"
    if subscriber.ban:
        yield f"never {' or '.join(subscriber.ban)}"
    yield "prefers " + ", ".join(f"{key} {weight:g}" for key, weight in subscriber.prefer.items())
