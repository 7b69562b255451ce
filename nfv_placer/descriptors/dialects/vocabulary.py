"""Accounts for every key of a TOSCA template, against the node and policy types of its dialect."""

from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from nfv_placer.descriptors.accounting import Keys
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.policies import report_unset, type_hint
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.model.errors import did_you_mean

_DOCUMENT = Keys(
    "tosca_definitions_version imports metadata node_types group_types policy_types",
    irrelevant="""description dsl_definitions repositories namespace profile template_name
        template_author template_version tosca_default_namespace artifact_types data_types
        capability_types interface_types relationship_types""",
    nested={
        "topology_template": Keys(
            "inputs node_templates groups policies",
            irrelevant="description outputs relationship_templates workflows",
            nested={
                "substitution_mappings": Keys(
                    "node_type properties requirements substitution_filter",
                    irrelevant="capabilities attributes interfaces",
                )
            },
        )
    },
)
_ENTRY = Keys("type properties", irrelevant="description metadata")
_NODE = _ENTRY | Keys(
    "capabilities requirements artifacts interfaces node_filter",
    irrelevant="attributes directives",
    unchecked="copy count occurrences instance_count",
    neutral={"count": "1", "instance_count": "1"},
)
_GROUP = _ENTRY | Keys("members targets", irrelevant="attributes interfaces")
_POLICY = _ENTRY | Keys("targets members", irrelevant="triggers")


class NodeKeys(NamedTuple):
    """What a kind of node may hold. A part that is None is not examined."""

    properties: Keys | None = None
    capabilities: Keys | None = None
    requirements: Keys | None = None


class Vocabulary(NamedTuple):
    """The nodes and policies that a dialect knows.

    Attributes:
        keys_of: Gives the keys of a node; None for a node of a kind that is not known.
        node_types: The names of the known node types, for suggestions.
        policies: The properties of each known policy type; None if they are not examined.
    """

    keys_of: Callable[[Entity], NodeKeys | None]
    node_types: tuple[str, ...]
    policies: Mapping[str, Keys | None]


def capability(properties: Keys) -> Keys:
    """The keys of a capability that has these properties."""
    return Keys(irrelevant="attributes occurrences", nested={"properties": properties})


def _report_dangling(
    builder: VendorBuilder, template: Template, node: Entity, labels: Container[str]
) -> None:
    """Record each of these requirements that names neither a node nor a type."""
    for label, name, origin in node.requirements:
        is_type = name.startswith("tosca.") or name in template.types.definitions
        if label in labels and name not in template.nodes and not is_type:
            text = f"{label} names '{name}', which is not a node here"
            builder.ignore(origin, f"{node.name}: {text}{did_you_mean(name, template.nodes)}")


def account_for(builder: VendorBuilder, template: Template, vocabulary: Vocabulary) -> None:
    """Record the template's unknown nodes, and each key that its reader does not honour."""
    if template in builder.accounted:
        return
    builder.accounted.add(template)
    builder.account(template.name, template.document, _DOCUMENT)
    for node in template.nodes.values():
        if node.is_native:
            continue
        if (keys := vocabulary.keys_of(node)) is None:
            text = f"{node.name} is not placed: nothing is known of its type, {node.lineage[-1]}"
            hint = type_hint(node, vocabulary.node_types)
            builder.ignore(node.definition.origin_of("type"), text + hint)
            continue
        builder.account(node.name, node.definition, _NODE)
        parts = node.properties, node.capabilities, node.definition.sequence("requirements")
        for part, declared in zip(parts, keys, strict=True):
            if declared is not None:
                builder.account(node.name, part, declared)
                report_unset(builder, node, declared.relevant)
        if keys.requirements is not None:
            _report_dangling(builder, template, node, keys.requirements.relevant)
    for group in template.groups.values():
        builder.account(group.name, group.definition, _GROUP)
    for kind, properties in vocabulary.policies.items():
        for policy in template.policies_of(kind):
            builder.account(policy.name, policy.definition, _POLICY)
            if properties is not None:
                builder.account(policy.name, policy.properties, properties)
                report_unset(builder, policy, properties.relevant)
