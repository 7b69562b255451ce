"""The options of an abstract VNF: chains from a Decomposition, and subgraphs from templates."""

from collections.abc import Mapping
from dataclasses import replace

from nfv_placer.descriptors.native.draft import Draft
from nfv_placer.descriptors.native.statements import Statement
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Decomposition, Link, Option, Service
from nfv_placer.model.variants import top_level


def add_decomposition(draft: Draft, policy: Statement) -> None:
    if len(policy.targets) != 1:
        raise policy.error(f"a Decomposition has one target, not {len(policy.targets)}")
    target = draft.vnf(policy.targets[0], policy)
    options = policy.properties.table("options")
    for name in options:
        parts = tuple(draft.vnf(part, policy, "options") for part in options.texts(name))
        if not parts:
            raise options.error(name, "an option needs at least one VNF")
        draft.settle(f"option '{name}' of {target}", parts, policy)
        _offer(draft, target, Option.chain(name, parts), policy.name, policy.origin)


def report_replaced(draft: Draft) -> None:
    """An abstract VNF is not placed, so what it says of its traffic and runtime holds nowhere."""
    for target in draft.decompositions:
        vnf = draft.vnfs[target]
        stated = {
            "phi": vnf.phi != 1,
            "delay": vnf.delay_ms,
            "shared": vnf.shared,
            "resources": any(vdu.resources for vdu in vnf.vdus),
            "runtime": vnf.runtime and not vnf.vendor,
        }
        if keys := [key for key in stated if stated[key]]:
            text = f"its parts replace it, and do not inherit its {format_list(keys)}"
            draft.warnings.append(f"{vnf.origin}: {target}: {text}")


def graft(draft: Draft, target: str, inner: Service, entry: str, exit: str) -> None:
    """Make a whole service, with its policies, one option of the target."""
    names = _free_names(draft, target, inner)

    def renamed(parts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names[part] for part in parts)

    for old, vnf in inner.vnfs.items():
        vdus = tuple(replace(vdu, name=names[old]) for vdu in vnf.vdus)
        draft.vnfs[names[old]] = replace(vnf, name=names[old], vdus=vdus)
    for old, rule in inner.decompositions.items():
        for option in rule.options.values():
            _offer(draft, names[old], _renamed(option, names), rule.name, rule.origin)
    parts = tuple(top_level(inner))
    whole = Option(inner.name, parts, inner.links, entry, exit)
    _offer(draft, target, _renamed(whole, names), target, draft.vnfs[target].origin)
    # The chains that cross the target already weigh its latency, so these only limit it.
    draft.chains += [
        replace(chain, path=renamed(chain.path), share=0.0)
        for chain in inner.chains
        if chain.max_latency_ms is not None or chain.max_jitter_ms is not None
    ]
    draft.locations += [
        replace(rule, targets=renamed(rule.targets or parts)) for rule in inner.locations
    ]
    draft.custom_policies += [
        replace(rule, targets=renamed(rule.targets or parts)) for rule in inner.custom_policies
    ]
    for affinity in inner.affinities:
        targets = tuple(each._replace(vnf=names[each.vnf], vdu=None) for each in affinity.targets)
        draft.affinities.append(replace(affinity, targets=targets))
    draft.warnings += inner.warnings
    draft.require_room(draft.vnfs[target].origin)


def _offer(draft: Draft, target: str, option: Option, name: str, origin: Origin | None) -> None:
    rule = draft.decompositions.get(target, Decomposition(name, target, {}, origin))
    draft.decompositions[target] = replace(rule, options={**rule.options, option.name: option})


def _free_names(draft: Draft, target: str, inner: Service) -> dict[str, str]:
    """A part keeps its name unless that is taken."""
    names: dict[str, str] = {}
    for name in inner.vnfs:
        for candidate in (name, f"{target}.{name}", f"{target}.{inner.name}.{name}"):
            taken = candidate in draft.vnfs or candidate in draft.endpoints
            if not taken and (candidate == name or candidate not in inner.vnfs):
                names[name] = candidate
                break
        else:
            raise InputError(f"the name '{candidate}' is taken", inner.vnfs[name].origin)
    return names


def _renamed(option: Option, names: Mapping[str, str]) -> Option:
    def link(old: Link) -> Link:
        return replace(old, source=names[old.source], target=names[old.target])

    parts = tuple(names[part] for part in option.parts)
    links = tuple(map(link, option.links))
    return Option(option.name, parts, links, names[option.entry], names[option.exit])
