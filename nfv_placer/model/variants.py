"""Variants of a service: one option chosen for each of its abstract VNFs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import TypeVar

from nfv_placer.model.policies import CustomPolicy, Location, Target
from nfv_placer.model.service import Link, Option, Service, SharedNetwork

# The name of the option chosen, by abstract VNF. Only VNFs that the choices reach appear.
Choices = Mapping[str, str]
Targeted = TypeVar("Targeted", Location, CustomPolicy)


def top_level(service: Service) -> list[str]:
    """The VNFs that are no option's part."""
    parts = {
        part
        for decomposition in service.decompositions.values()
        for option in decomposition.options.values()
        for part in option.parts
    }
    return [name for name in service.vnfs if name not in parts]


def all_choices(service: Service) -> Iterator[dict[str, str]]:
    """Every combination of options. Their number grows exponentially."""

    def extend(chosen: dict[str, str], pending: list[str]) -> Iterator[dict[str, str]]:
        pending = [name for name in pending if name in service.decompositions]
        if not pending:
            yield chosen
            return
        for option in service.decompositions[pending[0]].options.values():
            yield from extend({**chosen, pending[0]: option.name}, [*option.parts, *pending[1:]])

    return extend({}, top_level(service))


def shares(service: Service, choices: Choices) -> dict[str, float]:
    """Each placed VNF's share of the top-level VNF that it helps to build."""
    found = {}
    pending = [(name, 1.0) for name in reversed(top_level(service))]
    while pending:
        name, share = pending.pop()
        if name in service.decompositions:
            parts = service.decompositions[name].options[choices[name]].parts
            pending += [(part, share / len(parts)) for part in reversed(parts)]
        else:
            found[name] = share
    return found


def leaves_of(service: Service, name: str) -> set[str]:
    """The VNFs that could be placed for this one, over all its options."""
    return {each for each in family(service, name) if each not in service.decompositions}


def family(service: Service, name: str) -> set[str]:
    """This VNF, and the parts of its options at any depth."""
    rule = service.decompositions.get(name)
    parts = [part for option in rule.options.values() for part in option.parts] if rule else []
    return {name}.union(*(family(service, part) for part in parts))


def narrowed_to(service: Service, vnf: str) -> Service:
    """The service without the options that would leave this VNF out."""

    def leads(option: Option) -> bool:
        return any(vnf in family(service, part) for part in option.parts)

    rules = {
        target: replace(rule, options=kept) if kept else rule
        for target, rule in service.decompositions.items()
        for kept in [{name: option for name, option in rule.options.items() if leads(option)}]
    }
    narrow = replace(service, decompositions=rules)
    names = {each for top in top_level(service) for each in family(narrow, top)}
    gone = service.vnfs.keys() - names

    def remaining(targets: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in targets if name in names)

    return replace(
        service,
        vnfs={name: each for name, each in service.vnfs.items() if name in names},
        decompositions={name: rule for name, rule in rules.items() if name in names},
        links=tuple(each for each in service.links if not gone & {each.source, each.target}),
        chains=tuple(chain for chain in service.chains if gone.isdisjoint(chain.path)),
        locations=_retargeted(service.locations, remaining),
        custom_policies=_retargeted(service.custom_policies, remaining),
    )


def resolve(service: Service, choices: Choices) -> Service:
    """The service with each abstract VNF replaced by its option, in links and policies too."""
    if not service.decompositions:
        return service
    options = {
        name: service.decompositions[name].options[option] for name, option in choices.items()
    }
    vnfs = {name: service.vnfs[name] for name in shares(service, choices)}
    present = {*vnfs, *options, *service.endpoints}

    def leaves(names: tuple[str, ...]) -> tuple[str, ...]:
        found: list[str] = []
        for name in names:
            if name in options:
                found += leaves(options[name].parts)
            elif name in present:
                found.append(name)
        return tuple(dict.fromkeys(found))

    def targets(target: Target) -> list[Target]:
        if target.vnf not in options:
            return [target] if target.vnf in vnfs else []
        return [Target(part, None, target.vnf) for part in leaves((target.vnf,))]

    chains = []
    for chain in service.chains:
        if present.issuperset(chain.path):
            paths = _paths(chain.path, options)
            chains += [replace(chain, path=path, share=chain.share / len(paths)) for path in paths]
    return replace(
        service,
        vnfs=vnfs,
        links=_links(service, options, present),
        chains=tuple(chains),
        locations=_retargeted(service.locations, leaves),
        custom_policies=_retargeted(service.custom_policies, leaves),
        affinities=tuple(
            replace(rule, targets=tuple(part for each in rule.targets for part in targets(each)))
            for rule in service.affinities
        ),
        networks=tuple(SharedNetwork(each.name, leaves(each.members)) for each in service.networks),
        decompositions={},
    )


def _retargeted(
    policies: tuple[Targeted, ...], targets_of: Callable[[tuple[str, ...]], tuple[str, ...]]
) -> tuple[Targeted, ...]:
    """The policies with new targets, less those that lose all of theirs. No targets means all."""
    return tuple(
        replace(policy, targets=targets)
        for policy in policies
        if (targets := targets_of(policy.targets)) or not policy.targets
    )


def _links(service: Service, options: Mapping[str, Option], present: set[str]) -> tuple[Link, ...]:
    found: dict[tuple[str, str], Link] = {}
    inner = [link for option in options.values() for link in option.links]
    for link in (*service.links, *inner):
        source, target = link.source, link.target
        if source not in present or target not in present:
            continue
        while source in options:
            source = options[source].exit
        while target in options:
            target = options[target].entry
        if (source, target) in found:
            found[source, target] = _merged(found[source, target], link)
        elif (source, target) == (link.source, link.target):
            found[source, target] = link
        else:
            name = link.label if link.max_latency_ms or link.max_jitter_ms else link.name
            found[source, target] = replace(link, source=source, target=target, name=name)
    return tuple(found.values())


def _merged(first: Link, second: Link) -> Link:
    """One link for a pair named twice: the first's traffic if it states any, the tighter limits."""

    def tighter(*limits: float | None) -> float | None:
        return min((limit for limit in limits if limit is not None), default=None)

    stated = second if first.phi is None and first.bandwidth_mbps is None else first
    return replace(
        stated,
        source=first.source,
        target=first.target,
        name=first.name or second.name,
        max_latency_ms=tighter(first.max_latency_ms, second.max_latency_ms),
        max_jitter_ms=tighter(first.max_jitter_ms, second.max_jitter_ms),
    )


def _paths(path: tuple[str, ...], options: Mapping[str, Option]) -> list[tuple[str, ...]]:
    """Every path that `path` becomes when its abstract VNFs are replaced by their options."""
    ways = [
        [way for inner in paths_through(options[name]) for way in _paths(inner, options)]
        if name in options
        else [(name,)]
        for name in path
    ]
    return [tuple(name for way in combination for name in way) for combination in product(*ways)]


def paths_through(option: Option) -> list[tuple[str, ...]]:
    """The simple paths from an option's entry to its exit."""
    found = []
    pairs = dict.fromkeys((link.source, link.target) for link in option.links)
    growing: list[tuple[str, ...]] = [(option.entry,)]
    for trail in growing:
        if trail[-1] == option.exit:
            found.append(trail)
        else:
            growing += [(*trail, b) for a, b in pairs if a == trail[-1] and b not in trail]
    return found
