"""Applies our nodes and by_name, file after file, to a service of any dialect."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from nfv_placer.descriptors.native import decompositions, nodes, policies
from nfv_placer.descriptors.native.builder import ServiceBuilder
from nfv_placer.descriptors.native.custom_policies import add_custom_policy
from nfv_placer.descriptors.native.declarations import (
    NODES,
    POLICIES,
    TYPE_OF,
    Declaration,
    read_declaration,
)
from nfv_placer.descriptors.native.files import (
    NativeFile,
    definitions,
    read_descriptor,
    reject_misspelt_types,
)
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Items, Table, limits
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.service import Service

MAX_SUBSTITUTION_DEPTH = 50
_HANDLERS: dict[str, Callable[[ServiceBuilder, Declaration], None]] = {
    "Endpoint": nodes.add_endpoint,
    "VNF": nodes.add_vnf,
    "Profile": nodes.add_profile,
    "Chain": policies.add_chain,
    "Link": policies.add_link,
    "Location": policies.add_location,
    "Affinity": policies.add_affinity,
    "AntiAffinity": policies.add_affinity,
    "Decomposition": decompositions.add_decomposition,
    "Subscriber": policies.add_subscriber,
}
_WITHOUT_TARGETS = {
    "Chain": "a Chain holds for its path",
    "Link": "a Link holds between its from and its to",
    "Subscriber": "a Subscriber holds for the whole service",
}


class _Substitution(NamedTuple):
    """A node that is being substituted, and the template that it was written in."""

    node: Entity
    template: Template


def apply_files(
    service: Service, files: Sequence[NativeFile], stack: tuple[_Substitution, ...] = ()
) -> Service:
    """Nodes and Profiles apply in the order of the files, and the other policies after them all."""
    builder = ServiceBuilder(service)
    by_name: dict[str, list[Declaration]] = {}
    for number, file in enumerate(files):
        builder.warnings += file.warnings
        template = file.template
        if file.is_overlay:
            _infer_types(template, builder, by_name)
        stated = _merge_policies(file, number, builder, by_name)
        _add_nodes(builder, file, number)
        decomposed = {
            name for each in stated if each.kind == "Decomposition" for name in each.targets
        }
        for node in template.nodes.values():
            if node.is_a(TYPE_OF["VNF"]):
                _substitute(
                    builder, file, (*stack, _Substitution(node, template)), node.name in decomposed
                )
        for policy in stated:
            if policy.kind == "Profile":
                _apply(builder, policy)
    for same_name in by_name.values():
        for policy in same_name:
            if policy.kind == "Subscriber" and stack:
                raise policy.error("a Subscriber belongs in the service, not in an option")
            if policy.kind != "Profile":
                _apply(builder, policy)
    decompositions.warn_of_uninherited(builder)
    return builder.service()


def _apply(builder: ServiceBuilder, stated: Declaration) -> None:
    if stated.is_custom:
        add_custom_policy(builder, stated)
        return
    stated.check()
    if stated.targets and stated.kind in _WITHOUT_TARGETS:
        builder.warn(stated, f"its targets change nothing: {_WITHOUT_TARGETS[stated.kind]}")
    _HANDLERS[stated.kind](builder, stated)


def _add_nodes(builder: ServiceBuilder, file: NativeFile, number: int) -> None:
    template = file.template
    ours = [node for node in template.nodes.values() if node.is_native]
    limits.require_at_most(len(ours), limits.SERVICE_NODES, "VNFs and endpoints", template.origin)
    for node in ours:
        stated = read_declaration(node, template, NODES, number)
        _apply(builder, stated)
        for key in ("requirements", "capabilities"):
            if node.definition.get(key):
                builder.warn(stated, f"its {key} are not read; use properties, a Chain or a Link")


def _merge_policies(
    file: NativeFile, number: int, builder: ServiceBuilder, by_name: dict[str, list[Declaration]]
) -> list[Declaration]:
    """The layer's policies. One with the name, type and targets of an earlier one amends it."""
    stated = []
    for entity in file.template.policies.values():
        if not entity.is_native:
            continue
        policy = read_declaration(entity, file.template, POLICIES, number)
        same_name = by_name.setdefault(policy.name, [])
        for index, earlier in enumerate(same_name):
            if earlier.kind == policy.kind and set(policy.targets) in (set(), set(earlier.targets)):
                same_name[index] = policy = policy.amending(earlier)
                break
        else:
            same_name.append(policy)
        if policy.kind == "Chain" and "path" not in policy.properties:
            for chain in builder.chains:
                if chain.name == policy.name:
                    policy.properties["path"] = Items(chain.path, policy.origin)
        stated.append(policy)
    return stated


def _infer_types(
    template: Template, builder: ServiceBuilder, by_name: dict[str, list[Declaration]]
) -> None:
    """In an overlay, what amends something may leave its type unsaid."""
    known_nodes = dict.fromkeys(builder.vnfs, "VNF") | dict.fromkeys(builder.endpoints, "Endpoint")
    known_policies = {chain.name: "Chain" for chain in builder.chains}
    known_policies |= {name: same_name[-1].kind for name, same_name in by_name.items()}
    for section, known in (("node_templates", known_nodes), ("policies", known_policies)):
        for name, definition in definitions(template, section):
            if "type" not in definition:
                if name not in known:
                    cause = f"{name} has no type, and amends nothing{did_you_mean(name, known)}"
                    raise InputError(cause, definition.origin)
                definition["type"] = TYPE_OF.get(known[name], known[name])
    for entity in (*template.nodes.values(), *template.policies.values()):
        if not entity.is_native:
            cause = f"{entity.name}: an overlay holds only nfv_placer types, not {entity.type}"
            raise InputError(cause, entity.origin)


def _substitute(
    builder: ServiceBuilder, file: NativeFile, stack: tuple[_Substitution, ...], has_options: bool
) -> None:
    """Give a VNF that has no size of its own one option for each template that can stand for it."""
    node = stack[-1].node
    if not decompositions.asks_for_substitution(node) and (
        builder.vnfs[node.name].has_size or (has_options and node.type == TYPE_OF["VNF"])
    ):
        return
    limits.require_at_most(len(stack), MAX_SUBSTITUTION_DEPTH, "nested templates", node.origin)
    imported = {each.file: each for step in stack for each in step.template.imported}
    names: dict[str, Template] = {}
    for template in decompositions.find_substitutes(node, imported.values(), file.library):
        if any(template.file is step.template.file for step in stack):
            loop = " -> ".join(step.node.name for step in stack)
            raise InputError(f"{node.type} contains itself ({loop})", node.origin)
        name = template.metadata.text("template_name", "") or template.file.stem
        if names.setdefault(name, template) is not template:
            cause = f"{names[name].origin} also gives {node.name} an option called '{name}'"
            raise InputError(cause, template.origin)
        inner = _read_option(name, file._replace(template=template), stack)
        decompositions.add_template_option(
            builder, node.name, inner, *decompositions.entry_and_exit(template, inner)
        )


def _read_option(name: str, file: NativeFile, stack: tuple[_Substitution, ...]) -> Service:
    template = file.template
    # An option may use the types of the service without importing it back.
    template.types.add_types(Table({"node_types": stack[-1].template.types.definitions}))
    reject_misspelt_types(template)
    empty = Service(name, {}, origin=template.origin)
    inner = apply_files(empty, [read_descriptor(file.library, template)], stack)
    for endpoint in inner.endpoints.values():
        raise InputError(f"{endpoint.name}: an option holds only VNFs", endpoint.origin)
    if not inner.vnfs:
        raise InputError("an option needs at least one VNF", template.origin)
    return inner
