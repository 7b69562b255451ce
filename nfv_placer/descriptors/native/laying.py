"""Applies our nodes and policies, file after file, to a service of any dialect."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from nfv_placer.descriptors.native import decompositions, nodes, rules, substitution, traffic
from nfv_placer.descriptors.native.custom_policies import add_custom_policy
from nfv_placer.descriptors.native.draft import Draft
from nfv_placer.descriptors.native.layers import Layer, definitions, descriptor, refuse_slips
from nfv_placer.descriptors.native.statements import NODES, POLICIES, TYPE_OF, Statement, statement
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Items, Table, limits
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.service import Service

MAX_SUBSTITUTION_DEPTH = 50
_ADD: dict[str, Callable[[Draft, Statement], None]] = {
    "Endpoint": nodes.add_endpoint,
    "VNF": nodes.add_vnf,
    "Profile": nodes.add_profile,
    "Chain": traffic.add_chain,
    "Link": traffic.add_link,
    "Location": rules.add_location,
    "Affinity": rules.add_affinity,
    "AntiAffinity": rules.add_affinity,
    "Decomposition": decompositions.add_decomposition,
    "Subscriber": rules.add_subscriber,
}
_WITHOUT_TARGETS = {
    "Chain": "a Chain holds for its path",
    "Link": "a Link holds between its from and its to",
    "Subscriber": "a Subscriber holds for the whole service",
}


class _Step(NamedTuple):
    """A node that is being substituted, and the template that it was written in."""

    node: Entity
    template: Template


def lay_over(service: Service, layers: Sequence[Layer], trail: tuple[_Step, ...] = ()) -> Service:
    """Nodes and Profiles apply in the order of the files, and the other policies after them all."""
    draft = Draft(service)
    policies: dict[str, list[Statement]] = {}
    for number, layer in enumerate(layers):
        draft.warnings += layer.warnings
        template = layer.template
        if layer.is_overlay:
            _complete_types(template, draft, policies)
        stated = _policies(layer, number, draft, policies)
        _add_nodes(draft, layer, number)
        decomposed = {
            name for each in stated if each.kind == "Decomposition" for name in each.targets
        }
        for node in template.nodes.values():
            if node.is_a(TYPE_OF["VNF"]):
                _substitute(draft, layer, (*trail, _Step(node, template)), node.name in decomposed)
        for policy in stated:
            if policy.kind == "Profile":
                _add(draft, policy)
    for namesakes in policies.values():
        for policy in namesakes:
            if policy.kind == "Subscriber" and trail:
                raise policy.error("a Subscriber belongs in the service, not in an option")
            if policy.kind != "Profile":
                _add(draft, policy)
    decompositions.report_replaced(draft)
    return draft.service()


def _add(draft: Draft, stated: Statement) -> None:
    if stated.is_custom:
        add_custom_policy(draft, stated)
        return
    stated.check()
    if stated.targets and stated.kind in _WITHOUT_TARGETS:
        draft.warn(stated, f"its targets change nothing: {_WITHOUT_TARGETS[stated.kind]}")
    _ADD[stated.kind](draft, stated)


def _add_nodes(draft: Draft, layer: Layer, number: int) -> None:
    template = layer.template
    ours = [node for node in template.nodes.values() if node.is_ours]
    limits.require_at_most(len(ours), limits.SERVICE_NODES, "VNFs and endpoints", template.origin)
    for node in ours:
        stated = statement(node, template, NODES, number)
        _add(draft, stated)
        for key in ("requirements", "capabilities"):
            if node.definition.get(key):
                draft.warn(stated, f"its {key} are not read; use properties, a Chain or a Link")


def _policies(
    layer: Layer, number: int, draft: Draft, by_name: dict[str, list[Statement]]
) -> list[Statement]:
    """The layer's policies. One with the name, type and targets of an earlier one amends it."""
    stated = []
    for entity in layer.template.policies.values():
        if not entity.is_ours:
            continue
        policy = statement(entity, layer.template, POLICIES, number)
        namesakes = by_name.setdefault(policy.name, [])
        for index, earlier in enumerate(namesakes):
            if earlier.kind == policy.kind and set(policy.targets) in (set(), set(earlier.targets)):
                namesakes[index] = policy = policy.amending(earlier)
                break
        else:
            namesakes.append(policy)
        if policy.kind == "Chain" and "path" not in policy.properties:
            for chain in draft.chains:
                if chain.name == policy.name:
                    policy.properties["path"] = Items(chain.path, policy.origin)
        stated.append(policy)
    return stated


def _complete_types(template: Template, draft: Draft, policies: dict[str, list[Statement]]) -> None:
    """In an overlay, what amends something may leave its type unsaid."""
    known_nodes = dict.fromkeys(draft.vnfs, "VNF") | dict.fromkeys(draft.endpoints, "Endpoint")
    known_policies = {chain.name: "Chain" for chain in draft.chains}
    known_policies |= {name: namesakes[-1].kind for name, namesakes in policies.items()}
    for section, known in (("node_templates", known_nodes), ("policies", known_policies)):
        for name, definition in definitions(template, section):
            if "type" not in definition:
                if name not in known:
                    cause = f"{name} has no type, and amends nothing{did_you_mean(name, known)}"
                    raise InputError(cause, definition.origin)
                definition["type"] = TYPE_OF.get(known[name], known[name])
    for entity in (*template.nodes.values(), *template.policies.values()):
        if not entity.is_ours:
            cause = f"{entity.name}: an overlay holds only nfv_placer types, not {entity.type}"
            raise InputError(cause, entity.origin)


def _substitute(draft: Draft, layer: Layer, trail: tuple[_Step, ...], has_options: bool) -> None:
    """Give a VNF that has no size of its own one option for each template that can stand for it."""
    node = trail[-1].node
    if not substitution.asks_for_substitution(node) and (
        draft.vnfs[node.name].has_size or (has_options and node.type == TYPE_OF["VNF"])
    ):
        return
    limits.require_at_most(len(trail), MAX_SUBSTITUTION_DEPTH, "nested templates", node.origin)
    imported = {each.file: each for step in trail for each in step.template.imported}
    names: dict[str, Template] = {}
    for template in substitution.substitutes(node, imported.values(), layer.library):
        if any(template.file is step.template.file for step in trail):
            loop = " -> ".join(step.node.name for step in trail)
            raise InputError(f"{node.type} contains itself ({loop})", node.origin)
        name = template.metadata.text("template_name", "") or template.file.stem
        if names.setdefault(name, template) is not template:
            cause = f"{names[name].origin} also gives {node.name} an option called '{name}'"
            raise InputError(cause, template.origin)
        inner = _option(name, layer._replace(template=template), trail)
        decompositions.graft(draft, node.name, inner, *substitution.ends(template, inner))


def _option(name: str, layer: Layer, trail: tuple[_Step, ...]) -> Service:
    template = layer.template
    # An option may use the types of the service without importing it back.
    template.types.learn(Table({"node_types": trail[-1].template.types.definitions}))
    refuse_slips(template)
    empty = Service(name, {}, origin=template.origin)
    inner = lay_over(empty, [descriptor(layer.library, template)], trail)
    for endpoint in inner.endpoints.values():
        raise InputError(f"{endpoint.name}: an option holds only VNFs", endpoint.origin)
    if not inner.vnfs:
        raise InputError("an option needs at least one VNF", template.origin)
    return inner
