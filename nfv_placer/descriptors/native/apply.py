"""Applies native nodes and policies, file by file, to a service of any dialect."""

from collections.abc import Callable, Sequence

from nfv_placer.descriptors.native import decompositions, nodes, policies
from nfv_placer.descriptors.native.builder import ServiceBuilder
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
from nfv_placer.documents import Items, limits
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


# The nodes that are being substituted, outermost first, each with the template that holds it.
_Stack = tuple[tuple[Entity, Template], ...]


def apply_files(service: Service, files: Sequence[NativeFile], stack: _Stack = ()) -> Service:
    """Apply nodes and Profiles file by file, then the other policies in their amended form."""
    builder = ServiceBuilder(service)
    by_name: dict[str, list[Declaration]] = {}
    for index, file in enumerate(files):
        builder.warnings += file.warnings
        template = file.template
        if file.is_overlay:
            _infer_types(template, builder, by_name)
        declared = [
            _amend(read_declaration(entity, template, POLICIES, index), builder, by_name)
            for entity in template.policies.values()
            if entity.is_native
        ]
        _add_nodes(builder, template, index)
        split = {name for each in declared if each.kind == "Decomposition" for name in each.targets}
        for node in template.nodes_of(TYPE_OF["VNF"]):
            has_options = node.name in split and node.type == TYPE_OF["VNF"]
            is_complete = has_options or builder.vnfs[node.name].has_size
            if not is_complete or decompositions.asks_for_substitution(node):
                _substitute(builder, file, (*stack, (node, template)))
        for policy in declared:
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


def _apply(builder: ServiceBuilder, declared: Declaration) -> None:
    if declared.kind in _HANDLERS:
        declared.check()
    if declared.targets and declared.kind in _WITHOUT_TARGETS:
        builder.warn(declared, f"its targets change nothing: {_WITHOUT_TARGETS[declared.kind]}")
    _HANDLERS.get(declared.kind, policies.add_custom_policy)(builder, declared)


def _add_nodes(builder: ServiceBuilder, template: Template, index: int) -> None:
    native = [node for node in template.nodes.values() if node.is_native]
    limits.require_at_most(len(native), limits.SERVICE_NODES, "VNFs and endpoints", template.origin)
    for node in native:
        declared = read_declaration(node, template, NODES, index)
        _apply(builder, declared)
        for key in filter(node.definition.get, ("requirements", "capabilities")):
            builder.warn(declared, f"its {key} are not read; use properties, a Chain or a Link")


def _amend(
    policy: Declaration, builder: ServiceBuilder, by_name: dict[str, list[Declaration]]
) -> Declaration:
    """Record a policy. It amends an earlier one with the same name, type and targets."""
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
    return policy


def _infer_types(
    template: Template, builder: ServiceBuilder, by_name: dict[str, list[Declaration]]
) -> None:
    """Fill in the types that an overlay leaves out when it amends a node or a policy."""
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


def _substitute(builder: ServiceBuilder, file: NativeFile, stack: _Stack) -> None:
    """Give the last node on the stack one option for each template that substitutes it."""
    node, outer = stack[-1]
    limits.require_at_most(len(stack), MAX_SUBSTITUTION_DEPTH, "nested templates", node.origin)
    imported = {each.file: each for _, parent in stack for each in parent.imported}
    by_name: dict[str, Template] = {}
    for template in decompositions.find_substitutes(node, imported.values(), file.library):
        if any(template.file is parent.file for _, parent in stack):
            loop = " -> ".join(each.name for each, _ in stack)
            raise InputError(f"{node.type} contains itself ({loop})", node.origin)
        if (first := by_name.setdefault(template.name, template)) is not template:
            cause = f"{first.origin} also gives {node.name} an option called '{template.name}'"
            raise InputError(cause, template.origin)
        # An option may use the service's types without importing the service.
        template.types.inherit(outer.types)
        reject_misspelt_types(template, "node_templates", "policies")
        empty = Service(template.name, {}, origin=template.origin)
        inner = apply_files(empty, [read_descriptor(file.library, template)], stack)
        decompositions.add_template_option(builder, node.name, template, inner)
