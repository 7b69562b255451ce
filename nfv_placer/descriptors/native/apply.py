"""Applies native nodes and policies, file by file, to a service of any dialect."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from difflib import get_close_matches

from nfv_placer.descriptors.accounting import demands_nothing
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
    read_descriptor,
)
from nfv_placer.descriptors.native.type_names import definitions, resolve_types
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Items, limits
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.names import folded, resembles, spelling
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Endpoint, Service, Vnf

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
_MAX_COMPARED_NAMES = 500
_UNREAD_SECTIONS = {
    "requirements": "properties, a Chain or a Link",
    "capabilities": "properties, a Chain or a Link",
    "artifacts": "the property image",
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
    read: list[Declaration] = []
    for index, file in enumerate(files):
        builder.warnings += file.warnings
        builder.ignored += file.ignored
        template = file.template
        if file.is_overlay:
            _infer_types(template, builder, by_name)
        earlier = _amendable(file, *by_name, *(each.name for each in builder.chains))
        declared = [
            _under_known_name(read_declaration(entity, template, POLICIES, index), earlier, builder)
            for entity in template.policies.values()
            if entity.is_native
        ]
        nodes_read = _add_nodes(builder, file, index)
        declared = [_amend(policy, builder, by_name) for policy in declared]
        read += [*nodes_read.values(), *declared]
        split = {name for each in declared if each.kind == "Decomposition" for name in each.targets}
        for node in template.nodes_of(TYPE_OF["VNF"]):
            name = nodes_read[node.name].name
            has_options = name in split and node.type == TYPE_OF["VNF"]
            is_complete = has_options or builder.vnfs[name].has_size
            if not is_complete or decompositions.asks_for_substitution(node):
                _substitute(builder, file, (*stack, (replace(node, name=name), template)))
        for policy in declared:
            if policy.kind == "Profile":
                _apply(builder, policy)
    for same_name in by_name.values():
        for policy in same_name:
            if policy.kind == "Subscriber" and stack:
                raise policy.error("a Subscriber belongs in the service, not in an option")
            if policy.kind != "Profile":
                _apply(builder, policy._replace(targets=builder.evident(policy.targets)))
    decompositions.report_uninherited(builder)
    for each in read:
        # An abstract VNF's properties are the inputs of its options.
        for key, origin in () if each.name in builder.decompositions else each.unread:
            builder.ignore(origin, f"{each.name}: placement does not read the property '{key}'")
    return builder.service()


def _apply(builder: ServiceBuilder, declared: Declaration) -> None:
    if declared.kind in _HANDLERS:
        declared.check()
    if declared.targets and declared.kind in _WITHOUT_TARGETS:
        builder.warn(declared, f"its targets change nothing: {_WITHOUT_TARGETS[declared.kind]}")
    _HANDLERS.get(declared.kind, policies.add_custom_policy)(builder, declared)


def _add_nodes(builder: ServiceBuilder, file: NativeFile, index: int) -> dict[str, Declaration]:
    """Add or amend a file's nodes. Returns each under the name that the file gives it."""
    template, read = file.template, {}
    native = [node for node in template.nodes.values() if node.is_native]
    limits.require_at_most(len(native), limits.SERVICE_NODES, "VNFs and endpoints", template.origin)
    earlier = _amendable(file, *builder.vnfs, *builder.endpoints)
    for node in native:
        declared = read_declaration(node, template, NODES, index)
        read[node.name] = declared = _under_known_name(declared, earlier, builder)
        _apply(builder, declared)
        for key, instead in _UNREAD_SECTIONS.items():
            if key in node.definition and not demands_nothing(node.definition[key]):
                text = f"{node.name}: its {key} are not read; use {instead}"
                builder.ignore(node.definition.origin_of(key), text)
        if node.definition.get("directives") and not decompositions.asks_for_substitution(node):
            text = f"{node.name}: its directives are not applied; only 'substitute' is"
            builder.ignore(node.definition.origin_of("directives"), text)
    return read


def _amendable(file: NativeFile, *names: str) -> dict[str, set[str]]:
    """The earlier names that a file may amend, by their folded form."""
    found: dict[str, set[str]] = {}
    for name in names if file.is_overlay else ():
        found.setdefault(folded(name), set()).add(name)
    return found


def _under_known_name(
    declared: Declaration, earlier: dict[str, set[str]], builder: ServiceBuilder
) -> Declaration:
    """An overlay's entry, under the name of what it evidently amends."""
    if same := earlier.get(folded(name := declared.name)):
        return declared._replace(name=spelling(name, same))
    if len(earlier) <= _MAX_COMPARED_NAMES:
        for other in sorted(min(earlier[each]) for each in earlier if resembles(name, each))[:1]:
            builder.warn(declared, f"it is added as new; to amend '{other}', use that name")
    return declared


def _amend(
    policy: Declaration, builder: ServiceBuilder, by_name: dict[str, list[Declaration]]
) -> Declaration:
    """Record a policy. It amends an earlier one with the same name, type and targets."""
    policy = policy._replace(targets=builder.evident(policy.targets))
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
    amendable: tuple[Vnf | Endpoint | Chain, ...] = (
        *builder.vnfs.values(),
        *builder.endpoints.values(),
        *builder.chains,
    )
    origins = {each.name: each.origin for each in amendable if each.origin}
    origins |= {name: same_name[-1].origin for name, same_name in by_name.items()}
    for section, known in (("node_templates", known_nodes), ("policies", known_policies)):
        for name, definition in definitions(template, section):
            if "type" not in definition:
                if (amended := spelling(name, known)) not in known:
                    cause = f"{name} has no type, and amends nothing{did_you_mean(name, known)}"
                    for near in get_close_matches(name, origins.keys() & known, n=1):
                        cause += f" It is at {origins[near]}."
                    raise InputError(cause, definition.origin)
                definition["type"] = TYPE_OF.get(known[amended], known[amended])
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
        resolve_types(template)
        empty = Service(template.name, {}, origin=template.origin)
        inner = apply_files(empty, [read_descriptor(file.library, template)], stack)
        decompositions.add_template_option(builder, node.name, template, inner)
